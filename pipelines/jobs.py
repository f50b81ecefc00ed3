"""The jobs, and the resource that ties a run to a case, a home and a day."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import dagster as dg

from assets import partitions
from assets.execution import Execution, Progress
from assets.expectations.client import validator
from assets.graph import MONTH_TO_DATE, RUN, build_assets
from assets.partitions import Key
from assets.reporting import check_names
from assets.study import Block, Study
from assets.turns import take_turn
from pipelines.connections import kept_connections, kept_server_connections
from pipelines.instance import alive
from pipelines.run_order import (
    PARTITION_TAG,
    SEQUENCE_TAG,
    UI_SEQUENCE,
    is_from_the_ui,
    stop_after_a_failure,
    wait_for_earlier_days,
)
from solvers.steps import STEPS, Part, Step, through
from solvers.through import THROUGH

TRADING_DAY, DAY_AHEAD, REAL_TIME, MONTH = "trading_day", "day_ahead", "real_time", "month"
_INHERITED = "inherited"
"""The default of `overrides`. The Launchpad would not show one of null."""


def selection(steps: list[Step]) -> list[dg.AssetKey]:
    """The daily assets that bring these steps up to date."""
    names = [MONTH_TO_DATE if step.period == "month_to_date" else step.name for step in steps]
    return [dg.AssetKey(name) for name in dict.fromkeys(names) if name == MONTH_TO_DATE or not STEPS[name].monthly]


_JOBS = {
    TRADING_DAY: ("A whole day. Steps that are current are kept.", selection(list(STEPS.values()))),
    DAY_AHEAD: ("Forecasts, MPM, IFM and RUC.", selection(through("ruc"))),
    REAL_TIME: (
        "Real time and settlement, on the day-ahead results. It makes those if they are not current.",
        selection([step for step in STEPS.values() if step.group != "day_ahead"]),
    ),
    MONTH: (
        "The capacity, contract and CRR markets, RA and the month's close.",
        [dg.AssetKey(step.name) for step in STEPS.values() if step.monthly],
    ),
}


def own_checks(keys: Iterable[dg.AssetKey]) -> list[dg.AssetCheckKey]:
    """Those that the assets make as they run."""
    steps = ((key, STEPS[key.path[0]]) for key in keys if key.path[0] in STEPS)
    return [dg.AssetCheckKey(key, name) for key, step in steps for name in check_names(step)]


def _with_checks(keys: list[dg.AssetKey]) -> dg.AssetSelection:
    return dg.AssetSelection.assets(*keys).without_checks() | dg.AssetSelection.checks(*own_checks(keys))


def run_config(**options: Any) -> dict[str, Any]:
    return {"resources": {RUN: {"config": options}}}


def periods(
    study: Study, first: date, last: date, scenarios: list[str]
) -> tuple[dg.PartitionsDefinition, dg.PartitionsDefinition]:
    """Each scenario's days from `first` to `last`, or to tomorrow, and their months."""
    today, timezone = study.today(), study.settings.timezone
    last = max(last, today + timedelta(days=1))
    months_ahead = (last.year - today.year) * 12 + last.month - today.month
    days = dg.DailyPartitionsDefinition(str(first), timezone=timezone, end_offset=(last - today).days + 1)
    months = dg.MonthlyPartitionsDefinition(str(first.replace(day=1)), timezone=timezone, end_offset=months_ahead + 1)
    return (
        partitions.by_scenario(partitions.DAY, days, scenarios),
        partitions.by_scenario(partitions.MONTH, months, scenarios),
    )


def build(
    study: Study, first: date, last: date, scenarios: list[str] | None = None, progress: Progress | None = None
) -> dg.Definitions:
    """Assets and jobs, with a partition for each of the `periods`."""
    daily, monthly = periods(study, first, last, scenarios or [study.scenario])
    return dg.Definitions(
        assets=build_assets(daily, monthly),
        jobs=[
            dg.define_asset_job(name, _with_checks(keys), description=description, run_tags={SEQUENCE_TAG: UI_SEQUENCE})
            for name, (description, keys) in _JOBS.items()
        ],
        resources={RUN: _run_resource(study, progress), "io_manager": dg.mem_io_manager},
        executor=dg.in_process_executor,
    )


def _run_resource(study: Study, progress: Progress | None) -> dg.ResourceDefinition:
    def option(kind: Any, default: Any, description: str) -> dg.Field:
        return dg.Field(kind, default_value=default, description=description)

    until = dg.Enum("Through", [dg.EnumValue(name) for name in THROUGH])
    schema = {
        "overrides": option(
            dg.Noneable([str]),
            [_INHERITED],
            f"As --set takes them: network.losses=none. {_INHERITED} is the --set that the scenario already has.",
        ),
        "force": option(bool, False, "Compute steps again even where they are current."),
        "cold": option(bool, False, "Carry on although the day before failed."),
        "through": option(until, THROUGH[-1], "Stop after this step."),
        "block": dg.Field({"first": str, "warm_up_days": int}, is_required=False),
    }

    @dg.resource(config_schema=schema, description="The case and the home. It holds the day's lock for the run.")
    def market(context: dg.InitResourceContext) -> Iterator[Execution]:
        config, dagster_run, instance = context.resource_config, context.run, context.instance
        assert dagster_run and instance
        validator()
        block = config.get("block") and Block(
            date.fromisoformat(config["block"]["first"]), config["block"]["warm_up_days"]
        )
        day, scenario = Key.parse(dagster_run.tags[PARTITION_TAG])
        chosen = replace(study, block=block).in_scenario(scenario)
        chosen = _overridden(chosen, config["overrides"])
        run = Execution(chosen, dagster_run.run_id, config["force"], config["cold"], config["through"])
        run = replace(run, progress=progress) if progress else run
        with ExitStack() as held:
            held.enter_context(alive(chosen.home, run.run_id))
            held.enter_context(kept_server_connections(instance))
            if dagster_run.remote_job_origin:
                # The run has a process to itself. The command line keeps them from one day to the next.
                held.enter_context(kept_connections())
            stop_after_a_failure(instance, dagster_run)
            wait_for_earlier_days(instance, dagster_run, chosen.home)
            chosen.open()
            take_turn(run, day, _parts(dagster_run), held)
            yield run

    return market


def _overridden(study: Study, overrides: list[str] | None) -> Study:
    if overrides is None:
        return study
    spelt_out = (study.overrides if each == _INHERITED else [each] for each in overrides)
    return study.with_overrides([each for some in spelt_out for each in some])


def _parts(run: dg.DagsterRun) -> list[Part]:
    keys = run.asset_selection or _JOBS.get(run.job_name, _JOBS[TRADING_DAY])[1]
    parts = {STEPS[name].part if (name := key.path[0]) in STEPS else Part.MONEY for key in keys}
    # A run from the UI may have to make the earlier parts too. A backfill's commands make them beside each other.
    return [part for part in Part if part in parts or (part < max(parts) and is_from_the_ui(run))]
