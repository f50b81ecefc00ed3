"""The wheel, installed outside the checkout. The libraries are borrowed from this environment, to save a download."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from tests import servers
from tests.command import query, wait_for


def test_an_installed_wheel_runs_the_demo_and_serves_the_ui(tmp_path):
    uv = servers.require("uv", shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv"))
    checkout, environment, work = Path(__file__).parents[2], tmp_path / "environment", tmp_path / "work"
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=checkout, check=True, capture_output=True)
    venv.create(environment)
    install = [uv, "pip", "install", "--offline", "--no-deps", "--python", environment, *tmp_path.glob("*.whl")]
    subprocess.run(install, check=True, capture_output=True)
    (site,) = environment.glob("lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    # A user's folder may well have a `data` of its own.
    (work / "data").mkdir(parents=True)
    (work / "data" / "__init__.py").write_text("raise SystemExit('the wrong data')")

    command = environment / "bin" / "gridclear"
    subprocess.run([command, "run", "--through", "forecasts"], cwd=work, check=True)
    assert query(work / "gridclear-home", "select count(*) > 0 from load_forecast") == [(True,)]
    port = servers.free_port()
    ui = subprocess.Popen([command, "ui", "--port", str(port)], cwd=work, start_new_session=True)
    with servers.stopped_after(ui):
        wait_for(lambda: servers.listening(port) or ui.poll() is not None)
        jobs = "{ repositoriesOrError { ... on RepositoryConnection { nodes { jobs { name } } } } }"
        (found,) = servers.graphql(f"http://{servers.HOST}:{port}", jobs)["repositoriesOrError"]["nodes"]
        assert {"trading_day", "day_ahead", "real_time", "month"} <= {job["name"] for job in found["jobs"]}
