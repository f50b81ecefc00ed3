"""Made-up offers and series in the layouts of NYISO's reports."""

import zipfile
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from data.calendar import Intervals
from data.checks.review import Review
from data.checks.warnings import find_warnings
from data.importers import convert, import_case
from data.problems import InputError
from data.reader import read_case
from data.series import in_force
from data.settings.reserve_rules import bought_afresh
from solvers.chain import clear_day

ZONE, DAY = "America/New_York", date(2021, 6, 1)
FLAGS = {"Zero Start-Up Cost": "N", "On Dispatch": "Y", "Duration": 1, "Masked Bidder ID": 900}
OFFER_HEADINGS = [
    *("Masked Gen ID", "Date Time", "Market", "Upper Oper Limit", "Spare", "Spare", "Bid SCHD Type Id", *FLAGS),
    *("Fixed Min Gen MW", "Fixed Min Gen Cost"),
    *(f"{name}{n}" for name in ("Dispatch MW", "Dispatch $/MW", "Self Commit MW") for n in (1, 2, 3, 4)),
    *("10 Min Non-Synch Cost", "10 Min Spin Cost", "30 Min Spin Cost", "Regulation MW", "Regulation Cost"),
]
COMMITMENT = (
    "Masked Gen ID,Min Run Time,Min Down Time,Max Stops per Day,Start Up Notification,Start Up bid Time 1,"
    "Start Up bid Time 2,Start Up bid Time 3,Start Up bid Cost 1,Start Up bid Cost 2,Start Up bid Cost 3\n"
)


def hours(day=DAY):
    return Intervals.of_day(day, ZONE, 60).starts().to_list()


def offer(unit, most, steps, least=0, cost=0, *, at=None, market="DAM", own=(), mode=None, more=None):
    """A row for each hour. `own` are the quarter hours' self-commitments."""
    cells = {"Masked Gen ID": unit, "Market": market, "Upper Oper Limit": most, **FLAGS, **(more or {})}
    cells |= {"Bid SCHD Type Id": mode or (5 if own else 3), "Fixed Min Gen MW": least, "Fixed Min Gen Cost": cost}
    for n, (mw, price) in enumerate(steps, 1):
        cells |= {f"Dispatch MW{n}": mw, f"Dispatch $/MW{n}": price}
    cells |= {f"Self Commit MW{n}": mw for n, mw in enumerate(own, 1)}
    return [cells | {"Date Time": f"{start:%d%b%Y:%H:%M:%S}".upper()} for start in at or hours()]


def offers_file(rows):
    lines = (",".join(f"  {row.get(heading, '')}" for heading in OFFER_HEADINGS) for row in rows)
    return "\r\n".join([",".join(OFFER_HEADINGS), *lines]) + "\r\n"


def report(heading, values, stamps, labelled=False):
    """`values` maps each name to a number, or to a function of the stamp's place."""
    lines = ['"Time Stamp",' + '"Time Zone",' * labelled + heading]
    for place, stamp in enumerate(stamps):
        local = stamp.astimezone(ZoneInfo(ZONE))
        when = f'"{local:%m/%d/%Y %H:%M:%S}",' + f'"{local:%Z}",' * labelled
        lines += [f'{when}"{name}",1,{value(place) if callable(value) else value}' for name, value in values.items()]
    return "\n".join(lines) + "\n"


def load(values, stamps):
    return report('"Name","PTID","Integrated Load"', values, stamps, labelled=True)


def prices(values, stamps):
    return report('"Name","PTID","LBMP ($/MWHr)"', values, stamps)


def flows(values, stamps):
    return report("Interface Name,Point ID,Flow (MWH)", values, stamps)


def download(folder, rows=(), day=DAY, **files):
    """Unit 1 offers 300 MW at 20 and 200 more at 30, against a load of 400. None leaves a file out."""
    base = offer(1, 500, [(300, 20), (500, 30)], at=hours(day))
    given = {"genbids": offers_file([*base, *rows]), "pal": load({"WEST": 100, "N.Y.C.": 300}, hours(day))} | files
    folder.mkdir(exist_ok=True)
    for name, text in given.items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text)
    return folder


