"""Result tables of the bidding strategies."""

from data.catalogue.schema import PARTICIPANT, TIMES, Column, Table

_BIDDER = (PARTICIPANT, Column("strategy", "text", "The key of `[strategies]` that names it."))

TABLES = (
    Table(
        "strategy_bids",
        "The bids that strategies submitted, a row a step. They replace the case's for that resource or trader.",
        (
            *_BIDDER,
            *TIMES,
            Column("market", "text", "NULL: both.", optional=True, choices=("DA", "RT")),
            Column("resource", "text", "NULL for a virtual bid.", optional=True),
            Column("location", "text", "Of a virtual bid.", optional=True),
            Column("side", "text", "Of a virtual bid.", optional=True, choices=("supply", "demand")),
            Column("to_mw", "number", "End of the step.", "MW"),
            Column("price", "number", "Its price.", "$/MWh"),
        ),
        key=("participant", "interval_start", "market", "resource", "location", "side", "to_mw"),
    ),
    Table(
        "strategy_memory",
        "What each strategy keeps for the next day.",
        (*_BIDDER, Column("name", "text", "As the strategy calls it."), Column("value", "number", "Its value.")),
        key=("participant", "strategy", "name"),
    ),
)
