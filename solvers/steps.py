"""The steps of a trading day and of a month, in the order that they run, in the assets and in memory alike."""

from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from operator import attrgetter
from typing import Literal

from data.holidays import month_end
from data.settings import Settings
from data.stages import Stages
from solvers.reads import markets, money, strategies
from solvers.reads.declaration import CaseReads, Earlier
from solvers.reads.forecasts import FORECASTS
from solvers.through import THROUGH


class Part(IntEnum):
    """The parts of a day. None can see a later one's results, even of an earlier day, so they may overlap."""

    DAY_AHEAD = 1
    REAL_TIME = 2
    MONEY = 3


@dataclass(frozen=True, eq=False)
class Step:
    name: str
    description: str
    module: str
    """Holds `run_NAME(case, day, results, context)`, and is imported, with Pyomo, only when the step runs."""
    through: str
    """The first value of `--through` that takes it in."""
    group: str
    """Of assets, in the UI."""
    table: str
    """Its main table, which the UI describes and previews."""
    reads: CaseReads
    results: tuple[Earlier, ...] = ()
    base_results: tuple[Earlier, ...] = ()
    """What it reads of the base scenario's results, under `solver.start_from_base`."""
    after: tuple[str, ...] = ()
    """The steps that it waits for. All whose results it reads for its own period are these, or come before them."""
    after_yesterday: tuple[str, ...] = ()
    """It does not start where one of these failed on the day before."""
    period: Literal["day", "month_ahead", "month_to_date"] = "day"
    market: str | None = None
    audited: bool = False
    audit_results: tuple[Earlier, ...] | None = None
    """Where given, its audit is handed only what the step is, and these results besides."""
    switch: str | None = None
    """The setting that turns it on. None: it always runs, unless it is a market that the stages leave out."""
    sees_later_parts: bool = False
    """It reads real-time results, of days so long before that no run can still be making them."""

    @property
    def function(self) -> str:
        return f"{self.module}:run_{self.name}"

    @property
    def monthly(self) -> bool:
        return self.period != "day"

    @property
    def part(self) -> Part:
        if self.through == "rtd":
            return Part.REAL_TIME
        return Part.DAY_AHEAD if THROUGH.index(self.through) < THROUGH.index("rtd") else Part.MONEY

    def is_off(self, settings: Settings) -> bool:
        """Such a step runs only to clear away what it stored while it was on."""
        if self.market:
            stages = Stages(settings)
            return not any(stages[step.market or ""].is_run for step in computed_with(self))
        return self.switch is not None and not attrgetter(self.switch)(settings)

    def span(self, day: date) -> tuple[date, date]:
        """The first and last day of its period."""
        return (day.replace(day=1), month_end(day)) if self.monthly else (day, day)

    def filed_under(self, day: date) -> date:
        """A monthly step's ledger rows belong to the month's last day."""
        return self.span(day)[self.table == "ledger"]


def _forecast(name: str, of: str) -> Step:
    text = f"Every forecast of {of} that the day's runs see: a row for each vintage, resource and interval."
    return Step(name, text, "solvers.forecast.vintages", "forecasts", "forecasts", name, FORECASTS)


def _day_ahead(name: str, description: str, table: str, *earlier: str) -> Step:
    return Step(
        name,
        description,
        f"solvers.markets.day_ahead.{name}",
        through=name,
        group="day_ahead",
        table=table,
        reads=markets.DAY_AHEAD,
        results=markets.day_ahead_results(*earlier),
        base_results=markets.BASE_COMMITMENTS,
        after=(*(earlier[-1:] or (*markets.FORECAST_STEPS, "strategies")), "capacity_auction"),
        after_yesterday=("ruc",),
        market=name.upper(),
        audited=True,
    )


def _real_time(name: str, description: str, *after: str) -> Step:
    return Step(
        name,
        description,
        "solvers.markets.real_time.real_time",
        through="rtd",
        group="real_time",
        table="lmp",
        reads=markets.REAL_TIME,
        results=markets.REAL_TIME_RESULTS,
        after=(*markets.FORECAST_STEPS, "ruc", "capacity_auction", *after),
        after_yesterday=("rtd",),
        market=name.upper(),
        audited=True,
    )


def _crr_round(name: str, description: str) -> Step:
    earlier = money.CRR_ROUNDS[: money.CRR_ROUNDS.index(name)]
    return Step(
        name,
        f"{description}: a row for each right awarded.",
        "solvers.crr",
        through="settlement",
        group="crr",
        table="crr_awards",
        reads=money.CRR,
        results=(Earlier(earlier, ("crr_awards", "arr_awards")),),
        after=earlier[-1:],
        period="month_ahead",
    )