def imported(folder, rows=(), day=DAY, **files):
    case, notes = convert("nyiso", download(folder, rows, day, **files))
    return case, "\n".join(notes)


def by_hour(case, table, resource, column, market="DA", minutes=60):
    values = in_force(case[table], "resource", [resource], column, case.intervals(DAY, minutes), market)
    return pl.Series(values[0]).fill_nan(None).to_list()


def steps(case, resource, market="DA"):
    rows = case["energy_bids"].filter(resource=resource, market=market).sort("interval_start", "to_mw")
    return rows.select("to_mw", "price").rows()


def test_three_part_offers_follow_the_hour_and_the_market(tmp_path):
    rows = offer(2, 100, [(40, 25), (100, 26)], 40, 900, at=hours()[:2])
    rows += offer(2, 90, [(90, 27)], 50, 1200, at=hours()[2:3], more={"Zero Start-Up Cost": "Y"})
    rows += offer(2, 80, [(80, 35)], 50, 1500, at=hours()[:1], market="HAM")
    case, _ = imported(tmp_path, rows)
    limits = {name: by_hour(case, "commitment_bids", "2", name)[:4] for name in ("pmin_mw", "pmax_mw", "min_load_cost")}
    assert limits == {"pmin_mw": [40, 40, 50, 0], "pmax_mw": [100, 100, 90, 0], "min_load_cost": [900, 900, 1200, 0]}
    assert by_hour(case, "commitment_bids", "2", "start_cost")[:3] == [None, None, 0]
    assert steps(case, "2") == [(100, 26), (90, 27)]
    assert steps(case, "2", "RT") == [(80, 35), (100, 26), (90, 27)]
    assert case["resources"].filter(resource="2")["participant"].item() == "900"


def test_self_commitments_keep_their_quarter_hours_in_real_time(tmp_path):
    rows = offer(2, 100, [(100, 5)], 40, 800, at=hours()[:1], own=(0, 40, 60, 60))
    rows += offer(3, 100, [(100, 5)], 40, 800, at=hours()[:1], own=[50] * 4, mode=4)
    case, _ = imported(tmp_path, rows)
    assert by_hour(case, "self_schedules", "2", "mw")[0] == 40
    assert by_hour(case, "self_schedules", "2", "mw", "RT", 15)[:4] == [None, 40, 60, 60]
    assert by_hour(case, "commitment_bids", "2", "pmin_mw", "RT")[0] == 0
    assert (steps(case, "2"), steps(case, "3")) == ([], [(100, 5)])


def test_every_repair_is_listed_with_its_row(tmp_path):
    first = hours()[:1]
    rows = offer(2, 100, [(60, 30), (90, 25), (120, 40), (150, 50)], at=first)
    rows += offer(3, 50, [], 100, 2000, at=first) + offer(4, 50, [], at=first, own=[70] * 4)
    rows += offer(5, 10, [(10, 1)], at=first) + offer(5, 10, [(10, 2)], at=first) + offer(6, 9, [(9, 1)], at=first) * 2
    notes = import_case("nyiso", download(tmp_path / "in", rows), tmp_path / "case")
    case, listed = read_case(tmp_path / "case"), pl.read_csv(tmp_path / "case/_repairs.csv")
    assert listed.select("resource", "row").rows() == [(2, 26), (2, 26), (3, 27), (4, 28), (5, 29)]
    assert sum("Repaired 1 hourly offer," in note for note in notes) == 5
    assert (steps(case, "2"), steps(case, "5")) == ([(60, 30), (90, 30), (100, 40)], [(10, 2)])
    assert [by_hour(case, "commitment_bids", "3", name)[0] for name in ("pmin_mw", "min_load_cost")] == [50, 1000]
    assert by_hour(case, "self_schedules", "4", "mw")[0] == 50


def test_an_offer_below_zero_is_a_bid_to_buy(tmp_path):
    rows = offer(2, 0, [(-300, 0), (0, 250)], -300, -6900, at=hours()[:1])
    rows += offer(3, 20, [(-5, 10), (0, 15), (20, 40)], -20, at=hours()[:1])
    case, _ = imported(tmp_path, rows)
    assert steps(case, "2-pumping") == [(300, 23)]
    assert (steps(case, "3-pumping"), steps(case, "3")) == ([(5, 15), (20, 10)], [(20, 40)])


