"""Made-up values in the layouts of OASIS's reports and gridstatus's frames."""

import zipfile
from datetime import date, timedelta

import polars as pl
import pytest

from data.importers import convert, import_case
from data.problems import InputError
from data.reader import read_case
from tests.case_folders import utc

START, HOUR = utc("2026-03-02T08:00"), timedelta(hours=1)
LOAD = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,LOAD_TYPE,OPR_DT,OPR_HR,MARKET_RUN_ID,TAC_AREA_NAME,MW"
RENEWABLES = "OPR_DT,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,TRADING_HUB,RENEWABLE_TYPE,MW,MARKET_RUN_ID"


def gmt(hour):
    return ",".join(f"{START + n * HOUR:%Y-%m-%dT%H:%M:%S}-00:00" for n in (hour, hour + 1))


def load_report(run, total):
    areas = {"CA ISO-TAC": total, "PGE-TAC": 400, "NEVP": 77}
    rows = (
        f"{gmt(h)},1,2026-03-02,{h + 1},{run},{area},{mw + h}"
        for h in reversed(range(24))
        for area, mw in areas.items()
    )
    return "\n".join([LOAD, *rows])


def values(case, table, resource):
    return (
        case[table]
        .filter(resource=resource)
        .sort("interval_start", "issued_at" if table == "forecasts" else "mw")["mw"]
        .to_list()
    )


def test_oasis_reports_become_system_totals(tmp_path):
    with zipfile.ZipFile(tmp_path / "forecast.zip", "w") as archive:
        archive.writestr("SLD_FCST_DAM.csv", load_report("DAM", 1000))
    (tmp_path / "actual.csv").write_text(load_report("ACTUAL", 1100))
    (tmp_path / "again.csv").write_text(load_report("ACTUAL", 1100))
    (tmp_path / "week.csv").write_text(load_report("7DA", 5))
    hubs = {"NP15": 10, "SP15": 20, "ZP26": -1, "PACE": 900}
    rows = [f"2026-03-02,{gmt(h)},{hub},Solar,{mw if h else -1},DAM" for h in range(24) for hub, mw in hubs.items()]
    (tmp_path / "sun.csv").write_text("\n".join([RENEWABLES, *rows]))
    notes = "\n".join(import_case("oasis", tmp_path, tmp_path / "case"))
    case = read_case(tmp_path / "case")
    assert (case.settings.timezone, case.settings.first_day) == ("America/Los_Angeles", date(2026, 3, 2))
    assert values(case, "forecasts", "load") == list(range(1000, 1024))
    assert values(case, "actuals", "load") == list(range(1100, 1124))
    assert values(case, "forecasts", "solar") == [0] + [29] * 23
    assert "Left out: 7DA" in notes and "Negative values" in notes and "made up" in notes


def test_a_missing_hub_is_a_gap_and_not_a_smaller_total(tmp_path):
    rows = [
        f"x,{gmt(h)},{hub},Wind,{'' if (h, hub) == (1, 'NP15') else 10},DAM"
        for h in range(3)
        for hub in ("NP15", "SP15")
    ]
    (tmp_path / "wind.csv").write_text("\n".join([RENEWABLES, *rows]))
    case, notes = convert("oasis", tmp_path)
    assert values(case, "forecasts", "wind") == [20, 20]
    assert any("wind (1, the first at 2026-03-02T01:00-08:00)" in note for note in notes)


def frame(first, count, minutes, **columns):
    starts = pl.Series([first + timedelta(minutes=minutes * n) for n in range(count)]).dt.convert_time_zone(
        "America/Chicago"
    )
    return pl.DataFrame({"Interval Start": starts, "Interval End": starts + timedelta(minutes=minutes), **columns})


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_gridstatus_frames_keep_their_zone_and_vintages(tmp_path, suffix):
    first = utc("2026-03-02T06:00")

    def forecast(published, mw):
        return frame(first, 24, 60, **{"Publish Time": utc(published), "Load Forecast": mw})

    frames = {
        "forecast": pl.concat(
            [forecast("2026-02-28T15:00", 1), forecast("2026-03-01T15:30", 2), forecast("2026-03-01T16:30", 3)]
        ),
        "load": frame(first, 288, 5, Load=50.5),
        "hourly": frame(first, 24, 60, Load=49),
        "mix": frame(first - 48 * HOUR, 72, 60, Wind=7, Nuclear=5),
    }
    for name, rows in frames.items():
        path = tmp_path / f"{name}.{suffix}"
        rows.to_pandas().to_csv(path) if suffix == "csv" else rows.to_pandas().to_parquet(path)
    case, _ = convert("gridstatus", tmp_path)
    assert (case.settings.timezone, case.settings.first_day) == ("America/Chicago", date(2026, 3, 2))
    assert set(case["forecasts"].select("issued_at", "mw").rows()) == {(None, 2), (utc("2026-03-01T16:30"), 3)}
    assert values(case, "actuals", "load") == [50.5] * 288
    assert set(case["resources"]["resource"]) == {"load", "wind", "supply"}


