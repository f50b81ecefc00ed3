"""Draws have the statistics that they are fitted to, and scenarios share them."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from data.calendar import Intervals
from data.catalogue import CASE_TABLES
from data.draws.errors import drawn_sites
from data.draws.outages import forced_outages
from data.problems import InputError
from data.reader import CaseFolder
from data.reader.settings import make_settings
from tests.case_folders import write_folder

START = datetime(2026, 3, 2, tzinfo=UTC)
SETTINGS = make_settings({"name": "x", "timezone": "UTC", "first_day": date(2026, 3, 2)})
HOURS = Intervals(START, 60, 24 * 120)


def table(name, rows):
    return CASE_TABLES[name].from_rows(rows)


def fleet(**kinds):
    return table("resources", [{"resource": n, "location": "A", "participant": "p", **own} for n, own in kinds.items()])


def outages(resources, days, first_day=0, draw=1, **own):
    planning = table("planning_resources", [{"resource": name, **each} for name, each in own.items()])
    start = START + timedelta(days=first_day)
    return forced_outages(resources, planning, SETTINGS, draw, start, start + timedelta(days=days))


def test_outages_have_their_rate_and_their_repair_time():
    units = fleet(old={"kind": "thermal"}, usual={"kind": "hydro"}, farm={"kind": "ver"}, city={"kind": "load"})
    rows = outages(units, 365 * 200, old={"forced_outage_rate": 0.3, "repair_hours": 100})
    hours = (pl.col("interval_end") - pl.col("interval_start")).dt.total_hours()
    found = rows.group_by("element").agg(rate=hours.sum() / (8760 * 200), repair=hours.mean()).sort("element")
    assert found["element"].to_list() == ["old", "usual"]
    assert found["rate"].to_list() == pytest.approx([0.3, 0.05], rel=0.07)
    assert found["repair"].to_list() == pytest.approx([100, 48], rel=0.07)


def test_a_units_outages_depend_on_neither_the_days_covered_nor_the_fleet():
    unit, other = {"kind": "thermal"}, {"kind": "thermal", "plant": "cc"}
    long = outages(fleet(unit=unit, one=other, two=other), 900)
    short = outages(fleet(unit=unit), 200, first_day=300)
    inside = pl.col("interval_end") > START + timedelta(300), pl.col("interval_start") < START + timedelta(500)
    assert len(short) and short.equals(long.filter(*inside, element="unit"))
    assert long.filter(element="one").drop("element").equals(long.filter(element="two").drop("element"))
    assert not short.equals(outages(fleet(unit=unit), 200, first_day=300, draw=2))


@pytest.fixture(scope="module")
def history():
    """Two loads whose errors have a deviation of 10, a correlation of 0.6, and one of 0.9 with the hour before."""
    random, errors = np.random.default_rng(1), np.zeros((HOURS.count, 2))
    shocks = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], HOURS.count) * 10 * np.sqrt(1 - 0.9**2)
    for hour in range(1, HOURS.count):
        errors[hour] = 0.9 * errors[hour - 1] + shocks[hour]
    sun = np.maximum(-np.cos(np.arange(HOURS.count) * np.pi / 12), 0).round(3) * 100
    forecasts = {"east": np.full(HOURS.count, 500.0), "west": 300 + sun, "sun": sun}
    actuals = {
        "east": 500 + errors[:, 0],
        "west": 300 + sun + errors[:, 1],
        "sun": np.clip(sun * (1 + errors[:, 0] / 40), 0, 100),
    }
    return [
        CASE_TABLES[name].conform(
            pl.concat(HOURS.frame().with_columns(resource=pl.lit(n), mw=mw) for n, mw in own.items())
        )
        for name, own in (("forecasts", forecasts), ("actuals", actuals))
    ]


SITES = fleet(east={"kind": "load"}, west={"kind": "load"}, sun={"kind": "ver", "pmax_mw": 100})


def drawn(forecasts, actuals, draw):
    return {
        site.resource: site.actuals["mw"].to_numpy() for site in drawn_sites(SITES, forecasts, actuals, SETTINGS, draw)
    }


def test_errors_are_new_but_like_the_historys_in_size_in_time_and_across_sites(history):
    forecast, actual = ({n: rows["mw"].to_numpy() for (n,), rows in each.group_by("resource")} for each in history)
    draws = [drawn(*history, number) for number in range(1, 5)]
    east, west = (np.concatenate([each[name] - forecast[name] for each in draws]) for name in ("east", "west"))
    assert (east.std(), west.std()) == pytest.approx((10, 10), rel=0.1)
    assert np.corrcoef(east, west)[0, 1] == pytest.approx(0.6, abs=0.1)
    assert np.corrcoef(east[1:], east[:-1])[0, 1] == pytest.approx(0.9, abs=0.03)
    assert abs(np.corrcoef(east, np.tile(actual["east"], 4))[0, 1]) < 0.2
    assert abs(np.corrcoef(draws[0]["east"], draws[1]["east"])[0, 1]) < 0.3
    sun = draws[0]["sun"]
    assert sun.max() <= 100 and sun.min() == 0 and not sun[forecast["sun"] == 0].any()
    assert sun.mean() == pytest.approx(actual["sun"].mean(), rel=0.03)


def test_a_sites_errors_do_not_depend_on_the_other_sites(history):
    fewer = [rows.filter(pl.col("resource") != "east") for rows in history]
    assert np.array_equal(drawn(*fewer, 1)["west"], drawn(*history, 1)["west"])


@pytest.fixture
def folder(tmp_path, history):
    """Ten days of forecasts and eight of actuals by the quarter hour, with a meter and a short-term forecast."""
    forecasts, actuals = (rows.filter(resource="east").with_columns(resource=pl.lit("city")) for rows in history)
    quarters = Intervals(START, 15, 96 * 8).frame().with_columns(resource=pl.lit("city"))
    quarters = quarters.with_columns(mw=np.repeat(actuals["mw"].to_numpy()[: 24 * 8], 4))
    one = quarters[200:201]
    revised = one.with_columns(issued_at=pl.col("interval_start") - timedelta(hours=1))
    files = {
        "forecasts.parquet": pl.concat([forecasts.head(240), revised], how="diagonal").write_parquet,
        "actuals.parquet": quarters.write_parquet,
        "resources.csv": "resource,kind,location,participant,pmax_mw\nunit,thermal,A,p,900\ncity,load,B,q,\n",
        "meters.parquet": one.write_parquet,
        "scenarios.toml": '[more]\nload = "+10%"\nadd.new = { like = "unit" }\n[seeded]\nuncertainty.seed = 1',
    }
    return CaseFolder(write_folder(tmp_path, files))


def test_scenarios_share_a_draw_unless_the_seed_differs(folder):
    often = ["uncertainty.forced_outage_rate=0.4", "uncertainty.repair_hours=5"]
    base, more, seeded = (folder.case(often, f"{name}.draw-2") for name in ("base", "more", "seeded"))
    assert base["outages"].equals(more["outages"].filter(element="unit"))
    assert set(more["outages"]["element"]) == {"new", "unit"}
    assert (base["outages"]["known_at"] == base["outages"]["interval_start"]).all()
    assert more["actuals"]["mw"].to_list() == pytest.approx((base["actuals"]["mw"] * 1.1).to_list(), abs=1e-3)
    assert not base["outages"].equals(seeded["outages"]) and not base["actuals"].equals(seeded["actuals"])


def test_drawn_actuals_cover_the_forecasts_and_take_meters_and_short_term_forecasts_along(folder):
    own, case = folder.case(), folder.case((), "base.draw-1")
    assert len(case["actuals"]) == 96 * 10
    moved = case["actuals"]["mw"][200]
    assert moved != pytest.approx(own["actuals"]["mw"][200], abs=0.1)
    revised = pl.col("issued_at").is_not_null()
    assert [case["meters"]["mw"].item(), case["forecasts"].filter(revised)["mw"].item()] == pytest.approx([moved] * 2)
    assert case["forecasts"].filter(~revised).equals(own["forecasts"].filter(~revised))


def test_with_no_real_time_outages_are_known_ahead_and_there_must_be_something_to_draw(folder):
    case = folder.case(["real_time.runs=none", "uncertainty.forced_outage_rate=0.5"], "base.draw-1")
    assert len(case["outages"]) and not case["outages"]["known_at"].count()
    with pytest.raises(InputError, match="nothing to draw"):
        folder.case(["real_time.runs=none", "uncertainty.outages=false"], "base.draw-1")
