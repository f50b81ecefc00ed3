"""Result tables of the adequacy study, the capacity market and forward contracts. A year's rows are in each month."""

from data.catalogue.case_capacity import AUCTIONS, SEASONS, SIDES
from data.catalogue.schema import PARTICIPANT, TIMES, Column, Table


def _mw(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "MW", minimum=0)


def _price(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "$/MW-year")


def _monthly(name: str, meaning: str, key: tuple[str, ...], *columns: Column) -> Table:
    return Table(name, meaning, columns, key=key, grain="month")


_RESOURCE = Column("resource", "text", "The resource; for a combined-cycle plant, its largest configuration.")
_ZONE = Column("zone", "text", "A zone of `capacity_zones`; `system` is the whole, or whatever is in none of them.")
_AUCTION = Column("auction", "text", "The base auction, or an incremental one.", choices=AUCTIONS)
_NUMBER = Column("auction", "integer", "Which of the month's auctions.", minimum=1)

TABLES = (
    _monthly(
        "adequacy_study",
        "Reliability with every resource, and the capacity that just meets the standard. A zone is studied alone.",
        ("zone",),
        _ZONE,
        Column("days", "integer", "The days of profiles that stand for the year.", minimum=1),
        _mw("peak_mw", "Their highest hourly load."),
        _mw("installed_mw", "The capacity of all suppliers."),
        _mw("accredited_mw", "What they may sell."),
        Column("lole_days", "number", "Loss-of-load expectation.", "d/year", minimum=0),
        Column("lole_error_days", "number", "Its standard error.", "d/year", minimum=0),
        Column("lolh_hours", "number", "Expected hours with loss of load.", "h/year", minimum=0),
        Column("unserved_mwh", "number", "Expected unserved energy.", "MWh/year", minimum=0),
        Column("surplus_mw", "number", "Constant load that could be added within the standard.", "MW"),
        _mw("requirement_mw", "Accredited capacity less that surplus."),
        Column(
            "installed_reserve_margin", "number", "The requirement as installed MW, over the peak, less 1.", "", True
        ),
    ),
    _monthly(
        "elcc",
        "The effective load-carrying capability of each class of variable or energy-limited resources.",
        ("elcc_class",),
        Column("elcc_class", "text", "The class."),
        _mw("installed_mw", "Its capacity."),
        _mw("historical_mw", "Its output in peak hours, or what it can hold for `capacity.duration_hours`."),
        _mw("average_mw", "What the system loses without it, scaled so that the classes add up to their portfolio's."),
        _mw("marginal_mw", "All of it, at the worth of its last increment."),
    ),
    _monthly(
        "capacity_accreditations",
        "What each supplier may sell.",
        ("resource",),
        _RESOURCE,
        PARTICIPANT,
        _ZONE,
        Column("model", "text", "How the study treats it.", choices=("firm", "limited", "variable")),
        Column("elcc_class", "text", "NULL for a firm unit.", optional=True),
        Column("forced_outage_rate", "number", "The rate used.", minimum=0, maximum=1),
        _mw("installed_mw", "Its capacity."),
        _mw("accredited_mw", "What it may sell."),
    ),
    _monthly(
        "coincident_peaks",
        "Each entity's load in the profiles' highest hour.",
        ("participant", "zone"),
        PARTICIPANT,
        _ZONE,
        _mw("peak_mw", "Its load then."),
    ),
    _monthly(
        "capacity_cuts",
        "Offers, bids, plans and transfers that were cut to what the resource had.",
        (),
        Column("what", "text", "`self_supply`, `transfer`, a season, or an auction and a side, as `base_sell`."),
        _RESOURCE,
        _mw("stated_mw", "What the case states."),
        _mw("admitted_mw", "What was there."),
    ),
    _monthly(
        "capacity_prices",
        "Each capacity auction's outcome, by zone.",
        ("auction", "zone"),
        _AUCTION,
        _ZONE,
        _mw("requirement_mw", "The requirement as of this auction, less that of entities that supply themselves."),
        _mw("cleared_mw", "All that is committed after it, self-supply aside."),
        _price("price", "The clearing price."),
    ),
    _monthly(
        "capacity_awards",
        "What each auction bought from each resource.",
        ("auction", "resource"),
        _AUCTION,
        _RESOURCE,
        PARTICIPANT,
        _ZONE,
        Column("mw", "number", "Accredited capacity; negative where the resource bought its obligation back.", "MW"),
        _price("price", "Its zone's clearing price."),
    ),
    _monthly(
        "capacity_seasonal_awards",
        "Seasonal capacity that cleared. In its own months it is part of `capacity_awards` too.",
        ("resource", "season"),
        _RESOURCE,
        PARTICIPANT,
        _ZONE,
        Column("season", "text", "Its season.", choices=SEASONS),
        _mw("mw", "What it sold."),
    ),
    _monthly(
        "capacity_mitigations",
        "Steps of capacity offers that were cut to a cap, or raised to a floor.",
        (),
        _AUCTION,
        _RESOURCE,
        _mw("mw", "The step's width."),
        _price("submitted_price", "As offered."),
        _price("price", "As it entered the auction."),
    ),
    _monthly(
        "capacity_clock",
        "The rounds of a descending clock, until the system has no excess supply.",
        ("round",),
        Column("round", "integer", "The round.", minimum=1),
        _price("start_price", "Where the clock starts the round."),
        _price("end_price", "Where it ends it; in the last, the system's clearing price."),
        _mw("supply_mw", "What is still in at the end, within the zones' limits."),
        _mw("demand_mw", "What the demand curve buys at that price."),
    ),
    _monthly(
        "capacity_obligations",
        "What each resource owes in the month, after all auctions and transfers.",
        ("resource",),
        _RESOURCE,
        PARTICIPANT,
        _ZONE,
        _mw("mw", "Its capacity supply obligation, in accredited MW."),
        _mw("self_supplied_mw", "Accredited MW in approved self-supply plans, besides."),
        _mw("committed_mw", "The installed capacity behind both."),
        _mw("must_offer_mw", "What it must offer in the daily markets."),
    ),
    _monthly(
        "capacity_charges",
        "What load pays for capacity.",
        ("participant", "zone"),
        PARTICIPANT,
        _ZONE,
        _mw("peak_mw", "Its load at the system's peak."),
        _mw("obligation_mw", "Its share, by that load, of all that was bought."),
        _price("price", "The final zonal price."),
    ),
    _monthly(
        "capacity_plans",
        "Self-supply plans against their fixed requirements. An entity that misses any stays in the auction.",
        ("participant", "zone"),
        PARTICIPANT,
        _ZONE,
        _mw("required_mw", "Its share of the requirement; in a zone, of the part that can't be imported."),
        _mw("shown_mw", "The accredited capacity in its plan."),
        Column("approved", "flag", "The whole plan is approved."),
    ),
    _monthly(
        "strike_price",
        "The month's strike price of reliability options.",
        (),
        Column("fuel", "text", "The dearest fuel as the month starts.", optional=True),
        Column("fuel_price", "number", "Its price; 0 where the case has none.", "$/MMBtu"),
        Column("strike_price", "number", "The peaking unit's fuel and carbon cost, plus the adder.", "$/MWh"),
    ),
    Table(
        "capacity_availability",
        "Each committed resource's availability over the day.",
        (
            _RESOURCE,
            Column("hours", "number", "The day's length.", "h", minimum=0),
            Column(
                "availability",
                "number",
                "The share of its committed capacity that no outage took.",
                "",
                False,
                (),
                0,
                1,
            ),
        ),
        key=("resource",),
    ),
    Table(
        "capacity_performance",
        "Each resource's performance in each 5 minutes of scarcity.",
        (
            *TIMES,
            _RESOURCE,
            PARTICIPANT,
            _mw("obligation_mw", "Its obligation, self-supply included."),
            _mw("provided_mw", "Its metered output and the upward reserves that it held."),
            Column("balancing_ratio", "number", "All that was provided, over all obligations; at most 1.", minimum=0),
            Column("score_mw", "number", "Provided, less ratio × obligation.", "MW"),
        ),
        key=("interval_start", "resource"),
    ),
    _monthly(
        "contract_awards",
        "Standardised energy contracts, flat through the month, with the underwriter on the other side.",
        ("contract",),
        Column("contract", "text", "Its name in the ledger."),
        _NUMBER,
        PARTICIPANT,
        Column("location", "text", "Where it is priced."),
        Column("side", "text", "The holder's side.", choices=SIDES),
        _mw("mw", "Its size."),
        Column("clearing_price", "number", "The auction's uniform price.", "$/MWh"),
        Column("price", "number", "That, plus its location's premium.", "$/MWh"),
    ),
    _monthly(
        "contract_positions",
        "Each participant against the mandate to contract. Falling short is reported, and costs nothing.",
        ("participant", "side"),
        PARTICIPANT,
        Column("side", "text", "Load must buy; a holder of capacity obligations must offer to sell.", choices=SIDES),
        _mw("required_mw", "The mandated share of its mean forecast load, or of its obligations."),
        Column("covered_mw", "number", "Standardised contracts bought, net, or offered; and bilateral ones.", "MW"),
        _mw("shortfall_mw", "What is missing."),
    ),
)