def test_commitment_data_is_the_median_row_or_that_of_like_units(tmp_path):
    rows = offer(2, 200, [(200, 26)], 40, 900) + offer(3, 100, [(100, 26)], 40, 900)
    data = "".join(
        f"2, 8.0, 4.0, 2, 3.0, 1, 4, 48, {cost}, {cost + 100}, {cost + 500}\n" for cost in (9000, 1000, 3000)
    )
    case, notes = imported(tmp_path, rows, ucdata=COMMITMENT + data)
    columns = ("min_up_minutes", "min_down_minutes", "start_minutes", "start_cost", "max_starts_per_day")
    units = case["resources"].filter(pl.col("resource").is_in(["2", "3"])).select(columns)
    # The second point of the curve is at the minimum down time, so no start is as hot as the first.
    assert units.rows() == [(480, 240, 180, 3100, 2), (480, 240, 180, 1550, None)]
    assert case["start_costs"].select("resource", "after_minutes", "start_cost").rows() == [("2", 2880, 3500)]
    assert "75% of capacity has no commitment data" in notes


def test_reserve_offers_and_the_requirements_that_they_can_meet(tmp_path):
    spins = {"10 Min Spin Cost": 4, "30 Min Spin Cost": 2, "Regulation MW": 400, "Regulation Cost": 7}
    rows = offer(2, 1000, [(1000, 50)], more=spins) + offer(3, 600, [(600, 90)], more={"10 Min Non-Synch Cost": 3})
    case, notes = imported(tmp_path, rows)
    bids = case["reserve_bids"].filter(market="DA").select("resource", "product", "mw", "price")
    assert set(bids.rows()) == {
        ("2", "spin", 800, 4),
        ("2", "secondary", 1000, 2),
        ("2", "reg_up", 400, 7),
        ("2", "reg_down", 400, 0),
        ("3", "non_spin", 600, 3),
    }
    required = dict(case["reserve_requirements"].select("product", "mw").rows())
    assert required == {"spin": 655, "non_spin": 655, "reg_up": 200, "reg_down": 200}
    assert "so there is none: secondary" in notes


