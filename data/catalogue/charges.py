"""The ledger's charges. CAISO's codes are those found in its Settlements and Billing configuration guides."""

import polars as pl

from data.catalogue.schema import Column, Table

TABLE = Table(
    "charges",
    "What each charge in the ledger is. It is the same for every day and scenario.",
    (
        Column("charge", "text", "Its name in the ledger."),
        Column("family", "text", "Its group on a statement."),
        Column("unit", "text", "The unit of its quantity."),
        Column("formula", "text", "Its quantity and price."),
        Column("funded_by", "text", "Who is on the other side."),
        Column("caiso_code", "text", "CAISO's nearest charge codes.", optional=True),
    ),
    key=("charge",),
)

_OFFSET, _DEMAND, _ACCOUNT = "the real-time offset", "measured demand", "the CRR balancing account"
_ACRONYMS = ("da", "id", "rt", "fmm", "rtd", "ruc", "rmr", "crr", "arr", "ra", "cfd")
_CREDIT = "`capacity_credit`"
_FORWARD = "`forward_reserve_cost`"
_LOST = "`lost_opportunity_cost`"
_FAMILIES: dict[str, tuple[tuple[str, str, str, str, str | None], ...]] = {
    "Day-ahead energy": (
        ("da_energy", "MWh", "IFM withdrawal × IFM LMP", "other schedules, and the two surpluses", "6011"),
        ("congestion_revenue", "$", "The congestion part of `da_energy`, to the account", "`da_energy`", None),
        ("loss_surplus", "MWh", "The rest of `da_energy`, by measured demand", "`da_energy`", None),
    ),
    "Real-time energy": (
        ("virtual_liquidation", "MWh", "The opposite position × the next settled market's LMP", _OFFSET, None),
        ("ruc_energy", "MWh", "(IFM − RUC) × RUC LMP, where RUC runs first", _OFFSET, None),
        ("intraday_energy", "MWh", "(The schedule before − an intraday market's) × its LMP", _OFFSET, None),
        ("fmm_energy", "MWh", "(IFM − FMM) × FMM LMP; an hourly block at the hour's mean", _OFFSET, "6460"),
        ("rtd_energy", "MWh", "(FMM − RTD) × RTD LMP", _OFFSET, "6470"),
        ("uninstructed_energy", "MWh", "(RTD − meter) × RTD LMP", _OFFSET, "6475"),
        ("load_imbalance", "MWh", "(Metered − scheduled load) × the hour's weighted price", _OFFSET, "6475"),
        ("unaccounted_energy", "MWh", "(Metered supply − demand − losses) × mean RTD LMP", _DEMAND, "6474"),
        ("rt_offset", "MWh", "What real-time energy leaves over, by part of the LMP", _DEMAND, "6477, 6774"),
        ("deviation_penalty", "MWh", "Deviation outside the band × a share of RTD LMP", "`deviation_credit`", None),
        ("deviation_credit", "MWh", "The penalties, by measured demand", "`deviation_penalty`", None),
    ),
    "Reserves": (
        ("da_reserve", "MW·h", "IFM award × IFM price", "`reserve_cost`", None),
        ("rt_reserve", "MW·h", "What real time buys × its price", "`reserve_cost`", None),
        ("reserve_no_pay", "MW·h", "Missing MW × the mean price paid", "`reserve_cost`", "6124, 6224, 6524, 6624"),
        ("regulation_mileage", "MW·h", "Award × score × share of its mileage × price", "`reserve_cost`", None),
        ("regulation_energy", "MWh", "Expected share of the award × RTD LMP", "`regulation_energy_cost`", None),
        ("regulation_energy_cost", "MWh", "The net cost of `regulation_energy`", _DEMAND, None),
        ("reserve_imbalance", "MW·h", "(Reserves sold ahead − at hand) × ORDC adder", "`reserve_adder_cost`", None),
        ("reserve_adder_cost", "MWh", "The net cost of `reserve_imbalance`", _DEMAND, None),
        ("reserve_cost", "MW·h", "Net obligation × the product's cost per MW", "load", "6194, 6294, 6594, 6694"),
    ),
    "Forward reserve": (
        ("forward_reserve", "MW·h", "MW held ready × the month's price ÷ its delivery hours", _FORWARD, None),
        ("forward_reserve_penalty", "MW·h", "MW not ready, or not made × a multiple of that rate", _FORWARD, None),
        ("forward_reserve_offset", "MW·h", "The same MW's daily reserve award × its price", _FORWARD, None),
        ("forward_reserve_cost", "MWh", "Forward reserve's net cost", _DEMAND, None),
    ),
    "Flexible ramp": (
        ("flex_ramp", "MW·h", "The change in award × that market's price", "`flex_ramp_cost`", None),
        ("flex_ramp_no_pay", "MW·h", "Deviation into the award × RTD price", "`flex_ramp_cost`", None),
        ("flex_ramp_cost", "MWh", "Awards' net cost, by deviations that call for it", "load, supply, interties", None),
        ("movement", "MW·h", "The change in forecasted movement × (up − down price)", "`movement_cost`", None),
        ("movement_no_pay", "MW·h", "Deviation into the movement × RTD (up − down price)", "`movement_cost`", None),
        ("movement_cost", "MWh", "Forecasted movement's net cost", _DEMAND, None),
    ),
    "RUC": (
        ("ruc_availability", "MW·h", "Award that is neither RA nor RMR × RUC price", "`ruc_cost`", None),
        ("ruc_no_pay", "MW·h", "Missing MW × RUC price", "`ruc_cost`", "6824"),
        ("ruc_cost", "MWh", "RUC's net cost, in two tiers", "unscheduled load, net virtual supply, demand", None),
    ),
    "Uplift": (
        ("da_bid_cost_recovery", "day", "Day-ahead bid costs − revenue, if positive", "`uplift`", None),
        ("id_bid_cost_recovery", "day", "An intraday market's bid costs − revenue, if positive", "`uplift`", None),
        ("rt_bid_cost_recovery", "day", "RUC and real-time bid costs − revenue, if positive", "`uplift`", "6620"),
        ("uplift", "MWh", "Bid cost recovery, each settlement's apart", "demand, or its causes", "6636"),
        ("da_lost_opportunity", "day", "Its best profit at day-ahead prices − its schedule's", _LOST, None),
        ("rt_lost_opportunity", "MWh", "MW in the money that RTD left × (RTD LMP − bid)", _LOST, None),
        ("lost_opportunity_cost", "MWh", "Payments for lost opportunity", "day-ahead, or measured, demand", None),
        ("rmr", "MWh", "Required energy delivered × (contract price − LMP), if positive", "`rmr_cost`", None),
        ("rmr_cost", "MWh", "RMR payments", _DEMAND, None),
    ),
    "Trades": (("trade", "MWh", "MW × the location's LMP; the seller pays", "the other side", None),),
    "CRRs": (
        ("crr", "MWh", "MW × (congestion part at the sink − at the source)", _ACCOUNT, "6700"),
        ("crr_auction", "MW", "MW × the day's share of the term's hours × clearing price", _ACCOUNT, "6798"),
        ("crr_short_pay", "$", "The month's payments × the share that was not funded", _ACCOUNT, None),
        ("crr_shortfall", "$", "The interval's payment × the share that congestion revenue missed", _ACCOUNT, None),
        ("crr_refund", "$", "What was short-paid × the share that the account can refund", _ACCOUNT, None),
        ("crr_fund", "$", "What the month's close adds to the fund, or draws from it", _ACCOUNT, None),
        ("arr", "MW", "MW × the day's share of the term's hours × funded auction price", _ACCOUNT, None),
        ("arr_deficiency", "$", "What ARRs were not paid × the share that the surplus covers", _ACCOUNT, None),
        ("crr_uplift_credit", "$", "What a right is still owed at the planning period's end", "`crr_uplift`", None),
        (
            "crr_uplift",
            "$",
            "The period's net CRR payments, if positive, × the share that funds the credits",
            "holders",
            None,
        ),
        ("crr_close", "MWh", "The month's balance, by measured demand", _ACCOUNT, None),
    ),
    "Resource adequacy": (
        ("backstop", "MW", "Designated MW ÷ the month's days × its price", "`backstop_cost`", None),
        ("backstop_cost", "MW", "The day's backstop payments, by deficiency", "entities that are short", "7885"),
        ("ra_unavailability", "MW", "MW-months below the band × the incentive price", "RA resources", None),
        ("ra_availability", "MW", "MW-months above the band × what the charges fund", "`ra_unavailability`", None),
        ("ra_incentive_surplus", "MWh", "Charges left over, by measured demand", "`ra_unavailability`", None),
    ),
    "Capacity market": (
        ("capacity", "MW", "Awarded MW × the day's share of the year × clearing price", "`capacity_cost`", None),
        ("capacity_cost", "MW", "Load's obligation × that share × the final zonal price", "load", None),
        ("option_payback", "MWh", "Obligation × (LMP where it was sold − strike price), if positive", _CREDIT, None),
        ("capacity_unavailability", "MW", "MW-years below the target × a multiple of the price", _CREDIT, None),
        ("failure_to_cover", "MW", "Unproven MW × the day's share of the year × highest price", _CREDIT, None),
        ("capacity_credit", "MW", "Paybacks and penalties, by load's obligation", "capacity sellers", None),
        ("capacity_performance", "MWh", "(Ratio × obligation − energy and reserves) × rate", "other suppliers", None),
    ),
    "Contracts": (
        ("cfd", "MWh", "Quantity × (LMP − contract price); the seller pays", "the other side", None),
        ("cfd_premium", "MWh", "Quantity × premium; the buyer pays", "the other side", None),
        ("standard_contract", "MWh", "MW × (IFM LMP − contract price); a seller pays", "`underwriting`", None),
        ("underwriting", "MWh", "What standardised contracts leave over", _DEMAND, None),
    ),
    "Credit": (
        ("default", "$", "What was not paid, less the collateral drawn", "`default_share`", None),
        ("default_share", "MWh", "Defaults, by metered and virtual MWh", "the other participants", None),
    ),
}


def label(charge: str) -> str:
    """Its name for a reader, as `DA energy`."""
    words = " ".join(word.upper() if word in _ACRONYMS else word for word in charge.split("_"))
    return words[0].upper() + words[1:]


def charges() -> pl.DataFrame:
    """One row a charge, in the order of a statement."""
    rows = [(name, family, *rest) for family, members in _FAMILIES.items() for name, *rest in members]
    return pl.DataFrame(rows, TABLE.schema, orient="row")
