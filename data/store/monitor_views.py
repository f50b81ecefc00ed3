"""A market monitor's views of the day-ahead market: its structure, its bids and what came of them."""

from data.kinds import KINDS, Trait, kinds_with
from data.store.figures import PRODUCES
from data.store.views import HOURS, TRUE_COST, View

DIVERGENCE_SHARE, DIVERGENCE_DAYS = 0.1, 28
"""ISO New England's monitor looks into virtual bidding beyond this gap between its markets (ECCO 6.10)."""
BENCHMARK = "competitive"

_DAY = {"scenario": "The scenario.", "trade_date": "The trading day."}
_OWNED = {"resource": "The resource.", "participant": "Its participant."}
_SUPPLY = tuple(kind for kind, traits in KINDS.items() if not traits & (Trait.WITHDRAWS | Trait.VIRTUAL))
_AT = "scenario, trade_date, interval_start, interval_end"
_SUPPLIERS = f"""
    WITH plants AS (
        SELECT {_AT}, participant, coalesce(max(available_mw) FILTER (kind IN {_SUPPLY}), 0) AS mw,
            coalesce(-sum(mw) FILTER (kind = 'load'), 0) AS load_mw
        FROM schedules WHERE market = 'IFM' GROUP BY {_AT}, participant, coalesce(plant, resource)
    ), owners AS (
        SELECT {_AT}, participant, sum(mw) AS mw, sum(sum(mw)) OVER whole AS supply_mw,
            sum(sum(load_mw)) OVER whole AS load_mw
        FROM plants GROUP BY {_AT}, participant WINDOW whole AS (PARTITION BY {_AT})
    ), suppliers AS (
        SELECT *, mw / supply_mw AS share, (supply_mw - mw) / nullif(load_mw, 0) AS rsi FROM owners WHERE mw > 0
    )
"""
_PIVOTAL = "rsi < 1 - 1e-9"
_STEPS = f"""
    effective_bids JOIN (SELECT {_AT}, market, resource, participant, location, mw, available_mw, committed
        FROM schedules) USING ({_AT}, market, resource)
"""
PRICED_STEPS = f"""(
    SELECT * FROM {_STEPS} JOIN (SELECT {_AT}, market, location, lmp FROM lmp) USING ({_AT}, market, location)
    WHERE market = 'IFM' AND cost IS NOT NULL
)"""
"""SQL for the IFM's bid steps whose cost is known, with their schedule and price."""

_CONCENTRATION = View(
    "concentration",
    "How the supply available day-ahead is spread among participants, over the whole system.",
    {
        **_DAY,
        "interval_start": "Start of the interval.",
        "interval_end": "Its end, not included.",
        "load_mw": "Load served. [MW]",
        "supply_mw": "Available, after outages and the weather. A combined-cycle plant counts once. [MW]",
        "hhi": "The Herfindahl-Hirschman index of that: the sum of the squared shares, out of 10,000.",
        "largest_share": "The largest participant's.",
        "rsi": "The residual supply index: all but the largest's supply, over the load.",
        "pivotal_suppliers": "How many participants the load can't be served without.",
    },
    f"""{_SUPPLIERS}
    SELECT {_AT}, max(load_mw) AS load_mw, max(supply_mw) AS supply_mw, 1e4 * sum(share * share) AS hhi,
        max(share) AS largest_share, min(rsi) AS rsi, count(*) FILTER ({_PIVOTAL}) AS pivotal_suppliers
    FROM suppliers GROUP BY {_AT}
    """,
)

_PIVOTAL_SUPPLIERS = View(
    "pivotal_suppliers",
    "Each supplier's weight in the whole system, day-ahead. `path_assessments` has the tests of local market power.",
    {
        **_DAY,
        "participant": "The participant.",
        "mean_share": "Of the supply available, while it has any.",
        "pivotal_hours": "Time in which all the others' supply is less than the load. [h]",
        "lowest_rsi": "The least that it is, over the load.",
    },
    f"""{_SUPPLIERS}
    SELECT scenario, trade_date, participant, avg(share) AS mean_share,
        coalesce(sum({HOURS}) FILTER ({_PIVOTAL}), 0) AS pivotal_hours, min(rsi) AS lowest_rsi
    FROM suppliers GROUP BY ALL
    """,
)

_BID_MARKUPS = View(
    "bid_markups",
    "Day-ahead energy bids against true cost, where that is known.",
    {
        **_DAY,
        "market": "`MPM`: as submitted. `IFM`: after mitigation.",
        **_OWNED,
        "offered_mwh": "Above its minimum. [MWh]",
        "mean_bid": "Over that energy. [$/MWh]",
        "mean_cost": "The same. [$/MWh]",
        "markup": "`mean_bid` over `mean_cost`, less 1. NULL where the cost is not above 0.",
    },
    f"""
    SELECT *, CASE WHEN mean_cost > 0 THEN mean_bid / mean_cost - 1 END AS markup FROM (
        SELECT scenario, trade_date, market, resource, participant, sum(mwh) AS offered_mwh,
            sum(mwh * price) / sum(mwh) AS mean_bid, sum(mwh * cost) / sum(mwh) AS mean_cost
        FROM (SELECT *, (least(to_mw, available_mw) - from_mw) * {HOURS} AS mwh FROM {_STEPS})
        WHERE market IN ('MPM', 'IFM') AND cost IS NOT NULL AND mwh > 1e-6 GROUP BY ALL
    )
    """,
)

