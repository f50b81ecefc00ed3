"""Result tables of settlement, CRRs and resource adequacy."""

from data.catalogue import credit, forward_reserve, results_capacity
from data.catalogue.case_money import TERMS, TIMES_OF_USE
from data.catalogue.schema import PARTICIPANT, TIMES, Column, Table
from data.catalogue.sessions import INTRADAY


def _mw(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "MW", minimum=0)


def _dollars(name: str, meaning: str) -> Column:
    return Column(name, "money", meaning, "$")


_RESOURCE = Column("resource", "text", "The resource.")
_ENTITY = Column("participant", "text", "The load-serving entity.")
_ENTRY = (
    *TIMES,
    Column("participant", "text", "The party, unless it is one of the operator's accounts.", optional=True),
    Column("account", "text", "The operator's account.", optional=True),
    Column("resource", "text", "The resource, virtual position, CRR or trade.", optional=True),
    Column("charge", "text", "The charge; see `charges`."),
    Column("component", "text", "Its product, part, tier or reason.", optional=True),
    Column("market", "text", "The market that it arose in.", optional=True),
    Column("quantity", "number", "In the charge's unit, and signed so that quantity × price is the amount."),
    Column("price", "number", "Per unit of the quantity.", "$"),
    _dollars("amount", "Positive: the party pays. Within a cent of quantity × price."),
)
_VERSION = (
    Column("scope", "text", "The day's own charges, or the month's close.", choices=("day", "month_close")),
    Column("version", "integer", "1 for the first settlement, and one more for each that differs.", minimum=1),
    Column("is_current", "flag", "It is the latest settlement."),
)
_ROUND = (
    Column("term", "text", "How long the rights last.", choices=TERMS),
    Column("process", "text", "How they are released.", choices=("allocation", "auction")),
)
_RIGHT = (
    PARTICIPANT,
    Column("source", "text", "Where it starts."),
    Column("sink", "text", "Where it ends."),
    Column("time_of_use", "text", "Its hours.", choices=TIMES_OF_USE),
)
_TIER = Column("tier", "integer", "An allocation's tier, or the round of an auction that has several.", optional=True)
_CONTINGENCY = Column("contingency", "text", "NULL in the base case.", optional=True)
_SHOWING = Column("showing", "text", "Which showing.", choices=("monthly", "annual"))
_NEED = (
    Column("requirement", "text", "The need.", choices=("system", "local", "flexible")),
    Column("local_area", "text", "The area of a local need.", optional=True),
)
_POSITION = (
    *_NEED,
    _mw("required_mw", "What is needed."),
    _mw("valid_mw", "What counts towards it."),
    _mw("deficiency_mw", "What is missing, before the backstop."),
)
_ASSESSED = (
    _RESOURCE,
    PARTICIPANT,
    Column("assessed_hours", "number", "The assessment hours that have run.", "h", minimum=0),
    Column("duty_mwh", "number", "Its must-offer duty over those hours.", "MWh", minimum=0),
    Column("available_mwh", "number", "The part that no outage took away.", "MWh", minimum=0),
)

_SETTLEMENT = (
    Table("ledger", "Every charge and payment. Each day's amounts add up to exactly 0.", _ENTRY),
    Table("ledger_history", "The ledger of every settlement of the day, the latest included.", (*_VERSION, *_ENTRY)),
    Table(
        "settlements",
        "One row for each settlement of the day.",
        (
            *_VERSION,
            Column("entries", "integer", "Its ledger rows.", minimum=0),
            _dollars("charged", "The sum of its positive amounts."),
        ),
        key=("scope", "version"),
    ),
    Table(
        "measured_demand",
        "Each participant's metered load and exports, by which most costs and surpluses are shared.",
        (PARTICIPANT, Column("mwh", "number", "Over the day.", "MWh", minimum=0)),
        key=("participant",),
    ),
    *credit.RESULTS,
    *forward_reserve.RESULTS,
    Table(
        "uplift_reasons",
        "Each payment of uplift, by why it was needed.",
        (
            Column("market", "text", "The settlement that it is part of.", choices=("DA", "RT", *INTRADAY)),
            Column("resource", "text", "The resource, or the combined-cycle plant."),
            PARTICIPANT,
            Column(
                "reason",
                "text",
                "The first four divide bid cost recovery.",
                choices=("voltage", "exceptional_dispatch", "ruc", "economic", "rmr", "lost_opportunity"),
            ),
            _dollars("amount", "What it is paid."),
        ),
        key=("market", "resource", "reason"),
    ),
    Table(
        "bid_cost_recovery",
        "The eligible costs and revenue behind each resource's make-whole payment.",
        (
            Column(
                "market",
                "text",
                "Day-ahead, real time with RUC, or an intraday market.",
                choices=("DA", "RT", *INTRADAY),
            ),
            Column("resource", "text", "The resource, or the combined-cycle plant."),
            PARTICIPANT,
            Column("start_cost", "number", "Starts, stops and transitions; in real time, the change.", "$"),
            Column("min_load_cost", "number", "Minimum load; in real time, the change.", "$"),
            Column("energy_cost", "number", "Energy bids; in real time, the change.", "$"),
            Column("capacity_cost", "number", "Reserve and RUC bids.", "$"),
            Column("revenue", "number", "Market revenue.", "$"),
            Column("payment", "number", "Costs less revenue, if positive.", "$", minimum=0),
        ),
        key=("market", "resource"),
    ),
    Table(
        "demand_response_baselines",
        "How demand response was measured in each interval of an event.",
        (
            *TIMES,
            _RESOURCE,
            Column("like_days", "integer", "The days behind the baseline.", minimum=1),
            Column("adjustment", "number", "The factor from the hours before the event.", minimum=0),
            _mw("baseline_mw", "The adjusted baseline."),
            _mw("load_mw", "What its customers drew."),
            Column("delivered_mw", "number", "What it is settled on.", "MW"),
        ),
        key=("interval_start", "resource"),
    ),
)

