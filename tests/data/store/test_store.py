import json
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import duckdb
import polars as pl
import pytest

from data.catalogue import RESULT_TABLES
from data.catalogue.schema import Column
from data.problems import InputError
from data.settings import Settings
from data.store import database, sessions
from data.store.home import Home, files_of
from data.store.records import Record, check_scenario, digest
from data.store.results import StoredResults
from tests.command import query

DAY = date(2026, 3, 2)
SETTINGS = Settings(name="test", timezone="America/Santiago", first_day=DAY)


def new_home(path):
    home = Home(path)
    home.claim(SETTINGS, None)
    database.refresh(home)
    return home


def publish_note(home, message, step="ifm", scenario="base", day=DAY, **more):
    about = {"run_id": "", "inputs": "", "upstream": {}, "digest": "", "overrides": [], "settings": {}, "versions": {}}
    record = Record(scenario=scenario, trade_date=day, step=step, made_at=datetime.now(UTC), **about)
    notes = pl.DataFrame({"step": [step], "message": [message], **more})
    home.publish(record.slot, files_of(record, {"notes": notes}))


def outcomes_of_kills(path, mode):
    script = Path(__file__).with_name("killed_publisher.py")
    done = subprocess.run([sys.executable, script, path, mode], capture_output=True, text=True, check=True)
    return list(zip(*map(json.loads, done.stdout.splitlines()), strict=True))


def test_a_kill_at_any_file_operation_leaves_the_old_step_or_the_new(tmp_path):
    at_once, reopened, leftovers = outcomes_of_kills(tmp_path, "exchange")
    assert set(at_once) == {"old", "new"}
    assert at_once == reopened
    assert not any(leftovers)


def test_without_an_exchange_the_next_run_puts_the_old_step_back(tmp_path):
    at_once, reopened, leftovers = outcomes_of_kills(tmp_path, "two-renames")
    assert set(at_once) == {"old", "none", "new"}
    assert reopened == tuple("old" if state == "none" else state for state in at_once)
    assert not any(leftovers)


def test_a_new_home_has_every_table_and_a_comment_on_every_column(tmp_path):
    new_home(tmp_path)
    counts = " union ".join(f"select count(*) from {name}" for name in [*RESULT_TABLES, "provenance"])
    assert query(tmp_path, counts) == [(0,)]
    assert query(tmp_path, "select column_name from duckdb_columns() where not internal and comment is null") == []
    types = dict(query(tmp_path, "select column_name, column_type from (describe ledger)"))
    assert [types[name] for name in ("trade_date", "interval_start", "amount")] == [
        "DATE",
        "TIMESTAMP WITH TIME ZONE",
        "DECIMAL(18,2)",
    ]


def test_a_step_replaces_only_its_own_rows(tmp_path):
    home = new_home(tmp_path)
    publish_note(home, "first")
    publish_note(home, "other step", step="ruc")
    publish_note(home, "other scenario", scenario="007")
    publish_note(home, "other day", day=date(2026, 3, 3))
    publish_note(home, "second")
    assert StoredResults(home).read("notes", DAY)["message"].to_list() == ["second", "other step"]
    assert query(tmp_path, "select scenario, count(*) from notes group by all order by all") == [
        ("007", 1),
        ("base", 3),
    ]


@pytest.mark.parametrize("name", ["it's [a] home*?", "step=ruc", "año; drop view notes --"])
def test_any_folder_can_be_a_home(tmp_path, name):
    publish_note(new_home(tmp_path / name), "here")
    assert query(tmp_path / name, "select step, message, trade_date from notes") == [("ifm", "here", DAY)]


def test_a_copied_or_moved_home_reads_its_own_files_and_keeps_a_users_table(tmp_path):
    publish_note(new_home(tmp_path / "first"), "original")
    with duckdb.connect(tmp_path / "first" / "market.duckdb") as session:
        session.execute("create table mine as select 7 as seven")
    shutil.copytree(tmp_path / "first", tmp_path / "copy")
    publish_note(Home(tmp_path / "copy"), "changed")
    (tmp_path / "first").rename(tmp_path / "moved [2]")
    for _ in ("as it is", "with its views built again"):
        for name, message in (("copy", "changed"), ("moved [2]", "original")):
            assert query(tmp_path / name, "select message, seven from notes, mine") == [(message, 7)]
            database.refresh(Home(tmp_path / name))


def test_a_home_attached_to_another_reads_its_own_files(tmp_path):
    for name in ("one", "two"):
        publish_note(new_home(tmp_path / name), name)
    for opened in (tmp_path / "one" / "market.duckdb", ":memory:"):
        with duckdb.connect(opened) as session:
            session.execute(f"attach '{tmp_path}/two/market.duckdb' as other (read_only)")
            assert session.execute("select message from other.notes").fetchall() == [("two",)]


def test_old_files_read_as_null_in_a_column_added_since(tmp_path, monkeypatch):
    home = new_home(tmp_path)
    publish_note(home, "old")
    notes = RESULT_TABLES["notes"]
    monkeypatch.setitem(
        RESULT_TABLES, "notes", replace(notes, columns=(*notes.columns, Column("rank", "integer", ".")))
    )
    database.refresh(home)
    publish_note(home, "new", step="ruc", rank=[3])
    assert query(tmp_path, "select message, rank from notes order by all") == [("new", 3), ("old", None)]
    assert StoredResults(home).read("notes", DAY)["rank"].to_list() == [None, 3]


def test_a_query_that_a_step_was_published_under_is_run_again(tmp_path):
    home = new_home(tmp_path)
    publish_note(home, "old")
    with sessions.connect(home) as session:

        def read_twice():
            before = session.execute("select message from notes").fetchall()
            if before == [("old",)]:
                publish_note(home, "new")
            return before + session.execute("select message from notes").fetchall()

        assert sessions.settled(home, read_twice) == [("new",), ("new",)]


def test_a_home_of_another_case_or_a_later_format_is_refused(tmp_path):
    home = new_home(tmp_path)
    with pytest.raises(InputError, match='holds the results of "test"'):
        home.claim(SETTINGS.model_copy(update={"name": "other"}), None)
    home.describe(home.manifest().model_copy(update={"format": 99}))
    with pytest.raises(InputError, match="has format 99"):
        home.claim(SETTINGS, None)


@pytest.mark.parametrize(
    "name", ["", "..", "../up", "a/b", "a\\b", "x'; --", "*", "_base", "null", "Base", "a\n", "a" * 65]
)
def test_a_scenario_cannot_escape_its_folder(name):
    with pytest.raises(InputError, match="can't name a scenario"):
        check_scenario(name)


def test_a_digest_sees_values_but_not_order_or_blank_columns():
    rows = pl.DataFrame({"resource": ["a", "b"], "mw": [1.0, 2.0]})
    assert digest({"t": rows}) == digest({"t": rows.reverse().with_columns(later=None), "u": rows.clear()})
    assert digest({"t": rows}) != digest({"t": rows.with_columns(pl.col("mw").reverse())})
    assert digest({"t": rows}) != digest({"t": rows.with_columns(pl.col("mw") + 1e-9)})
