"""`gridclear ui`."""

from typing import TYPE_CHECKING

import click

from pipelines.commands.options import allow_code_option, with_study

if TYPE_CHECKING:
    from assets.study import Study


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), help="Default: 3000, or the next that is free.")
@click.option("--cluster", is_flag=True, help="Show a cluster's runs, and send new ones to its workers.")
@allow_code_option
@with_study(stored_case=True)
def ui(study: "Study", port: int | None, cluster: bool) -> None:
    """Start the Dagster web UI and its daemon on 127.0.0.1, with the schedules and the sensors running.

    CASE defaults to the one that the home holds, or else the demo.
    """
    from datetime import date

    from pipelines.server import serve

    study.case(date.today())
    serve(study, port, cluster, click.echo)
