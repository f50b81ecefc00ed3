"""The case study of Herrero, Rodilla and Batlle, and its sensitivity. The paper gives no initial conditions."""

from copy import deepcopy

import polars as pl
import pytest

from data.reader import read_case
from data.results import MemoryResults
from data.store.home import Home
from data.store.records import Slot
from solvers.audit import audit
from solvers.chain import clear_day
from solvers.markets.real_time.real_time import run_real_time
from solvers.settlement import run_settlement
from tests.cases import DAY
from tests.worked_examples import EXAMPLES, check_example, run_example, runs_of

FOLDER = EXAMPLES / "two-solar-farms"
(RUN,) = runs_of(FOLDER)
FARMS = ("early", "late")


@pytest.fixture(scope="module")
def home(slow, tmp_path_factory):
    run_example(FOLDER, RUN, folder := tmp_path_factory.mktemp("home"))
    return folder


def test_the_worked_example(home):
    check_example(FOLDER, RUN, home)


@pytest.fixture(scope="module")
def study(home):
    """By scenario: its results. All six share a day-ahead market, and each pair a real-time day."""
    day_ahead, found = MemoryResults(), {}
    for step in ("mpm", "ifm", "ruc"):
        day_ahead.write(step, DAY, Home(home).tables(Slot("base", DAY, step)))
    for timing in ("", "-late", "-early"):
        case = read_case(FOLDER, scenario=f"multi{timing}")
        results = clear_day(case, DAY, deepcopy(day_ahead), "forecasts")
        for step, tables in run_real_time(case, DAY, results).items():
            results.write(step, DAY, tables)
        assert not audit(case, DAY, results, "fmm")
        for name in (f"multi{timing}", f"two{timing}"):
            case, found[name] = read_case(FOLDER, scenario=name), deepcopy(results)
            found[name].write("settlement", DAY, run_settlement(case, DAY, results))
            assert not audit(case, DAY, found[name], "settlement")
    return found


def bill(results, farm, *, intraday=False):
    rows = results.read("ledger", DAY).filter(participant=farm)
    rows = rows.filter(pl.coalesce("market", "component").str.starts_with("ID") | (not intraday))
    return float(rows["amount"].sum())


def redispatch_cost(results, before, market):
    rows = results.read("schedules", DAY)
    rows = rows.filter(pl.col("interval_start") >= rows.filter(market=market)["interval_start"].min())
    cost = pl.sum_horizontal("start_cost", "min_load_cost", "energy_cost")
    return rows.select(cost.filter(market=market).sum() - cost.filter(market=before).sum()).item()


def test_the_late_correction_costs_more(study):
    # An independent hourly model gives 54,471 and 77,875. Each of the two solves is within about 3,000 of its optimum.
    first, second = (redispatch_cost(study["multi"], *pair) for pair in (("IFM", "ID1"), ("ID1", "ID2")))
    assert first == pytest.approx(54_471, abs=3100)
    assert second > first + 6200


def test_two_settlements_charge_both_farms_alike_and_multi_settlement_the_late_one_more(study):
    assert bill(study["two"], "late") == pytest.approx(bill(study["two"], "early"), abs=1)
    assert bill(study["multi"], "late") > bill(study["multi"], "early") + 10_000


@pytest.mark.parametrize("scenario", ["multi-late", "multi-early", "two-late", "two-early"])
def test_farms_that_correct_together_pay_alike(study, scenario):
    assert bill(study[scenario], "late") == pytest.approx(bill(study[scenario], "early"), abs=1)


def test_multi_settlement_rewards_correcting_sooner_far_more_than_two_do(study):
    multi, two = (bill(study[design], "late") - bill(study[f"{design}-early"], "late") for design in ("multi", "two"))
    assert multi > max(two, 0) + 10_000


def test_the_early_farm_earns_less_if_it_delays(study):
    # Forecasts are issued at 03:15 and 06:15. On the hour, they would give an hour more of notice, and reverse this.
    earned = [-bill(study[scenario], "early") for scenario in ("multi", "multi-late")]
    assert earned == pytest.approx([30_537, 12_113], abs=3100)


def test_correcting_later_costs_more_in_the_intraday_settlements(study):
    assert bill(study["multi-late"], "early", intraday=True) > bill(study["multi"], "early", intraday=True)
