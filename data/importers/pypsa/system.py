"""What every part of a PyPSA import needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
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
    left_out: set[Item] = field(default_factory=set)
    """Those that a note names as a whole, so that their attributes need none."""

    def items(self, component: str) -> Iterator[Item]:
        """Those that are active, and on buses that carry electricity."""
        known = {bus.name for bus in self.network.items("buses")}
        for item in self.network.items(component):
            ends = {name: item.text(name) for name in _BUS_ATTRIBUTES if name in item.values}
            for attribute, bus in (ends or {"bus": ""}).items():
                if bus not in known:
                    raise item.refusal(f'is at "{bus}", which is not in buses.', attribute)
            if not item.flag("active", default=True):
                self.leave_out(item, "Not active, and left out")
            elif set(ends.values()) <= set(self.buses):
                yield item
            else:
                self.leave_out(item, "At a bus that carries no electricity, and left out")

    def leave_out(self, item: Item, remark: str) -> None:
        self.draft.note(remark, item.name)
        self.left_out.add(item)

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
        if not math.isnan(fixed := item.number(f"{attribute}_set", math.nan)):
            return fixed
        if f"{attribute}_opt" in item.values:
            self.draft.note("Extendable capacity is fixed at its optimised value", item.name)
            return item.number(f"{attribute}_opt")
        remark = f"With {attribute}_extendable and no optimised value, capacity is fixed at what exists"
        self.draft.note(remark, item.name)
        return item.number(attribute)

    def add_resource(self, item: Item, name: str, kind: str, **columns: Any) -> None:
        columns = {key: round(value, 9) if isinstance(value, float) else value for key, value in columns.items()}
        fuel = None if kind == "load" else item.text("carrier") or None
        self.draft.add(
            "resources", resource=name, kind=kind, location=item.text("bus"), participant=name, fuel=fuel, **columns
        )

    def add_series(self, table: str, name: str, mw: Floats) -> None:
        if table == "forecasts":
            rows = self.snapshots.times.with_columns(mw=mw.round(9))
        else:
            rows = self.snapshots.rows(mw=mw).filter(pl.col("mw") > 0)
        self.draft.extend(table, rows, resource=name)

    def initial_output(self, item: Item, mw: float, pmin: float, pmax: float) -> float:
        if not pmin <= mw <= pmax:
            self.draft.note("A p_init outside the unit's limits is moved to the nearer one", item.name)
        return min(max(mw, pmin), pmax)

    def add_derates(self, name: str, available_mw: Floats) -> None:
        rows = self.snapshots.rows(available_mw=available_mw)
        self.draft.extend("outages", rows.filter(pl.col("available_mw") < round(available_mw.max(), 9)), element=name)

    def mean(self, item: Item, attribute: str, default: float = 0.0, unset: float = 0.0) -> float:
        """Of an attribute that a case holds only once. A snapshot with no value counts as `unset`."""
        values = item.profile(attribute, default)
        if np.isnan(values).all():
            return math.nan
        values = np.nan_to_num(values, nan=unset)
        if np.ptp(values):
            self.draft.note(f"The {attribute} of {item.component} varies, and its mean is used", item.name)
        return float(values.mean())
