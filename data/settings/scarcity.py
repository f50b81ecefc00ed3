"""Settings of the demand curves for reserves, and of the regulation market."""

from typing import Annotated, Literal

from pydantic import NonNegativeFloat, PositiveFloat

from data.settings.prices import REGULATION
from data.settings.section import Section, Share
from data.switches import has_rows, is_given, is_left_out, is_true, one_of, other_than

PERFORMANCE = is_true("regulation.performance")
_ORDC = one_of("pricing.scarcity", "ordc")
_ADDERS = one_of("ordc.form", "adders")
_FACTORS = one_of("pricing.scarcity", "factors")
_SECOND_STEP = other_than("penalty_factors.extended_mw", 0) | other_than("penalty_factors.extended_share", 0)


class Ordc(Section):
    form: Annotated[Literal["co-optimised", "adders"], _ORDC] = "co-optimised"
    """The curves clear with energy in every market, or add to real-time prices."""
    value_of_lost_load: Annotated[PositiveFloat, _ORDC] = 5000
    """$/MWh. The price of energy once reserves are down to the minimum."""
    minimum_mw: Annotated[NonNegativeFloat | None, _ORDC] = None
    """Reserves at which load would be shed. Default: the case's requirements that each curve stands for."""
    error_mean_mw: Annotated[float | None, _ORDC] = None
    """Mean loss of reserves over the coming hour. Default: fitted to past days, or 0 where the deviation is given."""
    error_deviation_mw: Annotated[PositiveFloat | None, _ORDC] = None
    """Its standard deviation. Default: fitted to `reserves.error_days` of net-load errors."""
    error_share: Annotated[PositiveFloat, _ORDC, is_left_out("ordc.error_deviation_mw")] = 0.03
    """With no past errors to fit, the deviation is this share of the day's mean load forecast."""
    mean_shift: Annotated[NonNegativeFloat, _ORDC] = 0
    """Standard deviations added to the mean, in both curves."""
    augment: Annotated[NonNegativeFloat, _ORDC] = 0
    """Standard deviations added in the non-spinning curve alone, which leaves the premium for spinning as it was."""
    ruc_shift: Annotated[bool, _ORDC, one_of("ordc.form", "co-optimised")] = False
    """Day-ahead, shift the non-spinning curve by the forecast load that the IFM leaves to RUC."""
    emergency_mw: Annotated[NonNegativeFloat | None, _ORDC, _ADDERS] = None
    """Off-line reserves stop counting once those on line are down to this. Default: the minimum."""
    deployment_adder: Annotated[bool, _ORDC, _ADDERS] = False
    """Add what the minimum output of units that the operator committed takes off the real-time energy price."""
    margin_threshold: Annotated[PositiveFloat | None, _ORDC, _ADDERS] = None
    """The peaker net margin, in $/MW a year, beyond which `low_cap` holds. Default: no breaker."""
    low_cap: Annotated[PositiveFloat, _ORDC, _ADDERS, is_given("ordc.margin_threshold")] = 2000
    """The most for the value of lost load and real time's price cap, from the breaker's trip to the year's end."""
    peaker_cost: Annotated[NonNegativeFloat, _ORDC, _ADDERS] = 40
    """$/MWh. The running cost of the peaker whose margin is counted."""
    initial_margin: Annotated[NonNegativeFloat, _ORDC, _ADDERS] = 0
    """$/MW. The year's margin before `first_day`."""


class PenaltyFactors(Section):
    spin: Annotated[NonNegativeFloat, _FACTORS] = 850
    """The most paid to meet the spin requirement. Factors add up the cascade."""
    non_spin: Annotated[NonNegativeFloat, _FACTORS] = 850
    """The same for the 10-minute requirement."""
    secondary: Annotated[NonNegativeFloat, _FACTORS] = 850
    """The same for the 30-minute requirement."""
    local: Annotated[NonNegativeFloat | None, _FACTORS, has_rows("reserve_requirements.region")] = None
    """The factor of every requirement in a region other than `system`. Default: the system's."""
    extended_mw: Annotated[NonNegativeFloat, _FACTORS] = 0
    """A second step beyond each of the system's requirements."""
    extended_share: Annotated[NonNegativeFloat, _FACTORS] = 0
    """Added to `extended_mw`: this share of the requirement."""
    extended_price: Annotated[NonNegativeFloat, _FACTORS, _SECOND_STEP] = 300
    """What the second step is worth, and no more than the first."""
    extended: Annotated[Literal["all", "secondary"], _FACTORS, _SECOND_STEP] = "all"
    """Which requirements have the second step."""


class Regulation(Section):
    symmetric: Annotated[bool, REGULATION] = False
    """One product: a resource sells as much `reg_down` as `reg_up`."""
    performance: Annotated[bool, REGULATION] = False
    """Offers are ranked, and paid, by mileage and performance."""
    mileage: Annotated[PositiveFloat, PERFORMANCE] = 5
    """MW that each MW of an award moves in an hour, where `regulation_resources` doesn't say."""
    response_minutes: Annotated[PositiveFloat | None, REGULATION] = None
    """Regulation is limited to this many minutes of ramp, as well as by `reserves.response_minutes`."""
    energy_up: Annotated[Share, REGULATION] = 0
    """The share of a `reg_up` award that is delivered as energy. It is settled, and drains storage."""
    energy_down: Annotated[Share, REGULATION] = 0
    """The share of a `reg_down` award that is absorbed."""
    offer_cap: Annotated[PositiveFloat | None, REGULATION] = None
    """$/MW/h. An offer above it, mileage included, is cut to it."""
