"""A PyPSA network, from its netCDF file or its CSV folder. PyPSA leaves out whatever has its default value."""

import csv
import io
import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from data.importers.common import read_text, refusal
from data.importers.unused import Tracked
from data.series import Floats

COMPONENTS = (
    *("buses", "lines", "transformers", "links", "generators", "storage_units", "loads", "carriers"),
    *("stores", "global_constraints", "processes", "shunt_impedances", "line_types", "snapshots"),
)
Points = list[tuple[float, float]]


@dataclass
class Network:
    path: Path
    static: dict[str, dict[str, list[Any]]] = field(default_factory=lambda: defaultdict(dict))
    """By component and attribute, `name` included."""
    series: dict[tuple[str, str], dict[str, Floats]] = field(default_factory=lambda: defaultdict(dict))
    """By component and name, then by attribute: a value for each snapshot."""
    curves: dict[tuple[str, str], dict[str, Points]] = field(default_factory=lambda: defaultdict(dict))
    """The same, of piecewise attributes."""
    other_parts: list[str] = field(default_factory=list)
    """Files or netCDF variables of no component above."""
    version: str = ""
    _items: dict[str, list["Item"]] = field(default_factory=dict)

    def items(self, component: str) -> list["Item"]:
        if component not in self._items:
            columns = self.static.get(component, {})
            rows = (dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True))
            self._items[component] = [self._item(component, row) for row in rows]
        return self._items[component]

    def _item(self, component: str, row: dict[str, Any]) -> "Item":
        key = component, str(row.get("name")).strip()
        return Item(self, component, Tracked(row), Tracked(self.series.pop(key, {})), Tracked(self.curves.pop(key, {})))


@dataclass(frozen=True, eq=False)
class Item:
    """One bus, line, generator or the like."""

    network: Network
    component: str
    values: Tracked[Any]
    series: Tracked[Floats]
    curves: Tracked[Points]

    @property
    def name(self) -> str:
        return self.text("name")

    def text(self, attribute: str, default: str = "") -> str:
        value = self.values.get(attribute)
        return default if value is None or value == "" else str(value).strip()

    def flag(self, attribute: str, default: bool = False) -> bool:
        text = self.text(attribute, str(default)).lower()
        if text not in ("true", "1", "1.0", "false", "0", "0.0"):
            raise self.refusal(f'has "{self.text(attribute)}". Write True or False.', attribute)
        return text in ("true", "1", "1.0")

    def number(self, attribute: str, default: float = 0.0) -> float:
        try:
            value = float(self.text(attribute, "nan"))
        except ValueError:
            raise self.refusal(f'has "{self.text(attribute)}", which is not a number.', attribute) from None
        return default if math.isnan(value) else value

    def varies(self, attribute: str) -> bool:
        return attribute in self.series

    def profile(self, attribute: str, default: float = 0.0) -> Floats:
        """A value for each snapshot."""
        static = self.number(attribute, default)
        if not self.varies(attribute):
            return np.full(len(self.network.static["snapshots"]["name"]), static)
        values = self.series[attribute]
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
    for (component, _), by_attribute in network.series.items():
        for attribute, values in by_attribute.items():
            if len(values) != count:
                raise refusal(f"{component}-{attribute} needs one row for each of the {count} snapshots.", path)
    for component, name in list(network.curves):
        if name not in (str(each).strip() for each in network.static[component].get("name", ())):
            raise refusal(f'has a curve of "{name}", which is not in {component}. Correct the name.', path)
    return network


def _read_folder(network: Network) -> None:
    for path in sorted(network.path.glob("[!.~]*.csv")):
        component, _, attribute = path.stem.partition("-")
        if path.stem == "network":
            network.version = next(csv.DictReader(io.StringIO(read_text(path))), {}).get("pypsa_version") or ""
        elif component not in COMPONENTS:
            network.other_parts.append(path.stem)
        elif attribute.endswith("-pw"):
            _read_curves(network, component, attribute.removesuffix("-pw"), path)
        else:
            try:
                _read_table(network, component, attribute, path)
            except pl.exceptions.PolarsError as error:
                raise refusal(f"can't be read: {str(error).splitlines()[0]}", path) from None


