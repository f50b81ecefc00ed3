"""Result tables of the AC power-flow check."""

from data.catalogue.schema import TIMES, Column, Table

TABLES = (
    Table(
        "ac_violations",
        "Limits that an AC power flow of the cleared schedules breaks.",
        (
            Column("market", "text", "The market.", choices=("IFM", "RUC", "RTD")),
            *TIMES,
            Column("kind", "text", "What is wrong.", choices=("low_voltage", "high_voltage", "mva", "no_solution")),
            Column("element", "text", "The bus or branch; with no solution, a bus of the island."),
            Column("value", "number", "The voltage, or the flow at the branch's fuller end.", "pu or MVA", True),
            Column("limit", "number", "The limit that it breaks.", "pu or MVA", optional=True),
            Column("mw", "number", "The active part of that flow.", "MW", optional=True),
        ),
        key=("market", "interval_start", "kind", "element"),
    ),
    Table(
        "ac_limits",
        "Tighter MW limits that the AC check fed back into the IFM.",
        (*TIMES, Column("branch", "text", "The branch."), Column("limit_mw", "number", "Its limit.", "MW", minimum=0)),
        key=("interval_start", "branch"),
    ),
)
