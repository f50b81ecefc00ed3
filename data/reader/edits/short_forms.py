"""The usual what-ifs, each in a line."""

import math
import re
from typing import Any

import polars as pl

from data.catalogue import CASE_TABLES
from data.catalogue.schema import Column
from data.checks.draft import shown, suggest
from data.reader.edits import rows
from data.reader.edits.edit import DECIMALS, Editor, RefusedError, column_of

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_OF_LOAD = {
    "forecasts": "mw",
    "actuals": "mw",
    "meters": "mw",
    "energy_bids": "to_mw",
    "self_schedules": "mw",
    "planning_profiles": "mw",
}
_LIMITS = {
    "branches": ("limit_mw", "emergency_limit_mw"),
    "dc_lines": ("limit_mw", "reverse_limit_mw"),
    "interfaces": ("limit_mw", "reverse_limit_mw"),
    "nomograms": ("limit_mw",),
}
_OF_A_TWIN = (
    *("start_costs", "ramp_rates", "forbidden_regions", "storage_limits", "heat_rates", "forecasts", "actuals"),
    *("energy_bids", "commitment_bids", "default_energy_bids", "reference_costs", "self_schedules", "reserve_bids"),
    *("ruc_bids", "regulation_resources", "planning_resources", "planning_profiles"),
)
"""What a resource is and what it offers. Its outages, meters, contracts and obligations are its own."""
_GROW_WITH_SIZE = ("MW", "MWh", "MW/min", "$", "$/h", "MMBtu", "MMBtu/h")
_ONE_STEP = {"heat_rate_mmbtu_per_mwh": "heat_rates", "price": "energy_bids"}


def factor(value: Any) -> float | None:
    """1.3 for "+30%" or "x1.3". None for a value that is to be set."""
    text = str(value).replace(" ", "").replace("−", "-").casefold()
    if times := re.fullmatch(rf"[x×*]{_NUMBER}|{_NUMBER}[x×]", text):
        return float(times[1] or times[2])
    if re.fullmatch(rf"([+-]{_NUMBER}|0)%", text):
        return 1 + float(text[:-1]) / 100
    if text.endswith("%") or text.startswith("+"):
        raise RefusedError(f'"{shown(value)}" can be read two ways. Write a change as "+30%" or "x1.3", or a value.')
    return None


def _level(editor: Editor, name: str, value: Any) -> float:
    if (level := editor.typed(Column(name, "number", ""), [value])[0]) is None:
        raise RefusedError('has no value. Write a number, or a change such as "+30%".')
    return level


def fuel_price(editor: Editor, fuel: str, value: Any) -> None:
    if not fuel:
        raise RefusedError('names no fuel. Write fuel_price.gas = "+30%".')
    editor.require(fuel, "resources", "fuel")
    theirs = pl.col("fuel") == fuel
    if (times := factor(value)) is not None:
        editor.require(fuel, "fuel_prices", "fuel")
        return editor.scale("fuel_prices", theirs, ["price"], times)
    editor.keep("fuel_prices", ~theirs)
    editor.append("fuel_prices", pl.DataFrame({"fuel": [fuel], "price": [_level(editor, "price", value)]}))


def carbon_price(editor: Editor, name: str, value: Any) -> None:
    """A level also goes into `costs.carbon_price`, so that a later change of that setting takes effect."""
    if name:
        raise RefusedError("takes no name. Write carbon_price = 30.")
    if (times := factor(value)) is None:
        return editor.keep("carbon_prices", pl.lit(False))
    listed, setting = editor["carbon_prices"], editor.settings.costs.carbon_price
    if setting and not listed["interval_start"].has_nulls():
        editor.append("carbon_prices", pl.DataFrame({"price": [float(setting)]}))
    if not (editor["carbon_prices"]["price"] > 0).any():
        raise RefusedError("the case has no carbon price to scale. Give one, as in carbon_price = 30.")
    editor.scale("carbon_prices", pl.col("price").is_not_null(), ["price"], times)


def load(editor: Editor, name: str, value: Any) -> None:
    if (times := factor(value)) is None or times < 0:
        raise RefusedError(f'"{shown(value)}" is not a change of load. Write one as "+5%" or "x1.05".')
    names = _loads(editor, name)
    theirs = pl.col("resource").is_in(names)
    for table, column in _OF_LOAD.items():
        editor.scale(table, theirs, [column], times)
    editor.scale("resources", theirs, ["pmin_mw", "pmax_mw"], times)
    editor.scale("outages", pl.col("element").is_in(names), ["available_mw"], times)


def _loads(editor: Editor, name: str) -> list[str]:
    """All, or the one of this name, or else those at this location, or else those wholly in this zone."""
    loads = editor["resources"].filter(kind="load")
    buses = editor["buses"].filter(zone=name)["bus"].to_list()
    inside = editor["aggregates"].filter(pl.col("bus").is_in(buses).all().over("location"))["location"].to_list()
    in_zone = loads.filter(pl.col("location").is_in([*buses, *inside]))
    for found in (loads.filter(resource=name), loads.filter(location=name), in_zone) if name else (loads,):
        if len(found):
            return found["resource"].to_list()
    cure = suggest(name, [*loads["resource"], *loads["location"], *editor.names("buses", "zone")])
    raise RefusedError(f"names no load, and no location or zone that has one.{cure}")


