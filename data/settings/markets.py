"""Settings of the markets' clearing."""

from datetime import time
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat

from data.settings.section import Section

Share = Annotated[float, Field(ge=0, le=1)]
Identifier = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int) else value)]


class Network(Section):
    losses: Literal["marginal", "none"] = "marginal"
    """Whether branches lose energy."""
    contingencies: Literal["n-1", "listed", "none"] = "n-1"
    """The loss of each branch or DC line that splits nothing, those in `contingencies`, or none."""
    activation_loading: Share = 0.9
    """A limit enters the model once its loading reaches this share."""
    loss_tolerance_mw: Annotated[float, Field(ge=0.0001)] = 0.005
    """Losses have settled when the model's are this close to those of its flows."""


class Bids(Section):
    soft_cap: float = 1000
    """A supply step above this is cut to the higher of this and its default energy bid."""
    hard_cap: float = 2000
    """A bid with a step above this, or below `pricing.price_floor`, is rejected."""
    max_steps: Annotated[int, Field(ge=1)] = 10
    """Most steps in a bid."""


class Mitigation(Section):
    method: Literal["decomposition", "two-pass", "conduct-impact", "none"] = "decomposition"
    """How local market power is found."""
    reference_bus: Identifier | None = None
    """The bus that counterflow and the competitive price are measured against. Default: spread over load."""
    pivotal_suppliers: Annotated[int, Field(ge=1)] = 3
    """How many of the largest suppliers the residual supply index leaves out."""
    cost_adder: NonNegativeFloat = 0.1
    """Share added to costs in a default energy bid."""
    history_days: Annotated[int, Field(ge=1)] = 90
    """Days of results behind default energy bids from past bids or prices."""
    frequent_share: Share = 0.8
    """A unit mitigated in more than this share of its running hours over `history_days` is often mitigated."""
    frequent_adder: NonNegativeFloat = 0
    """$/MWh added to the cost-based default energy bid of an often-mitigated unit."""
    conduct_share: NonNegativeFloat = 3.0
    """A step fails conduct above its default bid plus the lower of this share of it and `conduct_dollars`."""
    conduct_dollars: NonNegativeFloat = 100
    """See `conduct_share`."""
    impact_share: NonNegativeFloat = 2.0
    """Failed steps are cut where they raise the LMP by more than the lower of this share and `impact_dollars`."""
    impact_dollars: NonNegativeFloat = 100
    """See `impact_share`."""


class DayAhead(Section):
    sequence: Literal["ifm-ruc"] = "ifm-ruc"
    """The order of the day-ahead runs."""
    interval_minutes: Literal[60, 15] = 60
    """Length of an MPM, IFM and RUC interval."""
    lookahead_hours: Annotated[int, Field(ge=0, le=144)] = 0
    """Hours past the day's end that MPM and IFM also clear, without binding."""
    closes_at: time = time(10)
    """Local time, the day before, at which the day-ahead market closes."""


class Ruc(Section):
    horizon_hours: Annotated[int, Field(ge=24, le=168)] = 24
    """24 is the trading day, however long. Never shorter than the IFM's horizon."""
    min_load_energy_share: PositiveFloat | None = None
    """IFM energy plus the minimum-load energy that RUC adds stays within this share of the day's forecast."""
    short_start_share: Share | None = None
    """RUC counts on at most this share of the capacity of short-start units that the IFM left off."""


class RealTime(Section):
    forecast: Literal["persistence", "perfect"] = "persistence"
    """Used where the case has no short-term forecasts."""
    fmm_lead_minutes: Annotated[float, Field(ge=0, le=120)] = 37.5
    """How long before its binding interval FMM runs."""
    rtd_intervals: Annotated[int, Field(ge=1, le=24)] = 7
    """RTD's horizon."""
    stuc_intervals: Annotated[int, Field(ge=0, le=48)] = 17
    """STUC's horizon, in quarter hours; 0 runs no STUC."""
    energy_deviation_price: NonNegativeFloat = 100
    """$/MWh for missing the day-ahead state of charge, or for using limited energy scheduled for later."""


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


class Solver(Section):
    mip_gap: Annotated[float, Field(ge=0, lt=1)] = 0.005
    """Proven relative gap at which a commitment is accepted."""
    time_limit_seconds: PositiveFloat = 1800
    """For the search of one run. At the limit the best commitment found is kept, and its gap reported."""
