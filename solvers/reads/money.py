"""What settlement and the monthly steps read."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from data import effective_dates, summaries
from data.calendar import day_end
from data.case import Case
from solvers.reads import markets
from solvers.reads.declaration import CaseReads, During, Earlier, Rows, Summary
from solvers.reads.forecasts import however_started
from solvers.reads.periods import (
    days_before,
    days_of_the_month,
    edges,
    in_months,
    of_the_day,
    of_the_month,
    overlapping,
    yesterday,
)

CRR_ROUNDS = (
    "crr_long_term",
    "crr_seasonal_allocation",
    "crr_seasonal_auction",
    "crr_monthly_allocation",
    "crr_monthly_auction",
)
_CRR_TABLES = ("crrs", "crr_transfers", "crr_nominations", "crr_bids", "crr_eligibility", "crr_credit_limits")
_PLACES = ("resources", "buses", "aggregates")


def _of_the_delivery_year(case: Case, month: date) -> Case:
    """Each month clears the year again, and must find the same. Only supply that lasts the year can be sold for it."""
    if not effective_dates.dated(case.tables):
        return case
    start = case.settings.capacity.first_month
    first = date(month.year - (month.month < start), start, 1)
    first, last = max(first, case.settings.first_day), first.replace(year=first.year + 1) - timedelta(days=1)
    lasting = pl.col("resource").is_in(effective_dates.lasting(case["resources"], first, last)) | (
        pl.col("kind") == "load"
    )
    resources = case["resources"].with_columns(first_day=pl.when(lasting).then("first_day").otherwise(date.max))
    case = replace(case, tables={**case.tables, "resources": resources})
    # Days that have no load say nothing of the need.
    since, until = effective_dates.span(resources.filter(kind="load"))
    if since <= last and until >= first:
        first, last = max(first, since), min(last, until)
    return case.in_force(effective_dates.longest_standing(case.tables, first, last))


CAPACITY = CaseReads(
    master_data=_of_the_delivery_year,
    settings=("capacity",),
    rows=(
        Rows((*_PLACES, "planning_resources", "planning_profiles", "capacity_peaks", "capacity_zones")),
        Rows(("capacity_offers", "capacity_seasonal_offers", "capacity_self_supply", "capacity_transfers")),
    ),
    summaries=(Summary(summaries.profile_rows), Summary(summaries.bid_sizes)),
)

CONTRACTS = CaseReads(
    is_monthly=True,
    settings=("capacity", "contracts"),
    rows=(
        Rows(("resources", "contract_bids", "contract_premiums")),
        Rows(("fuel_prices", "forecasts", "contracts"), of_the_month),
    ),
)

ADEQUACY = CaseReads(
    is_monthly=True,
    settings=("adequacy", "capacity", "crr", "settlement.holidays"),
    rows=(Rows((*_PLACES, *markets.BY_MONTH, "local_areas", "holidays")), Rows(("ra_substitutions",), of_the_month)),
)


def _rights_are_sought(case: Case, month: date) -> pl.Expr:
    return pl.lit(not (case["crr_nominations"].is_empty() and case["crr_bids"].is_empty()))


def _planned_outages(case: Case, month: date) -> pl.Expr:
    """Up to the season's end, and from any time before, as long-term rights were tested in earlier years."""
    from solvers.crr.terms import Term  # Its package imports Pyomo.

    season_end = day_end(Term.of("seasonal", month, case.settings.crr).last, case.settings.timezone)
    in_time = (pl.col("interval_start") < season_end).fill_null(True)
    return in_time & pl.col("known_at").is_null() & _rights_are_sought(case, month)


def _load_for_eligibility(case: Case, month: date) -> pl.Expr:
    """Of any date: a term without forecasts takes the whole case's."""
    is_needed = case["crr_eligibility"]["load_mw"].has_nulls()
    return pl.col("issued_at").is_null() & is_needed & _rights_are_sought(case, month)


CRR = CaseReads(
    # Each round takes the network of its own term.
    master_data=lambda case, month: case,
    settings=("network", "crr", "settlement.holidays"),
    rows=(
        Rows(_CRR_TABLES),
        *markets.CREDIT,
        Rows((*markets.NETWORK, "resources", "holidays"), _rights_are_sought),
        Rows(("outages",), _planned_outages),
        Rows(("forecasts",), _load_for_eligibility),
    ),
)


def _baseline_window(case: Case, day: date) -> During:
    first = day - timedelta(days=case.settings.settlement.baseline_window_days)
    return overlapping(edges(case, first)[0], edges(case, day)[1])


def _outages_in_baselines(case: Case, day: date) -> During:
    measured = summaries.measured_resources(case)["resource"].to_list()
    return _baseline_window(case, day) & pl.col("element").is_in(measured)


def _baseline_days(case: Case, day: date) -> list[date]:
    has_demand_response = "demand_response" in case["resources"]["kind"]
    return days_before(day, case.settings.settlement.baseline_window_days) if has_demand_response else []


def _unpaid_days(case: Case, day: date) -> list[date]:
    return [] if case["credit_accounts"].is_empty() else days_before(day, case.settings.credit.payment_days - 1)


