"""Result tables of the forecasts and the markets."""

from data.catalogue import use_limits
from data.catalogue.schema import PARTICIPANT, PRODUCT, TIMES, Column, Table
from data.catalogue.sessions import INTRADAY
from data.kinds import KINDS

MARKETS = ("MPM", "IFM", "RUC", "FMM", "RTD")
_MARKET = Column("market", "text", "The market; `ID1` and on are the intraday ones.", choices=(*MARKETS, *INTRADAY))
_SCREENED = Column("market", "text", "The market whose bids these are; RTD uses FMM's.", choices=("IFM", "RUC", "FMM"))
_WHEN = (_MARKET, *TIMES)
_AT = ("market", "interval_start")
_RESOURCE = Column("resource", "text", "The resource.")
_LIMIT = (
    Column("element", "text", "The branch, interface, nomogram or connection."),
    Column("contingency", "text", "NULL in the base case.", optional=True),
)
_VINTAGE = Column("market", "text", "The runs that use it.", choices=("DA", "ID", "FMM", "RTD"))


def _forecast(name: str, of: str) -> Table:
    return Table(
        name,
        f"Every forecast of {of} that a run saw. The first interval of an RTD vintage is the actual value.",
        (
            _VINTAGE,
            Column("issued_at", "time", "When the run saw it."),
            *TIMES,
            _RESOURCE,
            Column("mw", "number", "The forecast.", "MW", minimum=0),
        ),
        key=("market", "issued_at", "interval_start", "resource"),
    )


