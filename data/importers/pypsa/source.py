"""A PyPSA network, from its netCDF file or its CSV folder. PyPSA leaves out whatever has its default value."""

import io
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from data.importers.common import read_text, refusal
from data.series import Floats

COMPONENTS = (
    *("buses", "lines", "transformers", "links", "generators", "storage_units", "loads"),
    *("stores", "global_constraints", "processes", "line_types", "snapshots"),
)


@dataclass
class Network:
    path: Path
    static: dict[str, dict[str, list[Any]]] = field(default_factory=lambda: defaultdict(dict))
    """By component and attribute, `name` included."""
    series: dict[tuple[str, str], dict[str, Floats]] = field(default_factory=dict)
    """By component and attribute, then by name: a value for each snapshot."""

    def items(self, component: str) -> Iterator["Item"]:
        columns = self.static.get(component, {})
        for values in zip(*columns.values(), strict=True):
            yield Item(self, component, dict(zip(columns, values, strict=True)))


@dataclass(frozen=True)
class Item:
    """One bus, line, generator or the like."""

    network: Network
    component: str
    values: dict[str, Any]

    @property
    def name(self) -> str:
        return self.text("name")

    def text(self, attribute: str, default: str = "") -> str:
        value = self.values.get(attribute)
        return default if value is None or value == "" else str(value).strip()

    def flag(self, attribute: str, default: bool = False) -> bool:
        return self.text(attribute, str(default)).lower() in ("true", "1", "1.0")

    def number(self, attribute: str, default: float = 0.0) -> float:
        try:
            value = float(self.text(attribute, "nan"))
        except ValueError:
            raise self.refusal(f'has "{self.text(attribute)}", which is not a number.', attribute) from None
        return default if math.isnan(value) else value

    def varies(self, attribute: str) -> bool:
        return self.name in self.network.series.get((self.component, attribute), {})

    def profile(self, attribute: str, default: float = 0.0) -> Floats:
        """A value for each snapshot."""
        static = self.number(attribute, default)
        if not self.varies(attribute):
            return np.full(len(self.network.static["snapshots"]["name"]), static)
        values = self.network.series[self.component, attribute][self.name]
        if np.isinf(values).any() or (np.isnan(values).any() and not math.isnan(default)):
            raise self.refusal("has a snapshot with no finite value. Fill it in.", attribute)
        return values

    def refusal(self, message: str, attribute: str) -> Exception:
        return refusal(f'"{self.name}" in {self.component} {message}', self.network.path, column=attribute)


def read_network(path: Path) -> Network:
    network = Network(path)
    if path.is_dir():
        _read_folder(network)
    else:
        _read_netcdf(network)
    if "name" not in network.static["buses"]:
        raise refusal("has no buses. Give what export_to_netcdf or export_to_csv_folder wrote.", path)
    if {"period", "timestep"} & set(network.static["snapshots"]) or "scenario" in network.static["buses"]:
        raise refusal("has investment periods or scenarios. Export one of them as a network of its own.", path)
    count = len(network.static["snapshots"].setdefault("name", ["now"]))
    for (component, attribute), by_name in network.series.items():
        if any(len(values) != count for values in by_name.values()):
            raise refusal(f"{component}-{attribute} needs one row for each of the {count} snapshots.", path)
    return network


def _read_folder(network: Network) -> None:
    for path in sorted(network.path.glob("*.csv")):
        component, _, attribute = path.stem.partition("-")
        if component not in COMPONENTS:
            continue
        try:
            frame = pl.read_csv(io.StringIO(read_text(path)), infer_schema=False)
            if attribute:
                columns = _in_snapshot_order(frame, path).get_columns()[1:]
                network.series[component, attribute] = {c.name: c.cast(pl.Float64).to_numpy() for c in columns}
            else:
                frame = frame if "name" in frame.columns else frame.rename({frame.columns[0]: "name"})
                network.static[component] = frame.to_dict(as_series=False)
        except pl.exceptions.PolarsError as error:
            raise refusal(f"can't be read: {str(error).splitlines()[0]}", path) from None


def _in_snapshot_order(frame: pl.DataFrame, path: Path) -> pl.DataFrame:
    """The first column is the snapshot's position, or in older files its time."""
    position = frame.to_series().cast(pl.Int64, strict=False)
    if frame.to_series().is_duplicated().any():
        raise refusal("lists a snapshot twice. Delete one of the rows.", path)
    return frame.sort(frame.to_series() if position.has_nulls() else position)


def _read_netcdf(network: Network) -> None:
    import netCDF4

    try:
        # From memory, since the library would take some paths for addresses.
        dataset = netCDF4.Dataset("network", memory=network.path.read_bytes())
    except (OSError, ValueError, RuntimeError):
        raise refusal("is neither a netCDF file nor a folder of CSV files.", network.path) from None
    with dataset:
        dataset.set_auto_mask(False)
        if "scenario" in dataset.dimensions:
            raise refusal("has scenarios. Export one of them as a network of its own.", network.path)
        for name, variable in dataset.variables.items():
            component = next((each for each in COMPONENTS if f"{name}_".startswith(f"{each}_")), None)
            if component is None:
                continue
            attribute, values = name.removeprefix(component).removeprefix("_"), variable[:]
            if " since " in getattr(variable, "units", ""):
                values = netCDF4.num2date(values, variable.units, only_use_cftime_datetimes=False)
            if variable.dimensions[:1] == ("snapshots",) and f"{name}_i" in dataset.variables:
                names = map(str, dataset[f"{name}_i"][:])
                network.series[component, attribute[2:]] = dict(zip(names, values.astype(float).T, strict=True))
            elif variable.dimensions in ((f"{component}_i",), ("snapshots",)):
                network.static[component]["name" if attribute in ("i", "") else attribute] = values.tolist()
