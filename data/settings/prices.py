"""Settings of reserves, prices and penalties."""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat

from data.kinds import Trait, kinds_with
from data.settings.engine import LINES
from data.settings.section import Section, Share
from data.switches import for_value, has_row_of, has_rows, one_of, other_than

_RULE = one_of("reserves.requirement", "rule")
_CONTINGENCY = one_of("reserves.requirement", "contingency")
_FROM_ERRORS = one_of("reserves.flexible_ramp", "forecast-error")
_ELMP = one_of("pricing.method", "elmp")
_ORDC = one_of("pricing.scarcity", "ordc")
_PRODUCT = "reserve_requirements.product"
_REQUIRED = has_rows("reserve_requirements") | other_than("reserves.requirement", "table")
_RESERVES = _REQUIRED | has_rows("reserve_self_provision") | _ORDC
_SECONDARY = (
    has_row_of(_PRODUCT, "secondary") | has_row_of("reserve_self_provision.product", "secondary") | _CONTINGENCY | _ORDC
)
_FLEXIBLE_RAMP = other_than("reserves.flexible_ramp", "none")
_RAMP_REQUIRED = has_row_of(_PRODUCT, "flex_up", "flex_down") | _FROM_ERRORS
REGULATION = has_row_of(_PRODUCT, "reg_up", "reg_down") | has_row_of(
    "reserve_self_provision.product", "reg_up", "reg_down"
)
STORED_ENERGY = has_row_of("resources.kind", *kinds_with(Trait.STORES)) | has_rows("hydro_plants")

Steps = tuple[tuple[float, float], ...]
_NOISE_MW = 1e-4


def _rising(steps: Steps) -> Steps:
    in_order = all(left[0] < right[0] and left[1] <= right[1] for left, right in pairwise(steps))
    if not in_order or any(mw <= 0 or price <= 0 for mw, price in steps):
        raise ValueError("give [MW, price] pairs above 0, with MW rising and no price falling, as [[1, 100], [5, 400]]")
    return steps


def step_price(steps: Steps, mw: ArrayLike) -> NDArray[np.float64]:
    """The price of the first step that reaches each `mw`; infinite for 0 MW, and beyond the last step."""
    ends, prices = [0, *(end for end, _ in steps)], np.array([np.inf, *(price for _, price in steps), np.inf])
    return np.asarray(prices[np.searchsorted(ends, np.asarray(mw) - _NOISE_MW)])


class Reserves(Section):
    requirement: Literal["table", "rule", "contingency"] = "table"
    """`rule` sets the system's spin and non_spin, and `contingency` its secondary too. The table gives the rest."""
    hydro_share: Annotated[Share, _RULE] = 0.05
    """The rule's share of load served by hydro."""
    other_share: Annotated[Share, _RULE] = 0.07
    """The rule's share of the other load."""
    spinning_share: Annotated[Share, _RULE] = 0.5
    """The share of the rule's reserve that spins."""
    contingency_spin: Annotated[NonNegativeFloat, _CONTINGENCY] = 1
    """Spinning reserve, as a share of the largest contingency."""
    contingency_primary: Annotated[NonNegativeFloat, _CONTINGENCY] = 1.5
    """The same for all 10-minute reserve."""
    contingency_second: Annotated[NonNegativeFloat, _CONTINGENCY] = 0
    """30-minute reserve is that, plus this share of the second largest contingency."""
    contingency_total_mw: Annotated[NonNegativeFloat, _CONTINGENCY] = 0
    """And it is at least this."""
    cascade: Annotated[Literal["full", "reserves", "none"], _RESERVES] = "full"
    """What stands in for a slower product: reg_up, spin and non_spin; only the last two; or nothing."""
    offers: Annotated[Literal["bids", "must-offer", "unpriced"], _RESERVES] = "bids"
    """`must-offer`: thermal units offer all that they can, and only spin has a price. `unpriced`: all do, at 0."""
    response_minutes: Annotated[PositiveFloat, _RESERVES] = 10
    """Awards are limited to this many minutes of ramp, and a unit that is off must start within it."""
    certification: Annotated[bool, _RESERVES] = False
    """A resource provides no operating reserve for which it has no row in `reserve_certifications`."""
    ramp_rule_minutes: Annotated[PositiveFloat | None, _RESERVES] = None
    """Day-ahead, a resource that takes longer to ramp to an interval's schedule sells no reserve in it."""
    secondary_minutes: Annotated[PositiveFloat, _SECONDARY] = 30
    """The same for `secondary`, together with the faster products."""
    storage_minutes: Annotated[NonNegativeFloat, _RESERVES | _FROM_ERRORS, STORED_ENERGY] = 30
    """Minutes of energy that storage keeps behind its awards."""
    ramp_sharing: Annotated[NonNegativeFloat, _RESERVES] = 0
    """MW of an interval's ramp that each MW of regulation or operating reserve takes. Flexible ramp takes 1."""
    reoptimise: Annotated[bool, _RESERVES] = False
    """FMM clears all reserves again instead of keeping the day-ahead awards."""
    five_minute: Annotated[bool, _RESERVES] = False
    """FMM and every RTD run clear spin, non_spin and secondary again, with energy."""
    day_ahead_paid: Annotated[bool, _RESERVES] = True
    """If false, the IFM holds room for those three, but only real time's awards are settled."""
    flexible_ramp: Literal["table", "forecast-error", "none"] = "table"
    """Where the system's flexible-ramp requirement comes from. With `none` there is no such product."""
    error_days: Annotated[int, Field(ge=1), _FROM_ERRORS | _ORDC] = 30
    """Days of net-load errors behind `forecast-error` and a fitted ORDC."""
    error_quantile: Annotated[float, Field(gt=0.5, lt=1), _FROM_ERRORS] = 0.975
    """The error that `forecast-error` covers, each way."""


