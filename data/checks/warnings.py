"""Input that is valid, but will not do what its author most likely meant. Each module lists its own in `WARNINGS`."""

from data.checks import idle, resized, steps_in_actuals, unused_costs
from data.checks.review import Review
from data.problems import Problem

_MODULES = (idle, resized, steps_in_actuals, unused_costs)


def find_warnings(review: Review) -> list[Problem]:
    return [problem for module in _MODULES for warn in module.WARNINGS for problem in warn(review)]