def _read_table(network: Network, component: str, attribute: str, path: Path) -> None:
    text = read_text(path).lstrip("\n")
    if any(mark in text.partition("\n")[0].partition(",")[0] for mark in ";\t|"):
        raise refusal("must have commas between its columns. Save it as plain CSV.", path, 1)
    frame = pl.read_csv(io.StringIO(text), infer_schema=False).rename(str.strip)
    frame = frame.with_columns(pl.all().str.strip_chars().replace("", None))
    frame = frame.filter(pl.any_horizontal(pl.all().is_not_null()))
    if attribute:
        for column in _in_snapshot_order(frame, path).get_columns()[1:]:
            network.series[component, column.name][attribute] = column.cast(pl.Float64).to_numpy()
    else:
        frame = frame if "name" in frame.columns else frame.rename({frame.columns[0]: "name"})
        network.static[component] = frame.to_dict(as_series=False)


def _read_curves(network: Network, component: str, attribute: str, path: Path) -> None:
    """Two rows of headings, the owner and the axis, and then a row for each breakpoint."""
    rows = [row for row in csv.reader(io.StringIO(read_text(path))) if any(cell.strip() for cell in row[1:])]
    axes: dict[str, dict[str, Floats]] = defaultdict(dict)
    try:
        for name, axis, *cells in list(zip(*rows, strict=True))[1:]:
            if any((name, axis, *cells)):
                axes[name.strip()][axis.strip()] = np.array([float(cell.strip() or "nan") for cell in cells])
    except ValueError as error:
        raise refusal(f"is not a table of breakpoints: {error}. Export the network again.", path) from None
    if not axes:
        raise refusal("is not a table of breakpoints with commas between its columns. Export the network again.", path)
    for name, columns in axes.items():
        _add_curve(network, component, name, attribute, columns)


def _add_curve(network: Network, component: str, name: str, attribute: str, axes: dict[str, Floats]) -> None:
    y = axes.pop(attribute, None)
    x = next(iter(axes.values()), None)
    if x is None or y is None or len(axes) > 1 or (np.isfinite(x) != np.isfinite(y)).any():
        message = f'"{name}" in {component} has a breakpoint that lacks one of its two values. Fill it in.'
        raise refusal(message, network.path, column=attribute)
    if (given := np.isfinite(x)).any():
        points = zip(x[given].tolist(), y[given].tolist(), strict=True)
        network.curves[component, name][attribute] = sorted(points, key=lambda point: point[0])


def _in_snapshot_order(frame: pl.DataFrame, path: Path) -> pl.DataFrame:
    """The first column is the snapshot's position, or in older files its time."""
    position = frame.to_series().cast(pl.Int64, strict=False)
    if frame.to_series().is_duplicated().any():
        raise refusal("lists a snapshot twice. Delete one of the rows.", path)
    return frame.sort(frame.to_series() if position.has_nulls() else position)


def _read_netcdf(network: Network) -> None:
    import h5netcdf

    try:
        # From memory, since the library would take some paths for addresses.
        dataset = h5netcdf.File(io.BytesIO(network.path.read_bytes()), "r", decode_vlen_strings=True)
    except (OSError, ValueError, RuntimeError):
        message = "is neither a netCDF file nor a folder of CSV files. Give what export_to_netcdf wrote, as netCDF-4."
        raise refusal(message, network.path) from None
    with dataset:
        if "scenario" in dataset.dimensions:
            raise refusal("has scenarios. Export one of them as a network of its own.", network.path)
        network.version = str(dataset.attrs.get("network_pypsa_version", ""))
        for name in dataset.variables:
            _read_variable(network, dataset, name)


def _read_variable(network: Network, dataset: Any, name: str) -> None:
    import cftime

    variable = dataset[name]
    component = next((each for each in COMPONENTS if f"{name}_".startswith(f"{each}_")), "")
    attribute, values = name.removeprefix(component).removeprefix("_"), variable[...]
    if " since " in (units := str(variable.attrs.get("units", ""))):
        values = cftime.num2date(values, units, only_use_cftime_datetimes=False)
    if component and f"{name}_attr_i" in variable.dimensions:
        order = [variable.dimensions.index(f"{name}_{each}") for each in ("i", "attr_i")]
        for owner, table in zip(dataset[f"{name}_i"][:], np.moveaxis(values, order, [0, 1]), strict=True):
            axes = dict(zip(dataset[f"{name}_attr_i"][:], table.astype(float), strict=True))
            _add_curve(network, component, str(owner).strip(), attribute.removeprefix("pw_"), axes)
    elif component and variable.dimensions[:1] == ("snapshots",) and f"{name}_i" in dataset.variables:
        for owner, series in zip(dataset[f"{name}_i"][:], values.astype(float).T, strict=True):
            network.series[component, str(owner).strip()][attribute[2:]] = series
    elif component and variable.dimensions in ((f"{component}_i",), ("snapshots",)):
        network.static[component]["name" if attribute in ("i", "") else attribute] = values.tolist()
    elif name not in dataset.dimensions:
        network.other_parts.append(name)
