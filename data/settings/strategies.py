"""Settings of the participants whose bids come from a strategy."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat

from data.settings.bids import ON_BIDS, VIRTUAL
from data.settings.section import Identifier, Section
from data.switches import is_given

STRATEGIES = ("markup", "withholding", "storage", "virtual", "learner", "own")
CODE_FILE = "strategies.py"


def _listed(value: Any) -> Any:
    """One name needs no brackets."""
    return [value] if isinstance(value, str | int) else value


Names = Annotated[tuple[Identifier, ...], BeforeValidator(_listed)]
_VIRTUAL, _OWN = is_given("strategies.virtual"), is_given("strategies.own")


class Strategies(Section):
    markup: Annotated[Names, ON_BIDS] = ()
    """Participants that offer their cost plus `markup_share`."""
    markup_share: Annotated[float, Field(ge=-1), is_given("strategies.markup")] = 0.2
    """Share added to each energy step."""
    withholding: Annotated[Names, ON_BIDS] = ()
    """Participants that offer their cost, plus `withholding_adder` where the others can't meet the load forecast."""
    withholding_adder: Annotated[NonNegativeFloat, is_given("strategies.withholding")] = 200
    """$/MWh."""
    storage: Annotated[Names, ON_BIDS] = ()
    """Participants whose storage bids its opportunity cost at the mean day-ahead prices of `history_days`."""
    virtual: Annotated[Names, ON_BIDS, VIRTUAL] = ()
    """Participants that make virtual bids on the mean spread of each hour over `history_days`."""
    virtual_mw: Annotated[PositiveFloat, _VIRTUAL] = 10
    """At each location."""
    virtual_margin: Annotated[NonNegativeFloat, _VIRTUAL] = 1
    """$/MWh that a virtual bid must expect to gain."""
    virtual_locations: Annotated[Names, _VIRTUAL] = ()
    """Where they bid. Default: wherever there is load."""
    learner: Annotated[Names, ON_BIDS] = ()
    """Participants that move their markup each day, onwards while their day-ahead profit grows."""
    learning_step: Annotated[PositiveFloat, is_given("strategies.learner")] = 0.1
    """The largest move of a markup in a day."""
    own: Annotated[Names, ON_BIDS] = ()
    """Participants that bid by a function of the case's `strategies.py`. It runs only with `--allow-code`."""
    function: Annotated[str, _OWN] = "bid"
    """That function's name."""
    source: Annotated[str | None, _OWN] = None
    """Its Python source, for a case that has no `strategies.py`."""
    history_days: Annotated[int, Field(ge=3, le=90), is_given("strategies.storage") | _VIRTUAL | _OWN] = 7
    """Days of past prices and schedules that a strategy sees."""
    competitive: Annotated[bool, ON_BIDS] = False
    """Every plant whose cost is known offers just that, whatever its bids, markup or strategy: the benchmark."""

    @property
    def bidders(self) -> list[tuple[str, str]]:
        """Each strategy with each of its participants."""
        return [(name, participant) for name in STRATEGIES for participant in dict.fromkeys(getattr(self, name))]

    @property
    def any(self) -> bool:
        return self.competitive or bool(self.bidders)
