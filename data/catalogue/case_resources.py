"""Case tables that describe resources, their costs and their series."""

from data.catalogue import case_hydro, use_limits
from data.catalogue.schema import (
    LOCATIONS,
    PARTICIPANT,
    RESOURCE,
    STANDING_TIMES,
    TIMES,
    Column,
    Table,
)
from data.kinds import RESOURCE_KINDS


def _amount(name: str, meaning: str, unit: str) -> Column:
    return Column(name, "number", meaning, unit, optional=True, minimum=0)


_RESOURCE_COLUMNS = (
    Column("resource", "text", "The resource."),
    Column("kind", "text", "What it is.", choices=RESOURCE_KINDS),
    Column("location", "text", "Its bus or aggregate.", refers_to=LOCATIONS),
    PARTICIPANT,
    Column("pmin_mw", "number", "Minimum output; for storage and load shift, minus the most drawn.", "MW", True),
    _amount("pmax_mw", "Maximum output; for load and exports, the most drawn. Blank: what it bids or forecasts.", "MW"),
    _amount("ramp_mw_per_minute", "Ramp rate. Blank: unlimited.", "MW/min"),
    _amount("ramp_down_mw_per_minute", "Ramp rate downwards. Blank: as upwards.", "MW/min"),
    _amount("startup_mw", "Most output plus on-line upward awards in the interval of a start.", "MW"),
    _amount("shutdown_mw", "The same in the last interval before a stop.", "MW"),
    _amount("min_up_minutes", "Minimum time on.", "min"),
    _amount("min_down_minutes", "Minimum time off.", "min"),
    _amount("start_minutes", "Notice that a (hot) start needs.", "min"),
    _amount("start_cost", "Cost of a (hot) start.", "$"),
    _amount("shutdown_cost", "Cost of a stop.", "$"),
    Column(
        "min_load_cost", "number", "The hourly cost at `pmin_mw`: all of it, unless its fuel is given.", "$/h", True
    ),
    Column("must_run", "flag", "On whenever it is available.", optional=True),
    Column("initial_mw", "number", "Output as the case, or the resource, begins. Blank: free.", "MW", optional=True),
    _amount("initial_minutes", "How long it has been on or off by then. Blank: long enough.", "min"),
    Column("max_starts_per_day", "integer", "Most starts in a trading day.", optional=True, minimum=0),
    _amount("max_daily_mwh", "Most energy in a trading day.", "MWh"),
    _amount("capacity_mwh", "Storage: the energy that it holds.", "MWh"),
    _amount("initial_mwh", "Storage: state of charge at the start. Blank: half full.", "MWh"),
    _amount("final_mwh", "Storage: state of charge at each day's end. Blank: where it began, unless it bids.", "MWh"),
    Column("charge_efficiency", "number", "Storage: share of charged energy kept.", "", True, minimum=0.01, maximum=1),
    _amount("min_generation_mw", "Pumped storage: least output when generating.", "MW"),
    _amount("min_pump_mw", "Pumped storage: least draw when pumping.", "MW"),
    _amount("pump_cost", "Pumped storage: hourly cost of pumping.", "$/h"),
    Column(
        "program",
        "text",
        "Demand response: its kind. Blank: `proxy`.",
        optional=True,
        choices=("proxy", "reliability", "load_shift"),
    ),
    Column(
        "hourly_block",
        "flag",
        "Interties and demand response: flat through each hour, and fixed by HASP.",
        optional=True,
    ),
    Column("quarter_hour_block", "flag", "Demand response: RTD keeps it at FMM's level.", optional=True),
    Column(
        "block_hours",
        "integer",
        "Import: day-ahead, it is flat for at least this long.",
        "h",
        True,
        minimum=1,
        maximum=23,
    ),
    Column(
        "intertie",
        "text",
        "Import: the interface whose forward limit its upward reserves share with energy.",
        optional=True,
        refers_to=("interfaces.interface",),
    ),
    Column(
        "connection", "text", "The connection that it shares.", optional=True, refers_to=("connections.connection",)
    ),
    Column("plant", "text", "The combined-cycle plant of which it is one configuration.", optional=True),
    Column("transition_only", "flag", "A configuration that can't be started or stopped directly.", optional=True),
    Column("fuel", "text", "Its fuel or technology, for fuel prices and reports.", optional=True),
    _amount("variable_cost", "Variable cost other than fuel; for storage, of each MWh discharged.", "$/MWh"),
    _amount("co2_tonnes_per_mwh", "Emissions, for reports and the carbon price.", "t/MWh"),
    Column(
        "default_bid_option",
        "text",
        "Where its default energy bid comes from. Blank: `default_energy_bids` if given there, else `cost`.",
        optional=True,
        choices=("cost", "negotiated", "past_bids", "past_lmps", "opportunity"),
    ),
    Column("rmr_price", "number", "Contract price of a reliability-must-run unit.", "$/MWh", optional=True),
    _amount("qualifying_mw", "Net qualifying capacity for resource adequacy. Blank: `pmax_mw`.", "MW"),
    _amount("min_load_mmbtu_per_hour", "Fuel burnt at `pmin_mw`, for its cost and its offer at cost.", "MMBtu/h"),
    _amount("start_mmbtu", "Fuel burnt in a (hot) start, likewise.", "MMBtu"),
    Column("markup", "number", "Share added to every part of an offer at cost.", optional=True, minimum=-1),
)

