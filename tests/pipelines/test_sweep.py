"""Sweeps, and the noise in a comparison."""

import io
import json
import shutil
from pathlib import Path

import polars as pl
import pytest

import gridclear as api
from assets.study import Study
from data.problems import InputError
from pipelines.comparison.noise import spreads
from pipelines.sweep.variants import parse, variants
from tests.command import gridclear

EXAMPLE = Path(__file__).parents[1] / "examples/offers-from-costs"
DAYS = "--from", "2026-03-02", "--to", "2026-03-02"


def test_a_change_is_tested_draw_by_draw():
    """The changes are 1, 2, 3: a mean of 2 and a deviation of 1, and t is 4.303 for 2 degrees of freedom."""
    first, noisy, steady, same = spreads([[10, 11, 10.1, 10], [50, 52, 50.1, 50], [90, 93, 90.1, 90]], 0.005)
    assert first == (50, 18, 82, None, None, None)
    assert noisy[3:] == (2, pytest.approx(4.303 / 3**0.5, abs=1e-3), False)
    assert (steady.stands_out, same.stands_out) == (True, False)


def test_each_combination_gets_a_name_of_its_own():
    varied = parse(["load=-5%, +5%", 'retire=["gas", "coal"],"Gas",gas'])
    assert varied["retire"] == ['["gas", "coal"]', '"Gas"', "gas"]
    found = variants([Study(EXAMPLE, Path(), "high-gas", ("design=pjm",))], varied, 0)
    assert found[0].study.scenario == "high-gas_load-minus5pct_retire-gas-coal"
    assert found[-1].study.overrides == ("based_on=high-gas", "design=pjm", "load=+5%", "retire=gas")
    assert len({each.study.scenario for each in found}) == 6


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--vary", "load"], "is not KEY=A,B,C"),
        (["--vary", "load=+1%,+1%"], "each once"),
        (["--vary", "fuel_price.gas=3,dear"], '"dear" is not a number'),
        (["--vary", "load=+1%", "--through", "mpm"], "can't stop at mpm"),
        (["--draws", "1"], "no spread"),
        ([], "Give --vary"),
    ],
)
def test_a_wrong_sweep_stores_nothing(flags, said, tmp_path):
    assert said in gridclear("sweep", EXAMPLE, *DAYS, *flags, "--home", tmp_path / "home", status=2).output
    assert not (tmp_path / "home").exists()


def test_a_sweep_runs_side_by_side_from_python():
    """The costs are worked out in the example's expected.toml."""
    swept = api.load(EXAMPLE).sweep({"carbon_price": [30, 0]}, "2026-03-02", through="ifm", cores=2)
    table = swept.table.select("carbon_price", "production_cost", "day_ahead_price")
    assert table.rows() == [(30, 242_800, 55), (0, 152_800, 25)]
    assert ": 2 scenarios, 2026-03-02 (1 day)" in repr(swept)
    assert (swept.chart().data[0].x, swept.chart().data[0].y) == ((0, 30), (25, 55))
    compared = api.compare(**{name: swept.results(f"carbon_price-{n}") for name, n in (("none", 0), ("some", 30))})
    assert compared.filter(scenario="some", measure="Day-ahead mean")["change"].item() == 30
    with pytest.raises(InputError, match="uplift"):
        swept.chart("uplift")


def test_draws_give_a_comparison_its_spread_until_they_are_stale(tmp_path):
    """Coal fails now and then, and gas has room for the load. Each hour out costs 220 MWh × 5 or × 19 more."""
    case, home = shutil.copytree(EXAMPLE, tmp_path / "case"), ("--home", tmp_path / "home")
    (case / "resources.csv").write_text(
        "resource,kind,location,participant,pmax_mw,fuel,variable_cost\n"
        "coal,thermal,A,west,300,coal,0\ngas,thermal,A,east,300,gas,2\ncity,load,A,utility,,,\n"
    )
    (case / "heat_rates.csv").write_text("resource,to_mw,heat_rate_mmbtu_per_mwh\ncoal,300,10\ngas,300,7\n")
    rates = "resource,forced_outage_rate,repair_hours\ncoal,0.4,3\ngas,0,\n"
    (case / "planning_resources.csv").write_text(rates)
    flags = "--scenario", "base", "--scenario", "high-gas", "--set", "real_time.runs=none", "--through", "ifm"
    swept = json.loads(gridclear("sweep", case, *DAYS, *flags, "--draws", 2, "--format", "json", *home).stdout)
    drawn = (api.load(case, f"base.draw-{n}")["outages"] for n in (1, 2))
    hours = [
        sum(each.filter(pl.col("interval_start") <= at, pl.col("interval_end") > at).height for at in times)
        for times in [pl.datetime_range(*api.load(case)["forecasts"].row(0)[1:3], "1h", closed="left", eager=True)]
        for each in drawn
    ]
    assert 0 < min(hours) < max(hours)
    mean = sum(hours) / 2
    assert [row["production_cost_mean"] for row in swept] == pytest.approx([132_000 + 220 * mean * d for d in (5, 19)])

    def compared():
        result = gridclear("compare", "base", "high-gas", "--format", "csv", *home)
        return pl.read_csv(io.StringIO(result.stdout)), result.stderr

    row = compared()[0].filter(scenario="high-gas", measure="As scheduled day-ahead").row(0, named=True)
    assert (row["change"], row["draws"], row["mean_change"]) == (0, 2, pytest.approx(220 * 14 * mean))
    assert row["noise"] == pytest.approx(12.7062 * 220 * 14 * (max(hours) - min(hours)) / 2, rel=1e-4)
    assert f"{132_000 + 220 * 5 * mean:,.0f}" in gridclear("report", "-o", "-", *home).stdout
    (case / "planning_resources.csv").write_text(rates.replace("0.4", "0.9"))
    rows, warned = compared()
    assert "2 of 2 draws are left out" in warned and "mean" not in rows.columns
