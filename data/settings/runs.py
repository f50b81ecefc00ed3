"""Settings of the market runs' order, timing and horizons."""

from datetime import time
from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from data.settings.section import Section, Share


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
