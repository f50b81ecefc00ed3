"""The stages of a trading day, derived from the settings. Code asks a stage's traits, never its name."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from typing import Literal

from data.catalogue.sessions import INTRADAY
from data.products import Service
from data.settings import Settings
from data.settings.reserve_rules import has_ordc

FMM_INTERVALS = (4, 7, 6, 5)
"""By the quarter of the hour that is binding. Each run ends with an hour; the longest is also HASP."""
HOURLY_INTERVALS = 4
"""The horizon of an hourly real time, which is about STUC's."""
MAIN_MARKETS = ("IFM", "FMM", "RTD")
"""The markets that price the whole day under every design. Reports and views, which span designs, show these."""


class Timeframe(Enum):
    DAY_AHEAD = "day-ahead"
    INTRADAY = "intraday"
    """The day-ahead problem again, for the hours that are left."""
    REAL_TIME = "real time"


@dataclass(frozen=True)
class Stage:
    name: str
    """Its `market` in the result tables."""
    timeframe: Timeframe
    interval_minutes: int
    horizon_intervals: tuple[int, ...] = ()
    """How many intervals each run of a rolling market clears, in turn. None given: to the day's end."""
    lookahead_hours: int = 0
    """Past the day's end, for a stage that clears to it."""
    lead_minutes: float = 0
    """How long before its binding interval each run of a rolling market is made."""
    on_actuals: bool = False
    """Its binding interval is what happened, so it is metered, and the next day starts from it."""
    commits: bool = True
    """It may start and stop units."""
    commits_shares: bool = False
    """Any share of a unit may be on in it, and not only the whole."""
    is_run: bool = True
    stand_in: str | None = None
    """For one that is not run: the stage whose results count as its own when the day is settled."""
    is_priced: bool = True
    """Its energy prices follow `pricing.method`."""
    is_residual: bool = False
    """It buys capacity on top of earlier schedules, and puts no price on energy."""
    on_forecast: bool = True
    """It serves the load forecast, and sees no demand or virtual bids."""
    screens_bids: bool = False
    """It clears only to find market power."""
    deploys_reserves: bool = False
    """It turns reserve awards into energy."""
    buys_afresh: tuple[Service, ...] = ()
    """It sets earlier awards of these aside and clears them again, as real time always does with flexible ramp."""
    is_settled: bool = False
    """Its energy is."""
    settles_against: str | None = None
    """The stage whose schedules its own are settled as changes from."""

    @property
    def is_day_ahead(self) -> bool:
        return self.timeframe is Timeframe.DAY_AHEAD

    @property
    def is_intraday(self) -> bool:
        return self.timeframe is Timeframe.INTRADAY

    @property
    def is_real_time(self) -> bool:
        return self.timeframe is Timeframe.REAL_TIME

    @property
    def bids_for(self) -> Literal["DA", "RT"]:
        """The `market` of the case's rows that it clears on."""
        return "RT" if self.is_real_time else "DA"

    def horizon(self, run_number: int) -> int:
        """The intervals that a rolling market clears in this run of the day."""
        return self.horizon_intervals[run_number % len(self.horizon_intervals)]


class Stages:
    """In the order that they settle. `intraday_markets` is how many of those the day has."""

    def __init__(self, settings: Settings, intraday_markets: int = 0) -> None:
        stages = [*_day_ahead(settings), *_intraday(settings, intraday_markets), *_real_time(settings)]
        self._by_name: dict[str, Stage] = {}
        last_settled = None
        for stage in stages:
            self._by_name[stage.name] = replace(stage, settles_against=last_settled) if stage.is_settled else stage
            last_settled = stage.name if stage.is_settled else last_settled
        self.mpm, self.ifm, self.ruc, self.hourly_ruc = (self[name] for name in ("MPM", "IFM", "RUC", "HRUC"))
        self.real_time_mpm, self.stuc, self.fmm, self.rtd = (self[name] for name in ("RTMPM", "STUC", "FMM", "RTD"))
        self.intraday = [self[name] for name in INTRADAY[:intraday_markets]]
        self.settled = [stage for stage in self if stage.is_settled]
        self.committing = self.ifm if self.ifm.commits else self.ruc
        """The day-ahead market that commits units and buys reserves, and whose schedules are physical."""
        self.last = self.rtd if self.rtd.is_run else self.ifm
        """The market whose schedules are what happened, as far as the day is run."""

    def __getitem__(self, name: str) -> Stage:
        return self._by_name[name]

    def __iter__(self) -> Iterator[Stage]:
        return iter(self._by_name.values())