_CRRS = (
    Table(
        "crr_awards",
        "Awarded rights in force in the month. A longer right has a row in each of its months.",
        (
            *_ROUND,
            _TIER,
            Column("crr", "text", "The right."),
            *_RIGHT,
            Column("mw", "number", "Its size; negative for a sale.", "MW"),
            Column("price", "number", "The clearing price for its whole term; 0 in an allocation.", "$/MW"),
            Column("first_day", "day", "First day of its term."),
            Column("last_day", "day", "Last day of its term."),
            Column("kind", "text", "`option`; NULL for an obligation.", optional=True),
        ),
        key=("crr",),
        grain="month",
    ),
    Table(
        "arr_awards",
        "Auction revenue rights in force in the month, which allocations give where `crr.allocated` is `arrs`.",
        (
            *_ROUND,
            _TIER,
            Column("crr", "text", "The right."),
            *_RIGHT,
            _mw("mw", "Its size."),
            Column("first_day", "day", "First day of its term."),
            Column("last_day", "day", "Last day of its term."),
        ),
        key=("crr",),
        grain="month",
    ),
    Table(
        "arr_values",
        "What each auction revenue right earns over its season or month.",
        (
            Column("term", "text", "The auction that prices it.", choices=TERMS[1:]),
            Column("crr", "text", "The right."),
            *_RIGHT,
            _mw("mw", "Its size."),
            Column("target_price", "number", "Its path's mean price over the auction's rounds.", "$/MW"),
            Column("price", "number", "What it is paid: less, where the auction's revenue falls short.", "$/MW"),
        ),
        key=("crr",),
        grain="month",
    ),
    Table(
        "crr_requests",
        "What became of each nomination and bid curve.",
        (
            *_ROUND,
            _TIER,
            Column("crr", "text", "The name that its award has."),
            *_RIGHT,
            Column("side", "text", "Nominations buy.", choices=("buy", "sell")),
            _mw("requested_mw", "What was asked for."),
            _mw("admitted_mw", "What its eligibility, credit or holding allowed."),
            _mw("awarded_mw", "What cleared."),
            Column("price", "number", "The path's clearing price.", "$/MW"),
            Column("limited_by", "text", "Why less was admitted.", "", True, ("eligibility", "credit", "holding")),
        ),
        key=("crr",),
        grain="month",
    ),
    Table(
        "crr_constraints",
        "Limits that bound in the simultaneous feasibility test.",
        (
            *_ROUND,
            _TIER,
            Column("time_of_use", "text", "The hours.", choices=TIMES_OF_USE[:2]),
            Column("element", "text", "The branch, interface or nomogram."),
            _CONTINGENCY,
            Column("flow_mw", "number", "The flow of all rights, signed.", "MW"),
            Column("limit_mw", "number", "The capacity released in that direction.", "MW"),
            Column("shadow_price", "number", "In an auction, what one more MW is worth.", "$/MW", optional=True),
        ),
        grain="month",
    ),
    Table(
        "crr_settlements",
        "What each right earns in each day-ahead interval of its hours.",
        (
            *TIMES,
            Column("crr", "text", "The right."),
            PARTICIPANT,
            Column("mw", "number", "What the participant holds of it; negative for a sale.", "MW"),
            Column("spread", "number", "The congestion part at the sink less that at the source.", "$/MWh"),
            _dollars("amount", "Positive: the holder pays."),
            Column("forfeited", "flag", "Under `crr.virtual_cap`: it earns nothing.", optional=True),
        ),
        key=("interval_start", "crr", "participant"),
    ),
    Table(
        "crr_balancing",
        "The day's movements in the CRR balancing account, before the month's close.",
        (
            _dollars("congestion_revenue", "Day-ahead congestion revenue."),
            _dollars("crr_payments", "Paid out to holders, net, after any shortfall that they bear at once."),
            _dollars("auction_revenue", "The day's share of auction revenue, net."),
            Column("arr_payments", "money", "Paid out to holders of auction revenue rights, net.", "$", optional=True),
            _dollars("loss_surplus", "The loss surplus, where a setting sends it here."),
            _dollars("balance", "What the day adds to the account."),
        ),
    ),
    Table(
        "crr_fund",
        "The fund that is kept for refunds, at each month's close.",
        (_dollars("opening", "What the month before left in it."), _dollars("closing", "What this one leaves.")),
    ),
    Table(
        "crr_claims",
        "What each right has earned and is owed so far in a planning period, at each month's close.",
        (
            PARTICIPANT,
            Column("crr", "text", "The right."),
            _dollars("earned", "A CRR's payments in the period, net, before any was short-paid."),
            _dollars("unpaid", "What has been short-paid of that, and not yet refunded."),
            _dollars("arr_unpaid", "What an ARR is still owed."),
        ),
        key=("participant", "crr"),
    ),
    Table(
        "crr_revenue_adequacy",
        "Congestion revenue against CRR payments, by day-ahead constraint.",
        (
            *TIMES,
            Column("element", "text", "The limit; NULL for what no listed limit explains.", optional=True),
            _CONTINGENCY,
            Column("shadow_price", "number", "The IFM's.", "$/MWh", optional=True),
            Column("market_flow_mw", "number", "The schedules' flow, in the binding direction.", "MW", optional=True),
            Column("crr_flow_mw", "number", "The flow of the rights that were paid.", "MW", optional=True),
            Column("congestion_revenue", "number", "What the limit collected.", "$"),
            Column("crr_payments", "number", "What it paid to holders.", "$"),
            Column("surplus", "number", "Revenue less payments; negative for a shortfall.", "$"),
            Column("outage", "text", "The outage or derate that adds most to a shortfall.", optional=True),
        ),
        key=("interval_start", "element", "contingency"),
    ),
)

