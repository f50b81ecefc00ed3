"""The `gridclear` package, on the example whose answers are worked out in offers-from-costs/expected.toml."""

import gc
import inspect
import os
import re
import shutil
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pytest

import gridclear
from data.store.records import Slot
from tests.command import gridclear as command

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "tests/examples/offers-from-costs"
DAY, COST = "2026-03-02", "select objective from solves where market = 'IFM'"
MIDNIGHT = datetime(2026, 3, 2, tzinfo=ZoneInfo("America/Los_Angeles"))


@pytest.fixture(scope="module")
def case():
    return gridclear.load(EXAMPLE)


@pytest.fixture(scope="module")
def results(case, slow):
    return case.with_edits({"table": "fuel_prices", "where": {"fuel": "gas"}, "scale": {"price": 1.5}}).run(
        DAY, through="ifm"
    )


def test_a_change_gives_a_new_case_in_the_order_made(case):
    prices = case["fuel_prices"].to_pandas().assign(price=[1, 2])
    changed = case.with_settings({"fuel_price.gas": 9}).with_tables(fuel_prices=prices)
    changed = changed.with_settings({"fuel_price.gas": "+6.25%", "network": {"contingencies": "none"}})
    assert changed["fuel_prices"]["price"].to_list() == [1, 2.125]
    assert changed.settings.network.losses == "none"
    assert case["fuel_prices"]["price"].to_list() == [2.5, 4]
    assert case["forecasts"]["interval_start"].dtype.time_zone == "America/Los_Angeles"
    assert "heat_rates" not in case.with_tables(heat_rates=None).tables


def test_a_case_is_built_from_frames_lists_and_files():
    load = pd.DataFrame({"city": [10.0, 20.0]}, index=pd.date_range(DAY, periods=2, freq="h"))
    built = gridclear.new(
        {"name": "new", "timezone": "America/Los_Angeles", "first_day": date(2026, 3, 2), "solver.mip_gap": 0.001},
        buses={"bus": ["A"]},
        resources=EXAMPLE / "resources.csv",
        energy_bids=[{"resource": "coal", "to_mw": 200, "price": 20.5}],
        fuel_prices=pl.LazyFrame({"fuel": ["gas"], "price": [4]}),
        forecasts=load,
    )
    assert built["forecasts"].select("interval_start", "mw").row(0) == (MIDNIGHT, 10)
    assert built.settings.solver.mip_gap == 0.001


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda case: case.with_settings({"pricing.metod": "elmp"}), 'Did you mean "pricing.method"?'),
        (lambda case: case.with_tables(resource=case["resources"]), 'Did you mean "resources"?'),
        (lambda case: case.with_tables(buses=pl.DataFrame({"bus": ["B"]})), '"A" is not in the bus column of buses'),
        (lambda case: case.with_tables(fuel_prices={"fuel": ["gas"], "price": ["dear"]}), "row 1, column price"),
        (lambda case: case.with_tables(buses=3), "can't be read as a table"),
        (lambda case: case.run("2026-03-03", through="ifm"), "forecasts.csv"),
        (lambda case: case.run("March"), "is not a date"),
        (lambda case: case.run(DAY, "2026-03-01"), "is before the first"),
        (lambda case: case.run(DAY, through="imf"), 'Did you mean "ifm"?'),
        (lambda case: gridclear.load(EXAMPLE, "high-gass"), 'Did you mean "high-gas"?'),
        (lambda case: gridclear.load("nowhere"), "is not a folder"),
        (lambda case: gridclear.open(EXAMPLE), "holds no results"),
        (lambda case: gridclear.new({"name": "x"}), "timezone is missing"),
    ],
)
def test_bad_input_is_refused(case, call, said):
    with pytest.raises(gridclear.InputError) as error:
        call(case)
    assert said in str(error.value)


def test_a_run_in_memory_is_checked_and_gives_frames(results):
    assert results.sql(COST).item() == pytest.approx(177_000)
    assert results["lmp"]["interval_start"].min() == MIDNIGHT
    assert results["lmp"]["interval_start"].dtype.time_zone == "America/Los_Angeles"
    assert results._home.record(Slot("base", date(2026, 3, 2), "ifm")).expectations > 0
    assert (results.scenarios, results.days) == (["base"], [date(2026, 3, 2)])
    assert not (results._home.root / "dagster").exists()
    assert "177,000" in results._repr_html_()
    with pytest.raises(gridclear.InputError, match="lmps"):
        results.sql("from lmps")


