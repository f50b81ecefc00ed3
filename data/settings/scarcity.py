"""Settings of the demand curves for reserves, and of the regulation market."""

from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat

from data.settings.section import Section


class Ordc(Section):
    form: Literal["co-optimised", "adders"] = "co-optimised"
    """Under `pricing.scarcity = "ordc"`: the curves clear with energy in every market, or add to real-time prices."""
    value_of_lost_load: PositiveFloat = 5000
    """$/MWh. The price of energy once reserves are down to the minimum."""
    minimum_mw: NonNegativeFloat | None = None
    """Reserves at which load would be shed. Default: the case's requirements that each curve stands for."""
    error_mean_mw: float | None = None
    """Mean loss of reserves over the coming hour. Default: fitted to past days, or 0 where the deviation is given."""
    error_deviation_mw: PositiveFloat | None = None
    """Its standard deviation. Default: fitted to `reserves.error_days` of net-load errors."""
    error_share: PositiveFloat = 0.03
    """With no past errors to fit, the deviation is this share of the day's mean load forecast."""
    mean_shift: NonNegativeFloat = 0
    """Standard deviations added to the mean, in both curves."""
    augment: NonNegativeFloat = 0
    """Standard deviations added in the non-spinning curve alone, which leaves the premium for spinning as it was."""
    ruc_shift: bool = False
    """Day-ahead, shift the non-spinning curve by the forecast load that the IFM leaves to RUC."""
    emergency_mw: NonNegativeFloat | None = None
    """Adders: off-line reserves stop counting once those on line are down to this. Default: the minimum."""
    margin_threshold: PositiveFloat | None = None
    """Adders: the peaker net margin, in $/MW a year, beyond which `low_cap` holds. Default: no breaker."""
    low_cap: PositiveFloat = 2000
    """The most for the value of lost load and real time's price cap, from the breaker's trip to the year's end."""
    peaker_cost: NonNegativeFloat = 40
    """$/MWh. The running cost of the peaker whose margin is counted."""
    initial_margin: NonNegativeFloat = 0
    """$/MW. The year's margin before `first_day`."""


class PenaltyFactors(Section):
    spin: NonNegativeFloat = 850
    """Under `pricing.scarcity = "factors"`: the most paid to meet the spin requirement. Factors add up the cascade."""
    non_spin: NonNegativeFloat = 850
    """The same for the 10-minute requirement."""
    secondary: NonNegativeFloat = 850
    """The same for the 30-minute requirement."""
    local: NonNegativeFloat | None = None
    """The factor of every requirement in a region other than `system`. Default: the system's."""
    extended_mw: NonNegativeFloat = 0
    """A second step beyond each of the system's requirements."""
    extended_share: NonNegativeFloat = 0
    """Added to `extended_mw`: this share of the requirement."""
    extended_price: NonNegativeFloat = 300
    """What the second step is worth, and no more than the first."""
    extended: Literal["all", "secondary"] = "all"
    """Which requirements have the second step."""


class Regulation(Section):
    symmetric: bool = False
    """One product: a resource sells as much `reg_down` as `reg_up`."""
    performance: bool = False
    """Offers are ranked, and paid, by mileage and performance."""
    mileage: PositiveFloat = 5
    """MW that each MW of an award moves in an hour, where `regulation_resources` doesn't say."""
    response_minutes: PositiveFloat | None = None
    """Regulation is limited to this many minutes of ramp, as well as by `reserves.response_minutes`."""
    offer_cap: PositiveFloat | None = None
    """$/MW/h. An offer above it, mileage included, is cut to it."""
