"""Case tables for settlement, CRRs and resource adequacy."""

from data.catalogue.schema import LOCATIONS, PARTICIPANT, RESOURCE, TIMES, Column, Table

_MONTH = Column("month", "month", "The month, as 2026-03.")
_PLAN = (
    _MONTH,
    Column("participant", "text", "The load-serving entity."),
    RESOURCE,
    Column("mw", "number", "Capacity.", "MW", minimum=0),
)

TABLES = (
    Table(
        "meters",
        "Metered energy, where it differs from dispatch or from the actual load.",
        (RESOURCE, *TIMES, Column("mw", "number", "Positive for load and exports too; negative for charging.", "MW")),
    ),
    Table(
        "crrs",
        "Congestion revenue rights already held.",
        (
            Column("crr", "text", "The right."),
            PARTICIPANT,
            Column("source", "text", "Where it starts.", refers_to=LOCATIONS),
            Column("sink", "text", "Where it ends.", refers_to=LOCATIONS),
            Column("mw", "number", "Its size.", "MW", minimum=0),
            Column("kind", "text", "Blank: `obligation`.", optional=True, choices=("obligation", "option")),
            Column("time_of_use", "text", "Blank: `all`.", optional=True, choices=("on", "off", "all")),
            Column("first_day", "day", "First day of its term.", optional=True),
            Column("last_day", "day", "Last day of its term.", optional=True),
        ),
        key=("crr",),
    ),
    Table("ra_plans", "What each load-serving entity shows.", _PLAN),
    Table("supply_plans", "What each resource's supplier confirms.", _PLAN),
    Table(
        "ra_requirements",
        "Each load-serving entity's monthly peak.",
        (_MONTH, PARTICIPANT, Column("peak_mw", "number", "Forecast peak.", "MW", minimum=0)),
        key=("month", "participant"),
    ),
)