@pytest.mark.parametrize(
    ("form", "files", "says"),
    [
        ("oasis", {"a.csv": load_report("DAM", 1), "b.csv": load_report("DAM", 2)}, "has another value elsewhere"),
        ("oasis", {"a.csv": f"{LOAD}\n{gmt(0)},1,x,1,DAM,CA ISO-TAC,lots"}, 'row 2, column mw: "lots" is not a number'),
        ("oasis", {"a.csv": "a,b\n1,2"}, "needs the columns"),
        ("oasis", {"a.zip": "error"}, "not a zip archive"),
        ("oasis", {}, "holds no CSV"),
        ("gridstatus", {"a.csv": "Interval Start,Interval End,Load\n2026-03-02 00:00,2026-03-02 01:00,5"}, "offsets"),
        ("gridstatus", {"a.csv": f"Interval Start,Interval End,Coal\n{gmt(0)},5"}, "no column Load"),
        ("gridstatus", {"a.csv": f"Interval Start,Interval End,LMP\n{gmt(0)},5"}, "columns Market and Location"),
    ],
)
def test_what_is_not_history_is_refused(tmp_path, form, files, says):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=says):
        convert(form, tmp_path)


def test_oasis_prices_are_whole_lmps_at_a_hub_each(tmp_path):
    header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,NODE_ID,NODE,MARKET_RUN_ID,LMP_TYPE,"
    for name, value, run, lmp in (("da", "MW", "DAM", -4.5), ("rt", "VALUE", "RTM", 31), ("ruc", "MW", "RUC", 1)):
        rows = [f"{gmt(0)},HUB,HUB,{run},{part},{price}" for part, price in (("MCC", 2), ("LMP", lmp), ("MCE", 9))]
        (tmp_path / f"{name}.csv").write_text("\n".join([header + value, *rows]))
    (tmp_path / "load.csv").write_text(load_report("DAM", 1000))
    case, notes = convert("oasis", tmp_path)
    assert case["observed_prices"].rows() == [
        ("DA", "HUB", START, START + HOUR, -4.5),
        ("RT", "HUB", START, START + HOUR, 31),
    ]
    assert values(case, "forecasts", "load") == list(range(1000, 1024))
    assert any("Left out: RUC" in note for note in notes)


def test_gridstatus_prices_alone_keep_the_finer_real_time_market(tmp_path):
    (tmp_path / "frames").mkdir()
    (tmp_path / "frames/lmp.csv").write_text(
        "Interval Start,Interval End,Market,Location,Location Type,LMP,Energy\n"
        "2026-03-02 00:00:00-05:00,2026-03-02 00:05:00-05:00,REAL_TIME_5_MIN,WEST,Zone,12.5,11\n"
        "2026-03-02 00:00:00-05:00,2026-03-02 00:15:00-05:00,REAL_TIME_15_MIN,WEST,Zone,14,11\n"
        "2026-03-02 00:00:00-05:00,2026-03-02 01:00:00-05:00,DAY_AHEAD_HOURLY,WEST,Zone,20,11\n"
    )
    import_case("gridstatus", tmp_path / "frames", tmp_path / "case")
    assert read_case(tmp_path / "case")["observed_prices"].select("market", "lmp").rows() == [("DA", 20), ("RT", 12.5)]


def test_a_file_for_each_hub_adds_up(tmp_path):
    for hub, mw, hours in (("NP15", 100, 2), ("SP15", 200, 3), ("PACE", 900, 3)):
        rows = [f"x,{gmt(h)},{hub},Wind,{mw},DAM" for h in range(hours)]
        (tmp_path / f"{hub}.csv").write_text("\n".join([RENEWABLES, *rows]))
    (tmp_path / "error.xml").write_text("<error/>")
    case, notes = convert("oasis", tmp_path)
    assert values(case, "forecasts", "wind") == [300, 300]
    assert all(word in "\n".join(notes) for word in ("neighbours: PACE", "lack one of the areas", "error.xml"))


