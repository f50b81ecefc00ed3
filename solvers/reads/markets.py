"""What the day-ahead and real-time markets read."""

from collections.abc import Callable
from datetime import date, datetime, timedelta

import polars as pl

from data import summaries
from data.calendar import days
from data.case import Case
from data.settings.reserve_rules import has_adders, has_ordc
from data.use_limits import longest_period
from solvers.forecast.smoothing import HOURS_BEFORE
from solvers.forecast.timetable import real_time_horizon
from solvers.reads import forecasts
from solvers.reads.declaration import CaseReads, During, Earlier, Picked, Rows, Summary
from solvers.reads.forecasts import FORECASTS, day_ahead_end
from solvers.reads.periods import days_before, edges, in_months, of_the_day, overlapping, yesterday

SETTINGS = (
    *forecasts.STAGE_SETTINGS,
    *(
        "network",
        "ac",
        "bids",
        "costs",
        "hydro",
        "mitigation",
        "reserves",
        "regulation",
        "pricing",
        "ordc",
        "penalty_factors",
    ),
    *("penalties", "solver", "adequacy", "capacity.market", "settlement.holidays", "credit.virtual_price"),
    "strategies",
)
NETWORK = (
    *("buses", "branches", "dc_lines", "aggregates", "contingencies"),
    *("interfaces", "interface_branches", "nomograms", "nomogram_terms"),
)
STANDING = (
    *NETWORK,
    *("ac_buses", "ac_branches", "voltage_controls", "reserve_regions", "reserve_products", "local_areas", "holidays"),
    *("resources", "start_costs", "ramp_rates", "forbidden_regions", "transitions", "connections", "heat_rates"),
    *("reference_costs", "regulation_resources", "reservoirs", "hydro_plants", "use_limits", "reserve_certifications"),
    "ordc_zones",
)
"""Tables without times."""
TIMED = (
    *("storage_limits", "fuel_prices", "minimum_releases", "water_values", "default_energy_bids", "virtual_bids"),
    *("spread_bids", "reserve_self_provision", "ruc_bids", "voltage_commitments", "ra_substitutions"),
    "carbon_prices",
)
BY_MARKET = (
    *("energy_bids", "commitment_bids", "self_schedules", "reserve_bids", "reserve_requirements"),
    *("inflows", "load_biases"),
)
"""Tables with times, whose rows may be for one market."""
BY_MONTH = ("ra_plans", "supply_plans", "ra_requirements", "local_requirements", "backstop_offers")
"""The must-offer duty follows from these."""
_NOT_FOR_REAL_TIME = ~pl.col("market").is_in(["RT", "FMM", "RTD"]).fill_null(False)


def _day_ahead_horizon(case: Case, day: date) -> During:
    return overlapping(edges(case, day)[0], day_ahead_end(case, day))


def _for_day_ahead(case: Case, day: date) -> During:
    return _day_ahead_horizon(case, day) & _NOT_FOR_REAL_TIME


def _hour_before(case: Case, day: date) -> During:
    """Yesterday's end state is measured from the minimum that was bid then."""
    start = edges(case, day)[0]
    return overlapping(start - timedelta(hours=1), start)


def _known_by_the_close(case: Case, day: date) -> pl.Expr:
    return (pl.col("known_at") <= case.day_ahead_close(day)).fill_null(True)


def _known_day_ahead(case: Case, day: date) -> During:
    return _day_ahead_horizon(case, day) & _known_by_the_close(case, day)


def _real_time_end(case: Case, day: date) -> datetime:
    """The intraday markets are built on the day-ahead market's inputs, which may reach further."""
    rules, end = case.settings.real_time, real_time_horizon(case, day, 60).end
    has_sessions = rules.intraday_commitment or rules.intraday_hours or case.settings.ruc.hourly
    return max(end, day_ahead_end(case, day)) if has_sessions else end


def _real_time_horizon(case: Case, day: date) -> During:
    return overlapping(edges(case, day)[0], _real_time_end(case, day))


def _months_until(end: Callable[[Case, date], datetime]) -> Rows:
    def which(case: Case, day: date) -> pl.Expr:
        # A day more, as the hours ahead may hold a change of the clocks.
        return in_months(day, day + timedelta(days=1) + (end(case, day) - edges(case, day)[1]))

    return Rows(BY_MONTH, which)


