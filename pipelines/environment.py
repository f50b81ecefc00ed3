"""A study as environment variables, which is how the UI's and the workers' processes learn of it."""

import json
import os
from pathlib import Path

from assets.study import Study, case_source
from pipelines.instance import dagster_home

DEFAULT_HOME = "gridclear-home"


def from_environment() -> Study:
    return Study(
        case_source(Path(os.environ.get("GRIDCLEAR_CASE") or "demo")),
        Path(os.environ.get("GRIDCLEAR_HOME") or DEFAULT_HOME).resolve(),
        os.environ.get("GRIDCLEAR_SCENARIO") or "base",
        tuple(json.loads(os.environ.get("GRIDCLEAR_SET") or "[]")),
        os.environ.get("GRIDCLEAR_RESULTS_URL") or None,
    )


def to_environment(study: Study, cluster: bool = False) -> dict[str, str]:
    return {
        "GRIDCLEAR_CASE": str(study.source),
        "GRIDCLEAR_HOME": str(study.home.root),
        "GRIDCLEAR_SCENARIO": study.scenario,
        "GRIDCLEAR_SET": json.dumps(study.overrides),
        "GRIDCLEAR_RESULTS_URL": study.results_url or "",
        "DAGSTER_HOME": str(dagster_home(study.home, cluster)),
    }
