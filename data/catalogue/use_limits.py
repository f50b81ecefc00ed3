"""Limits on a resource's use over a month or a year, and the results that carry them from day to day."""

from data.catalogue.schema import RESOURCE, TIMES, Column, Table

MEASURES = ("mwh", "hours", "starts")
_CHAIN = Column("market", "text", "Day-ahead and real time each keep their own count.", choices=("DA", "RT"))
_RESOURCE = Column("resource", "text", "The resource.")
_MEASURE = Column("measure", "text", "What is counted, and the unit of the row's amounts.", choices=MEASURES)

CASE = (
    Table(
        "use_limits",
        "Limits on energy, running hours and starts over a calendar month or year.",
        (
            RESOURCE,
            Column("period", "text", "What the limits are for.", choices=("month", "year")),
            Column("max_mwh", "number", "Most energy.", "MWh", optional=True, minimum=0),
            Column("max_hours", "number", "Most time on line.", "h", optional=True, minimum=0),
            Column("max_starts", "integer", "Most starts.", optional=True, minimum=0),
        ),
        key=("resource", "period"),
    ),
)

RESULTS = (
    Table(
        "use_values",
        "What a use-limited resource would save in each coming hour. A later day's rows replace an earlier one's.",
        (
            *TIMES,
            _RESOURCE,
            Column("block", "integer", "0 is its minimum, and the others follow upwards.", minimum=0),
            Column("mw", "number", "The block's width.", "MW", minimum=0),
            Column("saving", "number", "What the block displaces, less its own offer.", "$/h"),
            Column("start_cost", "number", "Its offer for a start. NULL: it is out of service.", "$", optional=True),
        ),
        key=("interval_start", "resource", "block"),
    ),
    Table(
        "use_budgets",
        "Each use limit as the day began.",
        (
            _CHAIN,
            _RESOURCE,
            _MEASURE,
            Column("remaining", "number", "What is left of the tighter of the month's and the year's.", minimum=0),
            Column("allowance", "number", "The part of that which is not kept for later days.", minimum=0),
            Column("opportunity_cost", "number", "For each MWh, hour or start: added to offers.", "$", minimum=0),
            Column("borrowing_cost", "number", "For each one beyond the allowance, besides.", "$", minimum=0),
            Column("withdrawn_at", "time", "It is out from then on, its limit spent.", optional=True),
        ),
        key=("market", "resource", "measure"),
    ),
    Table(
        "use_counts",
        "What the day took of each use limit.",
        (_CHAIN, _RESOURCE, _MEASURE, Column("used", "number", "In the day's schedules.", minimum=0)),
        key=("market", "resource", "measure"),
    ),
)
