"""What every part of a PyPSA import needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from data.importers.common import Draft
from data.importers.pypsa.snapshots import Snapshots
from data.importers.pypsa.source import Item, Network
from data.series import Floats

_BUS_ATTRIBUTES = ("bus", "bus0", "bus1")


@dataclass(frozen=True)
class System:
    network: Network
    draft: Draft
    snapshots: Snapshots
    buses: dict[str, Item]
    """Those that carry electricity."""

    def items(self, component: str) -> Iterator[Item]:
        """Those that are active, and on buses that carry electricity."""
        known = set(map(str, self.network.static["buses"]["name"]))
        for item in self.network.items(component):
            ends = {name: item.text(name) for name in _BUS_ATTRIBUTES if name in item.values}
            for attribute, bus in (ends or {"bus": ""}).items():
                if bus not in known:
                    raise item.refusal(f'is at "{bus}", which is not in buses.', attribute)
            if not item.flag("active", default=True):
                self.draft.note("Not active, and left out", item.name)
            elif set(ends.values()) <= set(self.buses):
                yield item
            else:
                self.draft.note("At a bus that carries no electricity, and left out", item.name)

    def own_name(self, item: Item, taken: set[str]) -> str:
        """PyPSA lets a load, a generator and a line share a name. A case does not."""
        name = item.name
        while name in taken:
            name = f"{name} {item.component.removesuffix('s')}"
        if name != item.name:
            self.draft.note("Renamed, as another component has the name", name)
        taken.add(name)
        return name

    def capacity(self, item: Item, attribute: str) -> float:
        """The nominal power, as optimised if it was."""
        if not item.flag(f"{attribute}_extendable"):
            return item.number(attribute)
        if f"{attribute}_opt" in item.values:
            self.draft.note("Extendable capacity is fixed at its optimised value", item.name)
            return item.number(f"{attribute}_opt")
        self.draft.note("Extendable, but not optimised, so only the existing capacity counts", item.name)
        return item.number(attribute)

    def add_derates(self, name: str, available_mw: Floats) -> None:
        rows = self.snapshots.rows(available_mw=available_mw)
        self.draft.extend("outages", rows.filter(pl.col("available_mw") < round(available_mw.max(), 9)), element=name)

    def note_unused(self, item: Item, *attributes: str) -> None:
        """Attributes that are 0 or absent by default, and that a case can't hold."""
        for attribute in attributes:
            if item.varies(attribute) or (item.number(attribute) and math.isfinite(item.number(attribute))):
                self.draft.note(f"The {attribute} of {item.component} is left out", item.name)
