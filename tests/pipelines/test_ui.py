"""`gridclear ui` itself: the real web server and daemon, and a real browser."""

import shutil
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import dagster as dg
from playwright.sync_api import expect, sync_playwright

from tests import servers
from tests.command import (
    contents,
    day,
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


def test_a_day_of_work_in_the_ui(tmp_path):
    """One test, as the servers take a while to start."""
    chromium = servers.require("Chromium", shutil.which("chromium") or shutil.which("chromium-browser"))
    # Where it is about noon, the only schedule that comes due is the one set here.
    zone = ZoneInfo(f"Etc/GMT{datetime.now(UTC).hour - 12:+d}")
    close = datetime.now(zone) + timedelta(seconds=150)
    case, home, port = small_case(tmp_path / "case", 4, timezone=zone.key), tmp_path / "home", servers.free_port()
    with (case / "market.toml").open("a") as settings:
        settings.write(f"[day_ahead]\ncloses_at = {close:%H:%M}:00\n")
    tomorrow = close.date() + timedelta(days=1)
    (case / "forecasts" / "tomorrow.csv").write_text(load_rows(tomorrow))
    (case / "actuals" / f"{day(2)}.csv").unlink()

    with servers.stopped_after(spawn("ui", case, "--home", home, "--port", port, log=tmp_path / "log")) as process:
        wait_for(lambda: servers.listening(port) or process.poll() is not None)
        assert process.poll() is None, (tmp_path / "log").read_text()
        with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
            ui = SimpleNamespace(url=f"http://{servers.HOST}:{port}", instance=instance, case=case, home=home)
            with browser_page(chromium) as page:
                materialise_a_day(ui, page)
                backfill_in_order_and_stop_at_the_gap(ui, page)
            gridclear("backfill", case, "--from", day(0), "--to", day(1), "--home", tmp_path / "command")
            both_days = f"columns('^(trade_date|month)$') <= '{day(1)}'"
            assert contents(home, both_days) == contents(tmp_path / "command")
            assert finished(ui, 1, {"dagster/schedule_name": "day_ahead_schedule"}) == [(str(tomorrow), "SUCCESS")]
            let_the_sensor_pick_up_corrections(ui)
    assert process.returncode == 0
    assert not servers.listening(port)


def finished(ui, count, tags):
    """The day and the outcome of each of these runs, in the order that they started."""

    def ended():
        records = ui.instance.get_run_records(dg.RunsFilter(tags=tags))
        return len(records) >= count and all(record.dagster_run.is_finished for record in records) and records

    runs = [record.dagster_run for record in sorted(wait_for(ended, 500, 1), key=lambda record: record.end_time)]
    return [(run.tags["dagster/partition"], run.status.value) for run in runs]


@contextmanager
def browser_page(chromium):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER).new_page()
        page.set_viewport_size({"width": 1500, "height": 950})
        page.set_default_timeout(120_000)
        yield page


def launch(ui, page, days, button):
    page.goto(f"{ui.url}/locations/gridclear/jobs/trading_day")
    page.get_by_role("button", name="Materialize all…").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="Show all partitions").click()
    dialog.get_by_role("textbox").first.fill(days)
    dialog.get_by_role("textbox").first.press("Enter")
    dialog.get_by_role("button", name=button).click()
    expect(dialog).to_be_hidden(timeout=120_000)
    # An open page keeps the server busy.
    page.goto("about:blank")


def materialise_a_day(ui, page):
    launch(ui, page, str(day(0)), "Launch 1 run")
    assert finished(ui, 1, {"dagster/partition": str(day(0))}) == [(str(day(0)), "SUCCESS")]
    (run,) = ui.instance.get_runs(dg.RunsFilter(tags={"dagster/partition": str(day(0))}))
    page.goto(f"{ui.url}/runs/{run.run_id}")
    expect(page.get_by_text("Success", exact=True).first).to_be_visible(timeout=120_000)
    page.goto(f"{ui.url}/assets/rtd?view=checks")
    expect(page.get_by_text("Succeeded", exact=True)).to_have_count(2, timeout=120_000)


def backfill_in_order_and_stop_at_the_gap(ui, page):
    launch(ui, page, f"[{day(0)}...{day(3)}]", "Launch backfill")
    backfill = wait_for(ui.instance.get_backfills)[0].backfill_id
    outcomes = ["SUCCESS", "SUCCESS", "FAILURE", "FAILURE"]
    assert finished(ui, 4, {"dagster/backfill": backfill}) == [(str(day(n)), outcomes[n]) for n in range(4)]
    assert statuses(ui.home, "--to", day(3)) == ["done", "done", "failed", "missing"]


def let_the_sensor_pick_up_corrections(ui):
    before = made_at(ui.home)
    (ui.case / "meters.csv").write_text(meters(day(0), 110))
    (ui.case / "actuals" / "late.csv").write_text(load_rows(day(2)))
    runs = finished(ui, 2, {"dagster/sensor_name": "input_files"})
    assert runs == [(str(day(0)), "SUCCESS"), (str(day(2)), "SUCCESS")]
    assert {step for step, filed in remade(ui.home, before) if filed == day(0)} == {"settlement", "crr_balancing"}
    assert statuses(ui.home, "--to", day(2)) == ["done"] * 3