_ADEQUACY = (
    Table(
        "ra_findings",
        "Where plans fail cross-validation.",
        (
            _SHOWING,
            _ENTITY,
            _RESOURCE,
            Column("rule", "text", "The rule that fails."),
            Column("detail", "text", "The flexible category or local area.", optional=True),
            _mw("shown_mw", "What the plan claims."),
            _mw("supplied_mw", "What stands behind it."),
        ),
        key=("showing", "participant", "resource", "rule", "detail"),
        grain="month",
    ),
    Table(
        "ra_positions",
        "Each entity's monthly showing against its needs.",
        (_ENTITY, *_POSITION),
        key=("participant", "requirement", "local_area"),
        grain="month",
    ),
    Table(
        "ra_annual_positions",
        "Each entity's year-ahead showing for the month.",
        (_ENTITY, *_POSITION),
        key=("participant", "requirement", "local_area"),
        grain="month",
    ),
    Table(
        "ra_totals",
        "All entities' showings together.",
        (_SHOWING, *_POSITION),
        key=("showing", "requirement", "local_area"),
        grain="month",
    ),
    Table(
        "backstop_designations",
        "Capacity that the backstop bought.",
        (
            _RESOURCE,
            PARTICIPANT,
            _mw("mw", "Capacity designated."),
            Column("price", "number", "What it is paid.", "$/MW-month", minimum=0),
            Column("flexible", "flag", "It meets a flexible need too."),
            Column("inserted", "flag", "The operator inserted the offer, at the soft cap."),
        ),
        grain="month",
    ),
    Table(
        "backstop_needs",
        "What the backstop set out to buy, and who pays for it.",
        (
            Column("participant", "text", "The entity that is short."),
            *_NEED,
            _mw("mw", "Its part of the need."),
            _mw("unmet_mw", "The part that no capacity was left for."),
            _dollars("cost", "Its share of the month's cost."),
        ),
        key=("participant", "requirement", "local_area"),
        grain="month",
    ),
    Table("ra_daily_availability", "Each RA resource over the day's assessment hours.", _ASSESSED, key=("resource",)),
    Table(
        "ra_availability",
        "Each RA resource's availability over the days of the month that have run.",
        (
            *_ASSESSED,
            Column("availability", "number", "The share of its duty that was available.", minimum=0, maximum=1),
            Column("incentive_mw", "number", "MW-months above the band (positive) or below it.", "MW"),
            _dollars("amount", "The incentive so far, which the month's close posts. Positive: it pays."),
        ),
        key=("resource",),
        grain="month",
    ),
)

TABLES = (*_SETTLEMENT, *_CRRS, *_ADEQUACY, *results_capacity.TABLES)