TABLES = (
    _forecast("load_forecast", "load"),
    _forecast("ver_forecast", "VER output"),
    Table(
        "forecast_accuracy",
        "Forecast less actual, by resource and by how far ahead the forecast looked.",
        (
            _VINTAGE,
            _RESOURCE,
            Column("kind", "text", "The resource's kind.", choices=("load", "ver")),
            Column("horizon_minutes", "number", "From issue to the interval's start.", "min"),
            Column("samples", "integer", "Forecasts compared.", minimum=1),
            Column("bias_mw", "number", "Mean error.", "MW"),
            Column("mae_mw", "number", "Mean absolute error.", "MW", minimum=0),
            Column("rmse_mw", "number", "Root of the mean squared error.", "MW", minimum=0),
        ),
        key=("market", "resource", "horizon_minutes"),
    ),
    Table(
        "lmp",
        "Locational marginal prices. The three parts add up to `lmp`.",
        (
            *_WHEN,
            Column("location", "text", "A bus or an aggregate."),
            Column("location_type", "text", "Which of them.", choices=("bus", "lap", "hub")),
            Column("lmp", "number", "The price; in a RUC that follows the IFM, of capacity.", "$/MWh"),
            Column("energy", "number", "The island's mean price, weighted by load served.", "$/MWh"),
            Column("congestion", "number", "The part due to binding limits.", "$/MWh"),
            Column("loss", "number", "The part due to marginal losses.", "$/MWh"),
            Column("adder", "number", "Under ORDC adders: the part of `energy` that is the adder.", "$/MWh", True),
        ),
        key=(*_AT, "location"),
    ),
    Table(
        "schedules",
        "What every resource and virtual position was scheduled to do; in RUC, the capacity counted on.",
        (
            *_WHEN,
            Column("resource", "text", "The resource; `PARTICIPANT/LOCATION/SIDE` for a virtual position."),
            Column("kind", "text", "Its kind.", choices=tuple(KINDS)),
            PARTICIPANT,
            Column("location", "text", "Its bus or aggregate."),
            Column("mw", "number", "Injection; withdrawal is negative. Load shows what was served.", "MW"),
            Column("committed", "flag", "On line; under relaxed commitment, by any share."),
            Column("soc_mwh", "number", "Storage: state of charge at the interval's end.", "MWh", optional=True),
            Column("next_mw", "number", "The same run's `mw` for its next interval, if it has one.", "MW", True),
            Column("available_mw", "number", "Its most, after outages and the weather.", "MW", optional=True),
            Column("self_scheduled_mw", "number", "Its own self-schedule, signed as `mw`.", "MW", optional=True),
            Column("self_committed", "flag", "On by its own choice: must-run, self-scheduled or self-providing."),
            Column("bias_mw", "number", "Load: the operator's bias, which `mw` serves as well.", "MW"),
            Column("start_cost", "number", "As-bid cost of a start, stop or transition in the interval.", "$"),
            Column("min_load_cost", "number", "As-bid minimum-load or pumping cost over the interval.", "$"),
            Column("energy_cost", "number", "As-bid cost above minimum and self-schedule; negative for demand.", "$"),
            Column("fuel", "text", "Its fuel or technology, where the case gives one.", optional=True),
            Column("co2_tonnes", "number", "Emitted over the interval, where the case gives a rate.", "t", True),
            Column("priced_mw", "number", "Its injection in the dispatch behind the prices, if another.", "MW", True),
            Column("priced_share", "number", "How much of it is on, or called, in that dispatch.", optional=True),
            Column("start_bid", "number", "A unit's offer for a hot start, as the market took it.", "$", optional=True),
            Column("min_load_bid", "number", "The same for an hour at its minimum.", "$/h", optional=True),
            Column(
                "true_cost", "number", "Physical supply: all three costs as they really are. None in RUC.", "$", True
            ),
            Column(
                "cost_basis",
                "text",
                "What `true_cost` rests on: cost data; reference costs and the default bid; or only the bid.",
                optional=True,
                choices=("cost", "reference", "bid"),
            ),
            Column("plant", "text", "The combined-cycle plant of which it is a configuration.", optional=True),
            Column("committed_share", "number", "Relaxed commitment: how much of it is on.", "", True, minimum=0),
        ),
        key=(*_AT, "resource"),
    ),
    Table(
        "effective_bids",
        "The bid steps that a market saw, after caps and mitigation. Those of MPM are the bids before mitigation.",
        (
            Column(
                "market",
                "text",
                "RTD uses FMM's, and intraday markets the IFM's.",
                choices=("MPM", "IFM", "RUC", "FMM"),
            ),
            *TIMES,
            _RESOURCE,
            Column("from_mw", "number", "Start of the step; positive for demand too.", "MW"),
            Column("to_mw", "number", "End of the step.", "MW"),
            Column("price", "number", "Its price.", "$/MWh"),
            Column("cost", "number", "Day-ahead: its true cost, if known and its energy is unlimited.", "$/MWh", True),
        ),
        key=(*_AT, "resource", "to_mw"),
    ),
    Table(
        "flows",
        "Base-case flows on branches and DC lines.",
        (
            *_WHEN,
            Column("branch", "text", "The branch or DC line."),
            Column("mw", "number", "From `from_bus` to `to_bus`.", "MW"),
            Column("shift_degrees", "number", "A phase shifter's setting.", "degrees", optional=True),
        ),
        key=(*_AT, "branch"),
    ),
    Table(
        "binding_constraints",
        "Limits with a shadow price.",
        (
            *_WHEN,
            *_LIMIT,
            Column("flow_mw", "number", "The flow, signed; after the contingency, if there is one.", "MW"),
            Column("limit_mw", "number", "The limit in that direction.", "MW"),
            Column("shadow_price", "number", "What one more MW of limit would save.", "$/MWh", minimum=0),
            Column("direction", "integer", "1 where the forward limit binds, -1 for the reverse."),
        ),
        key=(*_AT, "element", "contingency"),
    ),
    Table(
        "reserve_awards",
        "Reserves that each resource holds after a run. Real time carries day-ahead awards on, flexible ramp aside.",
        (
            *_WHEN,
            _RESOURCE,
            PRODUCT,
            Column("mw", "number", "All that it holds.", "MW", minimum=0),
            Column("price", "number", "This run's price for it.", "$/MW/h"),
            Column("bought_mw", "number", "The part of `mw` that this run bought.", "MW", minimum=0),
            Column("bid_price", "number", "What it bid for that part.", "$/MW/h"),
            Column("self_provided_mw", "number", "Day-ahead: the part of `mw` that is self-provided.", "MW", minimum=0),
            Column("yielded_mw", "number", "Of the market before's award, lost to an outage, start or stop.", "MW"),
            Column("deployed_mw", "number", "Of the market before's award, turned into energy.", "MW"),
            Column("contingency_only", "flag", "Bid as contingency-only."),
        ),
        key=(*_AT, "resource", "product"),
    ),
    Table(
        "reserve_prices",
        "Reserve prices by region.",
        (
            *_WHEN,
            Column("region", "text", "The region."),
            PRODUCT,
            Column("requirement_mw", "number", "Its own requirement, before self-provision.", "MW", minimum=0),
            Column("price", "number", "What a provider there is paid, cascade and enclosing regions in.", "$/MW/h"),
            Column("mileage_price", "number", "Regulation by performance: the price of movement.", "$/MW/h", True),
        ),
        key=(*_AT, "region", "product"),
    ),
    Table(
        "reservoir_levels",
        "Each reservoir's water, and what the run charged for it.",
        (
            *_WHEN,
            Column("reservoir", "text", "The reservoir."),
            Column("volume_hm3", "number", "What it holds at the interval's end.", "hm³"),
            Column("inflow_m3s", "number", "Natural inflow.", "m³/s"),
            Column("arrival_m3s", "number", "What arrives from upstream.", "m³/s"),
            Column("turbined_m3s", "number", "Released through its plants.", "m³/s"),
            Column("spill_m3s", "number", "Released past them.", "m³/s"),
            Column("water_value", "number", "The value of its water, given or from upstream.", "$/MWh", optional=True),
            Column("release_price", "number", "Shadow cost of a release, on top of its plants' bids.", "$/hm³"),
            Column("minimum_release_price", "number", "What its minimum release takes off that.", "$/hm³"),
        ),
        key=(*_AT, "reservoir"),
    ),
    Table(
        "spread_awards",
        "Point-to-point and up-to-congestion awards. Each is also two virtual positions in `schedules` and the ledger.",
        (
            *_WHEN,
            PARTICIPANT,
            Column("source", "text", "Where it injects."),
            Column("sink", "text", "Where it withdraws."),
            Column("mw", "number", "The award.", "MW"),
            Column("spread", "number", "What it pays: the sink's LMP less the source's.", "$/MWh"),
        ),
        key=(*_AT, "participant", "source", "sink"),
    ),
    Table(
        "forecasted_movement",
        "The move from a real-time run's binding interval to its next, where there is a flexible-ramp requirement.",
        (*_WHEN, _RESOURCE, Column("mw", "number", "Next interval's injection less this one's.", "MW")),
        key=(*_AT, "resource"),
    ),
    Table(
        "ruc_awards",
        "RUC capacity above the IFM schedule, or above the minimum of a unit that RUC starts.",
        (
            *TIMES,
            _RESOURCE,
            Column("mw", "number", "The award, RA capacity included.", "MW", minimum=0),
            Column("ra_mw", "number", "The part that is RA capacity, and unpaid.", "MW", minimum=0),
            Column("price", "number", "The RUC price at its location.", "$/MW/h"),
            Column("bid_price", "number", "What it bid for the rest.", "$/MW/h"),
        ),
        key=("interval_start", "resource"),
    ),
    Table(
        "commitments",
        "Starts that RUC or a real-time run ordered, beyond those of the IFM.",
        (
            Column(
                "market", "text", "The run that ordered it.", choices=("RUC", "HRUC", "STUC", "FMM", "RTD", *INTRADAY)
            ),
            _RESOURCE,
            Column("start_at", "time", "When the unit comes on; it may be after the day's end."),
            Column("binding", "flag", "False for a RUC start that can wait for real time."),
        ),
        key=("market", "resource", "start_at"),
    ),
    Table(
        "path_assessments",
        "The three-pivotal-supplier test of each binding constraint.",
        (
            _SCREENED,
            *TIMES,
            *_LIMIT,
            Column("rsi", "number", "Residual supply index; NULL with no counterflow scheduled.", optional=True),
            Column("competitive", "flag", "The index is at least 1."),
        ),
        key=(*_AT, "element", "contingency"),
    ),
    Table(
        "mitigated_bids",
        "Bid steps that mitigation cut.",
        (
            _SCREENED,
            *TIMES,
            _RESOURCE,
            Column("to_mw", "number", "End of the step.", "MW"),
            Column("submitted_price", "number", "As bid.", "$/MWh"),
            Column("price", "number", "As cleared on.", "$/MWh"),
        ),
        key=(*_AT, "resource", "to_mw"),
    ),
    Table(
        "mitigated_costs",
        "Start and minimum-load offers that mitigation cut, until the day's end.",
        (
            Column(
                "market",
                "text",
                "`IFM`: from the day-ahead market on. The others: in real time.",
                choices=("IFM", "RUC", "FMM"),
            ),
            _RESOURCE,
            Column("submitted_start_cost", "number", "As offered.", "$"),
            Column("start_cost", "number", "As cleared on.", "$"),
            Column("submitted_min_load_cost", "number", "As offered.", "$/h"),
            Column("min_load_cost", "number", "As cleared on.", "$/h"),
            Column("cut_from", "time", "NULL: the day's start.", optional=True),
        ),
        key=("market", "resource"),
    ),
    Table(
        "bid_validations",
        "Bids that were cut to the soft cap or rejected.",
        (
            _SCREENED,
            *TIMES,
            _RESOURCE,
            Column("to_mw", "number", "End of the offending step.", "MW"),
            Column("submitted_price", "number", "As bid.", "$/MWh"),
            Column("price", "number", "What it was cut to; NULL where the bid was rejected.", "$/MWh", optional=True),
            Column("reason", "text", "Why."),
        ),
        key=(*_AT, "resource", "to_mw"),
    ),
    Table(
        "rmr_requirements",
        "What reliability-must-run units are needed for.",
        (*TIMES, _RESOURCE, Column("mw", "number", "The least that RUC counts on.", "MW", minimum=0)),
        key=("interval_start", "resource"),
    ),
    Table(
        "relaxations",
        "What gave way so that a market could clear.",
        (
            *_WHEN,
            Column(
                "kind",
                "text",
                "What was relaxed. A `branch` is any base-case limit, and a `contingency` one after an outage.",
                choices=(
                    "shortage",
                    "surplus",
                    "branch",
                    "contingency",
                    "reserve",
                    "self_schedule",
                    "state_of_charge",
                    "energy_limit",
                    "use_limit",
                    "ramp",
                    "forbidden_region",
                    "emergency",
                    "ruc_limit",
                    "water",
                    "minimum_release",
                    "final_volume",
                ),
            ),
            Column(
                "element",
                "text",
                "A resource, a limit, `system` or an island's first bus. It may end in `/PRODUCT` or `/MEASURE`.",
            ),
            Column("contingency", "text", "For kind `contingency`.", optional=True),
            Column("mw", "number", "By how much; MWh for energy, m³/s (for an hour) for water.", "MW", minimum=0),
        ),
        key=(*_AT, "kind", "element", "contingency"),
    ),
    Table(
        "solves",
        "One row a market run.",
        (
            Column(
                "market",
                "text",
                "The run; `RTMPM` is the real-time MPM.",
                choices=(*MARKETS, "HRUC", "RTMPM", "STUC", *INTRADAY),
            ),
            Column("run_at", "time", "When it ran, on the market's clock."),
            Column(
                "status",
                "text",
                "`optimal`: within the gap asked for. `near_base`: within twice that, to follow the base's commitment. "
                "Otherwise the search ran out of time, or could get no further.",
                choices=("optimal", "time_limit", "stalled", "near_base"),
            ),
            Column("objective", "number", "Over its horizon: as-bid cost less demand's value, plus penalties.", "$"),
            Column("bound", "number", "A proven lower bound on the objective.", "$"),
            Column("gap", "number", "(objective - bound) / |objective|.", minimum=0),
            Column("seconds", "number", "Time taken.", "s", minimum=0),
            Column("hull_gap", "number", "Convex-hull prices: the most uplift that others could save.", "$", True),
            Column(
                "commitment",
                "text",
                "`relaxed`: units could be on by any share, and the objective, bound and gap are of that problem.",
                optional=True,
                choices=("integer", "relaxed"),
            ),
        ),
        key=("market", "run_at"),
    ),
    Table(
        "end_states",
        "Each resource at the day's end: what the next day starts from. RUC's rows are the day-ahead state.",
        (
            _MARKET,
            _RESOURCE,
            Column("committed", "flag", "On line."),
            Column("minutes", "number", "How long it has been on or off. NULL: long enough.", "min", optional=True),
            Column("mw", "number", "Its injection.", "MW"),
            Column("soc_mwh", "number", "Its state of charge.", "MWh", optional=True),
            Column("start_at", "time", "A start already ordered.", optional=True),
            Column("share", "number", "Relaxed commitment: the share that is on, or that stopped last.", optional=True),
        ),
        key=("market", "resource"),
    ),
    *use_limits.RESULTS,
    Table(
        "notes",
        "What a step assumed or left alone.",
        (Column("step", "text", "The asset."), Column("message", "text", "What the user should know.")),
    ),
)
