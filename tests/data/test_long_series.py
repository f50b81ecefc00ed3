"""Long tables are looked up by time, and checked in one pass. Each short cut must give what the long way does."""

from datetime import timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assets.study import require_data
from data.calendar import Intervals
from data.problems import InputError
from data.reader import CaseFolder
from data.series import within
from data.time_index import TimeIndex
from solvers.forecast.doubtful_days import may_have_gaps
from solvers.forecast.sample_days import sample_days
from tests.case_folders import SETTINGS, write_folder
from tests.cases import DAY, START, at, load, make_case, row, series, thermal

HOURS = Intervals(START, 60, 3000).frame()
STANDING = pl.DataFrame({"interval_start": [None], "interval_end": [None]}, schema=HOURS.schema)
LONG = pl.DataFrame({"interval_start": [at(5)], "interval_end": [at(2000)]}, schema=HOURS.schema)
ROWS = pl.concat([HOURS, STANDING, HOURS, LONG, HOURS]).with_row_index()


@settings(deadline=None, derandomize=True, max_examples=40)
@given(st.integers(-50, 3050), st.integers(1, 100))
def test_the_index_finds_the_rows_that_a_filter_does(first, count):
    span = Intervals(at(first), 60, count)
    near = TimeIndex(ROWS).near([(span.start, span.end)])
    assert within(near, span).equals(within(ROWS, span))
    assert len(near) < len(ROWS) / 8


def test_only_days_with_a_gap_are_in_doubt():
    forecast = {0: 50, 24 * 3 + 5: None, 24 * 3 + 6: 50, 24 * 8: None, 24 * 9: 50, 24 * 12: None}
    # The ninth day's forecast came an hour after its market had closed.
    late = series("forecasts", "load_A", {24 * 8: 50, 24 * 9: None}, issued_at=at(24 * 7 + 11))
    case = make_case(thermal("coal", 100, 20), load(forecast, actual={0: 50, 24 * 10 + 1: None}), late)
    days = [DAY + timedelta(days=n) for n in range(12)]
    assert [n for n, day in enumerate(days) if may_have_gaps(case, day, real_time=False)] == [3, 8]
    assert [n for n, day in enumerate(days) if may_have_gaps(case, day, real_time=True)] == [3, 8, 10, 11]
    with pytest.raises(InputError) as error:
        require_data(case, dict.fromkeys(days, True))
    assert [problem.file for problem in error.value.problems] == [*["forecasts.csv"] * 2, *["actuals.csv"] * 2]


@pytest.mark.parametrize(
    ("edit", "words"), [("pmax_mw = 500", "above its pmax_mw"), ("pmin_mw = 70", "below its pmin")]
)
def test_a_scenario_is_checked_against_a_long_series_that_the_base_has_passed(tmp_path, edit, words):
    mw = pl.int_range(pl.len()).replace_strict({10: 0, 7000: 60, 9000: 900}, default=100)
    schedule = Intervals(START, 5, 12_000).frame().with_columns(resource=pl.lit("unit"), mw=mw)
    scenario = f'[[scenarios.other.edits]]\ntable = "resources"\nwhere = {{ resource = "unit" }}\nset = {{ {edit} }}\n'
    files = {"market.toml": SETTINGS + scenario, "self_schedules.parquet": schedule.write_parquet}
    folder = CaseFolder(write_folder(tmp_path, files))
    assert folder.case(["network.losses=none"])["self_schedules"].equals(folder.case()["self_schedules"])
    with pytest.raises(InputError) as error:
        folder.case(scenario="other")
    ((message, place),) = ((problem.message, problem.row) for problem in error.value.problems)
    assert words in message
    assert place > 7000


def test_sample_days_stand_for_their_like_and_the_peak_for_itself():
    levels = [50, 52, 51, 80, 81, 79, 80, 95, 51]
    forecasts = [
        each for n, mw in enumerate(levels) for each in row("forecasts", (24 * n, 24 * n + 24), resource="city", mw=mw)
    ]
    case = make_case(thermal("coal", 100, 20), load({0: None}, name="city"), forecasts)
    weights = sample_days(lambda day: case, [DAY + timedelta(days=n) for n in range(9)], 3)
    assert {(day - DAY).days: weight for day, weight in weights.items()} == {2: 4, 3: 4, 7: 1}