def line_limit(editor: Editor, name: str, value: Any) -> None:
    """The emergency or reverse limit moves in proportion."""
    known = {line: table for table in reversed(_LIMITS) for line in editor.names(table, CASE_TABLES[table].key[0])}
    if name not in known:
        cure = suggest(name, known) or " Write line_limit.NAME = 300."
        raise RefusedError(f"names no branch, DC line, interface or nomogram.{cure}")
    table, limit = known[name], pl.col("limit_mw")
    its = pl.col(CASE_TABLES[table].key[0]) == name
    if (times := factor(value)) is not None:
        if not any(editor[table].filter(its)[column].count() for column in _LIMITS[table]):
            raise RefusedError("the line has no limit to scale. Give one in MW.")
        return editor.scale(table, its, _LIMITS[table], times)
    level = _level(editor, "limit_mw", value)
    editor.scale(table, its, _LIMITS[table][1:], pl.when(limit > 0).then(level / limit).otherwise(1))
    editor.update(table, its, {"limit_mw": pl.lit(level)})


def retire(editor: Editor, name: str, value: Any) -> None:
    """A combined-cycle plant's name stands for all its configurations."""
    if name or isinstance(value, dict) or value == []:
        raise RefusedError('write retire = "NAME", or a list of names.')
    for each in map(str, value if isinstance(value, list) else [value]):
        is_plant = each in editor.names("resources", "plant") and each not in editor.names("resources", "resource")
        editor.require(each, "resources", column := "plant" if is_plant else "resource")
        rows.delete(editor, "resources", pl.col(column).eq_missing(each))


def add(editor: Editor, name: str, value: Any) -> None:
    if not name or not isinstance(value, dict):
        raise RefusedError('write add.NAME = { like = "OTHER" }, or give the columns of resources in the braces.')
    if name in editor.names("resources", "resource"):
        raise RefusedError("the case has a resource of that name. Choose another, or retire that one first.")
    table, its = editor.table("resources"), pl.col("resource") == name
    cells = {word: each for word, each in value.items() if word not in ("like", *_ONE_STEP)}
    if "like" in value:
        given = {column_of(table, word): each for word, each in cells.items()}
        typed = {column.name: editor.typed(column, [each]) for column, each in given.items()}
        _copy(editor, str(value["like"]), name, typed["pmax_mw"][0] if "pmax_mw" in typed else None)
        editor.update("resources", its, {word: pl.lit(each[0], each.dtype) for word, each in typed.items()})
    else:
        rows.insert(editor, table, [{"participant": name, **cells, "resource": name}])
    for word, steps in _ONE_STEP.items():
        if word in value:
            if (size := editor["resources"].filter(its)["pmax_mw"].max()) is None:
                raise RefusedError(f"{word} needs a pmax_mw for its step to end at.")
            editor.keep(steps, ~its)
            rows.insert(editor, editor.table(steps), [{"resource": name, "to_mw": size, word: value[word]}])


def _copy(editor: Editor, model: str, name: str, size: float | None) -> None:
    editor.require(model, "resources", "resource")
    original = editor["resources"].filter(resource=model)
    if original["plant"].count() or model in editor.names("hydro_plants", "resource"):
        raise RefusedError(f'"{shown(model)}" is part of a plant or a river, and has no twin alone. Give the columns.')
    old = original["pmax_mw"][-1]
    if size is not None and not old:
        raise RefusedError(f'"{shown(model)}" has no pmax_mw to scale from. Leave out pmax_mw.')
    ratio = 1.0 if size is None else size / old
    for table in ("resources", *_OF_A_TWIN):
        if len(copied := editor[table].filter(resource=model)):
            sized = (c.name for c in CASE_TABLES[table].columns if c.unit in _GROW_WITH_SIZE)
            scaled = [(pl.col(column) * ratio).round(DECIMALS) for column in sized if not math.isclose(ratio, 1)]
            own = {"connection": pl.lit(None, pl.String)} if table == "resources" else {}
            editor.append(table, copied.with_columns(*scaled, resource=pl.lit(name), **own))


def cell(editor: Editor, name: str, value: Any) -> None:
    """`TABLE.NAME.COLUMN`: the rows whose first column is NAME, or every row where NAME is left out."""
    table, (row, _, written) = editor.table(editor.edit.form), name.rpartition(".")
    column = column_of(table, written)
    where = rows.matching(editor, table, {table.columns[0]: row} if row else {})
    times = factor(value) if column.kind in ("number", "integer") else None
    action, amount = ("set", value) if times is None else ("scale", times)
    editor.update(table.name, where, {column.name: rows.changed(editor, table, where, action, column, amount)})