def has_trajectories(settings: Settings) -> bool:
    """Only the 15-minute runs can start a unit in time for its climb to the minimum."""
    return settings.real_time.trajectories and Stages(settings).fmm.is_run


def _day_ahead(settings: Settings) -> list[Stage]:
    rules, has_ruc = settings.day_ahead, settings.real_time.runs != "none"
    ruc_first, shares = has_ruc and rules.sequence == "ruc-ifm", settings.solver.commitment == "relaxed"
    ruc_hours = max(rules.lookahead_hours, (settings.ruc.horizon_hours - 24) * has_ruc)
    hours = ruc_hours if ruc_first else rules.lookahead_hours
    daily = Stage("", Timeframe.DAY_AHEAD, rules.interval_minutes, lookahead_hours=hours, commits_shares=shares)
    ruc = replace(daily, name="RUC", lookahead_hours=ruc_hours, is_run=has_ruc)
    # Real time runs whole units, so a RUC that leads to it commits them whole.
    residual = replace(ruc, is_priced=False, is_residual=True, commits_shares=False)
    return [
        replace(daily, name="MPM", on_forecast=ruc_first, screens_bids=True),
        replace(daily, name="IFM", on_forecast=False, commits=not ruc_first, is_settled=True),
        replace(ruc, is_settled=True) if ruc_first else residual,
    ]


def _intraday(settings: Settings, markets: int) -> list[Stage]:
    rest_of_day = Stage("", Timeframe.INTRADAY, settings.day_ahead.interval_minutes)
    return [
        *(
            replace(rest_of_day, name=name, is_settled=settings.settlement.design == "multi")
            for name in INTRADAY[:markets]
        ),
        replace(rest_of_day, name="HRUC", is_priced=False, is_residual=True),
    ]


def _real_time(settings: Settings) -> list[Stage]:
    rules, reserves = settings.real_time, settings.reserves
    every_run = (Service.CONTINGENCY,) if reserves.five_minute or has_ordc(settings) else ()
    reoptimised = (Service.REGULATION, Service.CONTINGENCY, Service.CUSTOM) if reserves.reoptimise else every_run
    fmm = Stage(
        "FMM", Timeframe.REAL_TIME, 15, FMM_INTERVALS, lead_minutes=rules.fmm_lead_minutes, buys_afresh=reoptimised
    )
    rtd = Stage("RTD", Timeframe.REAL_TIME, 5, (rules.rtd_intervals,), commits=False, deploys_reserves=True)
    if rules.runs != "all":
        hourly = replace(rtd, interval_minutes=60, horizon_intervals=(HOURLY_INTERVALS,), commits=True)
        unrun = replace(rtd, interval_minutes=settings.day_ahead.interval_minutes, is_run=False, stand_in="IFM")
        rtd = hourly if rules.runs == "hourly" else unrun
        fmm = replace(fmm, interval_minutes=rtd.interval_minutes, buys_afresh=(), is_run=False)
        return [
            *(replace(fmm, name=name) for name in ("RTMPM", "STUC")),
            replace(fmm, stand_in=rtd.stand_in or rtd.name),
            replace(rtd, on_actuals=True, is_settled=True, buys_afresh=reoptimised),
        ]
    return [
        replace(fmm, name="RTMPM", screens_bids=True),
        replace(fmm, name="STUC", horizon_intervals=(rules.stuc_intervals,), is_priced=False),
        replace(fmm, is_settled=settings.settlement.design != "two"),
        replace(rtd, on_actuals=True, is_settled=True, buys_afresh=every_run),
    ]