@pytest.mark.parametrize("day", [date(2021, 3, 14), date(2021, 11, 7)])
def test_the_days_when_clocks_change(tmp_path, day):
    stamps, fine = hours(day), Intervals.of_day(day, ZONE, 5).starts().to_list()
    ends = [stamp + timedelta(minutes=5) for stamp in fine]
    case, _ = imported(
        tmp_path,
        day=day,
        pal=load({"WEST": lambda n: 100 + n}, stamps),
        flows=flows({"SCH - OH - NY": lambda n: n // 12 + 1, "SCH - HQ_IMPORT_EXPORT": 99, "TOTAL EAST": 99}, fine),
        damlbmp_zone=prices({"WEST": lambda n: 20 + n, "H Q": 0}, stamps),
        realtime_zone=prices({"WEST": lambda n: 40 + n // 12}, ends),
    )
    count = len(stamps)
    assert count in (23, 25)
    assert case["actuals"].select("interval_start", "mw").rows() == [(at, 100 + n) for n, at in enumerate(stamps)]
    assert case["self_schedules"].filter(resource="imports")["mw"].to_list() == list(range(1, count + 1))
    for market, first in (("DA", 20), ("RT", 40)):
        assert case["observed_prices"].filter(market=market)["lmp"].to_list() == list(range(first, first + count))


@pytest.mark.parametrize(
    ("day", "expected", "says"),
    [
        (date(2021, 3, 14), [0, 1, 3, 4], "the hour that clocks skip"),
        (date(2021, 11, 7), [0, 1, 1.5, 2], "straight line: 2021-11-07T01:00-05:00"),
    ],
)
def test_an_hourly_copy_with_24_rows_on_every_day(tmp_path, day, expected, says):
    copy = "TimeStamp,ZoneName,Load\n" + "".join(f"{day} {hour:02}:00:00,WEST,{hour}\n" for hour in range(24))
    case, notes = imported(tmp_path, day=day, pal=copy)
    assert case["actuals"]["mw"].to_list()[:4] == expected and says in notes


def test_prices_are_weighted_by_load_and_by_time(tmp_path):
    ends = [hours()[0] + timedelta(minutes=minutes) for minutes in (5, 15, 60, 65)]
    case, _ = imported(
        tmp_path,
        damlbmp=prices({"WEST": 10, "N.Y.C.": lambda n: "" if n else 30}, hours()),
        realtime=prices({"WEST": 0, "N.Y.C.": lambda n: (240, 60, 40, 999)[n]}, ends),
    )
    # (240 x 5 + 60 x 10 + 40 x 45) / 60 is 60, on three quarters of the load.
    assert case["observed_prices"].select("market", "lmp").rows() == [("DA", 25), ("RT", 45)]


def test_names_that_a_spreadsheet_changed_still_match(tmp_path):
    case, _ = imported(
        tmp_path, ucdata=COMMITMENT + "1.0,8,4,,,,,,5,,", damlbmp=prices({"West": 8, "N.Y.C": 4}, hours())
    )
    assert case["resources"].filter(resource="1")["min_up_minutes"].item() == 480
    assert case["observed_prices"]["lmp"].to_list() == [5] * 24


def test_an_interface_counts_with_any_dash_and_one_that_lacks_a_day_is_named(tmp_path):
    first = flows({"SCH \u2013 OH \u2013 NY": 30, "SCH-HQ-NY": 5, "SCH \u2014 HQ_IMPORT_EXPORT": 99}, hours())
    case, notes = imported(tmp_path, flows=first, later=flows({"SCH - OH - NY": 1}, hours(date(2021, 6, 2))))
    assert case["self_schedules"].filter(resource="imports")["mw"].to_list() == [35]
    assert "these interfaces: SCH - HQ - NY, SCH - OH - NY." in notes and "0 MW then: SCH - HQ - NY." in notes


def test_zipped_months_are_joined_and_a_day_without_load_is_left_out(tmp_path):
    later, bare = date(2021, 8, 1), date(2021, 8, 2)
    with zipfile.ZipFile(tmp_path / "20210801.zip", "w") as archive:
        archive.writestr("genbids.csv", offers_file(offer(1, 500, [(500, 30)], at=hours(later) + hours(bare))))
        archive.writestr("palIntegrated.csv", load({"WEST": 1, "N.Y.C.": 2}, hours(later)))
        archive.writestr("loadbids.csv", "Masked Load ID,Forecast MW\n1,2\n")
    case, notes = imported(tmp_path)
    assert case["forecasts"]["mw"].to_list() == [400] * 24 + [3] * 24
    assert "left out: loadbids.csv" in notes and "left out: 2021-08-02" in notes


def test_wind_farms_give_way_to_the_fuel_mix(tmp_path):
    rows = offer(2, 10, [(10, -5)]) + offer(2, 100, [(100, -5)], market="HAM")
    rows += offer(3, 50, [(50, 0)]) + offer(3, 50, [(50, 0)], market="HAM")
    fuels = report("Fuel Category,PTID,Gen MW", {"Wind": 35, "Hydro": 50}, hours(), labelled=True)
    case, _ = imported(tmp_path / "with", rows, rtfuelmix=fuels)
    assert set(case["resources"]["resource"]) == {"load", "wind", "1", "3"}
    assert set(case["actuals"].filter(resource="wind")["mw"]) == {35}
    assert steps(imported(tmp_path / "without", rows)[0], "2", "RT") == [(10, -5)]


def test_slow_units_run_in_real_time_as_they_did_and_day_ahead_too_if_out_of_merit(tmp_path):
    ran = hours()[6:12]
    costs = {2: 2000, 3: 500, 4: 2000, 5: 2000}
    rows = [row for unit, cost in costs.items() for row in offer(unit, 50, [(50, 99)], 40, cost)]
    rows += [row for unit in (2, 3, 4) for row in offer(unit, 50, [(50, 99)], 40, 1, at=ran, market="HAM")]
    rows += offer(5, 50, [(50, 99)], 40, 1, market="HAM")
    # 3 is in merit, 4 starts quickly, and 5 offers in real time whether it runs or not.
    data = "".join(f"{unit},4,4,1,{notice},1,,,0,,\n" for unit, notice in {2: 6, 3: 6, 4: 0.5, 5: 6}.items())
    case, _ = imported(tmp_path, rows, ucdata=COMMITMENT + data)
    kept = case["voltage_commitments"].select("resource", "interval_start", "interval_end")
    assert kept.rows() == [("2", hours()[6], hours()[12])]
    assert set(case["self_schedules"].select("resource", "market", "mw").rows()) == {("2", "RT", 40), ("3", "RT", 40)}
    most = {unit: by_hour(case, "commitment_bids", unit, "pmax_mw", "RT")[5:7] for unit in "345"}
    assert most == {"3": [0, 50], "4": [50, 50], "5": [50, 50]}


def test_a_load_that_changes_by_the_hour_draws_no_warning(tmp_path):
    case, _ = imported(tmp_path, pal=load({"WEST": lambda n: 100 + 10 * n}, hours()))
    assert not [each for each in find_warnings(Review(case)) if each.file == "actuals.csv"]
    # Smoothed load runs above its quarter hour's mean, so RTD must be free to move reserves out of its way.
    assert "spin" in bought_afresh(case.settings, "RTD")


def test_the_market_clears_at_the_offer_that_the_net_load_reaches(tmp_path):
    rows = offer(2, 60, [(60, 0)], own=[60] * 4)
    interchange = flows({"SCH - OH - NY": lambda n: 30 if n < 12 else 90, "SCH - NE - NY": -20}, hours())
    case, _ = imported(tmp_path, rows, flows=interchange, damlbmp=prices({"WEST": 77, "N.Y.C.": 77}, hours()))
    # Unit 1 is left with 400 - 60 - 10, and then with 400 - 60 - 70.
    results = clear_day(case, DAY, through="ifm")
    assert results.read("lmp", DAY).filter(market="IFM")["lmp"].to_list() == pytest.approx([30] * 12 + [20] * 12)
    supply = case["virtual_bids"].filter(side="supply", interval_start=hours()[0])
    assert supply.select("to_mw", "price").rows()[:2] == [(4, 30.25), (8, 30.75)]


@pytest.mark.parametrize(
    ("rows", "files", "says"),
    [
        (offer(2, "lots", [])[:1], {}, r'genbids.csv, row 26, column Upper Oper Limit: "lots" is not a number'),
        (offer("", 5, [])[:1], {}, "row 26, column Masked Gen ID: is blank"),
        (offer(2, 5, [], market="RTC")[:1], {}, 'column Market: "RTC" is neither'),
        (offer(2, 5, [], mode=9)[:1], {}, "column Bid SCHD Type Id: is 9"),
        ([], {"pal": None}, "has no file of load"),
        ([], {"genbids": None}, "has no file of generator bids"),
        ([], {"genbids": "Masked Gen ID,Upper Oper Limit\n1,2"}, "has no column Date Time"),
        ([], {"pal": load({"WEST": 1}, hours(date(2021, 7, 1)))}, "no day with both offers and load"),
        ([], {"again": load({"WEST": 101}, hours())}, "WEST at 2021-06-01T00:00-04:00 has another value"),
        ([], {"lbmp": prices({"WEST": 1}, hours())}, "day-ahead or real-time"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, rows, files, says):
    with pytest.raises(InputError, match=says):
        imported(tmp_path, rows, **files)


def test_columns_and_files_that_are_not_read_are_named(tmp_path):
    (tmp_path / "load.xml").write_text("<load/>")
    data = (
        COMMITMENT.replace("\n", ",Masked Bidder ID,Notification Hours Off line 2,Empty\n") + "1,1,1,1,1,1,,,5,,,9,8,"
    )
    notes = imported(tmp_path, ucdata=data)[1]
    assert "reports of commitment: Notification Hours Off line 2." in notes and "zip files: load.xml" in notes
    assert "Left out of the reports of offers: On Dispatch." in notes
