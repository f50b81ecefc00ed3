"""Small random markets that are valid, and awkward in as many ways as a case allows."""

from itertools import count

from benchmarks.soak.markets import master_data, money, network, offers, resources, rules, terms
from benchmarks.soak.markets.sketch import Sketch
from data.case import Case
from data.checks import check_case
from data.problems import InputError

_MOST_DRAWS = 50
_PARTS = (
    *(network.add_grid, resources.add_resources, network.add_limits, money.add_money),
    *(offers.add_commitment_bids, offers.add_costs, offers.add_use_limits, master_data.add_dates),
    *(terms.add_terms, terms.add_dealings, rules.add_rules),
)


def random_market(number: int) -> tuple[Case, int]:
    """The case, and how many days to run from its first. A draw that `gridclear check` refuses is drawn again."""
    for draw in count(1):
        sketch = Sketch(f"{number} {draw}")
        for add in _PARTS:
            add(sketch)
        try:
            case = sketch.case()
            if problems := check_case(case):
                raise InputError(problems)
            return case, sketch.days
        except InputError:
            if draw == _MOST_DRAWS:
                raise
    raise AssertionError
