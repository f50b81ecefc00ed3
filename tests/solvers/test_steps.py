"""A step is handed what it declares, and nothing else."""

import re
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest

import solvers
from data.catalogue import CASE_TABLES, RESULT_TABLES
from data.problems import UndeclaredRead
from data.results import MemoryResults
from data.summaries import last_ends, measured_resources
from solvers.reads.narrowing import narrowed_case, narrowed_settings
from solvers.running import DeclaredResults
from solvers.steps import STEPS, ancestors
from tests.cases import DAY, at, load, make_case, outage, row, thermal
from tests.clearing import clear, near

IFM = STEPS["ifm"]
YESTERDAY = DAY - timedelta(days=1)


def handed(step, *parts, **given):
    return narrowed_case(make_case(thermal("unit", 200, 20), load(100), *parts, **given), STEPS[step].reads, DAY)


@pytest.mark.parametrize(
    ("read", "cure"),
    [
        (lambda case: case["meters"], 'add "meters" to the `Rows`'),
        (lambda case: case.settings.crr, 'add "crr" to its `settings`'),
        (lambda case: case.settings.settlement.uplift, 'add "settlement.uplift" to its `settings`'),
        (lambda case: case.settings.model_copy().balancing, 'add "balancing" to its `settings`'),
        (measured_resources, "add `Summary(summaries.measured_resources)`"),
    ],
)
def test_an_undeclared_read_of_the_case_says_what_to_add(read, cure):
    with pytest.raises(UndeclaredRead, match=re.escape(cure)):
        read(handed("ifm"))


@pytest.mark.parametrize(
    ("table", "day"), [("ledger", DAY), ("lmp", YESTERDAY), ("end_states", DAY + timedelta(days=1))]
)
def test_an_undeclared_result_or_day_raises(table, day):
    with pytest.raises(UndeclaredRead, match=f"{table} of {day}"):
        DeclaredResults(MemoryResults(), IFM, make_case(thermal("unit", 200, 20), load(100)), DAY).read(table, day)


def test_a_step_sees_neither_its_own_last_results_nor_later_ones():
    day = clear(thermal("unit", 200, 20), load(100, actual=True), through="ruc")
    seen = DeclaredResults(day.results, IFM, day.case, DAY)
    assert set(seen.read("schedules", DAY)["market"]) == {"MPM"}
    assert set(seen.read("load_forecast", DAY)["market"]) == {"DA"}


def test_rows_of_other_days_and_news_after_the_close_are_cut():
    outages = outage("unit", 1, 2), outage("unit", 3, 4, known=2), outage("unit", 30, 31), outage("unit", 50, 51)
    assert handed("ifm", *outages)["outages"]["interval_start"].to_list() == [at(1)]
    assert handed("rtd", *outages)["outages"]["interval_start"].to_list() == [at(1), at(3), at(30)]


def test_a_step_still_learns_that_a_table_goes_on():
    later_bid = row("energy_bids", (100, 101), resource="unit", to_mw=200, price=25)
    ends = last_ends(handed("ifm", later_bid, day_ahead={"lookahead_hours": 6}))
    assert dict(ends.select("table", "interval_end").rows())["energy_bids"] == at(30)


def test_an_import_is_as_large_as_its_largest_bid_of_any_day():
    tie = row("resources", resource="tie", kind="import", location="A", participant="tie")
    today = row("energy_bids", (0, 24), resource="tie", to_mw=40, price=10)
    next_week = row("energy_bids", (168, 192), resource="tie", to_mw=90, price=10)
    day = clear(thermal("unit", 200, 20), load(100), tie, today, next_week)
    assert (day.mw("tie"), day.mw("tie", column="available_mw")) == (near(40), near(90))


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_a_declaration_names_real_things_and_only_steps_that_have_run(step):
    case = make_case()
    assert {name for rows in step.reads.rows for name in rows.tables} <= set(CASE_TABLES)
    for name in step.reads.settings:
        section, _, key = name.partition(".")
        assert not key or key in type(getattr(case.settings, section)).model_fields
    narrowed_settings(case.settings, step.reads).model_dump()
    for read in step.results:
        assert set(read.tables) <= set(RESULT_TABLES)
        assert step.sees_later_parts or all(STEPS[name].part <= step.part for name in read.steps)
        if any(day >= DAY for day in read.days(case, DAY)):
            assert set(read.steps) <= {step.name, *(each.name for each in ancestors(step))}


READERS = {
    "forecast": ("load_forecast", "rtd"),
    "markets/day_ahead": ("ruc",),
    "markets": ("ruc", "rtd"),
    "strategies": ("strategies",),
    "model": ("ruc",),
    "network": ("ruc",),
    "settlement": ("price_validation", "settlement", "crr_balancing", "month_close"),
    "crr": ("crr_monthly_auction",),
    "adequacy": ("ra_validation", "settlement"),
    "capacity": ("capacity_auction", "strike_price", "ruc"),
}


@pytest.mark.parametrize("folder", READERS)
def test_every_table_that_the_source_names_is_declared(folder):
    """It finds the reads on paths that no other test takes."""
    steps = [STEPS[name] for name in READERS[folder]]
    source = "".join(path.read_text() for path in (Path(solvers.__file__).parent / folder).rglob("*.py"))
    of_the_case = set(re.findall(r'case\["(\w+)"\]', source))
    of_results = set(re.findall(r'(?:\.read|\.table|\.rows|\.standing|Stored)\((?:\w+, [\w.]+, )?"(\w+)"', source))
    assert of_the_case <= {name for step in steps for rows in step.reads.rows for name in rows.tables}
    assert of_results & set(RESULT_TABLES) <= {name for step in steps for read in step.results for name in read.tables}


def test_the_list_of_steps_does_not_import_pyomo():
    program = "import sys, solvers.steps; print('pyomo' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


def test_a_monthly_step_is_handed_a_months_master_data():
    assert all(step.reads.master_data or step.reads.is_monthly == step.monthly for step in STEPS.values())
