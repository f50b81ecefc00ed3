"""ISO New England's forward reserve market."""

from data.catalogue.schema import PARTICIPANT, RESOURCE, Column, Table

PRODUCTS = ("non_spin", "secondary")
"""The first stands in for the second."""
_PRODUCT = Column("product", "text", "Ten-minute or thirty-minute reserve.", choices=PRODUCTS)

CASE = (
    Table(
        "forward_reserve_requirements",
        "Reserve to buy for a period ahead. The dates of these rows, and of the offers, are the periods.",
        (_PRODUCT, Column("mw", "number", "On top of the faster product's.", "MW", minimum=0)),
        key=("product",),
    ),
    Table(
        "forward_reserve_offers",
        "Offers of forward reserve, each from the resource that would deliver it.",
        (
            RESOURCE,
            _PRODUCT,
            Column("mw", "number", "The most.", "MW", minimum=0),
            Column("price", "number", "Its price.", "$/MW-month", minimum=0),
        ),
        key=("resource",),
    ),
)

RESULTS = (
    Table(
        "forward_reserve_awards",
        "The forward reserve obligations in force on the day.",
        (
            Column("resource", "text", "The resource."),
            PARTICIPANT,
            _PRODUCT,
            Column("mw", "number", "Its obligation.", "MW", minimum=0),
            Column("price", "number", "The product's clearing price.", "$/MW-month", minimum=0),
            Column("delivered_mwh", "number", "What it held ready, over the day's delivery hours.", "MW·h", minimum=0),
        ),
        key=("resource",),
    ),
)
