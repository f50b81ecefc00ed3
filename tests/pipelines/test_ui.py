"""An installed wheel, and its UI: the real web server and daemon, and a browser. `test_automation.py` has the rest."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import time
import venv
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import dagster as dg
import pytest
from playwright.sync_api import expect, sync_playwright

from data.store.atomic import replace_file
from pipelines.connections import kept_connections
from tests import servers
from tests.command import contents, day_ahead_case, gridclear, made_at, meters, query, remade, spawn, statuses, wait_for

QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {servers.HOST}",
]

FIRST = date(2026, 10, 24)
"""London's clocks go back on its second day, at 02:00."""


def day(offset):
    return FIRST + timedelta(days=offset)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """How to `spawn` the wheel's command. The libraries are borrowed from this environment, to save a download."""
    uv = servers.require("uv", shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv"))
    folder = tmp_path_factory.mktemp("installed")
    environment, work = folder / "environment", folder / "work"
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    venv.create(environment)
    install = [uv, "pip", "install", "--offline", "--no-deps", "--compile-bytecode", "--python", environment]
    subprocess.run([*install, *folder.glob("*.whl")], check=True, capture_output=True)
    (site,) = environment.glob("lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    # A user's folder may well have a `data` of its own.
    (work / "data").mkdir(parents=True)
    (work / "data" / "__init__.py").write_text("raise SystemExit('the wrong data')")
    return {"executable": environment / "bin" / "gridclear", "cwd": work, "PYTHONPATH": ""}


def test_an_installed_wheel_runs_the_demo(installed, tmp_path):
    run = spawn("run", "--through", "forecasts", log=tmp_path / "log", **installed)
    assert run.wait() == 0, (tmp_path / "log").read_text()
    assert query(installed["cwd"] / "gridclear-home", "select count(*) > 0 from load_forecast") == [(True,)]


def test_a_day_of_work_in_the_ui(installed, tmp_path):
    """One test, as the servers start slowly. The daemon's clock passes the day-ahead close twice, and then 04:00."""
    chromium = servers.require("Chromium", shutil.which("chromium") or shutil.which("chromium-browser"))
    case, home, port = (
        day_ahead_case(tmp_path / "case", 3, FIRST, "Europe/London"),
        tmp_path / "home",
        servers.free_port(),
    )
    with (case / "market.toml").open("a") as settings:
        settings.write("[day_ahead]\ncloses_at = 01:30:00\n[scenarios.two]\nsettlement.design = 'two'\n")

    def set_clock(at):
        offset = datetime.fromisoformat(f"{day(1)}T{at}").timestamp() - time.time()
        replace_file(tmp_path / "clock", str(offset).encode())

    set_clock("01:00+01:00")
    clock = {"GRIDCLEAR_TEST_CLOCK": str(tmp_path / "clock"), "PYTHONPATH": str(Path(__file__).with_name("clock"))}
    server = spawn("ui", case, "--home", home, "--port", port, log=tmp_path / "log", **installed | clock)
    with servers.stopped_after(server) as process:
        gridclear("backfill", case, "--from", day(0), "--to", day(2), "--home", tmp_path / "command")
        wait_for(lambda: servers.listening(port) or process.poll() is not None)
        assert process.poll() is None, (tmp_path / "log").read_text()
        with kept_connections(), dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
            ui = SimpleNamespace(url=f"http://{servers.HOST}:{port}", instance=instance, case=case, home=home)
            wait_for(lambda: len(instance.all_instigator_state()) == 5, every=0.2)
            see_the_jobs_and_the_launchpads_defaults(ui)
            with browser_page(chromium) as page:
                backfill_two_days_and_launch_the_third_at_once(ui, page)
            assert contents(home) == contents(tmp_path / "command")
            set_clock("01:30+01:00")
            let_the_sensor_pick_up_a_correction(ui, hurry=lambda: set_clock("01:31+01:00"))
            set_clock("04:00+00:00")
            for job, launched in (("trading_day", day(0)), ("day_ahead", day(2))):
                assert finished(ui, 1, {"dagster/schedule_name": f"{job}_schedule"}) == [(str(launched), "SUCCESS")]
    assert process.returncode == 0
    assert not servers.listening(port)


def see_the_jobs_and_the_launchpads_defaults(ui):
    jobs = "{ repositoriesOrError { ... on RepositoryConnection { nodes { jobs { name } } } } }"
    (found,) = servers.graphql(ui.url, jobs)["repositoriesOrError"]["nodes"]
    assert {"trading_day", "day_ahead", "real_time", "month"} <= {job["name"] for job in found["jobs"]}
    job = 'repositoryLocationName: "gridclear", repositoryName: "__repository__", pipelineName: "trading_day"'
    defaults = f"{{ runConfigSchemaOrError(selector: {{{job}}}) {{ ... on RunConfigSchema {{ rootDefaultYaml }} }} }}"
    shown = servers.graphql(ui.url, defaults)["runConfigSchemaOrError"]["rootDefaultYaml"]
    assert re.search(r"overrides:\s+- inherited\s+through: ra", shown), shown


def finished(ui, count, tags=None):
    """The day and the outcome of each of these runs, in the order that they ended."""

    def ended():
        records = ui.instance.get_run_records(dg.RunsFilter(tags=tags))
        return len(records) >= count and all(record.dagster_run.is_finished for record in records) and records

    runs = [record.dagster_run for record in sorted(wait_for(ended, 500, 0.3), key=lambda record: record.end_time)]
    return [(run.tags["dagster/partition"].removesuffix("|base"), run.status.value) for run in runs]


@contextmanager
def browser_page(chromium):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER).new_page(
            reduced_motion="reduce"
        )
        page.set_viewport_size({"width": 1300, "height": 900})
        page.set_default_timeout(120_000)
        yield page


def visit(page, path):
    """As by a link, since loading the application again takes seconds."""
    page.evaluate("path => { history.pushState({}, '', path); dispatchEvent(new PopStateEvent('popstate')) }", path)


def launch(page, days, button):
    page.get_by_role("button", name="Materialize all…").click()
    # The list of partitions is a dialog too, and takes a moment to fade.
    dialog = page.locator("[role=dialog][aria-modal=true]")
    dialog.get_by_role("textbox").first.fill(days)
    dialog.get_by_role("textbox").first.press("Enter")
    dialog.get_by_text("Select a partition").click()
    expect(page.get_by_text("two", exact=True).first).to_be_visible(timeout=120_000)
    page.locator("span", has_text=re.compile("^base$")).last.click()
    dialog.get_by_text("Launch runs to materialize").click()
    dialog.get_by_role("button", name=button).click()
    expect(dialog).to_be_hidden(timeout=120_000)


def backfill_two_days_and_launch_the_third_at_once(ui, page):
    page.goto(f"{ui.url}/asset-groups")
    page.add_style_tag(content="*, ::before, ::after { animation: none !important; transition: none !important }")
    launch(page, f"[{day(0)}...{day(1)}]", "Launch backfill")
    visit(page, "/locations/gridclear/jobs/trading_day")
    launch(page, str(day(2)), "Launch 1 run")
    # A page of runs or assets would keep the server busy.
    visit(page, "/deployment/config")
    (backfill,) = wait_for(
        lambda: [each for each in ui.instance.get_backfills() if each.backfill_end_timestamp], 500, 0.3
    )
    assert backfill.status.value == "COMPLETED_SUCCESS"
    # The graph has the month's close too. It gets a run of its own unless the daemon has seen a day's run make it.
    month = (str(FIRST.replace(day=1)), "SUCCESS")
    assert ui.instance.get_materialized_partitions(dg.AssetKey("month_close")) == {f"{month[0]}|base"}
    assert [run for run in finished(ui, 3) if run != month] == [(str(day(n)), "SUCCESS") for n in range(3)]
    assert statuses(ui.home) == ["done"] * 3
    visit(page, "/assets/ifm?view=checks")
    expect(page.get_by_text(re.compile(r"2026-10-2\d, scenario base: passed")).first).to_be_visible(timeout=120_000)


def let_the_sensor_pick_up_a_correction(ui, hurry):
    before = made_at(ui.home)
    # The sensor waits for a new file to be still, and for its next tick.
    (correction := ui.case.parent / "meters.csv").write_text(meters(day(2), 110))
    os.utime(correction, (time.time() - 60,) * 2)
    correction.rename(ui.case / "meters.csv")
    hurry()
    assert finished(ui, 1, {"dagster/sensor_name": "input_files"}) == [(str(day(2)), "SUCCESS")]
    assert {step for step, filed in remade(ui.home, before) if filed == day(2)} == {"settlement", "crr_balancing"}
    assert statuses(ui.home) == ["done"] * 3
