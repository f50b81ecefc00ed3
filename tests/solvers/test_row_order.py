"""The order of rows, columns and files changes no result."""

import random
from dataclasses import replace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from data.catalogue import CASE_TABLES, RESULT_TABLES
from data.problems import InputError
from data.reader import read_case
from data.row_order import in_order
from data.writer import write_case
from solvers.chain import clear_day
from solvers.money import settle_day
from tests.cases import DAY, at, line, load, make_case, thermal
from tests.random_cases import FEATURES, random_case
from tests.solvers.audit.test_random_cases import MIXES, QUICK, SEEDS


def with_twins(case):
    """Each thermal unit gets an equal at another bus, so that only the order of the rows could tell them apart."""
    units = case["resources"].filter(pl.col("plant").is_null(), kind="thermal")["resource"].to_list()
    tables = dict(case.tables)
    for name in {"resources", "energy_bids", "reserve_bids", "start_costs"} & set(tables):
        twins = case[name].filter(pl.col("resource").is_in(units)).with_columns(pl.col("resource") + "_twin")
        if name == "resources":
            twins = twins.with_columns(pl.col("location").replace({"A": "B", "B": "C", "C": "D", "D": "A"}))
        tables[name] = pl.concat([case[name], twins])
    return replace(case, tables=tables)


def shuffled_copy(case, folder, seed):
    """Read from files with their rows and columns in any order, the forecasts spread over three."""
    write_case(case, folder)
    draw = random.Random(seed)
    for path in sorted(folder.glob("*.csv")):
        rows = pl.read_csv(path, infer_schema=False).sample(fraction=1, shuffle=True, seed=seed)
        rows = rows.select(draw.sample(rows.columns, rows.width))
        if path.stem == "forecasts":
            path.unlink()
            path.with_suffix("").mkdir()
            for part in range(3):
                rows.gather_every(3, part).write_csv(path.with_suffix("") / f"{part}.csv")
        else:
            rows.write_csv(path)
    return read_case(folder)


def with_setting(case, section, **values):
    changed = getattr(case.settings, section).model_copy(update=values)
    return replace(case, settings=case.settings.model_copy(update={section: changed}))


def assert_same_results(one, other):
    for table in RESULT_TABLES:
        left, right = (
            results.read(table, DAY.replace(day=1), DAY).drop("seconds", strict=False) for results in (one, other)
        )
        assert_frame_equal(left, right, check_exact=True, check_row_order=False)


def test_a_shuffled_folder_is_the_same_case(tmp_path):
    case = with_twins(random_case(1, FEATURES))
    other = shuffled_copy(case, tmp_path, 1)
    for name in CASE_TABLES:
        assert_frame_equal(case[name], other[name], check_exact=True)


@pytest.mark.slow
@settings(max_examples=2, **QUICK)
@given(SEEDS, MIXES)
def test_a_shuffled_folder_has_the_same_prices_and_ledger(tmp_path_factory, seed, features):
    # A wide gap leaves more commitments to choose from, and twins make a narrow one slow to prove.
    case = with_setting(with_twins(random_case(seed, features | {"commitment", "reserves"})), "solver", mip_gap=0.03)
    cases = case, shuffled_copy(case, tmp_path_factory.mktemp("case"), seed)
    assert_same_results(*(clear_day(each, DAY, real_time_hours=2) for each in cases))
    hourly = (with_setting(each, "real_time", runs="hourly") for each in cases)
    one, other = (settle_day(each, DAY, clear_day(each, DAY)) for each in hourly)
    assert len(one.read("ledger", DAY))
    assert_same_results(one, other)


def test_a_tie_between_two_buses_falls_the_same_way():
    parts = [thermal("east", 100, 20, bus="A"), thermal("west", 100, 20, bus="B"), line("AB"), load(120)]
    assert_same_results(*(clear_day(make_case(*parts[::way]), DAY, through="ifm") for way in (1, -1)))


@settings(max_examples=10, **QUICK)
@given(st.permutations(["a", "b", "c"]), st.booleans())
def test_long_series_are_sorted_like_short_ones(names, backwards):
    starts = pl.datetime_range(at(0), at(1499), "1h", eager=True).sort(descending=backwards)
    series = pl.DataFrame({"interval_start": starts, "interval_end": starts.dt.offset_by("1h"), "mw": 1.0})
    rows = CASE_TABLES["actuals"].conform(pl.concat(series.with_columns(resource=pl.lit(name)) for name in names))
    assert_frame_equal(in_order(CASE_TABLES["actuals"], rows), rows.sort("resource", "interval_start"))


def test_a_case_made_in_memory_may_leave_out_optional_columns():
    case = make_case(thermal("coal", 100, 20), thermal("gas", 100, 30), load(120))
    fewer = {name: rows.drop("first_day", "last_day", strict=False).reverse() for name, rows in case.tables.items()}
    assert fewer["resources"].width < case["resources"].width
    assert_same_results(*(clear_day(each, DAY, through="ifm") for each in (case, replace(case, tables=fewer))))


def test_transfers_keep_their_order():
    case = make_case(crr_transfers="crr,seller,buyer,mw\nx,utility,fund,5\nx,fund,bank,5")
    assert case["crr_transfers"]["seller"].to_list() == ["utility", "fund"]


def test_a_message_gives_the_row_in_the_file(tmp_path):
    write_case(make_case(thermal("coal", 100, 20), thermal("gas", 100, 30), load(120)), tmp_path)
    (tmp_path / "energy_bids.csv").write_text("resource,to_mw,price\nzinc,100,5\ngas,100,30\ncoal,100,20\n")
    with pytest.raises(InputError) as error:
        read_case(tmp_path)
    assert [(problem.file, problem.row) for problem in error.value.problems] == [("energy_bids.csv", 2)]
