"""The views of `market.duckdb`, other than those of the result tables."""

from dataclasses import dataclass

from data.stages import MAIN_MARKETS


@dataclass(frozen=True)
class View:
    name: str
    meaning: str
    columns: dict[str, str]
    """The comment on each column."""
    sql: str
    """May use the result tables and the views before it. Keep to SQL that DuckDB 1.x can read."""


HOURS = "((epoch(interval_end) - epoch(interval_start)) / 3600)"
_DAY = {"scenario": "The scenario.", "trade_date": "The trading day."}
_MARKET = {"market": "IFM, FMM or RTD. Each covers the whole day, so choose one before adding up."}
_OWNED = {"resource": "The resource.", "participant": "Its participant."}
_LOCATION = {"location": "A bus or an aggregate.", "location_type": "`bus`, `lap` or `hub`."}
_CLEARED = f"market IN {MAIN_MARKETS}"


_REVENUES = (*(f"{name}_revenue" for name in ("day_ahead", "real_time", "reserve", "uplift", "adequacy")), "revenue")


def _paid(condition: str) -> str:
    return f"-coalesce(sum(amount) FILTER ({condition}), 0)"


_PRICE_SPREADS = View(
    "price_spreads",
    "Day-ahead against real-time prices, by location and day-ahead interval, once real time has run.",
    {
        **_DAY,
        "interval_start": "Start of the day-ahead interval.",
        "interval_end": "Its end, not included.",
        **_LOCATION,
        "ifm_lmp": "The day-ahead price. [$/MWh]",
        "fmm_lmp": "The mean 15-minute price. [$/MWh]",
        "rtd_lmp": "The mean 5-minute price. [$/MWh]",
        "fmm_spread": "`ifm_lmp` less `fmm_lmp`: what virtual supply earns. [$/MWh]",
        "rtd_spread": "`ifm_lmp` less `rtd_lmp`. [$/MWh]",
    },
    """
    SELECT scenario, trade_date, da.interval_start, da.interval_end, location, da.location_type, da.lmp AS ifm_lmp,
        avg(rt.lmp) FILTER (rt.market = 'FMM') AS fmm_lmp, avg(rt.lmp) FILTER (rt.market = 'RTD') AS rtd_lmp,
        da.lmp - avg(rt.lmp) FILTER (rt.market = 'FMM') AS fmm_spread,
        da.lmp - avg(rt.lmp) FILTER (rt.market = 'RTD') AS rtd_spread
    FROM lmp da JOIN lmp rt USING (scenario, trade_date, location)
    WHERE da.market = 'IFM' AND rt.market IN ('FMM', 'RTD')
        AND rt.interval_start >= da.interval_start AND rt.interval_start < da.interval_end
    GROUP BY scenario, trade_date, da.interval_start, da.interval_end, location, da.location_type, da.lmp
    """,
)

_PRICE_VOLATILITY = View(
    "price_volatility",
    "How much each location's price moved in a day.",
    {
        **_DAY,
        **_MARKET,
        **_LOCATION,
        "mean_lmp": "The mean over the day's intervals. [$/MWh]",
        "lowest_lmp": "The lowest. [$/MWh]",
        "highest_lmp": "The highest. [$/MWh]",
        "stddev_lmp": "The population standard deviation. [$/MWh]",
        "mean_move": "The mean size of the change from one interval to the next. [$/MWh]",
        "largest_move": "The largest such change. [$/MWh]",
        "negative_hours": "Time with a price below 0. [h]",
    },
    f"""
    SELECT scenario, trade_date, market, location, location_type, avg(lmp) AS mean_lmp, min(lmp) AS lowest_lmp,
        max(lmp) AS highest_lmp, stddev_pop(lmp) AS stddev_lmp, avg(move) AS mean_move, max(move) AS largest_move,
        coalesce(sum({HOURS}) FILTER (lmp <= -0.005), 0) AS negative_hours
    FROM (
        SELECT *,
            abs(lmp - lag(lmp) OVER (PARTITION BY scenario, trade_date, market, location ORDER BY interval_start)) move
        FROM lmp WHERE {_CLEARED}
    )
    GROUP BY ALL
    """,
)

