"""Case tables for settlement, CRRs and resource adequacy."""

from data.catalogue import case_capacity, credit, forward_reserve
from data.catalogue.schema import (
    ENERGY,
    LOCATIONS,
    OPERATING_RESERVES,
    PARTICIPANT,
    PRODUCT,
    RESOURCE,
    STANDING_TIMES,
    TIMES,
    Column,
    Table,
)
from data.catalogue.sessions import INTRADAY

TERMS = ("long_term", "seasonal", "monthly")
TIMES_OF_USE = ("on", "off", "all")
FLEXIBLE_CATEGORIES = ("base", "peak", "super_peak")

_MONTH = Column("month", "month", "The month, as 2026-03.")
_ENTITY = Column("participant", "text", "The load-serving entity.")
_REVISION = Column("revision", "integer", "A higher one replaces a lower. Blank: 0.", optional=True, minimum=0)
_PATH = (
    Column("source", "text", "Where it starts.", refers_to=LOCATIONS),
    Column("sink", "text", "Where it ends.", refers_to=LOCATIONS),
)
_TIME_OF_USE = Column("time_of_use", "text", "Blank: `all`.", optional=True, choices=TIMES_OF_USE)
_DAYS = (
    Column("first_day", "day", "Its first day. Blank: no limit.", optional=True),
    Column("last_day", "day", "Its last day. Blank: no limit.", optional=True),
)
_TERM_MONTH = Column("month", "month", "The month, as 2026-03; for a longer term, any month of its first season.")
_CORRECTED = Column(
    "market", "text", "The market whose price it corrects.", choices=("IFM", "RUC", "FMM", "RTD", *INTRADAY)
)
_FLEXIBLE = Column("flexible_mw", "number", "Flexible capacity. Blank: 0.", "MW", optional=True, minimum=0)
_AREA = ("local_areas.local_area",)
_PLAN = (
    _MONTH,
    _ENTITY,
    RESOURCE,
    Column("mw", "number", "Capacity.", "MW", minimum=0),
    _FLEXIBLE,
    Column(
        "flexible_category",
        "text",
        "Its category, by name or as 1, 2 or 3. Blank: `base`.",
        optional=True,
        choices=(*FLEXIBLE_CATEGORIES, "1", "2", "3"),
    ),
    Column("local_area", "text", "The local area that it is shown for.", optional=True, refers_to=_AREA),
    Column("showing", "text", "Blank: `monthly`.", optional=True, choices=("monthly", "annual")),
    _REVISION,
)

