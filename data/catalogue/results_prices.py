"""Result tables of scarcity pricing, and of what prices leave unpaid."""

from data.catalogue.schema import TIMES, Column, Table

_MARKET = Column("market", "text", "The market.")
_RESERVES = (
    Column("on_line_mw", "number", "Reserves that count in both curves.", "MW", minimum=0),
    Column("off_line_mw", "number", "Reserves that count in the non-spinning curve alone.", "MW", minimum=0),
)

TABLES = (
    Table(
        "ordc_prices",
        "Where each interval stood on the operating reserve demand curves.",
        (
            _MARKET,
            *TIMES,
            *_RESERVES,
            Column("on_line_minimum_mw", "number", "The spinning curve's minimum reserve.", "MW", minimum=0),
            Column("minimum_mw", "number", "The non-spinning curve's.", "MW", minimum=0),
            Column("error_mean_mw", "number", "Mean of the hour's error, `ordc.mean_shift` included.", "MW"),
            Column("error_deviation_mw", "number", "Its standard deviation.", "MW", minimum=0),
            Column("shift_mw", "number", "Added to the non-spinning curve's mean: augmented, and for RUC.", "MW"),
            Column("scarcity_value", "number", "The value of lost load less the marginal cost of energy.", "$/MWh"),
            Column("on_line_price", "number", "What on-line reserves are worth; the adder on energy.", "$/MW/h"),
            Column("off_line_price", "number", "What off-line reserves are worth.", "$/MW/h"),
            Column(
                "deployment_price", "number", "The part of `on_line_price` that is the deployment adder.", "$/MWh", True
            ),
        ),
        key=("market", "interval_start"),
    ),
    Table(
        "ordc_zone_prices",
        "The same for each of `ordc_zones`. Its prices are what its own curves add to those of the regions around it.",
        (
            _MARKET,
            *TIMES,
            Column("region", "text", "The region."),
            *_RESERVES,
            Column("import_room_mw", "number", "Its interface's unused capacity: in both curves.", "MW", minimum=0),
            Column("on_line_minimum_mw", "number", "The spinning curve's minimum reserve.", "MW", minimum=0),
            Column("minimum_mw", "number", "The non-spinning curve's.", "MW", minimum=0),
            Column("on_line_price", "number", "For on-line reserves, and for room on the interface.", "$/MW/h"),
            Column("off_line_price", "number", "For off-line reserves.", "$/MW/h"),
        ),
        key=("market", "interval_start", "region"),
    ),
    Table(
        "available_reserves",
        "Under ORDC adders: what each resource could add within 30 minutes (on line), or else 60, awarded or not.",
        (_MARKET, *TIMES, Column("resource", "text", "The resource."), *_RESERVES),
        key=("market", "interval_start", "resource"),
    ),
    Table(
        "peaker_net_margin",
        "Under ORDC adders: what a MW of peaker could have earned at RTD's energy price. One row a day.",
        (
            Column("margin", "number", "The day's.", "$/MW", minimum=0),
            Column("year_to_date", "number", "The calendar year's, with this day.", "$/MW", minimum=0),
            Column("value_of_lost_load", "number", "As in force on the day.", "$/MWh"),
        ),
    ),
    Table(
        "price_flags",
        "Under `settlement.validate_prices`: each interval of a settled market that has a suspect price, as cleared.",
        (
            _MARKET,
            *TIMES,
            Column("buses", "integer", "How many have one.", minimum=1),
            Column("location", "text", "That whose price is furthest from 0."),
            Column("lmp", "number", "Its price.", "$/MWh"),
            Column("day_ahead_lmp", "number", "Its price in the IFM.", "$/MWh"),
            Column("test", "text", "What that price failed.", choices=("cap", "floor", "gap")),
            Column("cause", "text", "A kind of `relaxations`; or `ordc`, `congestion` or, with none of those, `bids`."),
            Column("element", "text", "What was relaxed, or the limit that bound.", optional=True),
            Column("corrected", "flag", "`price_corrections` replace all its suspect prices."),
        ),
        key=("market", "interval_start"),
    ),
    Table(
        "opportunity_costs",
        "What the IFM's prices leave unpaid, over its horizon. `lost_opportunity` adds up to Hogan's total uplift.",
        (
            _MARKET,
            Column("resource", "text", "`+` joins those that decide together. NULL: the operator.", optional=True),
            Column("participant", "text", "Its participant.", optional=True),
            Column("profit", "number", "Its schedule's revenue for energy and reserves, less as-bid costs.", "$"),
            Column("best_profit", "number", "The most that it could earn by itself at the same prices.", "$"),
            Column("lost_opportunity", "number", "`best_profit` less `profit`.", "$"),
            Column("make_whole", "number", "The part of that which is a loss.", "$", minimum=0),
        ),
        key=("market", "resource"),
    ),
)