TRUE_COST = "coalesce(true_cost, start_cost + min_load_cost + energy_cost)"
"""Of a row of `schedules`. Demand, and results from before true costs were kept, have only their bids."""

_RESOURCE_PROFITS = View(
    "resource_profits",
    "What each resource and virtual position was paid on a settled day, against its bids. Load is left out.",
    {
        **_DAY,
        **_OWNED,
        "resource": "The resource. A combined-cycle plant has a row of its own for its bid cost recovery.",
        "kind": "Its kind; NULL for a plant.",
        "mwh": "Its net injection in RTD, for which the IFM stands on a day with no real time. [MWh]",
        "day_ahead_revenue": "For day-ahead energy. Positive: it is paid. [$]",
        "real_time_revenue": "For real-time energy, less deviation penalties. [$]",
        "reserve_revenue": "For reserves, flexible ramp and RUC capacity, less no-pay. [$]",
        "uplift_revenue": "Bid cost recovery and RMR payments. [$]",
        "adequacy_revenue": "Capacity and backstop payments, less paybacks, with their incentives. [$]",
        "revenue": "All five together. [$]",
        "day_ahead_cost": "Starts, minimum load and energy of its IFM schedule, as bid. [$]",
        "as_bid_cost": "The same of its RTD dispatch. Self-schedules count as free. [$]",
        "profit": "`revenue` less `as_bid_cost`. [$]",
        "true_cost": "What its RTD dispatch really cost, without any markup. [$]",
        "true_profit": "`revenue` less `true_cost`. [$]",
        "cost_basis": "The weakest footing of `true_cost` in the day: `cost`, `reference` or `bid`.",
    },
    f"""
    WITH paid AS (
        SELECT scenario, trade_date, resource, participant,
            {_paid("family = 'Day-ahead energy'")} AS day_ahead_revenue,
            {_paid("family = 'Real-time energy'")} AS real_time_revenue,
            {_paid("family IN ('Reserves', 'Forward reserve', 'Flexible ramp', 'RUC')")} AS reserve_revenue,
            {_paid("family = 'Uplift'")} AS uplift_revenue,
            {_paid("family IN ('Resource adequacy', 'Capacity market')")} AS adequacy_revenue,
            -sum(amount) AS revenue
        FROM ledger JOIN charges USING (charge)
        WHERE resource IS NOT NULL AND family NOT IN ('CRRs', 'Trades', 'Contracts')
        GROUP BY ALL
    ), ran AS (
        SELECT scenario, trade_date, resource, participant, kind,
            sum(mw * {HOURS}) FILTER (market = last_market) AS mwh,
            sum(start_cost + min_load_cost + energy_cost) FILTER (market = 'IFM')::DECIMAL(18, 2) AS planned,
            sum(start_cost + min_load_cost + energy_cost) FILTER (market = last_market)::DECIMAL(18, 2) AS cost,
            sum({TRUE_COST}) FILTER (market = last_market)::DECIMAL(18, 2) AS spent,
            arg_max(coalesce(cost_basis, 'bid'), coalesce(list_position(['cost', 'reference'], cost_basis), 3))
                FILTER (market = last_market) AS cost_basis
        FROM schedules SEMI JOIN settlements USING (scenario, trade_date)
            JOIN (
                SELECT scenario, trade_date, CASE WHEN bool_or(market = 'RTD') THEN 'RTD' ELSE 'IFM' END AS last_market
                FROM solves GROUP BY ALL
            ) USING (scenario, trade_date)
        GROUP BY ALL
    )
    SELECT scenario, trade_date, resource, participant, kind, coalesce(mwh, 0) AS mwh,
        {", ".join(f"coalesce({name}, 0) AS {name}" for name in _REVENUES)},
        coalesce(planned, 0) AS day_ahead_cost, coalesce(cost, 0) AS as_bid_cost,
        coalesce(revenue, 0) - coalesce(cost, 0) AS profit,
        coalesce(spent, 0) AS true_cost, coalesce(revenue, 0) - coalesce(spent, 0) AS true_profit, cost_basis
    FROM ran FULL JOIN paid USING (scenario, trade_date, resource, participant)
    WHERE kind IS DISTINCT FROM 'load'
    """,
)

