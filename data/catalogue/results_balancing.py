"""Result tables of balancing: minute-by-minute control, and the prices that real time settles at."""

from data.catalogue.schema import TIMES, Column, Table

TABLES = (
    Table(
        "balancing",
        "With `balancing.study`: how each minute's imbalance was met. Positive: more supply.",
        (
            *TIMES,
            Column("imbalance_mw", "number", "The supply needed beyond the last forward schedule.", "MW"),
            Column("dispatch_mw", "number", "The part that the 5-minute dispatch met.", "MW"),
            Column("regulation_mw", "number", "The part that regulation met.", "MW"),
            Column("ace_mw", "number", "Area control error: dispatch plus regulation, less the imbalance.", "MW"),
            Column("frequency_error_hz", "number", "What that error alone does to the interconnection.", "Hz"),
        ),
        key=("interval_start",),
    ),
    Table(
        "control_performance",
        "With `balancing.study`: the day's scores, in the style of NERC's Control Performance Standards.",
        (
            Column("cps1", "number", "200 is perfect, and 100 complies.", "%", maximum=200),
            Column("cps2", "number", "Ten-minute periods within `l10_mw`; 90 complies.", "%", minimum=0, maximum=100),
            Column("l10_mw", "number", "The limit on a ten-minute mean of the area control error.", "MW", minimum=0),
            Column("violations", "integer", "Ten-minute periods beyond it.", minimum=0),
            Column("inadvertent_mwh", "number", "The area control error summed: positive is overgeneration.", "MWh"),
            Column("dispatch_mwh", "number", "Imbalance met by the dispatch, up and down added.", "MWh", minimum=0),
            Column("regulation_mwh", "number", "Imbalance met by regulation, likewise.", "MWh", minimum=0),
            Column("unmet_mwh", "number", "Imbalance met by neither, likewise.", "MWh", minimum=0),
        ),
    ),
    Table(
        "settlement_prices",
        "What real-time energy settled at, where `real_time_prices` or `real_time_floor` makes that differ from `lmp`.",
        (
            Column("market", "text", "The market.", choices=("FMM", "RTD")),
            *TIMES,
            Column("location", "text", "A bus or an aggregate."),
            Column("price", "number", "After corrections, averaging and the floor.", "$/MWh"),
        ),
        key=("market", "interval_start", "location"),
    ),
)