_WITHHELD_OUTPUT = View(
    "withheld_output",
    "The output gap: energy that cost less than the day-ahead price, and that its bid kept out of the market.",
    {
        **_DAY,
        **_OWNED,
        "economic_mwh": "Not scheduled, and bid at or above the price. [MWh]",
        "physical_mwh": "Available above the end of its bid, where the last step's cost is below the price. [MWh]",
        "on_line_mwh": "The part of both while it was on. The rest might not have paid for a start. [MWh]",
    },
    f"""
    SELECT scenario, trade_date, resource, participant, sum(economic * {HOURS}) AS economic_mwh,
        sum(physical * {HOURS}) AS physical_mwh, sum((economic + physical) * committed::INT * {HOURS}) AS on_line_mwh
    FROM (
        SELECT *, greatest(least(to_mw, available_mw) - greatest(from_mw, mw), 0) * (price > lmp - 0.005)::INT economic,
            greatest(available_mw - greatest(to_mw, mw), 0)
                * (to_mw = max(to_mw) OVER (PARTITION BY {_AT}, resource))::INT AS physical
        FROM {PRICED_STEPS}
    ) WHERE cost < lmp - 0.005 AND (physical > 1e-6 OR price > cost + 0.005) AND economic + physical > 1e-6
    GROUP BY ALL
    """,
)

_COMPETITIVE_COSTS = View(
    "competitive_costs",
    f"A day-ahead market beside its rerun with `strategies.competitive`: the scenario `{BENCHMARK}` for the base, "
    f"and `NAME-{BENCHMARK}` for any other.",
    {
        **_DAY,
        "load_payment": "For day-ahead energy. [$]",
        "competitive_load_payment": "The same in the rerun. [$]",
        "true_cost": "Of the day-ahead schedules. [$]",
        "competitive_true_cost": "The same in the rerun. [$]",
        "price_cost_markup": "What load pays for a MWh over what it does in the rerun, less 1.",
    },
    f"""
    WITH days AS (
        SELECT scenario, trade_date, -sum(mw * lmp * {HOURS}) FILTER (kind = 'load') AS paid,
            -sum(mw * {HOURS}) FILTER (kind = 'load') AS mwh, sum({TRUE_COST}) FILTER ({PRODUCES}) AS cost
        FROM schedules JOIN lmp USING ({_AT}, market, location) WHERE market = 'IFM' GROUP BY ALL
    )
    SELECT own.scenario, own.trade_date, own.paid AS load_payment, rerun.paid AS competitive_load_payment,
        own.cost AS true_cost, rerun.cost AS competitive_true_cost,
        own.paid * rerun.mwh / nullif(rerun.paid * own.mwh, 0) - 1 AS price_cost_markup
    FROM days own JOIN days rerun ON rerun.trade_date = own.trade_date
        AND rerun.scenario = CASE own.scenario WHEN 'base' THEN '' ELSE own.scenario || '-' END || '{BENCHMARK}'
    """,
)

_VIRTUAL_PROFITS = View(
    "virtual_profits",
    "What each participant's virtual and spread positions made on a settled day.",
    {
        **_DAY,
        "participant": "The participant.",
        "supply_mwh": "Sold day-ahead. [MWh]",
        "demand_mwh": "Bought day-ahead. [MWh]",
        "profit": "Once closed out in real time, before any share of uplift. [$]",
    },
    f"""
    WITH held AS (
        SELECT scenario, trade_date, participant, resource, sum(mw * {HOURS}) AS mwh FROM schedules
        WHERE market = 'IFM' AND kind IN {kinds_with(Trait.VIRTUAL)} GROUP BY ALL
    ), paid AS (SELECT scenario, trade_date, participant, resource, -sum(amount) AS profit FROM ledger GROUP BY ALL)
    SELECT scenario, trade_date, participant, sum(greatest(mwh, 0)) AS supply_mwh,
        sum(greatest(-mwh, 0)) AS demand_mwh, sum(profit) AS profit
    FROM held JOIN paid USING (scenario, trade_date, participant, resource) GROUP BY ALL
    """,
)

_PRICE_CONVERGENCE = View(
    "price_convergence",
    "The day-ahead price of energy against real time's: the 15-minute market's where it ran, else RTD's.",
    {
        **_DAY,
        "day_ahead": "The day's mean. [$/MWh]",
        "real_time": "The same. [$/MWh]",
        "days": f"Those with results, of the {DIVERGENCE_DAYS} that end with this one.",
        "deviation": "Over them: the mean day-ahead price less real time's, as a share of real time's.",
        "diverges": f"All {DIVERGENCE_DAYS} have results, and that is beyond {DIVERGENCE_SHARE:.0%} either way.",
    },
    f"""
    SELECT *, days = {DIVERGENCE_DAYS} AND abs(deviation) > {DIVERGENCE_SHARE} AS diverges FROM (
        SELECT *, count(*) OVER weeks AS days,
            sum(day_ahead - real_time) OVER weeks / nullif(abs(sum(real_time) OVER weeks), 0) AS deviation
        FROM (
            SELECT scenario, trade_date, avg(energy) FILTER (market = 'IFM') AS day_ahead,
                coalesce(avg(energy) FILTER (market = 'FMM'), avg(energy) FILTER (market = 'RTD')) AS real_time
            FROM lmp GROUP BY ALL
        ) WHERE real_time IS NOT NULL
        WINDOW weeks AS (PARTITION BY scenario ORDER BY trade_date RANGE INTERVAL {DIVERGENCE_DAYS - 1} DAY PRECEDING)
    )
    """,
)

MONITOR_VIEWS = (
    _CONCENTRATION,
    _PIVOTAL_SUPPLIERS,
    _BID_MARKUPS,
    _WITHHELD_OUTPUT,
    _COMPETITIVE_COSTS,
    _VIRTUAL_PROFITS,
    _PRICE_CONVERGENCE,
)
