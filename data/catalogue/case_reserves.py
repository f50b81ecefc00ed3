"""Case tables of regulation's performance, of certification, of zonal demand curves, and of voltage support."""

from dataclasses import replace

from data.catalogue.schema import OPERATING_RESERVES, PRODUCT, RESOURCE, STANDING_TIMES, TIMES, Column, Table

TABLES = (
    Table(
        "regulation_resources",
        "What `regulation.performance` expects of each resource. One without a row scores 1 and asks nothing to move.",
        (
            RESOURCE,
            Column("mileage_price", "number", "Its offer for movement. Blank: 0.", "$/MW", True, minimum=0),
            Column("mileage", "number", "Its signal's movement, per MW of award.", "1/h", True, minimum=0.01),
            Column("score", "number", "Its past performance. Blank: 1.", "", True, minimum=0.01, maximum=1),
            Column("benefits_factor", "number", "MW that each of its MW replaces. Blank: 1.", "", True, minimum=0.01),
        ),
        key=("resource",),
    ),
    Table(
        "regulation_performance",
        "How regulation was delivered. Settlement takes a blank, or no row, as what was expected.",
        (
            RESOURCE,
            *TIMES,
            Column("mileage", "number", "Movement asked for, per MW of award.", "1/h", True, minimum=0),
            Column("score", "number", "How well it followed.", "", True, minimum=0, maximum=1),
        ),
    ),
    Table(
        "reserve_certifications",
        "What each resource has proved that it can provide. It limits offers and self-provision together.",
        (
            RESOURCE,
            replace(PRODUCT, choices=OPERATING_RESERVES),
            Column("mw", "number", "The most.", "MW", minimum=0),
            Column("ramp_mw_per_minute", "number", "Its rate for this product, if lower.", "MW/min", True, minimum=0),
        ),
        key=("resource", "product"),
    ),
    Table(
        "ordc_zones",
        "Regions that have operating reserve demand curves of their own, on top of the system's.",
        (
            Column("region", "text", "A zone or one of `reserve_regions`."),
            Column("error_deviation_mw", "number", "Of its loss of reserves over the hour.", "MW", minimum=0.01),
            Column("error_mean_mw", "number", "The mean of that loss. Blank: 0.", "MW", True),
            Column("minimum_mw", "number", "Where it would shed load. Blank: its requirements.", "MW", True, minimum=0),
            Column(
                "interface",
                "text",
                "The interface whose forward direction leads into it. Its unused capacity counts as on-line reserve.",
                optional=True,
                refers_to=("interfaces.interface",),
            ),
        ),
        key=("region",),
    ),
    Table(
        "voltage_commitments",
        "Units that the operator keeps on to support voltage, in every market.",
        (
            RESOURCE,
            Column(
                "element",
                "text",
                "The branch, interface or nomogram that stands for the voltage limit in prices.",
                optional=True,
                refers_to=("branches.branch", "interfaces.interface", "nomograms.nomogram"),
            ),
            *STANDING_TIMES,
        ),
    ),
)
