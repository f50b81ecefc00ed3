"""Tables of the AC power-flow check. The markets read none of them."""

from data.catalogue.schema import Column, Table

_BUS = Column("bus", "text", "The bus.", refers_to=("buses.bus",))

TABLES = (
    Table(
        "ac_buses",
        "Voltage limits and reactive load, for the AC check.",
        (
            _BUS,
            Column("min_voltage_pu", "number", "Blank: `ac.min_voltage_pu`.", "pu", optional=True, minimum=0),
            Column("max_voltage_pu", "number", "Blank: `ac.max_voltage_pu`.", "pu", optional=True, minimum=0),
            Column("mvar_per_mw", "number", "Reactive load per MW of load. Blank: by `ac.power_factor`.", "", True),
            Column("load_mvar", "number", "Reactive load that does not follow the load.", "Mvar", optional=True),
            Column("shunt_mvar", "number", "What its shunts inject at 1 pu.", "Mvar", optional=True),
        ),
        key=("bus",),
    ),
    Table(
        "ac_branches",
        "Line charging and MVA ratings, for the AC check.",
        (
            Column("branch", "text", "The branch.", refers_to=("branches.branch",)),
            Column("charging_pu", "number", "Total charging susceptance, on 100 MVA.", "pu", optional=True),
            Column("limit_mva", "number", "Rating. Blank: its `limit_mw`.", "MVA", optional=True, minimum=0),
        ),
        key=("branch",),
    ),
    Table(
        "voltage_controls",
        "What holds a bus's voltage in the AC check. With no rows, every unit that is on holds 1 pu without limit.",
        (
            Column("control", "text", "The generator or condenser."),
            _BUS,
            Column(
                "resource",
                "text",
                "Acts while this is on. Blank: always.",
                optional=True,
                refers_to=("resources.resource",),
            ),
            Column("voltage_pu", "number", "Set point.", "pu", minimum=0.5, maximum=1.5),
            Column("min_mvar", "number", "Least reactive output. Blank: no limit.", "Mvar", optional=True),
            Column("max_mvar", "number", "Most reactive output. Blank: no limit.", "Mvar", optional=True),
        ),
        key=("control",),
    ),
)
