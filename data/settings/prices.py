"""Settings of reserves, prices and penalties."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from data.settings.section import Section, Share


class Reserves(Section):
    requirement: Literal["table", "rule"] = "table"
    """`rule` sets the system's spin and non_spin; the table still gives the rest."""
    hydro_share: Share = 0.05
    """The rule's share of load served by hydro."""
    other_share: Share = 0.07
    """The rule's share of the other load."""
    spinning_share: Share = 0.5
    """The share of the rule's reserve that spins."""
    response_minutes: PositiveFloat = 10
    """Awards are limited to this many minutes of ramp, and a unit that is off must start within it."""
    storage_minutes: NonNegativeFloat = 30
    """Minutes of energy that storage keeps behind its awards."""
    ramp_sharing: NonNegativeFloat = 0
    """MW of an interval's ramp that each MW of regulation or operating reserve takes. Flexible ramp takes 1."""
    reoptimise: bool = False
    """FMM clears all reserves again instead of keeping the day-ahead awards."""
    flexible_ramp: Literal["table", "forecast-error"] = "table"
    """Where the system's flexible-ramp requirement comes from."""
    error_days: Annotated[int, Field(ge=1)] = 30
    """Days of net-load errors behind `forecast-error`."""
    error_quantile: Annotated[float, Field(gt=0.5, lt=1)] = 0.975
    """The error that `forecast-error` covers, each way."""


class Pricing(Section):
    method: Literal["lmp", "elmp", "convex-hull"] = "lmp"
    """With commitment fixed; with fast-start units partly on; or, day-ahead, over every unit's convex hull."""
    fast_start_minutes: NonNegativeFloat = 60
    """For `elmp`: the most notice that a fast-start unit needs."""
    fast_min_up_minutes: NonNegativeFloat = 60
    """For `elmp`: the longest minimum up time that a fast-start unit has."""
    scarcity: Literal["penalty"] = "penalty"
    """How a shortage of reserves is priced."""
    price_cap: PositiveFloat = 1000
    """Pricing value of load not served and of flow over a limit."""
    price_floor: Annotated[float, Field(le=0)] = -150
    """Pricing value of surplus and of a cut self-schedule."""
    flex: NonNegativeFloat = 250
    """Pricing value of flexible ramp not met."""
    non_spin: NonNegativeFloat = 500
    """Pricing value of non_spin not met."""
    spin: NonNegativeFloat = 600
    """Pricing value of spin not met, the cascade included."""
    regulation: NonNegativeFloat = 700
    """Pricing value of regulation not met, the cascade included."""


class Penalties(Section):
    flex: PositiveFloat = 2000
    """Flexible ramp not met."""
    non_spin: PositiveFloat = 2100
    """Non_spin not met."""
    spin: PositiveFloat = 2200
    """Spin not met."""
    regulation: PositiveFloat = 2300
    """Regulation not met."""
    contingency: PositiveFloat = 3000
    """Flow over a limit after a contingency."""
    branch: PositiveFloat = 5000
    """Flow over a limit in the base case."""
    shortage: PositiveFloat = 10000
    """Load not served."""
    surplus: PositiveFloat = 10000
    """Supply that nothing absorbs."""
    self_schedule: PositiveFloat = 400
    """A supply self-schedule cut, at priority 0."""
    self_schedule_step: PositiveFloat = 100
    """Added for each level of priority."""
    state_of_charge: PositiveFloat = 2500
    """Storage outside its end-of-hour limits or off its final state of charge."""
    emergency: PositiveFloat = 8000
    """The last resorts before load is shed: reliability demand response, contingency-only reserve, exports."""