_CONGESTION_COSTS = View(
    "congestion_costs",
    "How long each limit bound in a day, and what that was worth.",
    {
        **_DAY,
        **_MARKET,
        "element": "The branch, interface, nomogram or connection.",
        "contingency": "NULL in the base case.",
        "hours": "Time with a shadow price. [h]",
        "mean_shadow_price": "The mean over that time. [$/MWh]",
        "highest_shadow_price": "The highest. [$/MWh]",
        "congestion_cost": "Shadow price × flow × hours. In the IFM, a branch's congestion revenue. [$]",
    },
    f"""
    SELECT scenario, trade_date, market, element, contingency, sum({HOURS}) AS hours,
        avg(shadow_price) AS mean_shadow_price, max(shadow_price) AS highest_shadow_price,
        sum(shadow_price * direction * flow_mw * {HOURS}) AS congestion_cost
    FROM binding_constraints WHERE {_CLEARED}
    GROUP BY ALL
    """,
)

UPLIFT_PAYMENTS = (
    "da_bid_cost_recovery",
    "id_bid_cost_recovery",
    "rt_bid_cost_recovery",
    "rmr",
    "da_lost_opportunity",
    "rt_lost_opportunity",
)
_UPLIFT = View(
    "uplift",
    "Payments outside the market's prices, by the resource that received them.",
    {
        **_DAY,
        **_OWNED,
        "resource": "The resource, or the combined-cycle plant.",
        "day_ahead": "Day-ahead bid cost recovery. Positive: it is paid. [$]",
        "real_time": "RUC, intraday and real-time bid cost recovery. [$]",
        "rmr": "Under a reliability-must-run contract. [$]",
        "total": "All together. [$]",
        "lost_opportunity": "For lost opportunity, day-ahead and in real time. [$]",
    },
    f"""
    SELECT scenario, trade_date, resource, participant, {_paid("charge = 'da_bid_cost_recovery'")} AS day_ahead,
        {_paid("charge IN ('id_bid_cost_recovery', 'rt_bid_cost_recovery')")} AS real_time,
        {_paid("charge = 'rmr'")} AS rmr, -sum(amount) AS total,
        {_paid("charge IN ('da_lost_opportunity', 'rt_lost_opportunity')")} AS lost_opportunity
    FROM ledger WHERE charge IN {UPLIFT_PAYMENTS}
    GROUP BY ALL
    """,
)

_CURTAILMENT = View(
    "curtailment",
    "The VER energy that was there, and not scheduled.",
    {
        **_DAY,
        **_MARKET,
        **_OWNED,
        "fuel": "Its technology, where the case gives one.",
        "available_mwh": "The market's forecast, after outages; in RTD, the actual value. [MWh]",
        "scheduled_mwh": "What was scheduled. [MWh]",
        "curtailed_mwh": "The rest, whether it was out of the money, held as reserve or not offered. [MWh]",
        "curtailed_share": "Its share of `available_mwh`; NULL where nothing was available.",
    },
    f"""
    SELECT *, curtailed_mwh / nullif(available_mwh, 0) AS curtailed_share FROM (
        SELECT scenario, trade_date, market, resource, participant, fuel, sum(available_mw * {HOURS}) AS available_mwh,
            sum(mw * {HOURS}) AS scheduled_mwh, sum(greatest(available_mw - mw, 0) * {HOURS}) AS curtailed_mwh
        FROM schedules WHERE kind = 'ver' AND {_CLEARED}
        GROUP BY ALL
    )
    """,
)

