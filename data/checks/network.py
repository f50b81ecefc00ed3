"""Contradictions in the network, and in the names that it shares with other tables."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from data.checks.draft import Check, Draft, shown, suggest
from data.problems import Problem
from data.resonance import CANCELS, cancelling_branches
from data.series import indices, numbers

_LIMITS = (
    "branches.branch",
    "dc_lines.dc_line",
    "interfaces.interface",
    "nomograms.nomogram",
    "connections.connection",
)
_LEAST_REACTANCE_PU = 1e-9


def there_is_a_system(draft: Draft) -> Iterator[Problem]:
    for name in ("buses", "resources"):
        if name in draft.tables and name not in draft.unread and draft.tables[name].is_empty():
            yield Problem(f"{name} has no rows. A case needs at least one.", f"{name}.csv")


def lines_join_two_buses(draft: Draft) -> Iterator[Problem]:
    for table in ("branches", "dc_lines"):
        loops = draft.every_row(table).filter(pl.col("from_bus") == pl.col("to_bus"))
        yield from draft.report(loops, "to_bus", 'both ends are at "{to_bus}". Correct one of them.')


def reactance_is_not_zero(draft: Draft) -> Iterator[Problem]:
    rows = draft.every_row("branches").filter(pl.col("reactance_pu").abs() < _LEAST_REACTANCE_PU)
    message = '"{branch}" has no reactance, so its flow is undefined. Give a small one, as 0.0001, or merge its buses.'
    yield from draft.report(rows, "reactance_pu", message)


def reactances_do_not_cancel(draft: Draft) -> Iterator[Problem]:
    rows = draft["branches"].with_columns(x=pl.col("reactance_pu") * pl.col("tap_ratio").fill_null(1), when=pl.lit(""))
    rows = rows.filter(pl.col("x").is_finite(), pl.col("x").abs() >= _LEAST_REACTANCE_PU)
    if (rows["x"] < 0).any():
        rows = rows.filter(pl.col("from_bus") != pl.col("to_bus"))
        buses = sorted(draft.names("branches.from_bus", "branches.to_bus"))
        start, end = (indices(rows[column], buses) for column in ("from_bus", "to_bus"))
        yield from draft.report(
            rows[cancelling_branches(start, end, 1 / numbers(rows["x"], 1))], "reactance_pu", CANCELS
        )


def aggregates_are_whole(draft: Draft) -> Iterator[Problem]:
    rows = draft["aggregates"].with_columns(pl.col("kind").fill_null("lap"))
    weightless = rows.filter((pl.col("weight") == 0).all().over("location"), pl.col("location").is_first_distinct())
    yield from draft.report(weightless, "weight", 'every weight of "{location}" is 0. Give some bus a share.')
    mixed = rows.filter(pl.col("kind") != pl.col("kind").first().over("location"))
    yield from draft.report(mixed, "kind", '"{location}" is both a lap and a hub. Give all its rows the same kind.')


def _clashes(draft: Draft, column: str, others: set[str], what: str) -> Iterator[Problem]:
    table, name = column.split(".")
    rows = draft.every_row(table).filter(pl.col(name).is_in(list(others)), pl.col(name).is_first_distinct())
    return draft.report(rows, name, f'"{{{name}}}" is also {what}. Rename one of them.')


def names_mean_one_thing(draft: Draft) -> Iterator[Problem]:
    yield from _clashes(draft, "aggregates.location", draft.names("buses.bus"), "a bus")
    yield from _clashes(draft, "reserve_regions.region", draft.names("buses.zone") | {"system"}, "a zone or the system")
    if draft["buses"]["zone"].n_unique() > 1:
        yield from _clashes(draft, "buses.zone", {"system"}, "the region of all buses")
    for position, column in enumerate(_LIMITS):
        for earlier in _LIMITS[:position]:
            if shared := draft.names(earlier) & draft.names(column):
                yield from _clashes(draft, column, shared, f"in {earlier.partition('.')[0]}")
    # Data sets often number both their units and their lines from 1, which is harmless until one is referred to.
    shared = draft.names("resources.resource") & draft.names(*_LIMITS)
    for column in ("outages.element", "nomogram_terms.element"):
        yield from _clashes(draft, column, shared, "ambiguous: it names a resource and a part of the network")


def hybrids_are_one(draft: Draft) -> Iterator[Problem]:
    if not draft.having(["connections"]):
        return
    parts = draft["resources"].join(draft["connections"].filter("hybrid"), on="connection", how="semi")
    for column in ("participant", "location"):
        others = parts.filter(pl.col(column) != pl.first(column).over("connection"))
        message = f'the parts of the hybrid "{{connection}}" differ here. Give them one {column}.'
        yield from draft.report(others, column, message)
    message = '"{resource}" is a configuration, which can\'t be part of a hybrid. Leave connections.hybrid blank.'
    yield from draft.report(parts.drop_nulls("plant"), "connection", message)


def sums_have_terms(draft: Draft) -> Iterator[Problem]:
    for table, name, terms in (
        ("interfaces", "interface", "interface_branches"),
        ("nomograms", "nomogram", "nomogram_terms"),
    ):
        if terms not in draft.unread:
            empty = draft[table].filter(~pl.col(name).is_in(list(draft.names(f"{terms}.{name}"))))
            yield from draft.report(empty, name, f'"{{{name}}}" limits nothing. Add its rows to {terms}.')


def reference_bus_is_known(draft: Draft) -> Iterator[Problem]:
    bus, buses = draft.settings.mitigation.reference_bus, draft.names("buses.bus")
    if bus is not None and bus not in buses and "buses" not in draft.unread:
        cure = suggest(bus, sorted(buses)) or " Name one, or leave the setting out."
        yield Problem(f'mitigation.reference_bus = "{shown(bus)}" is not in buses.{cure}', "market.toml")


def listed_contingencies_split_nothing(draft: Draft) -> Iterator[Problem]:
    if draft.settings.network.contingencies != "listed" or draft.unread & {"branches", "contingencies"}:
        return
    listed, branches = draft["contingencies"], draft["branches"]
    if listed.is_empty():
        message = 'network.contingencies is "listed", but none is. Add the table contingencies, or choose "none".'
        yield Problem(message, "market.toml")
    buses = sorted(draft.names("branches.from_bus", "branches.to_bus"))
    ends = np.array([indices(branches[end], buses) for end in ("from_bus", "to_bus")])

    def islands(lost: list[str]) -> int:
        kept = ends[:, ~branches["branch"].is_in(lost).to_numpy()]
        return int(connected_components(coo_array((np.ones(kept.shape[1]), tuple(kept)), (len(buses),) * 2), False)[0])

    whole, groups = islands([]), listed.group_by("contingency").agg("element").iter_rows()
    splitting = [name for name, lost in groups if islands(lost) > whole]
    rows = listed.filter(pl.col("contingency").is_in(splitting), pl.col("contingency").is_first_distinct())
    message = '"{contingency}" splits the network, so no flows follow from it. Delete it, or one of its elements.'
    yield from draft.report(rows, "contingency", message)


CHECKS: tuple[Check, ...] = (
    there_is_a_system,
    lines_join_two_buses,
    reactance_is_not_zero,
    reactances_do_not_cancel,
    aggregates_are_whole,
    names_mean_one_thing,
    hybrids_are_one,
    sums_have_terms,
    reference_bus_is_known,
    listed_contingencies_split_nothing,
)
