"""Settings of the forward reserve market."""

from typing import Annotated

from pydantic import NonNegativeFloat, PositiveFloat

from data.settings.section import Hours, Section
from data.switches import has_rows

_HELD = has_rows("forward_reserve_requirements")


class ForwardReserve(Section):
    price_cap: Annotated[PositiveFloat, _HELD] = 9000
    """$/MW-month. Dearer offers are left out, and a product that is short clears at this."""
    hours: Annotated[Hours, _HELD] = (7, 23)
    """Local hours of business days in which the reserve is due."""
    threshold_price: Annotated[NonNegativeFloat, _HELD] = 100
    """$/MWh. MW count as reserve only where their real-time energy bid is at least this."""
    reserve_penalty: Annotated[NonNegativeFloat, _HELD] = 1.5
    """For each MW not held ready, as a multiple of the payment that it also loses."""
    activation_penalty: Annotated[NonNegativeFloat, _HELD] = 2.25
    """The same for each MW that was dispatched and not made."""