class Pricing(Section):
    method: Literal["lmp", "elmp", "convex-hull", "ex-post"] = "lmp"
    """With commitment fixed; with fast starts partly on; day-ahead, over convex hulls; or, in RTD, at the meters."""
    fast_start_minutes: Annotated[NonNegativeFloat, _ELMP] = 60
    """The most notice that a fast-start unit needs."""
    fast_min_up_minutes: Annotated[NonNegativeFloat, _ELMP] = 60
    """The longest minimum up time that a fast-start unit has."""
    scarcity: Annotated[Literal["penalty", "ordc", "factors"], for_value("factors", _REQUIRED)] = "penalty"
    """What reserves are worth: the values below once short; the curves of `ordc`; or `penalty_factors`."""
    demand_response: Annotated[Literal["scheduled", "bid", "next-offer"], has_rows("resources.program")] = "scheduled"
    """Reliability demand response that is called is priced as it is scheduled, or may back down at one of these."""
    voltage_support: Annotated[Literal["uplift", "constraint"], has_rows("voltage_commitments")] = "uplift"
    """A unit in `voltage_commitments` is only made whole, or may be partly on and set prices behind its constraint."""
    lost_opportunity: bool = True
    """Work out `opportunity_costs` for the IFM."""
    price_cap: PositiveFloat = 1000
    """Pricing value of load not served and of flow over a limit."""
    price_floor: Annotated[float, Field(le=0)] = -150
    """Pricing value of surplus and of a cut self-schedule."""
    flex: Annotated[NonNegativeFloat, _FLEXIBLE_RAMP, _RAMP_REQUIRED] = 250
    """Pricing value of flexible ramp not met."""
    secondary: Annotated[NonNegativeFloat, _SECONDARY] = 400
    """Pricing value of secondary not met."""
    non_spin: NonNegativeFloat = 500
    """Pricing value of non_spin not met, the cascade included."""
    spin: Annotated[NonNegativeFloat, _RESERVES] = 600
    """Pricing value of spin not met, the cascade included."""
    regulation: Annotated[NonNegativeFloat, REGULATION] = 700
    """Pricing value of regulation not met, the cascade included."""
    overload_steps: Annotated[Steps, AfterValidator(_rising)] = ()
    """`[MW, price]` pairs: a flow that is over its limit by up to so many MW has that pricing value, not the cap."""
    shortfall_steps: Annotated[Steps, AfterValidator(_rising)] = ()
    """The same for load that is shed, a reserve requirement that is short, and reserve that RTD deploys."""


class Penalties(Section):
    flex: PositiveFloat = 2000
    """Flexible ramp not met."""
    secondary: Annotated[PositiveFloat, _SECONDARY] = 2050
    """Secondary not met."""
    non_spin: Annotated[PositiveFloat, _RESERVES] = 2100
    """Non_spin not met."""
    spin: Annotated[PositiveFloat, _RESERVES] = 2200
    """Spin not met."""
    regulation: Annotated[PositiveFloat, REGULATION] = 2300
    """Regulation not met."""
    contingency: Annotated[PositiveFloat, one_of("network.contingencies", "n-1", "listed"), LINES] = 3000
    """Flow over a limit after a contingency."""
    branch: Annotated[
        PositiveFloat, LINES | has_rows("connections") | has_rows("interfaces") | has_rows("nomograms")
    ] = 5000
    """Flow over a limit in the base case."""
    shortage: PositiveFloat = 10000
    """Load not served."""
    surplus: PositiveFloat = 10000
    """Supply that nothing absorbs."""
    self_schedule: PositiveFloat = 400
    """A supply self-schedule cut, at priority 0."""
    self_schedule_step: PositiveFloat = 100
    """Added for each level of priority."""
    state_of_charge: Annotated[PositiveFloat, STORED_ENERGY] = 2500
    """Storage outside its end-of-hour limits or off its final state of charge."""
    emergency: PositiveFloat = 8000
    """The last resorts before load is shed: reliability demand response, contingency-only reserve, exports."""
