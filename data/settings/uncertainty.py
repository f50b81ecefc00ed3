"""Settings of the draws of forced outages and forecast errors. Only a draw's scenario uses them."""

from typing import Annotated

from pydantic import Field

from data.settings.section import Section
from data.switches import is_true

_OUTAGES = is_true("uncertainty.outages")


class Uncertainty(Section):
    seed: Annotated[int, Field(ge=0)] = 0
    """With a draw's number, it settles the draw. Scenarios with the same seed share their draws."""
    outages: bool = True
    """Each draw adds forced outages."""
    forced_outage_rate: Annotated[float, Field(ge=0, le=0.99), _OUTAGES] = 0.05
    """The share of time out, for a thermal or hydro unit with no rate in `planning_resources`."""
    repair_hours: Annotated[float, Field(ge=1, le=8760), _OUTAGES] = 48
    """The mean length of an outage, for a resource with none in `planning_resources`."""
    forecast_errors: bool = True
    """Each draw has actuals of its own, whose errors are like those of the case's forecasts."""
