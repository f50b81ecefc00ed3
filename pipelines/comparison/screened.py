"""Whether the scenarios were made alike: by the full chain, or with the same short cuts."""

from collections.abc import Iterator
from datetime import date

from data.stages import MAIN_MARKETS
from data.store.home import Home
from data.store.records import Slot

_FULL_CHAIN = {"solver.commitment": "integer", "real_time.runs": "all"}
_MARKETS = {"all": MAIN_MARKETS, "hourly": ("IFM", "RTD"), "none": ("IFM",)}
Made = dict[str, dict[str, list[str]]]
"""By setting and value: the scenarios that have it on some day."""


def made_by(home: Home, scenarios: list[str], days: list[date]) -> Made:
    made: Made = {name: {} for name in _FULL_CHAIN}
    for scenario in scenarios:
        for record in filter(None, (home.record(Slot(scenario, day, "ifm")) for day in days)):
            for name, usual in _FULL_CHAIN.items():
                section, key = name.split(".")
                having = made[name].setdefault(record.settings.get(section, {}).get(key, usual), [])
                having += [scenario] * (scenario not in having)
    return made


def markets_run(made: Made) -> tuple[str, ...]:
    return min((_MARKETS[runs] for runs in made["real_time.runs"]), key=len, default=MAIN_MARKETS)


def _some(scenarios: list[str]) -> str:
    return ", ".join(scenarios) if len(scenarios) <= 3 else f"{scenarios[0]} and {len(scenarios) - 1} more"


def mixtures(made: Made) -> Iterator[str]:
    for name, values in made.items():
        listed = "; ".join(f'"{value}" in {_some(scenarios)}' for value, scenarios in values.items())
        if len(values) > 1:
            yield (
                f"These results were not made alike: {name} is {listed}. That alone moves costs, prices and uplift. "
                "Run them with one value, unless it is what you are comparing."
            )
        elif values.keys() - {_FULL_CHAIN[name]}:
            yield f"These are screening results: {name} is {listed}."