def _last_ends_until(end: Callable[[Case, date], datetime]) -> Summary:
    """Where a table ends matters only within the look-ahead, so adding later rows changes nothing."""

    def value(case: Case, day: date) -> pl.DataFrame:
        midnight = edges(case, day)[1]
        clipped = pl.col("interval_end").fill_null(midnight).clip(midnight, end(case, day))
        return summaries.last_ends(case).with_columns(clipped)

    return Summary(summaries.last_ends, value)


def _uses_past_errors(case: Case) -> bool:
    settings = case.settings
    return settings.reserves.flexible_ramp == "forecast-error" or has_ordc(settings) or has_adders(settings)


def _past_errors(case: Case, day: date) -> During:
    """Whole days up to the day before yesterday, and the hours either side that its series are smoothed towards."""
    start, error_days = edges(case, day)[0], case.settings.reserves.error_days
    return overlapping(
        start - timedelta(days=error_days + 1, hours=HOURS_BEFORE), start - timedelta(hours=23)
    ) & _uses_past_errors(case)


def _past_forecasts(case: Case, day: date) -> Picked:
    return _uses_past_errors(case) and _past_errors(case, day) & forecasts.issued_day_ahead(case, day)


def _with_past_errors(case: Case, day: date) -> pl.DataFrame:
    """Without this limit, a resource's first actuals would clear every day-ahead market again."""
    return summaries.resources_with_actuals(case).filter(_uses_past_errors(case))


def _default_bid_days(case: Case, day: date) -> list[date]:
    """The earlier days that default energy bids are worked out from."""
    rules, options = case.settings.mitigation, set(case["resources"]["default_bid_option"])
    if rules.frequent_adder or options & {"past_bids", "past_lmps"}:
        return days_before(day, rules.history_days)
    return days_before(day, 1) if "opportunity" in options else []


def _past_fuel_prices(case: Case, day: date) -> Picked:
    if "past_bids" not in set(case["resources"]["default_bid_option"]):
        return False
    first = day - timedelta(days=case.settings.mitigation.history_days)
    return overlapping(edges(case, first)[0], edges(case, day)[0])


def _first_meters(case: Case, day: date) -> During:
    """A correction gives a new settlement, and no new price."""
    is_read = case.settings.pricing.method == "ex-post"
    return of_the_day(case, day) & (pl.col("revision").fill_null(0) == 0) & is_read


def _margin_days(case: Case, day: date) -> list[date]:
    first = max(day.replace(month=1, day=1), case.settings.first_day)
    return days(first, day - timedelta(days=1)) if has_adders(case.settings) else []


def _use_horizon(case: Case, day: date) -> Picked:
    """Use limits are valued over the rest of their period."""
    if case["use_limits"].is_empty():
        return False
    return overlapping(edges(case, day)[0], edges(case, longest_period(case, day)[1])[1])


def _use_days(case: Case, day: date) -> list[date]:
    return [] if case["use_limits"].is_empty() else days(longest_period(case, day)[0], day)[:-1]


def _water_horizon(case: Case, day: date) -> Picked:
    """Water is planned for as long as there are expected prices."""
    end = case["expected_prices"].select(pl.max("interval_end")).item()
    return end is not None and overlapping(edges(case, day)[0], end)


def _has_credit(case: Case, day: date) -> pl.Expr:
    return pl.lit(not case["credit_accounts"].is_empty())


CREDIT = (Rows(("credit_accounts",)), Rows(("defaults",), lambda case, day: pl.col("day") < day))
_ROWS = (
    Rows(STANDING),
    Rows(("expected_prices",)),
    Rows(("minimum_releases",), _water_horizon),
    Rows(("inflows",), lambda case, day: _water_horizon(case, day) & _NOT_FOR_REAL_TIME),
    *CREDIT,
    Rows(("crr_credit_limits",), _has_credit),
    Rows(("forecasts",), _past_forecasts),
    Rows(("actuals",), _past_errors),
    Rows(("fuel_prices",), _past_fuel_prices),
)
_SUMMARIES = (
    Summary(summaries.import_sizes),
    Summary(summaries.resources_with_bid_minimum),
    Summary(summaries.required_regions),
    Summary(summaries.elements_with_outages, is_fingerprinted=False),
)

