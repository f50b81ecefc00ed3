"""Settings of the market runs' order, timing and horizons."""

from datetime import time
from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from data.kinds import Trait, kinds_with
from data.settings.prices import STORED_ENERGY
from data.settings.section import Section, Share
from data.switches import for_value, has_row_of, has_rows, is_given, is_true, one_of, other_than

_STORES = kinds_with(Trait.STORES)
REAL_TIME = other_than("real_time.runs", "none")
ALL_RUNS = one_of("real_time.runs", "all")
RUC_LAST = one_of("day_ahead.sequence", "ifm-ruc")
_INTRADAY = (
    one_of("settlement.design", "multi")
    | is_true("real_time.intraday_commitment")
    | is_given("real_time.intraday_hours")
    | is_true("ruc.hourly")
)


_CURVES = one_of("pricing.scarcity", "factors", "ordc")


class DayAhead(Section):
    sequence: Annotated[Literal["ifm-ruc", "ruc-ifm"], for_value("ruc-ifm", REAL_TIME)] = "ifm-ruc"
    """`ruc-ifm` commits units and buys reserves against the forecast first; the IFM then clears with those fixed."""
    interval_minutes: Literal[60, 15] = 60
    """Length of an MPM, IFM and RUC interval."""
    lookahead_hours: Annotated[int, Field(ge=0, le=144)] = 0
    """Hours past the day's end that MPM and IFM also clear, without binding."""
    closes_at: time = time(10)
    """Local time, the day before, at which the day-ahead market closes."""


class Ruc(Section):
    horizon_hours: Annotated[int, Field(ge=24, le=168), REAL_TIME] = 24
    """24 is the trading day, however long. Never shorter than the IFM's horizon."""
    min_load_energy_share: Annotated[PositiveFloat | None, RUC_LAST, REAL_TIME] = None
    """IFM energy plus the minimum-load energy that RUC adds stays within this share of the day's forecast."""
    short_start_share: Annotated[Share | None, RUC_LAST, REAL_TIME] = None
    """RUC counts on at most this share of the capacity of short-start units that the IFM left off."""
    availability_bids: Annotated[bool, RUC_LAST, REAL_TIME] = True
    """False: RUC goes by start and minimum-load costs alone, and pays nothing for capacity."""
    hourly: Annotated[bool, ALL_RUNS] = False
    """RUC also runs an hour before each hour, for the rest of the day, and adds the starts that can't wait."""
    hold_reserves: Annotated[bool, REAL_TIME, is_true("reserves.five_minute"), _CURVES] = False
    """RUC commits room for the reserves that real time will clear again, also where they are on a demand curve."""

    def check_against(self, day_ahead: DayAhead) -> None:
        for name in ("min_load_energy_share", "short_start_share"):
            if day_ahead.sequence == "ruc-ifm" and getattr(self, name) is not None:
                raise ValueError(
                    f'{name} limits what RUC adds to the IFM, and under "ruc-ifm" RUC runs first. Delete it'
                )


NEW_CASE = {"actuals": "smooth", "trajectories": True}
"""The `[real_time]` of bundled and imported cases. The defaults stay as they are, for the cases that rely on them."""


class RealTime(Section):
    runs: Literal["all", "hourly", "none"] = "all"
    """For screening. `hourly` is one dispatch an hour against actuals, with fast starts, stored as RTD. `none` leaves
    out RUC, real time and virtual bids, and the day settles at its day-ahead schedule."""
    forecast: Annotated[Literal["persistence", "perfect"], REAL_TIME] = "persistence"
    """Used where the case has no short-term forecasts."""
    actuals: Literal["hold", "smooth"] = "hold"
    """`smooth` turns rows of `actuals` longer than five minutes into a curve that keeps each row's energy."""
    trajectories: Annotated[bool, ALL_RUNS] = False
    """A thermal or hydro unit moves between 0 and its minimum at its ramp rate, and that energy is settled."""
    fmm_lead_minutes: Annotated[float, Field(ge=0, le=120), ALL_RUNS] = 37.5
    """How long before its binding interval FMM runs."""
    rtd_intervals: Annotated[int, Field(ge=1, le=24), ALL_RUNS] = 7
    """RTD's horizon."""
    stuc_intervals: Annotated[int, Field(ge=0, le=48), ALL_RUNS] = 17
    """STUC's horizon, in quarter hours; 0 runs no STUC."""
    storage: Annotated[Literal["schedule", "opportunity"], has_row_of("resources.kind", *_STORES), REAL_TIME] = (
        "schedule"
    )
    """Storage with no bid keeps to its day-ahead state of charge, or bids what the day-ahead prices make it worth."""
    energy_deviation_price: Annotated[
        NonNegativeFloat,
        STORED_ENERGY | has_rows("resources.max_daily_mwh") | has_rows("use_limits"),
        REAL_TIME | has_rows("use_limits"),
    ] = 100
    """$/MWh for missing the day-ahead state of charge, or for using limited energy scheduled for later."""
    interchange_ramp_minutes: Annotated[Literal[0, 10, 20], has_rows("resources.hourly_block"), ALL_RUNS] = 0
    """RTD moves an hourly block to its next level over this long, centred on the top of the hour."""
    intraday_commitment: Annotated[bool, ALL_RUNS] = False
    """Clear the rest of the day again on each new forecast. `settlement.design = "multi"` does, and settles it too."""
    intraday_hours: Annotated[tuple[Annotated[int, Field(ge=0, le=22)], ...], ALL_RUNS] = ()
    """Run the intraday commitments at these local hours, as [4, 10, 16], instead of on each new forecast."""
    error_half_life_hours: Annotated[PositiveFloat, _INTRADAY, one_of("real_time.forecast", "persistence")] = 3
    """Where an intraday run has no new forecast, the last hour's error is carried forward, and halves in this time."""
