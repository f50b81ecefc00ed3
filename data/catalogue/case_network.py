"""Case tables that describe the network."""

from data.catalogue.schema import STANDING_TIMES, TIMES, Column, Table

_BUS = ("buses.bus",)
_LINES = ("branches.branch", "dc_lines.dc_line")
_ENDS = (
    Column("from_bus", "text", "Where a positive flow starts.", refers_to=_BUS),
    Column("to_bus", "text", "Where a positive flow ends.", refers_to=_BUS),
)
_COMPETITIVE = Column("competitive", "flag", "Enforced in the first pass of two-pass mitigation.", optional=True)

TABLES = (
    Table(
        "buses",
        "The nodes of the network.",
        (
            Column("bus", "text", "The bus."),
            Column("zone", "text", "Its zone, which is also a reserve region.", optional=True),
            Column("latitude", "number", "For maps.", "degrees", optional=True),
            Column("longitude", "number", "For maps.", "degrees", optional=True),
        ),
        key=("bus",),
        required=True,
    ),
    Table(
        "branches",
        "AC lines and transformers. Per-unit values are on 100 MVA.",
        (
            Column("branch", "text", "The branch."),
            *_ENDS,
            Column("reactance_pu", "number", "Series reactance; not 0.", "pu"),
            Column("resistance_pu", "number", "Series resistance, for losses.", "pu", optional=True, minimum=0),
            Column("limit_mw", "number", "Normal limit, both ways. Blank: none.", "MW", optional=True, minimum=0),
            Column(
                "emergency_limit_mw",
                "number",
                "Limit after a contingency. Blank: the normal one.",
                "MW",
                optional=True,
                minimum=0,
            ),
            Column("tap_ratio", "number", "Off-nominal turns ratio. Blank: 1.", optional=True, minimum=0.01),
            Column("shift_degrees", "number", "Phase shift; positive holds the flow back.", "degrees", optional=True),
            Column(
                "shift_range_degrees",
                "number",
                "How far the market may move the phase shift, either way.",
                "degrees",
                optional=True,
                minimum=0,
            ),
            _COMPETITIVE,
        ),
        key=("branch",),
    ),
    Table(
        "dc_lines",
        "Lossless DC lines, whose flow the market chooses.",
        (
            Column("dc_line", "text", "The line."),
            *_ENDS,
            Column("limit_mw", "number", "Limit from `from_bus` to `to_bus`.", "MW", minimum=0),
            Column("reverse_limit_mw", "number", "The other way. Blank: the same.", "MW", optional=True, minimum=0),
        ),
        key=("dc_line",),
    ),
    Table(
        "aggregates",
        "Load aggregation points and hubs. A resource located at one is spread over its buses.",
        (
            Column("location", "text", "The aggregate."),
            Column("bus", "text", "One of its buses.", refers_to=_BUS),
            Column("weight", "number", "The bus's share; weights are scaled to add up to 1.", minimum=0),
            Column("kind", "text", "Blank: `lap`.", optional=True, choices=("lap", "hub")),
        ),
        key=("location", "bus"),
    ),
    Table(
        "contingencies",
        'The contingencies of `network.contingencies = "listed"`, a row for each element lost.',
        (
            Column("contingency", "text", "The contingency."),
            Column("element", "text", "A branch or DC line that it takes out.", refers_to=_LINES),
        ),
        key=("contingency", "element"),
    ),
    Table(
        "interfaces",
        "Limits on a sum of flows, in the base case.",
        (
            Column("interface", "text", "The interface."),
            Column("limit_mw", "number", "Forward limit. Blank: none.", "MW", optional=True, minimum=0),
            Column("reverse_limit_mw", "number", "Reverse limit. Blank: none.", "MW", optional=True, minimum=0),
            _COMPETITIVE,
        ),
        key=("interface",),
    ),
    Table(
        "interface_branches",
        "The branches of each interface.",
        (
            Column("interface", "text", "The interface.", refers_to=("interfaces.interface",)),
            Column("branch", "text", "A branch or DC line.", refers_to=_LINES),
            Column("coefficient", "number", "-1 where the branch points backwards. Blank: 1.", optional=True),
        ),
        key=("interface", "branch"),
    ),
    Table(
        "nomograms",
        "Linear limits on flows and outputs together. A curve of several pieces takes a row for each piece.",
        (
            Column("nomogram", "text", "The nomogram."),
            Column("limit_mw", "number", "The most that its terms may add up to.", "MW"),
            _COMPETITIVE,
        ),
        key=("nomogram",),
    ),
    Table(
        "nomogram_terms",
        "The terms of each nomogram.",
        (
            Column("nomogram", "text", "The nomogram.", refers_to=("nomograms.nomogram",)),
            Column(
                "element",
                "text",
                "A branch, DC line or interface (its flow), or a resource (its injection).",
                refers_to=(*_LINES, "interfaces.interface", "resources.resource"),
            ),
            Column("coefficient", "number", "What the element's MW are multiplied by."),
        ),
        key=("nomogram", "element"),
    ),
    Table(
        "outages",
        "Outages and derates. Where rows overlap, the lowest holds.",
        (
            Column(
                "element",
                "text",
                "A resource, branch, DC line or interface.",
                refers_to=("resources.resource", *_LINES, "interfaces.interface"),
            ),
            *TIMES,
            Column(
                "available_mw",
                "number",
                "The capacity or limit that is left. Blank or 0: out of service.",
                "MW",
                optional=True,
                minimum=0,
            ),
            Column("known_at", "time", "When the operator learns of it. Blank: day-ahead.", optional=True),
        ),
    ),
    Table(
        "reserve_regions",
        "Reserve regions made of several zones. `system` and each zone are regions already.",
        (
            Column("region", "text", "The region."),
            Column("zone", "text", "A zone in it.", refers_to=("buses.zone",)),
        ),
        key=("region", "zone"),
    ),
    Table(
        "load_biases",
        "The operator's adjustments to the load that a market sees. Rows add up. They change no meter.",
        (
            Column("market", "text", "`FMM` covers STUC and the real-time MPM.", choices=("RUC", "FMM", "RTD")),
            Column("mw", "number", "Added to the forecast, spread over load.", "MW"),
            Column("zone", "text", "Blank: the whole system.", optional=True, refers_to=("buses.zone",)),
            *STANDING_TIMES,
        ),
    ),
    Table(
        "contingency_dispatches",
        "When RTD runs as a contingency dispatch, with spinning and non-spinning reserve released at its energy bid.",
        TIMES,
    ),
)