TABLES = (
    Table(
        "meters",
        "Metered energy, where it differs from dispatch or from the actual load.",
        (
            RESOURCE,
            *TIMES,
            Column("mw", "number", "Positive for load and exports too; negative for charging.", "MW"),
            _REVISION,
        ),
    ),
    Table(
        "price_corrections",
        "Corrected LMPs, which settlement uses in place of the market's. Aggregates follow their buses.",
        (
            _CORRECTED,
            Column("location", "text", "A bus or an aggregate.", refers_to=LOCATIONS),
            *TIMES,
            Column("lmp", "number", "The right price.", "$/MWh"),
            Column("congestion", "number", "Its congestion part. Blank: as cleared.", "$/MWh", optional=True),
            Column("loss", "number", "Its loss part. Blank: as cleared.", "$/MWh", optional=True),
        ),
    ),
    Table(
        "reserve_price_corrections",
        "Corrected reserve prices, which settlement uses in place of the market's.",
        (
            _CORRECTED,
            PRODUCT,
            *TIMES,
            Column("price", "number", "The right price.", "$/MW/h"),
            Column("region", "text", "Whose providers it is for. Blank: `system`.", optional=True),
        ),
    ),
    Table(
        "trades",
        "Trades between participants. The seller takes on the buyer's energy or reserve obligation.",
        (
            Column("trade", "text", "The trade."),
            Column("seller", "text", "The participant that is charged."),
            Column("buyer", "text", "The participant that is credited."),
            Column("mw", "number", "Its size.", "MW", minimum=0),
            Column(
                "product",
                "text",
                "Blank: `energy`.",
                optional=True,
                choices=(ENERGY, *OPERATING_RESERVES),
                takes_own_products=True,
            ),
            Column("location", "text", "Energy: where it is priced.", optional=True, refers_to=LOCATIONS),
            Column("market", "text", "Energy: priced in the IFM (`DA`, or blank) or FMM.", "", True, ("DA", "RT")),
            *STANDING_TIMES,
        ),
    ),
    Table(
        "demand_response_loads",
        "What a demand-response resource's customers drew, on event days and on the days behind its baseline.",
        (RESOURCE, *TIMES, Column("mw", "number", "Their metered load.", "MW", minimum=0)),
    ),
    Table(
        "holidays",
        "Days that are off-peak, and no business days, besides those of `settlement.holidays`.",
        (Column("day", "day", "The holiday."), Column("name", "text", "Its name.", optional=True)),
        key=("day",),
    ),
    Table(
        "crrs",
        "Congestion revenue rights already held.",
        (
            Column("crr", "text", "The right."),
            PARTICIPANT,
            *_PATH,
            Column("mw", "number", "Its size.", "MW", minimum=0),
            Column("kind", "text", "Blank: `obligation`.", optional=True, choices=("obligation", "option")),
            _TIME_OF_USE,
            *_DAYS,
        ),
        key=("crr",),
    ),
    Table(
        "crr_nominations",
        "Rights that load-serving entities ask to be allocated.",
        (
            _TERM_MONTH,
            _ENTITY,
            *_PATH,
            Column("mw", "number", "The most that it wants.", "MW", minimum=0),
            _TIME_OF_USE,
            Column("term", "text", "Blank: `monthly`.", optional=True, choices=TERMS),
            Column("tier", "integer", "Lower tiers are allocated first. Blank: 1.", optional=True, minimum=1),
            Column("weight", "number", "Its weight in least squares. Blank: 1.", optional=True, minimum=0.001),
            Column("self_scheduled", "flag", "An ARR that buys its own path in the auction, at any price.", "", True),
        ),
    ),
    Table(
        "crr_bids",
        "Auction bids, a row a step. A buy curve never rises, and a sell curve never falls.",
        (
            _TERM_MONTH,
            PARTICIPANT,
            *_PATH,
            Column("to_mw", "number", "End of the step.", "MW", minimum=0),
            Column("price", "number", "Its price, for the whole term.", "$/MW"),
            _TIME_OF_USE,
            Column("side", "text", "Blank: `buy`.", optional=True, choices=("buy", "sell")),
            Column("term", "text", "Blank: `monthly`.", optional=True, choices=TERMS[1:]),
            Column("kind", "text", "Blank: `obligation`.", optional=True, choices=("obligation", "option")),
            Column("round", "integer", "Its round. Blank: each one, until it is filled.", optional=True, minimum=1),
        ),
    ),
    Table(
        "crr_eligibility",
        "The load behind each entity's nominations. An entity with no row has no limit.",
        (
            _ENTITY,
            Column("load_mw", "number", "Blank: from its load's forecasts.", "MW", optional=True, minimum=0),
            Column("month", "month", "Blank: any month with no row of its own.", optional=True),
            _TIME_OF_USE,
            Column("base_load_mw", "number", "Stage 1A's limit. Blank: tier 1's share.", "MW", True, minimum=0),
        ),
    ),
    Table(
        "crr_credit_limits",
        "The most that a participant's buy bids may be worth in one auction. Its `credit_accounts` limits them too.",
        (PARTICIPANT, Column("credit_limit", "number", "The limit.", "$", minimum=0)),
        key=("participant",),
    ),
    *credit.CASE,
    *forward_reserve.CASE,
    Table(
        "crr_transfers",
        "Rights passed between holders, in the order of the rows.",
        (
            Column("crr", "text", "A right in `crrs`, or an award as `crr_awards` names it."),
            Column("seller", "text", "The holder that gives it up."),
            Column("buyer", "text", "The new holder."),
            Column("mw", "number", "How much of it.", "MW", minimum=0),
            *_DAYS,
        ),
        is_sequence=True,
    ),
    Table("ra_plans", "What each load-serving entity shows. A revision replaces its whole plan for the month.", _PLAN),
    Table("supply_plans", "What each supplier confirms. A revision replaces the resource's rows for the month.", _PLAN),
    Table(
        "ra_requirements",
        "Each load-serving entity's monthly peak and flexible need.",
        (_MONTH, _ENTITY, Column("peak_mw", "number", "Forecast peak.", "MW", minimum=0), _FLEXIBLE),
        key=("month", "participant"),
    ),
    Table(
        "local_areas",
        "The buses of each local capacity area.",
        (Column("local_area", "text", "The area."), Column("bus", "text", "A bus in it.", refers_to=("buses.bus",))),
        key=("local_area", "bus"),
    ),
    Table(
        "local_requirements",
        "Capacity needed inside local areas.",
        (
            _MONTH,
            Column("local_area", "text", "The area.", refers_to=_AREA),
            Column("mw", "number", "The need.", "MW", minimum=0),
            Column("participant", "text", "Whose it is. Blank: shared among all by their peaks.", optional=True),
        ),
    ),
    Table(
        "ra_substitutions",
        "Capacity that stands in for an RA resource, and takes its must-offer duty.",
        (
            RESOURCE,
            Column("substitute", "text", "The resource that stands in.", refers_to=("resources.resource",)),
            Column("mw", "number", "How much of the duty moves.", "MW", minimum=0),
            *TIMES,
        ),
    ),
    Table(
        "backstop_offers",
        "Offers of capacity that is in no supply plan, for the backstop solicitation.",
        (
            _MONTH,
            RESOURCE,
            Column("mw", "number", "Capacity offered.", "MW", minimum=0),
            Column("price", "number", "Its price.", "$/MW-month", minimum=0),
            Column("flexible", "flag", "It can meet a flexible need, in the base category.", optional=True),
            Column("cost_justified", "flag", "Its price stands even above the soft cap.", optional=True),
        ),
    ),
    *case_capacity.TABLES,
)
