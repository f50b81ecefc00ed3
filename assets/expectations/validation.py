"""Runs suites through Great Expectations, which needs pandas."""

from functools import cache
from typing import Any, ClassVar

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.execution_engine import PandasExecutionEngine
from great_expectations.expectations.expectation import MulticolumnMapExpectation
from great_expectations.expectations.metrics.map_metric_provider import (
    MulticolumnMapMetricProvider,
    multicolumn_condition_partial,
)

from assets.expectations import tuning
from assets.expectations.client import Batch, Failure, Verdict

_SHOWN_ROWS = 10


class _Filled(MulticolumnMapMetricProvider):
    condition_metric_name = "multicolumn_values.filled"
    condition_domain_keys = ("batch_id", "table", "column_list", "row_condition", "condition_parser", "ignore_row_if")
    condition_value_keys = ()

    @multicolumn_condition_partial(engine=PandasExecutionEngine)
    def _pandas(cls, column_list: pd.DataFrame, **_: Any) -> pd.Series:
        return column_list.notna().all(axis=1) & np.isfinite(column_list.select_dtypes("float")).all(axis=1)


class ExpectColumnsToBeFilled(MulticolumnMapExpectation):
    """Expect no null, NaN or infinity. One for a table costs what a not-null expectation does for a column."""

    map_metric: ClassVar[str] = _Filled.condition_metric_name
    success_keys: ClassVar[tuple[str, ...]] = ("column_list", "ignore_row_if", "mostly")
    ignore_row_if: Any = "never"


@cache
def _frames() -> Any:
    tuning.tune()
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    source = gx.get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("results")
    return source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")


def validate(name: str, batches: list[Batch]) -> Verdict:
    failures = []
    for batch in batches:
        tuning.forget()
        frame = batch.rows.to_pandas()
        data = _frames().get_batch({"dataframe": frame})
        expectations = [
            (ExpectColumnsToBeFilled if kind == "ExpectColumnsToBeFilled" else getattr(gx.expectations, kind))(
                **arguments, description=meaning
            )
            for kind, arguments, meaning in batch.expectations
        ]
        suite = gx.ExpectationSuite(f"{name}.{batch.table}", expectations=expectations)
        if not data.validate(suite, result_format="BOOLEAN_ONLY").success:
            details = {"result_format": "SUMMARY", "partial_unexpected_count": _SHOWN_ROWS}
            results = data.validate(suite, result_format=details).results
            failures += [_describe(batch.table, frame, each) for each in results if not each.success]
    return Verdict(sum(len(batch.expectations) for batch in batches), failures)


def _describe(table: str, frame: pd.DataFrame, result: Any) -> Failure:
    summary, found = f"{table}: expected {result.expectation_config.description}", result.result
    if rows := found.get("partial_unexpected_index_list"):
        offending = frame.loc[rows].to_markdown(index=False, disable_numparse=True)
        return Failure(f"{summary}; rows that break this: {found['unexpected_count']}", offending)
    return Failure(f"{summary}; found {str(found.get('observed_value', result.exception_info))[:300]}", "")
