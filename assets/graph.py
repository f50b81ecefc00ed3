"""The steps as Dagster assets."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import dagster as dg

from assets import reporting
from assets.base_first import solve_base_first
from assets.execution import ChecksFailed, Execution, StepOutcome, is_due, perform
from assets.partitions import Key, days_of_the_month, no_days
from solvers.steps import STEPS, Step, ancestors, computed_with, through

MONTH_TO_DATE = "month_to_date"
RUN = "market"
"""The key of the resource that holds an `Execution`."""


def build_assets(daily: dg.PartitionsDefinition, monthly: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    groups = dict.fromkeys(computed_with(step) for step in STEPS.values())
    return [*(_asset(steps, monthly if steps[0].monthly else daily) for steps in groups), _month_to_date(daily)]


def _dependencies(step: Step) -> list[dg.AssetDep]:
    daily = [name for name in step.after if not STEPS[name].monthly]
    if not step.monthly:
        # It runs the monthly steps that it needs. Were they named, the UI would warn that they have not run.
        return [dg.AssetDep(name) for name in daily]
    if not step.after:
        # The UI lets one choose the days of "Materialize all" only if the graph starts from daily assets alone.
        return [dg.AssetDep("load_forecast", partition_mapping=no_days())]
    # The `month` job has no daily assets, so those that come before them need edges of their own.
    monthly = [each for each in ancestors(step) if each.monthly]
    implied = {earlier for each in monthly for earlier in ancestors(each)}
    return [
        *(dg.AssetDep(name, partition_mapping=days_of_the_month()) for name in daily),
        *(dg.AssetDep(each.name) for each in monthly if each not in implied),
    ]


def _spec(step: Step, partitions: dg.PartitionsDefinition) -> dg.AssetSpec:
    return dg.AssetSpec(
        step.name,
        description=step.description,
        deps=_dependencies(step),
        group_name=step.group,
        metadata=reporting.definition_metadata(step),
        partitions_def=partitions,
        skippable=True,
    )


def _asset(steps: tuple[Step, ...], partitions: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name="_and_".join(step.name for step in steps),
        specs=[_spec(step, partitions) for step in steps],
        check_specs=[spec for step in steps for spec in reporting.check_specs(step, partitions)],
        required_resource_keys={RUN},
        can_subset=True,
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Any]:
        run, key, step = context.resources.market, Key.parse(context.partition_key), steps[0]
        if step not in through(run.through):
            context.log.info(f"Left out, as the run goes through {run.through}.")
            return
        yield from _make_sources(context, run, step, key.day)
        yield from _base_first(context, run, step, key.day)

        def checks(outcome: StepOutcome) -> Iterator[dg.AssetCheckResult]:
            results = reporting.check_results(outcome, key)
            chosen = {(each.asset_key, each.name) for each in context.selected_asset_check_keys}
            return (each for each in results if (each.asset_key, each.check_name) in chosen)

        try:
            outcomes = perform(run, step, key.day)
        except ChecksFailed as failed:
            yield from (result for outcome in failed.outcomes for result in checks(outcome))
            raise
        run.made.update(steps)
        for outcome in outcomes:
            if dg.AssetKey(outcome.step.name) in context.selected_asset_keys:
                yield dg.MaterializeResult(
                    asset_key=outcome.step.name,
                    metadata=reporting.materialization_metadata(outcome),
                    data_version=dg.DataVersion(outcome.record.digest) if outcome.record else None,
                )
                yield from checks(outcome)
            elif outcome.reused:
                yield from checks(outcome)
            else:
                yield from _announce(context, outcome, key)

    return compute


def _month_to_date(daily: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=MONTH_TO_DATE,
        specs=[
            dg.AssetSpec(
                MONTH_TO_DATE,
                description="Brings month_close and ra_validation up to this day. It has no table of its own.",
                deps=["crr_balancing"],
                group_name="settlement",
                partitions_def=daily,
                skippable=True,
            )
        ],
        required_resource_keys={RUN},
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Any]:
        run, day = context.resources.market, Key.parse(context.partition_key).day
        steps = [step for step in through(run.through) if step.period == "month_to_date"]
        for step in steps:
            yield from _make_sources(context, run, step, day)
            yield from _keep_current(context, run, step, day)
        if steps:
            yield dg.MaterializeResult(asset_key=MONTH_TO_DATE)

    return compute


def _make_sources(context: dg.AssetExecutionContext, run: Execution, step: Step, day: date) -> Iterator[Any]:
    """What the step needs and the run has not made: a Dagster job has one kind of partition, and may be one asset."""
    # Only the first of the day's steps to need one of the month's is forced to make it again.
    earlier = {each for source in ancestors(step) if not source.monthly for each in ancestors(source)}
    for source in ancestors(step):
        if source not in run.made and (source.monthly or not step.monthly):
            force = run.force and source.monthly and not step.monthly and source not in earlier
            yield from _keep_current(context, replace(run, force=force), source, day)


def _keep_current(context: dg.AssetExecutionContext, run: Execution, step: Step, day: date) -> Iterator[Any]:
    key = Key(step.span(day)[0], run.study.scenario)
    yield from _base_first(context, run, step, day)
    if is_due(run, (step,), day):
        try:
            outcomes = perform(run, step, day)
        except ChecksFailed as failed:
            for outcome in failed.outcomes:
                yield from reporting.evaluations(context.instance, outcome, key)
            raise
        for outcome in outcomes:
            yield from _announce(context, outcome, key)
    run.made.add(step)


def _base_first(context: dg.AssetExecutionContext, run: Execution, step: Step, day: date) -> Iterator[Any]:
    for solved in solve_base_first(run, step, day):
        yield from _announce(context, solved, Key(solved.step.span(day)[0], run.study.with_base[-1].scenario))


def _announce(context: dg.AssetExecutionContext, outcome: StepOutcome, key: Key) -> Iterator[Any]:
    """The events of a step that is not one of the run's own assets."""
    metadata = reporting.materialization_metadata(outcome)
    yield dg.AssetMaterialization(outcome.step.name, partition=str(key), metadata=metadata)
    yield from reporting.evaluations(context.instance, outcome, key)