TABLES = (
    Table("resources", "Everything that injects or withdraws.", _RESOURCE_COLUMNS, key=("resource",), required=True),
    Table(
        "start_costs",
        "Warm and cold starts. Before the first row's time off, `resources` gives the cost and the notice.",
        (
            RESOURCE,
            Column("after_minutes", "number", "Applies once the unit has been off this long.", "min", minimum=0),
            Column("start_cost", "number", "Cost of the start; never less than a hotter one.", "$", minimum=0),
            _amount("start_minutes", "Notice that it needs. Blank: as the hotter start.", "min"),
            _amount("start_mmbtu", "Fuel that it burns. Blank: as the hotter start.", "MMBtu"),
        ),
        key=("resource", "after_minutes"),
    ),
    Table(
        "ramp_rates",
        "Ramp rates by output, both ways. Above the last row the rates in `resources` hold.",
        (
            RESOURCE,
            Column("to_mw", "number", "Top of the band.", "MW", minimum=0),
            Column("ramp_mw_per_minute", "number", "The rate in the band.", "MW/min", minimum=0.001),
        ),
        key=("resource", "to_mw"),
    ),
    Table(
        "forbidden_regions",
        "Ranges of output that a unit may only cross.",
        (
            RESOURCE,
            Column("from_mw", "number", "Lower edge.", "MW", minimum=0),
            Column("to_mw", "number", "Upper edge.", "MW", minimum=0),
        ),
        key=("resource", "from_mw"),
    ),
    Table(
        "transitions",
        "The moves that a combined-cycle plant can make between its configurations.",
        (
            Column("from_resource", "text", "The configuration left.", refers_to=("resources.resource",)),
            Column("to_resource", "text", "The configuration entered.", refers_to=("resources.resource",)),
            _amount("cost", "Cost of the move.", "$"),
            _amount("minutes", "Notice that it needs.", "min"),
        ),
        key=("from_resource", "to_resource"),
    ),
    Table(
        "connections",
        "Grid connections that co-located resources share.",
        (
            Column("connection", "text", "The connection."),
            Column("limit_mw", "number", "Most injection, upward awards included.", "MW", minimum=0),
            _amount("withdrawal_limit_mw", "Most withdrawal, downward awards included. Blank: the same.", "MW"),
            Column("hybrid", "flag", "Its resources are parts of one, and are settled as one.", optional=True),
        ),
        key=("connection",),
    ),
    Table(
        "storage_limits",
        "State-of-charge limits, which hold at the end of each hour that a row covers.",
        (
            RESOURCE,
            _amount("min_mwh", "Least state of charge.", "MWh"),
            _amount("max_mwh", "Most state of charge.", "MWh"),
            *STANDING_TIMES,
        ),
    ),
    Table(
        "heat_rates",
        "Incremental heat rates, for offers at cost, true costs and default energy bids.",
        (
            RESOURCE,
            Column("to_mw", "number", "End of the step.", "MW", minimum=0),
            Column("heat_rate_mmbtu_per_mwh", "number", "Incremental heat rate.", "MMBtu/MWh", minimum=0),
        ),
        key=("resource", "to_mw"),
    ),
    Table(
        "fuel_prices",
        "Fuel prices. They never move a submitted bid.",
        (
            Column("fuel", "text", "The fuel.", refers_to=("resources.fuel",)),
            Column("price", "number", "Delivered price.", "$/MMBtu"),
            *STANDING_TIMES,
        ),
    ),
    Table(
        "carbon_prices",
        "The carbon price, in place of `costs.carbon_price` for the time that a row covers.",
        (Column("price", "number", "Price of a tonne of CO2.", "$/t", minimum=0), *STANDING_TIMES),
    ),
    Table(
        "forecasts",
        "Load and VER forecasts.",
        (
            RESOURCE,
            *TIMES,
            Column("mw", "number", "Positive for load too.", "MW", minimum=0),
            Column("issued_at", "time", "When it became known. Blank: the day-ahead forecast.", optional=True),
        ),
        required=True,
    ),
    Table(
        "actuals",
        "What load drew and what VER could have produced.",
        (RESOURCE, *TIMES, Column("mw", "number", "Positive for load too.", "MW", minimum=0)),
    ),
    Table(
        "exceptional_dispatches",
        "The operator's instructions to a resource in real time, outside the market.",
        (
            RESOURCE,
            *TIMES,
            _amount("min_mw", "Commits it, and holds it at or above this.", "MW"),
            _amount("max_mw", "Holds it at or below this; below its minimum, stops it.", "MW"),
            Column("reason", "text", "Why.", optional=True),
        ),
    ),
    *use_limits.CASE,
    *case_hydro.TABLES,
)
