"""Participants' collateral and defaults, and their exposure."""

from data.catalogue.schema import PARTICIPANT, Column, Table

CASE = (
    Table(
        "credit_accounts",
        "What stands behind each participant's debts. One with no row is not limited.",
        (
            PARTICIPANT,
            Column("collateral", "number", "All that it has posted, before any default.", "$", minimum=0),
            Column("unsecured_limit", "number", "Credit besides, but not for CRRs. Blank: 0.", "$", True, minimum=0),
        ),
        key=("participant",),
    ),
    Table(
        "defaults",
        "Bills that were not paid.",
        (
            PARTICIPANT,
            Column("day", "day", "The trading day whose settlement shares it out."),
            Column("amount", "number", "What was not paid, before its collateral is drawn.", "$", minimum=0),
        ),
        key=("participant", "day"),
    ),
)

RESULTS = (
    Table(
        "credit_exposures",
        "What each participant in `credit_accounts` owes after the day, against its cover.",
        (
            PARTICIPANT,
            Column("charges", "number", "Its net charges of the day, CRRs included. Negative: it is paid.", "$"),
            Column("exposure", "number", "Those of the last `credit.payment_days`, if positive.", "$", minimum=0),
            Column("cover", "number", "The collateral that defaults have left, and its unsecured limit.", "$"),
            Column("collateral_call", "number", "Exposure beyond its cover.", "$", minimum=0),
        ),
        key=("participant",),
    ),
)