EVE, LATE = "2026-03-01 08:00:00-06:00", "2026-03-01 23:00:00-06:00"
LAYOUTS = {
    # The columns of gridstatus 0.37 after the interval's, and the forecasts and actuals that they give.
    "isone": (f"Forecast Time,Load Forecast\n{EVE},1\n{LATE},2", {"load": [1, 2]}, {}),
    "nyiso_zones": (f"Publish Time,NYISO,Capitl\n{EVE},9,4", {"load": [9]}, {}),
    "miso_load": (f"Publish Time,LRZ1 MTLF,MISO MTLF\n{EVE},4,9", {"load": [9]}, {}),
    "miso_wind": (f"Publish Time,North,MISO\n{EVE},4,9", {"wind": [9]}, {}),
    "miso_zones": ("LRZ1,MISO\n4,9", {}, {"load": [9]}),
    "pjm_solar": ("MIDATL,RTO\n4,9", {}, {"solar": [9]}),
    "pjm_output": ("Wind Generation\n9", {}, {"wind": [9]}),
    "pjm_metered": ("Zone,Load Area,MW\nAEP,AEPAPT,4\nAEP,AEPIMP,5\nRTO,RTO,9", {}, {"load": [9]}),
    "spp_load": (f"Publish Time,BAA,MTLF,Averaged Actual\n{EVE},SPP,7,\n{EVE},SWPW,2,", {"load": [9]}, {}),
    "spp_wind": (f"Publish Time,Wind Forecast MW,Actual Wind MW\n{EVE},9,1\n{LATE},,8", {"wind": [9]}, {"wind": [8]}),
    "ercot_load": (f"Publish Time,System Total,Model,In Use Flag\n{EVE},9,A,True\n{EVE},7,B,False", {"load": [9]}, {}),
    "ercot_sun": (f"Publish Time,GEN SYSTEM WIDE,STPPF SYSTEM WIDE\n{EVE},8,9", {"solar": [9]}, {"solar": [8]}),
    "caiso": (f"Publish Time,Location,Solar MW\n{EVE},CAISO,9\n{EVE},NP15,4\n{EVE},SP15,5", {"solar": [9]}, {}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_operators_layout(tmp_path, name):
    text, forecasts, actuals = LAYOUTS[name]
    header, *rows = text.splitlines()
    hour = "2026-03-02 00:00:00-06:00,2026-03-02 01:00:00-06:00"
    (tmp_path / f"{name}.csv").write_text(
        "\n".join([f"Interval Start,Interval End,{header}", *(f"{hour},{r}" for r in rows)])
    )
    case, _ = convert("gridstatus", tmp_path)
    for table, wanted in (("forecasts", forecasts), ("actuals", actuals)):
        assert {each: values(case, table, each) for each in set(case[table]["resource"])} == wanted


def test_readings_hold_until_the_next_and_other_columns_are_named(tmp_path):
    readings = {"00:00:10": 2, "00:04:57": 4, "00:15:00": 6, "00:20:00": 7}
    rows = [f"{n},2026-03-02 {time}-05:00,{mw},900" for n, (time, mw) in enumerate(readings.items())]
    (tmp_path / "mix.csv").write_text("\n".join([",Time,Wind,Nuclear", *rows]))
    case, notes = convert("gridstatus", tmp_path)
    assert values(case, "actuals", "wind") == [3, 3, 3, 6, 7, 7]
    assert "Left out of the files' columns: Nuclear." in notes


def test_prices_of_pjm_and_miso(tmp_path):
    start = "Interval Start,Interval End,Market"
    pjm = [f"{gmt(0)},DAY_AHEAD_HOURLY,{number},{name},{number}" for number, name in enumerate("AAB", 1)]
    (tmp_path / "pjm.csv").write_text("\n".join([f"{start},Location Id,Location Name,LMP", *pjm]))
    (tmp_path / "miso.csv").write_text(f"{start},Location,LMP\n{gmt(0)},REAL_TIME_HOURLY_FINAL,C,4")
    prices = convert("gridstatus", tmp_path)[0]["observed_prices"].select("market", "location", "lmp")
    assert prices.rows() == [("DA", "A 1", 1), ("DA", "A 2", 2), ("DA", "B", 3), ("RT", "C", 4)]
