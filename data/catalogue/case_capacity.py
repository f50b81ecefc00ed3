"""Case tables for the adequacy study, the capacity market and forward contracts."""

from data.catalogue.schema import LOCATIONS, PARTICIPANT, RESOURCE, STANDING_TIMES, TIMES, Column, Table

AUCTIONS = ("base", "first", "second", "third")
CONTRACT_KINDS = ("two_sided", "cap", "floor")
SEASONS = ("summer", "winter")
SIDES = ("buy", "sell")


def _mw(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "MW", optional=True, minimum=0)


def _price(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "$/MW-year", optional=True, minimum=0)


_YEAR = Column(
    "year",
    "integer",
    "The year in which the delivery year starts. Blank: any year with no row of its own.",
    optional=True,
    minimum=1900,
    maximum=2999,
)
_AUCTION = Column("auction", "text", "The base auction (or blank), or an incremental one.", "", True, AUCTIONS)
_LOCATION = Column("location", "text", "Where it is priced.", refers_to=LOCATIONS)

TABLES = (
    Table(
        "planning_resources",
        "What the adequacy study and draws of outages need to know of a supplier.",
        (
            RESOURCE,
            Column(
                "forced_outage_rate",
                "number",
                "The chance that it is out on a day. Blank: `capacity.forced_outage_rate`, or for VER 0.",
                optional=True,
                minimum=0,
                maximum=0.99,
            ),
            Column("maintenance_days", "number", "Planned outage, a year.", "d", True, minimum=0, maximum=365),
            Column(
                "daily_mwh",
                "number",
                "The energy that it has on a tight day. Blank: `max_daily_mwh`, `capacity_mwh`, or no limit.",
                "MWh",
                optional=True,
                minimum=0,
            ),
            Column("elcc_class", "text", "Those it is accredited with. Blank: its kind and fuel.", optional=True),
            _mw("demonstrated_mw", "The most output that it has proved. Blank: enough."),
            _price("competitive_offer", "Its cost of staying in the market. Blank: the offer that is made for it."),
            _price("offer_floor", "For a new resource: its cost without subsidies."),
            Column(
                "repair_hours",
                "number",
                "The mean length of a forced outage, for draws. Blank: `uncertainty.repair_hours`.",
                "h",
                optional=True,
                minimum=1,
                maximum=8760,
            ),
        ),
        key=("resource",),
    ),
    Table(
        "planning_profiles",
        "Load and variable output on whole days that stand for any delivery year. With none, the forecasts do.",
        (RESOURCE, *TIMES, Column("mw", "number", "Positive for load too.", "MW", minimum=0)),
    ),
    Table(
        "capacity_peaks",
        "The system's forecast peak, as of an auction. Before any row, it is the peak of the profiles.",
        (Column("peak_mw", "number", "The forecast.", "MW", minimum=0.001), _YEAR, _AUCTION),
    ),
    Table(
        "capacity_zones",
        "Zones that the capacity auction may price apart. Give each one of the two limits.",
        (
            Column("zone", "text", "The zone.", refers_to=("buses.zone",)),
            _mw("import_limit_mw", "How much of its requirement may be met from outside."),
            _mw("export_limit_mw", "How much it may sell beyond its own peak load."),
        ),
        key=("zone",),
    ),
    Table(
        "capacity_offers",
        "Capacity offers, a row a step, in accredited MW. What a resource does not offer is offered for it.",
        (
            RESOURCE,
            Column("to_mw", "number", "End of the step. A curve is cut to what is there to trade.", "MW", minimum=0),
            Column("price", "number", "Its price.", "$/MW-year", minimum=0),
            _YEAR,
            _AUCTION,
            Column("side", "text", "Blank: `sell`. A holder may buy its obligation back.", "", True, SIDES),
        ),
    ),
    Table(
        "capacity_seasonal_offers",
        "Capacity that a resource has in one season only, beyond what it is accredited for. For the base auction.",
        (
            RESOURCE,
            Column("season", "text", "See `capacity.summer_months`.", choices=SEASONS),
            Column("mw", "number", "The most. It is cut to installed less accredited MW.", "MW", minimum=0),
            Column("price", "number", "The yearly rate that it asks during its season.", "$/MW-year", minimum=0),
            _YEAR,
        ),
        key=("resource", "season", "year"),
    ),
    Table(
        "capacity_self_supply",
        "Plans of load-serving entities that meet a fixed requirement themselves, and stay out of the auction.",
        (PARTICIPANT, RESOURCE, _mw("mw", "Accredited capacity. Blank: all that it has."), _YEAR),
    ),
    Table(
        "capacity_transfers",
        "Obligations passed on bilaterally after the auctions, in the order of the rows. Payments stay where they are.",
        (
            RESOURCE,
            Column("substitute", "text", "The resource that takes it on.", refers_to=("resources.resource",)),
            Column("mw", "number", "Accredited capacity.", "MW", minimum=0),
            Column("month", "month", "Blank: every month.", optional=True),
        ),
        is_sequence=True,
    ),
    Table(
        "contracts",
        "Bilateral contracts for differences. A contract's rows with times replace its standing row.",
        (
            Column("contract", "text", "The contract."),
            Column("seller", "text", "Pays what the market price exceeds the contract's by."),
            Column("buyer", "text", "Pays what it falls short by."),
            _LOCATION,
            Column("price", "number", "The contract or strike price.", "$/MWh"),
            _mw("mw", "A fixed quantity."),
            Column(
                "resource", "text", "Or the resource whose meter it follows.", "", True, refers_to=RESOURCE.refers_to
            ),
            Column("share", "number", "The share of that meter. Blank: all.", optional=True, minimum=0, maximum=1),
            Column(
                "kind",
                "text",
                "Blank: `two_sided`. Under a `cap` only the seller pays; under a `floor` only the buyer.",
                optional=True,
                choices=CONTRACT_KINDS,
            ),
            Column("premium", "number", "What the buyer pays besides.", "$/MWh", optional=True),
            Column("market", "text", "Against the IFM's price (`DA`, or blank) or RTD's.", "", True, ("DA", "RT")),
            *STANDING_TIMES,
        ),
    ),
    Table(
        "contract_bids",
        "Bids for standardised contracts, flat through a month, a row a step. Buy curves fall, and sell curves rise.",
        (
            Column("month", "month", "The month of delivery, as 2026-03."),
            PARTICIPANT,
            _LOCATION,
            Column("side", "text", "Its side.", choices=SIDES),
            Column("to_mw", "number", "End of the step.", "MW", minimum=0),
            Column("price", "number", "Its price, at its location.", "$/MWh"),
            Column("auction", "integer", "Which of the month's auctions. Blank: 1.", optional=True, minimum=1),
        ),
    ),
    Table(
        "contract_premiums",
        "How far each location's long-run mean LMP is above the system's. One with no row has none.",
        (_LOCATION, Column("premium", "number", "The difference.", "$/MWh")),
        key=("location",),
    ),
)
