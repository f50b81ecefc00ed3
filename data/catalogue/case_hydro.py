"""Case tables of reservoirs, the rivers between them, and the plants that they feed."""

from data.catalogue.schema import RESOURCE, STANDING_TIMES, TIMES, Column, Table

_RESERVOIR = Column("reservoir", "text", "The reservoir.", refers_to=("reservoirs.reservoir",))
LONGEST_TRAVEL_MINUTES = 23 * 60
"""The shortest day, so that all the water on its way was released yesterday."""


def _volume(name: str, meaning: str, *, optional: bool = True) -> Column:
    return Column(name, "number", meaning, "hm³", optional, minimum=0)


TABLES = (
    Table(
        "reservoirs",
        "Lakes, ponds and intakes. A hm³ is a million m³.",
        (
            Column("reservoir", "text", "The reservoir."),
            _volume("max_hm3", "The most that it holds; 0 for an intake with no storage.", optional=False),
            _volume("min_hm3", "The least. Blank: 0."),
            _volume("initial_hm3", "What it holds at the start. Blank: halfway between the two."),
            _volume("final_hm3", "The least that the day-ahead market leaves at each day's end."),
            Column(
                "downstream",
                "text",
                "Where its turbined and spilled water goes. Blank: to the sea.",
                optional=True,
                refers_to=("reservoirs.reservoir",),
            ),
            Column(
                "travel_minutes",
                "number",
                "How long that takes, in steps of 5.",
                "min",
                optional=True,
                minimum=0,
                maximum=LONGEST_TRAVEL_MINUTES,
            ),
            Column(
                "initial_release_m3s",
                "number",
                "What it released before the start. Blank: all that flowed in, at the first hour's rate.",
                "m³/s",
                optional=True,
                minimum=0,
            ),
        ),
        key=("reservoir",),
    ),
    Table(
        "hydro_plants",
        "Hydro resources that draw on a reservoir.",
        (
            RESOURCE,
            _RESERVOIR,
            Column("mw_per_m3s", "number", "Output for each m³/s turbined.", "MW/(m³/s)", minimum=0.001),
            Column("basin", "text", "With `hydro.basin_bids`, the plants of a basin bid as one.", optional=True),
        ),
        key=("resource",),
    ),
    Table(
        "inflows",
        "Natural inflow, besides what comes from upstream. A reservoir with no rows has none.",
        (
            _RESERVOIR,
            Column("m3s", "number", "The inflow.", "m³/s", minimum=0),
            Column("market", "text", "Blank: both. `RT` rows are what really came.", "", True, ("DA", "RT")),
            *STANDING_TIMES,
        ),
    ),
    Table(
        "minimum_releases",
        "Water that must leave a reservoir, turbined or spilled, as for irrigation.",
        (_RESERVOIR, Column("m3s", "number", "The least release.", "m³/s", minimum=0), *STANDING_TIMES),
    ),
    Table(
        "expected_prices",
        "The prices that water is planned against, to value it in each reservoir with no `water_values`.",
        (Column("price", "number", "The system's expected price.", "$/MWh"), *TIMES),
        key=("interval_start",),
    ),
    Table(
        "water_values",
        "What stored water is worth later. With no rows, it is planned, or the highest value next upstream.",
        (
            _RESERVOIR,
            Column("price", "number", "For each MWh that its plants make.", "$/MWh", minimum=0),
            _volume("to_hm3", "Holds on a day that starts with at most this. The highest row, or a blank, runs on."),
            *STANDING_TIMES,
        ),
    ),
)
