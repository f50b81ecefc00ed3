"""What the Dagster UI shows of a step."""

import html
import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl
from dagster._core.definitions.asset_checks.asset_check_evaluation import AssetCheckEvaluationTargetMaterializationData

from assets.execution import StepOutcome
from assets.figures import as_shown, key_figures
from assets.partitions import Key
from data.catalogue import RESULT_TABLES
from data.store.database import comments
from data.store.figures import MEAN_PRICE, PRODUCTION_COST
from solvers.steps import Step

_CHECKS = {
    "expectations": "A Great Expectations suite: the catalogue's keys, ranges and blanks, and what any market obeys.",
    "audit": "An independent check of the results against the case.",
}
_PREVIEW_ROWS = 8


def definition_metadata(step: Step) -> dict[str, Any]:
    table = RESULT_TABLES[step.table]
    meanings = comments(table)
    columns = [dg.TableColumn(column.name, column.kind, meanings[column.name]) for column in table.columns]
    return {"dagster/column_schema": dg.TableSchema(columns), "dagster/table_name": table.name}


def check_spec(name: str, step: Step, partitions: dg.PartitionsDefinition, **options: Any) -> dg.AssetCheckSpec:
    """With a result for each day, or month, and scenario."""
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return dg.AssetCheckSpec(name, asset=step.name, partitions_def=partitions, **options)


def check_names(step: Step) -> list[str]:
    return list(_CHECKS) if step.audited else ["expectations"]


def check_specs(step: Step, partitions: dg.PartitionsDefinition) -> list[dg.AssetCheckSpec]:
    return [check_spec(name, step, partitions, description=_CHECKS[name], blocking=True) for name in check_names(step)]


def _text(lines: list[str]) -> dg.MetadataValue:
    """A case's names are shown as they are, never as Markdown."""
    return dg.MetadataValue.md("\n".join(f"    {line}" for text in lines for line in text.splitlines()))


def check_result(
    name: str, step: Step, key: Key, faults: list[str], details: dict[str, Any], **options: Any
) -> dg.AssetCheckResult:
    period = {"month": f"{key.day:%Y-%m}"} if step.monthly else {"day": str(key.day)}
    verdict = html.escape("; ".join(faults[:3]), quote=False) or "passed"
    return dg.AssetCheckResult(
        asset_key=step.name,
        check_name=name,
        passed=not faults,
        description=f"{next(iter(period.values()))}, scenario {key.scenario}: {verdict}",
        metadata=period | {"scenario": key.scenario} | details,
        **options,
    )


def check_results(outcome: StepOutcome, key: Key) -> Iterator[dg.AssetCheckResult]:
    failures = outcome.verdict.failures
    details: dict[str, Any] = {"evaluated": outcome.verdict.evaluated, "failed": len(failures)}
    if failures:
        details["offending_rows"] = _text([f"{failure.summary}\n{failure.rows}\n " for failure in failures])
    yield check_result("expectations", outcome.step, key, [failure.summary for failure in failures], details)
    if outcome.step.audited:
        details = {"failed": len(outcome.audit)} | ({"failures": _text(outcome.audit[:100])} if outcome.audit else {})
        yield check_result("audit", outcome.step, key, outcome.audit, details)


def evaluations(instance: dg.DagsterInstance, outcome: StepOutcome, key: Key) -> Iterator[dg.AssetCheckEvaluation]:
    return (evaluation(instance, result, key) for result in check_results(outcome, key))


def evaluation(instance: dg.DagsterInstance, result: dg.AssetCheckResult, key: Key) -> dg.AssetCheckEvaluation:
    """A result as an event, for a check that is not the run's own. The UI shows it only if it names what it is of."""
    assert result.asset_key and result.check_name
    wanted = dg.AssetRecordsFilter(result.asset_key, asset_partitions=[str(key)])
    targets = (
        AssetCheckEvaluationTargetMaterializationData(
            storage_id=each.storage_id, run_id=each.run_id, timestamp=each.timestamp
        )
        for each in instance.fetch_materializations(wanted, limit=1).records
    )
    return dg.AssetCheckEvaluation(
        asset_key=result.asset_key,
        check_name=result.check_name,
        passed=result.passed,
        metadata=result.metadata,
        target_materialization_data=next(targets, None),
        severity=result.severity,
        description=result.description,
        partition=str(key),
    )


def materialization_metadata(outcome: StepOutcome) -> dict[str, Any]:
    main = outcome.tables.get(outcome.step.table, RESULT_TABLES[outcome.step.table].empty())
    preview = main.head(_PREVIEW_ROWS).with_columns(pl.col(pl.Float64).round(3)).cast(pl.String)
    schema = dg.TableSchema([dg.TableColumn(name) for name in preview.columns])
    metadata: dict[str, Any] = {
        "dagster/partition_row_count": main.height,
        **as_shown(key_figures({outcome.step.table: main} | outcome.tables)),
        "preview": dg.MetadataValue.table([dg.TableRecord(row) for row in preview.to_dicts()], schema),
        "rows": dg.MetadataValue.json({name: frame.height for name, frame in outcome.tables.items()}),
        "reused": outcome.reused,
    }
    if "mean_lmp_usd_per_mwh" in metadata:
        metadata["definitions"] = f"{MEAN_PRICE} {PRODUCTION_COST}"
    if outcome.record:
        metadata |= {"scenario": outcome.record.scenario, "inputs": outcome.record.inputs}
        metadata |= {"copied_from": outcome.record.copied_from} if outcome.record.copied_from else {}
    return metadata
