"""Settings of the network and the solver."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from data.settings.section import Section, Share
from data.switches import has_rows, one_of

LINES = has_rows("branches") | has_rows("dc_lines")
LOSSES = one_of("network.losses", "marginal")
RESISTANCE = has_rows("branches.resistance_pu")


class Network(Section):
    losses: Annotated[Literal["marginal", "none"], RESISTANCE] = "marginal"
    """Whether branches lose energy."""
    contingencies: Annotated[Literal["n-1", "listed", "none"], LINES] = "n-1"
    """The loss of each branch or DC line that splits nothing, those in `contingencies`, or none."""
    activation_loading: Annotated[Share, LINES] = 0.9
    """A limit enters the model once its loading reaches this share."""
    loss_tolerance_mw: Annotated[float, Field(ge=0.0001), LOSSES, RESISTANCE] = 0.005
    """Losses have settled when the model's are this close to those of its flows."""


class Solver(Section):
    commitment: Literal["integer", "relaxed"] = "integer"
    """`relaxed` lets the day-ahead market commit any share of a unit: quick, with smooth prices, for screening."""
    search: Literal["built-in", "milp"] = "built-in"
    """How commitments are found. `milp` hands the whole problem to HiGHS: slower, and a check on the other."""
    mip_gap: Annotated[float, Field(ge=0, lt=1)] = 0.005
    """Proven relative gap at which a commitment is accepted."""
    time_limit_seconds: PositiveFloat = 1800
    """For the search of one run. At the limit the best commitment found is kept, and its gap reported."""
    start_from_base: bool = False
    """A scenario's day-ahead markets keep the base's commitment for the day, unless it is infeasible, dearer by more
    than the gap, or brings a new spike. The base is solved first if need be, and is itself unaffected."""
