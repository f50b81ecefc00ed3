"""The worked examples, through the real command."""

import pytest

from tests.worked_examples import EXAMPLES, check_example, run_example, runs_of

# tests/designs/test_herrero.py runs and checks this one, and goes on from its slow day-ahead market.
RUN_ELSEWHERE = "two-solar-farms"
RUNS = [
    pytest.param(path.parent, run, id=f"{path.parent.name}: {run['command']}")
    for path in sorted(EXAMPLES.glob("*/expected.toml"))
    for run in runs_of(path.parent)
    if path.parent.name != RUN_ELSEWHERE
]


@pytest.mark.parametrize(("case", "run"), RUNS)
def test_example(case, run, tmp_path):
    run_example(case, run, tmp_path)
    check_example(case, run, tmp_path)