_CHAIN = (
    _forecast("load_forecast", "load"),
    _forecast("ver_forecast", "wind and solar output"),
    Step(
        "adequacy_study",
        "Loss-of-load expectation and each resource's accredited capacity, for the capacity auction.",
        "solvers.capacity",
        through="mpm",
        group="capacity",
        table="adequacy_study",
        reads=money.CAPACITY,
        period="month_ahead",
        switch="capacity.studied",
    ),
    Step(
        "capacity_auction",
        "The capacity market: a row for each award. Its obligations bind the month's markets.",
        "solvers.capacity",
        through="mpm",
        group="capacity",
        table="capacity_awards",
        reads=money.CAPACITY,
        results=money.CAPACITY_AUCTION_RESULTS,
        after=("adequacy_study",),
        period="month_ahead",
        switch="capacity.auctioned",
    ),
    Step(
        "strategies",
        "The bids of the participants that have a strategy, from what each knows at the close: a row for each step.",
        "solvers.strategies.step",
        through="mpm",
        group="day_ahead",
        table="strategy_bids",
        reads=markets.DAY_AHEAD,
        results=strategies.RESULTS,
        after=(*markets.FORECAST_STEPS, "capacity_auction"),
        after_yesterday=("ruc",),
        audited=True,
        switch="strategies.any",
        sees_later_parts=True,
    ),
    _day_ahead(
        "mpm",
        "Market power mitigation: clears the bids as submitted, tests each binding constraint for pivotal suppliers, "
        "and cuts the bids that fail. A row for each bid step cut.",
        "mitigated_bids",
    ),
    _day_ahead(
        "ifm",
        "The day-ahead market: commitment, energy and reserves. A price for each location and interval.",
        "lmp",
        "mpm",
    ),
    _day_ahead(
        "ruc",
        "Residual unit commitment: capacity to meet the forecast. A row for each award and interval.",
        "ruc_awards",
        "mpm",
        "ifm",
    ),
    _real_time("fmm", "The 15-minute market, run by run. A price for each location and binding interval."),
    _real_time("rtd", "The 5-minute dispatch, run by run. A price for each location and binding interval.", "fmm"),
    Step(
        "price_validation",
        "Prices that deserve a second look: a row for each market and interval, with the likeliest cause.",
        "solvers.settlement.price_validation",
        through="settlement",
        group="settlement",
        table="price_flags",
        reads=money.PRICE_VALIDATION,
        results=money.PRICE_VALIDATION_RESULTS,
        after=("ifm", "ruc", "fmm", "rtd"),
        audited=True,
        audit_results=money.PRICE_VALIDATION_AUDIT_RESULTS,
        switch="settlement.validate_prices",
    ),
    _crr_round("crr_long_term", "The allocation of long-term CRRs"),
    _crr_round("crr_seasonal_allocation", "The season's CRR allocation"),
    _crr_round("crr_seasonal_auction", "The season's CRR auction"),
    _crr_round("crr_monthly_allocation", "The month's CRR allocation"),
    _crr_round("crr_monthly_auction", "The month's CRR auction"),
    Step(
        "ra_backstop",
        "Capacity bought to cover deficient RA showings: a row for each designation.",
        "solvers.adequacy",
        through="settlement",
        group="month",
        table="backstop_designations",
        reads=money.ADEQUACY,
        period="month_ahead",
    ),
    Step(
        "strike_price",
        "The month's strike price of reliability options.",
        "solvers.capacity",
        through="settlement",
        group="capacity",
        table="strike_price",
        reads=money.CONTRACTS,
        period="month_ahead",
        switch="capacity.reliability_options",
    ),
    Step(
        "contract_auction",
        "The auction of standardised fixed-price energy contracts: a row for each award.",
        "solvers.contracts",
        through="settlement",
        group="capacity",
        table="contract_awards",
        reads=money.CONTRACTS,
        results=money.CONTRACT_AUCTION_RESULTS,
        after=("capacity_auction",),
        period="month_ahead",
        switch="contracts.standardised",
    ),
    Step(
        "settlement",
        "The day's charges and payments, adding up to 0: a row for each party, charge and interval. "
        "It first brings the month's CRR rounds, backstop and contracts up to date.",
        "solvers.settlement",
        through="settlement",
        group="settlement",
        table="ledger",
        reads=money.SETTLEMENT,
        results=money.SETTLEMENT_RESULTS,
        after=(
            *("ifm", "ruc", "fmm", "rtd"),
            *("crr_monthly_auction", "ra_backstop", "capacity_auction", "strike_price", "contract_auction"),
        ),
        audited=True,
        audit_results=money.SETTLEMENT_AUDIT_RESULTS,
    ),
    Step(
        "crr_balancing",
        "Payments to CRR holders out of congestion revenue, and the balancing account: one row a day.",
        "solvers.settlement",
        through="crr",
        group="settlement",
        table="crr_balancing",
        reads=money.SETTLEMENT,
        results=money.CRR_BALANCING_RESULTS,
        after=("settlement", "crr_monthly_auction"),
        audited=True,
        audit_results=money.CRR_BALANCING_AUDIT_RESULTS,
    ),
    Step(
        "month_close",
        "Empties the operator's accounts once the month's last day is settled. Its ledger rows are that day's.",
        "solvers.settlement",
        through="crr",
        group="month",
        table="ledger",
        reads=money.ADEQUACY,
        results=money.MONTH_CLOSE_RESULTS,
        after=("crr_balancing",),
        audited=True,
        audit_results=money.MONTH_CLOSE_AUDIT_RESULTS,
        period="month_to_date",
    ),
    Step(
        "ra_validation",
        "RA plans checked against supply plans, and availability so far: a row for each entity and requirement.",
        "solvers.adequacy",
        through="ra",
        group="month",
        table="ra_positions",
        reads=money.ADEQUACY,
        results=money.RA_VALIDATION_RESULTS,
        after=("settlement", "ra_backstop"),
        period="month_to_date",
    ),
)

STEPS = {step.name: step for step in _CHAIN}
REAL_TIME = (STEPS["fmm"], STEPS["rtd"])


def through(until: str) -> list[Step]:
    """The steps that this value of `--through` runs."""
    return [step for step in _CHAIN if THROUGH.index(step.through) <= THROUGH.index(until)]


def computed_with(step: Step) -> tuple[Step, ...]:
    """FMM and RTD alternate through the day, so one computation yields both."""
    return REAL_TIME if step in REAL_TIME else (step,)


def ancestors(step: Step) -> list[Step]:
    """The steps that it waits for, directly or not, in order."""
    names = set(step.after)
    for earlier in reversed(_CHAIN):
        if earlier.name in names:
            names.update(earlier.after)
    return [each for each in _CHAIN if each.name in names]