def test_results_are_explained_and_drawn(results):
    explanation = results.explain_price("A", MIDNIGHT)
    assert "coal" in str(explanation)
    assert explanation.data["lmp"] == pytest.approx(25)
    assert "gas" in results.explain_resource("gas", DAY).text
    assert {trace.name: trace.y[0] for trace in results.figure("dispatch").data} == {
        "coal": 170,
        "gas": 50,
        "load": 220,
    }


@pytest.mark.slow
def test_a_home_keeps_what_the_command_line_needs_once_the_frames_are_gone(tmp_path):
    case = gridclear.load(EXAMPLE, "high-gas")
    case = case.with_tables(forecasts=case["forecasts"].with_columns(mw=210))
    scratch = case._changes[0].folder()
    # Gas at 6 stays at its minimum, and coal makes 10 MW less.
    assert case.run(DAY, through="ifm", home=tmp_path, scenario="mine").sql(COST).item() == pytest.approx(171_000)
    del case
    gc.collect()
    assert not scratch.exists()
    assert (
        "160" in command("explain", "resource", "coal", "--day", DAY, "--home", tmp_path, "--scenario", "mine").output
    )
    assert gridclear.open(tmp_path)["solves"]["scenario"].unique().to_list() == ["mine"]


def test_a_saved_case_has_its_edits_made_and_keeps_its_scenarios(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "case")
    with (folder / "market.toml").open("a") as market:
        market.write('[scenarios."more.load"]\nbased_on = "high-gas"\nload.city = "+10%"\n')
    (folder / "strategies.py").write_text("# mine\n")
    saved = gridclear.load(folder).with_settings({"fuel_price.gas": 2, "carbon_price": 7}).save(tmp_path / "saved")
    again = gridclear.load(saved, "more.load")
    assert (again["fuel_prices"]["price"].to_list(), again["forecasts"]["mw"].item()) == ([2.5, 3], 242)
    assert again.settings.costs.carbon_price == 7
    assert (saved / "strategies.py").read_text() == "# mine\n"


@pytest.mark.slow
def test_the_demo_takes_tables_and_is_saved_for_the_days_asked(tmp_path):
    demo = gridclear.load("demo", around="2026-07-01")
    dirtier = demo.with_tables(resources=demo["resources"].with_columns(pl.col("co2_tonnes_per_mwh") * 2))
    saved = gridclear.load(dirtier.save(tmp_path))
    assert saved["resources"]["co2_tonnes_per_mwh"].max() == 2 * demo["resources"]["co2_tonnes_per_mwh"].max()
    assert (saved.settings.first_day, saved.scenarios) == (date(2026, 7, 1), demo.scenarios)


@pytest.mark.slow
def test_a_folder_of_data_is_no_obstacle_and_a_module_that_shadows_ours_is_named(tmp_path):
    def imported():
        words, environment = [sys.executable, "-c", "import gridclear"], os.environ | {"PYTHONPATH": str(ROOT)}
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)

    (tmp_path / "data").mkdir()
    (tmp_path / "data/load.csv").touch()
    assert imported().returncode == 0
    (tmp_path / "assets.py").touch()
    assert f'{tmp_path / "assets.py"} shadows Gridclear\'s package "assets"' in imported().stderr


def test_the_reference_has_every_public_name_with_its_parameters():
    page = (ROOT / "docs/reference/python.md").read_text("utf-8")
    public = {name: getattr(gridclear, name) for name in gridclear.__all__}
    for owner in [each for each in public.values() if each.__module__.startswith("gridclear")]:
        public |= {name: each for name, each in vars(owner).items() if not name.startswith("_")}
    for name, each in public.items():
        assert re.search(rf"`{name}[`(]", page), name
        assert each.__doc__, name
        if inspect.isfunction(each):
            written = re.findall(r"(?:^|, )\**(\w+)", re.search(rf"`{name}\((.*?)\)`", page)[1])
            assert written == [word for word in inspect.signature(each).parameters if word != "self"]