SETTLEMENT = CaseReads(
    settings=(
        *markets.SETTINGS,
        "settlement",
        "balancing",
        "crr",
        "capacity",
        "contracts",
        "credit",
        "forward_reserve",
    ),
    rows=(
        Rows(("forward_reserve_requirements", "forward_reserve_offers", "capacity_zones")),
        Rows(("credit_accounts",)),
        Rows(("defaults",), lambda case, day: pl.col("day") <= day),
        Rows((*markets.STANDING, "crrs", "crr_transfers", "planning_resources")),
        Rows((*markets.TIMED, *markets.BY_MARKET, "outages", "exceptional_dispatches", "actuals"), of_the_day),
        Rows(("meters", "price_corrections", "reserve_price_corrections", "regulation_performance"), of_the_day),
        Rows(("trades", "contracts"), of_the_day),
        Rows(markets.BY_MONTH, lambda case, day: in_months(day, day)),
        Rows(("demand_response_loads",), _baseline_window),
        Rows(("outages",), _outages_in_baselines),
    ),
    summaries=(Summary(summaries.measured_resources), Summary(summaries.storage_with_bids)),
    restated=however_started,
)

_HISTORY = ("ledger_history", "settlements")
_CAPACITY_RESULTS = Earlier(
    ("capacity_auction",), ("capacity_awards", "capacity_prices", "capacity_obligations", "capacity_charges")
)
_RIGHTS = Earlier(CRR_ROUNDS, ("crr_awards", "crr_requests", "arr_values"))
_MARKET_TABLES = (
    *("lmp", "schedules", "effective_bids", "reserve_awards", "reserve_prices", "ruc_awards", "rmr_requirements"),
    *("forecasted_movement", "available_reserves", "ordc_prices", "relaxations", "binding_constraints"),
    *("commitments", "opportunity_costs", "spread_awards", "flows"),
)

CAPACITY_AUCTION_RESULTS = (
    Earlier(("adequacy_study",), ("adequacy_study", "coincident_peaks", "capacity_accreditations")),
)
CONTRACT_AUCTION_RESULTS = (_CAPACITY_RESULTS,)
SETTLEMENT_RESULTS = (
    markets.STRATEGY_BIDS,
    Earlier(("mpm", "ifm", "ruc", "fmm", "rtd"), _MARKET_TABLES),
    Earlier(("ifm", "ruc", "rtd"), ("schedules",), yesterday),
    Earlier(("settlement",), ("demand_response_baselines",), _baseline_days, by_table=True),
    Earlier(("settlement",), ("credit_exposures",), _unpaid_days, by_table=True),
    Earlier(("settlement",), _HISTORY),
    Earlier(("ra_backstop",), ("backstop_designations", "backstop_needs")),
    Earlier(("strike_price",), ("strike_price",)),
    Earlier(("contract_auction",), ("contract_awards",)),
    _CAPACITY_RESULTS,
    _RIGHTS,
)
PRICE_VALIDATION = CaseReads(
    settings=(*markets.SETTINGS, "settlement.design", "settlement.validate_prices", "settlement.suspect_gap"),
    rows=(Rows(("price_corrections",), of_the_day),),
)
PRICE_VALIDATION_RESULTS = (
    Earlier(
        ("ifm", "ruc", "fmm", "rtd"), ("lmp", "relaxations", "binding_constraints", "ordc_prices", "ordc_zone_prices")
    ),
)
PRICE_VALIDATION_AUDIT_RESULTS = (Earlier(("price_validation",), ("price_flags",)),)
CRR_BALANCING_RESULTS = (
    Earlier(("ifm",), _MARKET_TABLES),
    Earlier(("rtd",), ("lmp",), lambda case, day: [day] * case.settings.crr.virtual_cap),
    Earlier(("settlement",), ("ledger",)),
    _RIGHTS,
)
RA_VALIDATION_RESULTS = (Earlier(("settlement",), ("ra_daily_availability",), days_of_the_month),)
MONTH_CLOSE_RESULTS = (
    *RA_VALIDATION_RESULTS,
    Earlier(("settlement",), ("ledger", "measured_demand", "capacity_availability"), days_of_the_month),
    Earlier(("crr_balancing",), ("ledger", "crr_balancing", "crr_settlements"), days_of_the_month),
    Earlier(("month_close",), ("crr_fund", "crr_claims"), yesterday, by_table=True),
    Earlier(("month_close",), _HISTORY),
    _CAPACITY_RESULTS,
    _RIGHTS,
)

SETTLEMENT_AUDIT_RESULTS = (
    Earlier(("settlement",), ("ledger", "measured_demand", "demand_response_baselines")),
    Earlier(("settlement",), ("ra_daily_availability", "capacity_availability", "uplift_reasons", "credit_exposures")),
    Earlier(("settlement",), ("forward_reserve_awards",)),
    Earlier(("adequacy_study", "capacity_auction"), ("capacity_accreditations", "capacity_seasonal_awards")),
    # The later steps have audits of their own.
    Earlier((), ("crr_balancing",)),
)
CRR_BALANCING_AUDIT_RESULTS = (Earlier(("crr_balancing",), ("ledger",)),)
MONTH_CLOSE_AUDIT_RESULTS = (Earlier(("month_close",), ("ledger", "crr_fund", "crr_claims")),)