_CAPTURE_PRICES = View(
    "capture_prices",
    "What each VER's schedule was worth at its own location, against the plain mean of the prices there.",
    {
        **_DAY,
        **_MARKET,
        **_OWNED,
        "fuel": "Its technology, where the case gives one.",
        "mwh": "What was scheduled. [MWh]",
        "revenue": "That, at this market's LMP. [$]",
        "hours": "The day's length. [h]",
        "mean_lmp": "The mean over all of it. [$/MWh]",
        "negative_mwh": "The part of `mwh` at a price below 0. [MWh]",
        "capture_price": "`revenue` over `mwh`. [$/MWh]",
    },
    f"""
    SELECT *, revenue / nullif(mwh, 0) AS capture_price FROM (
        SELECT scenario, trade_date, market, resource, participant, fuel, sum(mw * {HOURS}) AS mwh,
            sum(mw * lmp * {HOURS}) AS revenue, sum({HOURS}) AS hours, avg(lmp) AS mean_lmp,
            coalesce(sum(mw * {HOURS}) FILTER (lmp <= -0.005), 0) AS negative_mwh
        FROM schedules JOIN lmp USING (scenario, trade_date, market, interval_start, interval_end, location)
        WHERE kind = 'ver' AND {_CLEARED}
        GROUP BY ALL
    )
    """,
)

_EMISSIONS = View(
    "emissions",
    "CO2 from the schedules of the resources that have a `co2_tonnes_per_mwh`.",
    {
        **_DAY,
        **_MARKET,
        **_OWNED,
        "fuel": "Its fuel, where the case gives one.",
        "mwh": "What it generated. [MWh]",
        "co2_tonnes": "That, times its rate. [t]",
    },
    f"""
    SELECT scenario, trade_date, market, resource, participant, fuel, sum(greatest(mw, 0) * {HOURS}) AS mwh,
        sum(co2_tonnes) AS co2_tonnes
    FROM schedules WHERE co2_tonnes IS NOT NULL AND {_CLEARED}
    GROUP BY ALL
    """,
)

_CAPACITY_REVENUES = View(
    "capacity_revenues",
    "What each resource made in the capacity market in a day. Positive: it is paid.",
    {
        **_DAY,
        **_OWNED,
        "premium": "For its awards. [$]",
        "payback": "Under its reliability option. [$]",
        "penalties": "For unavailability, on a month's last day, and for failure to cover. [$]",
        "performance": "Pay-for-performance. [$]",
        "revenue": "All four together. [$]",
    },
    f"""
    SELECT scenario, trade_date, resource, participant, {_paid("charge = 'capacity'")} AS premium,
        {_paid("charge = 'option_payback'")} AS payback,
        {_paid("charge IN ('capacity_unavailability', 'failure_to_cover')")} AS penalties,
        {_paid("charge = 'capacity_performance'")} AS performance, -sum(amount) AS revenue
    FROM ledger JOIN charges USING (charge)
    WHERE family = 'Capacity market' AND resource IS NOT NULL
    GROUP BY ALL
    """,
)

_HEDGED_REVENUES = View(
    "hedged_revenues",
    "Each participant's day, before and after its forward positions. Positive: it is paid.",
    {
        **_DAY,
        "participant": "The participant.",
        "spot": "From the daily markets and trades. [$]",
        "contracts": "From contracts for differences, bilateral and standardised. [$]",
        "congestion_rights": "From CRRs and ARRs, less their price, with its share of their account. [$]",
        "capacity": "From the capacity market or resource adequacy. [$]",
        "revenue": "All four together. [$]",
    },
    f"""
    SELECT scenario, trade_date, participant,
        {_paid("family NOT IN ('Contracts', 'CRRs', 'Capacity market', 'Resource adequacy')")} AS spot,
        {_paid("family = 'Contracts'")} AS contracts, {_paid("family = 'CRRs'")} AS congestion_rights,
        {_paid("family IN ('Capacity market', 'Resource adequacy')")} AS capacity, -sum(amount) AS revenue
    FROM ledger JOIN charges USING (charge)
    WHERE participant IS NOT NULL
    GROUP BY ALL
    """,
)

READY_VIEWS = (
    _PRICE_SPREADS,
    _PRICE_VOLATILITY,
    _RESOURCE_PROFITS,
    _CONGESTION_COSTS,
    _UPLIFT,
    _CURTAILMENT,
    _CAPTURE_PRICES,
    _EMISSIONS,
    _CAPACITY_REVENUES,
    _HEDGED_REVENUES,
)
"""Answers to the usual questions."""
