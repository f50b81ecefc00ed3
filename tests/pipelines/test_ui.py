"""`gridclear ui` itself: the real web server and daemon, and a real browser."""

import os
import re
import shutil
import time
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import dagster as dg
from playwright.sync_api import expect, sync_playwright

from data.store.atomic import replace_file
from tests import servers
from tests.command import (
    contents,
    gridclear,
    load_rows,
    made_at,
    meters,
    remade,
    small_case,
    spawn,
    statuses,
    wait_for,
)

QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {servers.HOST}",
]


FIRST = date(2026, 10, 27)
"""The clocks go back on its sixth day, at 02:00."""


def day(offset):
    return FIRST + timedelta(days=offset)


def test_a_day_of_work_in_the_ui(tmp_path):
    """One test, as the servers start slowly. The daemon's clock passes the day-ahead close twice, and then 04:00."""
    chromium = servers.require("Chromium", shutil.which("chromium") or shutil.which("chromium-browser"))
    case, home, port = small_case(tmp_path / "case", 7, FIRST), tmp_path / "home", servers.free_port()
    with (case / "market.toml").open("a") as settings:
        settings.write("[day_ahead]\ncloses_at = 01:30:00\n[scenarios.two]\nsettlement.design = 'two'\n")
    (case / "actuals" / f"{day(2)}.csv").unlink()

    def set_clock(at):
        replace_file(
            tmp_path / "clock", str(datetime.fromisoformat(f"{day(5)}T{at}").timestamp() - time.time()).encode()
        )

    set_clock("01:00-07:00")
    clock = {
        "GRIDCLEAR_TEST_CLOCK": str(tmp_path / "clock"),
        "PYTHONPATH": os.pathsep.join(filter(None, [str(Path(__file__).with_name("clock")), os.getenv("PYTHONPATH")])),
    }
    server = spawn("ui", case, "--home", home, "--port", port, log=tmp_path / "log", **clock)
    with servers.stopped_after(server) as process:
        gridclear("backfill", case, "--from", day(0), "--to", day(1), "--home", tmp_path / "command")
        wait_for(lambda: servers.listening(port) or process.poll() is not None)
        assert process.poll() is None, (tmp_path / "log").read_text()
        with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
            ui = SimpleNamespace(url=f"http://{servers.HOST}:{port}", instance=instance, case=case, home=home)
            wait_for(lambda: len(instance.all_instigator_state()) == 4, every=0.5)
            set_clock("01:30-07:00")
            with browser_page(chromium) as page:
                materialise_a_day(ui, page)
                set_clock("01:30-08:00")
                backfill_in_order_and_stop_at_the_gap(ui, page)
            # A run that is starting when the clock jumps would be taken for lost.
            finished(ui, 1, {"dagster/schedule_name": "day_ahead_schedule"})
            set_clock("04:00-08:00")
            both_days = f"columns('^(trade_date|month)$') <= '{day(1)}'"
            assert contents(home, both_days) == contents(tmp_path / "command")
            let_the_sensor_pick_up_corrections(ui)
            for job, launched in (("day_ahead", day(6)), ("trading_day", day(4))):
                assert finished(ui, 1, {"dagster/schedule_name": f"{job}_schedule"}) == [(str(launched), "SUCCESS")]
    assert process.returncode == 0
    assert not servers.listening(port)


def finished(ui, count, tags):
    """The day and the outcome of each of these runs, in the order that they started."""

    def ended():
        records = ui.instance.get_run_records(dg.RunsFilter(tags=tags))
        return len(records) >= count and all(record.dagster_run.is_finished for record in records) and records

    runs = [record.dagster_run for record in sorted(wait_for(ended, 500, 1), key=lambda record: record.end_time)]
    return [(run.tags["dagster/partition"].removesuffix("|base"), run.status.value) for run in runs]


@contextmanager
def browser_page(chromium):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER).new_page()
        page.set_viewport_size({"width": 1500, "height": 950})
        page.set_default_timeout(40_000)
        yield page


def launch(ui, page, days, button):
    page.goto(f"{ui.url}/locations/gridclear/jobs/trading_day")
    page.get_by_role("button", name="Materialize all…").click()
    # The list of partitions is a dialog too, and takes a moment to fade.
    dialog = page.locator("[role=dialog][aria-modal=true]")
    dialog.get_by_role("textbox").first.fill(days)
    dialog.get_by_role("textbox").first.press("Enter")
    dialog.get_by_text("Select a partition").click()
    expect(page.get_by_text("two", exact=True).first).to_be_visible()
    page.locator("span", has_text=re.compile("^base$")).last.click()
    dialog.get_by_text("Launch runs to materialize").click()
    dialog.get_by_role("button", name=button).click()
    expect(dialog).to_be_hidden(timeout=120_000)
    # An open page keeps the server busy.
    page.goto("about:blank")


def materialise_a_day(ui, page):
    launch(ui, page, str(day(0)), "Launch 1 run")
    assert finished(ui, 1, {"dagster/partition": f"{day(0)}|base"}) == [(str(day(0)), "SUCCESS")]
    (run,) = ui.instance.get_runs(dg.RunsFilter(tags={"dagster/partition": f"{day(0)}|base"}))
    page.goto(f"{ui.url}/runs/{run.run_id}")
    expect(page.get_by_text("Success", exact=True).first).to_be_visible(timeout=120_000)
    page.goto(f"{ui.url}/assets/rtd?view=checks")
    expect(page.get_by_text("Succeeded", exact=True)).to_have_count(2, timeout=120_000)


def backfill_in_order_and_stop_at_the_gap(ui, page):
    launch(ui, page, f"[{day(1)}...{day(3)}]", "Launch backfill")
    backfill = wait_for(ui.instance.get_backfills)[0].backfill_id
    outcomes = [(str(day(1)), "SUCCESS"), (str(day(2)), "FAILURE"), (str(day(3)), "FAILURE")]
    assert finished(ui, 3, {"dagster/backfill": backfill}) == outcomes
    assert statuses(ui.home, "--to", day(3)) == ["done", "done", "failed", "missing"]


def let_the_sensor_pick_up_corrections(ui):
    before = made_at(ui.home)
    (ui.case / "meters.csv").write_text(meters(day(0), 110))
    (ui.case / "actuals" / "late.csv").write_text(load_rows(day(2)))
    runs = finished(ui, 2, {"dagster/sensor_name": "input_files"})
    assert runs == [(str(day(0)), "SUCCESS"), (str(day(2)), "SUCCESS")]
    assert {step for step, filed in remade(ui.home, before) if filed == day(0)} == {"settlement", "crr_balancing"}
    assert statuses(ui.home, "--to", day(2)) == ["done"] * 3
