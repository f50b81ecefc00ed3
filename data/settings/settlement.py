"""Settings of settlement."""

from typing import Annotated, Literal

from pydantic import NonNegativeFloat, PositiveInt

from data.settings.engine import LOSSES, RESISTANCE
from data.settings.section import Section, Share
from data.switches import has_rows, is_true, other_than

_PENALISED = other_than("settlement.deviation_penalty_share", 0)
_BASELINES = has_rows("demand_response_loads")


class Settlement(Section):
    design: Literal["standard", "two", "multi"] = "standard"
    """`standard` settles day-ahead, FMM and RTD; `two` day-ahead and RTD only; `multi` adds intraday markets."""
    uplift: Literal["demand", "causation"] = "demand"
    """Who funds bid cost recovery: demand, or in real time those whose forecasts called for it."""
    virtual_uplift: bool = False
    """Net virtual demand funds day-ahead bid cost recovery too, and net virtual supply RUC's starts."""
    lost_opportunity: Literal["none", "day-ahead", "real-time", "both"] = "none"
    """Where suppliers are paid the profit that they gave up by following their schedules."""
    reservoir_recovery: Annotated[bool, has_rows("hydro_plants")] = False
    """A plant on a reservoir recovers its start and minimum-load costs, though never the value of its water."""
    eligible_costs: Literal["scheduled", "incurred"] = "scheduled"
    """`incurred` recovers day-ahead costs only as far as real time incurs them, and floors real-time cost at 0."""
    real_time_prices: Literal["interval", "15-minute", "hourly", "hourly-weighted"] = "interval"
    """Settle real-time energy at the mean price of each quarter hour or hour; `weighted` by the imbalance energy."""
    real_time_floor: float | None = None
    """$/MWh: the least that real-time energy settles at, after any averaging."""
    load_prices: Literal["weighted", "interval"] = "weighted"
    """Load's imbalance settles at one weighted price an hour, or interval by interval as supply's does."""
    loss_surplus: Annotated[Literal["demand", "crr_balancing"], LOSSES, RESISTANCE] = "demand"
    """Where the day-ahead loss surplus goes."""
    deviation_penalty_share: NonNegativeFloat = 0
    """Share of the RTD price charged on uninstructed energy outside the tolerance band. 0: no penalty."""
    deviation_tolerance_mw: Annotated[NonNegativeFloat, _PENALISED] = 5
    """The band is the larger of this and `deviation_tolerance_share` of the resource's maximum."""
    deviation_tolerance_share: Annotated[Share, _PENALISED] = 0.03
    """See `deviation_tolerance_mw`."""
    validate_prices: bool = False
    """List in `price_flags` the prices at the cap or the floor, and those far from the day-ahead price."""
    suspect_gap: Annotated[NonNegativeFloat, is_true("settlement.validate_prices")] = 250
    """$/MWh: how far that is."""
    baseline_days: Annotated[PositiveInt, _BASELINES] = 10
    """Like days behind a demand-response baseline on a business day."""
    baseline_other_days: Annotated[PositiveInt, _BASELINES] = 4
    """The same on a weekend or a holiday."""
    baseline_window_days: Annotated[PositiveInt, _BASELINES] = 45
    """How far back like days are looked for."""
    baseline_adjustment_cap: Annotated[Share, _BASELINES] = 0.2
    """The most by which the hours before an event move the baseline, either way."""
    holidays: Literal["nerc", "listed"] = "nerc"
    """The six NERC holidays and those in `holidays`, or the table's alone."""
