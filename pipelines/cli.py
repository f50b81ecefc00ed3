"""The `gridclear` command."""

import errno
import gc
import os
import signal
import sys
from pkgutil import resolve_name
from typing import Any

import click

from assets.lazy import defer
from data.problems import InputError, RunError

COMMANDS = {
    "run": ("pipelines.commands.run:run", "Run one trading day, and print a summary."),
    "backfill": ("pipelines.commands.backfill:backfill", "Run a range of days, skipping those that are done."),
    "sweep": ("pipelines.commands.sweep:sweep", "Run a scenario for each value or draw, and set them in one table."),
    "sample": ("pipelines.commands.sample:sample", "Run a few days that stand for a long range, with weights."),
    "status": ("pipelines.commands.status:status", "Show which days are done, stale, failed or missing."),
    "ui": ("pipelines.commands.ui:ui", "Start the Dagster web UI, with its schedules and sensor."),
    "sql": ("pipelines.commands.sql:sql", "Query the results."),
    "report": ("pipelines.commands.report:report", "Write an HTML report of a day or a range of days."),
    "compare": ("pipelines.commands.compare:compare", "Set scenarios side by side: costs, prices, profits."),
    "score": ("pipelines.commands.score:score", "Set prices beside those that the real market published."),
    "calibrate": ("pipelines.commands.calibrate:calibrate", "Fit virtual supply and a markup to published prices."),
    "value": ("pipelines.commands.value:value", "Say what a battery, a CRR, a wind farm or a line is worth."),
    "explain": ("pipelines.commands.explain:explain", "Say why a price is what it is, or why a resource ran."),
    "export": ("pipelines.commands.export:export", "Write a result table or prices to a file."),
    "statement": ("pipelines.commands.statement:statement", "Write a participant's statement."),
    "corrections": ("pipelines.commands.corrections:corrections", "Propose price corrections from a rerun."),
    "check": ("pipelines.commands.cases:check", "List every problem in a case, without solving."),
    "init": ("pipelines.commands.cases:init", "Write an editable copy of the demo case."),
    "import": ("pipelines.commands.cases:import_", "Convert a system in another format to a case."),
    "worker": ("pipelines.commands.worker:worker", "Take runs from a cluster's queue."),
}
"""Each command's place and its line in the help. Only the one that is used gets imported."""

_SERVERS = {"psycopg2": "PostgreSQL", "redis": "Redis", "kombu": "Redis", "botocore": "The bucket"}
"""By the library whose errors tell of them."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return resolve_name(COMMANDS[cmd_name][0]) if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for problem in error.problems:
                click.echo(f"error: {problem}", err=True)
            if len(error.problems) > 1:
                click.echo(f"{len(error.problems)} problems.", err=True)
            ctx.exit(2)
        except RunError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(1)
        except BrokenPipeError:
            raise
        except Exception as error:
            if (message := _system_failure(error)) is None:
                raise
            click.echo(f"error: {message}", err=True)
            ctx.exit(1)


def _system_failure(error: BaseException | None) -> str | None:
    """A failure of the machine, for which a traceback would be of no use."""
    seen = []
    # Dagster raises an error again while handling its own wrapper of it, which closes the chain into a ring.
    while error and error not in seen:
        seen.append(error)
        full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        if full or any(words in str(error) for words in ("disk is full", "disk I/O error", "No space left")):
            return "the disk is full or failing. Stored results are intact: make room, then run the command again."
        if isinstance(error, OSError):
            return str(error)
        if server := _SERVERS.get(type(error).__module__.partition(".")[0]):
            return f"{server} can't be used: {error}"
        error = error.__cause__ or error.__context__
    return None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="gridclear", prog_name="gridclear")
def cli() -> None:
    """Clear and settle a wholesale electricity market. `gridclear run` does a day of the demo."""


def tune_interpreter() -> None:
    # The matrices here are small or sparse, and idle BLAS threads spin on the cores that other runs need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for cycles after every 700 allocations, the default, takes a second of each run.
    gc.set_threshold(100_000)
    # Pyomo imports these whenever SciPy is loaded.
    defer("scipy.stats", "scipy.spatial", "scipy.integrate")


def _stop_quietly_at_ctrl_c() -> None:
    """Libraries turn an interrupt into errors of their own, or meet it where Python can only print it."""

    def interrupt(*_: object) -> None:
        sys.excepthook = lambda *_: _abort()
        sys.unraisablehook = lambda _: _abort()
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)


def _abort() -> None:
    """Whatever is stored is whole at any instant."""
    click.echo("\nAborted!", err=True)
    os._exit(1)


def main() -> None:
    _stop_quietly_at_ctrl_c()
    tune_interpreter()
    try:
        cli()
    except SystemExit as done:
        # Everything is stored by now, and Python would take a second to dismantle Dagster and Pyomo.
        if "dagster" not in sys.modules:
            raise
        from assets.expectations.client import stop_validator

        stop_validator()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(int(done.code or 0))