DAY_AHEAD = CaseReads(
    settings=SETTINGS,
    rows=(
        *_ROWS,
        *forecasts.DAY_AHEAD_ROWS,
        Rows(TIMED, _day_ahead_horizon),
        Rows(BY_MARKET, _for_day_ahead),
        Rows(("commitment_bids",), lambda case, day: _hour_before(case, day) & _NOT_FOR_REAL_TIME),
        Rows(("outages",), _known_day_ahead),
        _months_until(day_ahead_end),
        Rows(TIMED, _use_horizon),
        Rows(BY_MARKET, lambda case, day: _use_horizon(case, day) & _NOT_FOR_REAL_TIME),
        Rows(("forecasts",), lambda case, day: _use_horizon(case, day) & forecasts.issued_day_ahead(case, day)),
        Rows(("outages",), lambda case, day: _use_horizon(case, day) & _known_by_the_close(case, day)),
    ),
    summaries=(
        *_SUMMARIES,
        forecasts.WITHOUT_FORECAST,
        Summary(summaries.resources_with_actuals, _with_past_errors),
        _last_ends_until(day_ahead_end),
    ),
    restated=forecasts.however_settled,
)

REAL_TIME = CaseReads(
    settings=SETTINGS,
    rows=(
        *_ROWS,
        *FORECASTS.rows,
        Rows((*TIMED, *BY_MARKET, "outages", "exceptional_dispatches", "contingency_dispatches"), _real_time_horizon),
        Rows(("commitment_bids",), _hour_before),
        Rows(("meters",), _first_meters),
        _months_until(_real_time_end),
    ),
    summaries=(*_SUMMARIES, *FORECASTS.summaries, _last_ends_until(_real_time_end)),
    restated=forecasts.with_intraday_markets,
)

FORECAST_STEPS = ("load_forecast", "ver_forecast")
"""Their results follow from the case alone, and each market's own declaration takes in the rows that they are made
from. So it is not stale when they are: they grow as actuals arrive, which is no reason to clear day-ahead again."""
_DAY_AHEAD_TABLES = (
    *("schedules", "lmp", "flows", "reserve_awards", "ordc_prices", "reservoir_levels", "commitments", "end_states"),
    *("mitigated_bids", "mitigated_costs", "rmr_requirements", "use_budgets", "use_counts", "ordc_zone_prices"),
)
_STATE = ("end_states", "reservoir_levels")
STRATEGY_BIDS = Earlier(("strategies",), ("strategy_bids",), by_table=True)
_EVERY_MARKET = (
    STRATEGY_BIDS,
    Earlier(("capacity_auction",), ("capacity_prices", "capacity_obligations")),
    Earlier(("ifm", "ruc"), _STATE, yesterday),
    Earlier(("mpm", "ifm"), ("schedules", "lmp", "effective_bids", "mitigated_bids"), _default_bid_days),
)


def day_ahead_results(*of_the_day: str) -> tuple[Earlier, ...]:
    """For a day-ahead step that follows these."""
    return (
        Earlier(FORECAST_STEPS, FORECAST_STEPS, market="DA"),
        Earlier(of_the_day, _DAY_AHEAD_TABLES),
        *_EVERY_MARKET,
        Earlier(("mpm", "ifm"), ("use_values", "use_counts"), _use_days, by_table=True),
    )


BASE_COMMITMENTS = (
    Earlier(("mpm", "ifm", "ruc"), ("schedules", "lmp", "reserve_prices", "relaxations"), by_table=True),
)
"""Of all three steps, as the base may run its markets in another order."""

REAL_TIME_RESULTS = (
    Earlier(FORECAST_STEPS, FORECAST_STEPS),
    Earlier(("mpm", "ifm", "ruc"), _DAY_AHEAD_TABLES),
    *_EVERY_MARKET,
    Earlier(("fmm", "rtd"), _STATE, yesterday),
    Earlier(("rtd",), ("use_counts",), _use_days, by_table=True),
    Earlier(("rtd",), ("peaker_net_margin",), _margin_days, by_table=True),
)
