"""Planning data, capacity offers and contracts that contradict themselves, the case or the settings."""

from collections.abc import Iterator, Sequence

import polars as pl

from data.checks.draft import ROW, Check, Draft, shown, suggest
from data.checks.money import repeats
from data.checks.series import overlapping
from data.kinds import Trait, kinds_with
from data.problems import Problem
from data.suppliers import SYSTEM, suppliers

_NEEDS_AUCTION = ("reliability_options", "availability_penalty", "pay_for_performance", "failure_to_cover")
_SETTINGS = "market.toml"


def _filled(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.col("auction").fill_null("base"))


def settings_have_a_market(draft: Draft) -> Iterator[Problem]:
    """A preset's rules lapse with its market, so that one setting turns it off. One set by hand would be lost."""
    rules, stated = draft.settings.capacity, draft.settings.stated().get("capacity", {})
    for name in _NEEDS_AUCTION:
        if stated.get(name) and not rules.auctioned:
            yield Problem(f'capacity.{name} needs a capacity market. Set capacity.market = "sealed-bid".', _SETTINGS)
    fuels = draft.names("fuel_prices.fuel") if rules.strike_fuels and "fuel_prices" not in draft.unread else None
    for fuel in rules.strike_fuels:
        if fuels is not None and fuel not in fuels:
            cure = suggest(fuel, fuels) or " Give it a price there."
            yield Problem(f'capacity.strike_fuels has "{shown(fuel)}", which is not in fuel_prices.{cure}', _SETTINGS)
    if draft.settings.crr.fund_cap and draft.settings.crr.shortfall != "short-pay-refund":
        yield Problem('crr.fund_cap keeps a fund for refunds. Set crr.shortfall = "short-pay-refund".', _SETTINGS)


def sellers_have_capacity(draft: Draft) -> Iterator[Problem]:
    tables = draft.having(
        (
            "planning_resources",
            "capacity_offers",
            "capacity_seasonal_offers",
            "capacity_self_supply",
            "capacity_transfers",
        )
    )
    if not tables:
        return
    others = list(draft.names("resources.resource") - set(suppliers(draft.every_row("resources"))["resource"]))
    for table, column in (*((name, "resource") for name in tables), ("capacity_transfers", "substitute")):
        message = f'"{{{column}}}" has no capacity to sell. Name a supplier; for a plant, its largest configuration.'
        yield from draft.report(draft[table].filter(pl.col(column).is_in(others)), column, message)
    rows = draft["capacity_transfers"].filter(pl.col("resource") == pl.col("substitute"))
    yield from draft.report(rows, "substitute", '"{resource}" can\'t stand in for itself. Name another resource.')


def profiles_are_whole(draft: Draft) -> Iterator[Problem]:
    if not draft.having(["planning_profiles"]):
        return
    rows = draft["planning_profiles"]
    message = '"{resource}" at {interval_start} is already covered by {other_file}, row {other_row}. Delete one.'
    yield from draft.report(overlapping(rows, ["resource"]), "interval_start", message)
    wrong = draft.with_resource("planning_profiles", "kind").filter(kind="export").unique("resource", keep="first")
    yield from draft.report(
        wrong, "resource", '"{resource}" is an export, which the study leaves out. Delete its rows.'
    )
    if "planning_profiles" not in draft.unread:
        missing = (
            draft["resources"]
            .filter(pl.col("kind").is_in(kinds_with(Trait.FORECAST)))
            .join(rows, on="resource", how="anti")
        )
        message = '"{resource}" has no rows in planning_profiles. Add them: that table must have every load and VER.'
        yield from draft.report(missing, "resource", message)


def zones_have_one_limit(draft: Draft) -> Iterator[Problem]:
    if not draft.having(["capacity_zones"]):
        return
    rows = draft["capacity_zones"]
    wrong = rows.filter(pl.col("import_limit_mw").is_null() == pl.col("export_limit_mw").is_null())
    message = '"{zone}" needs either an import limit or an export limit. Give exactly one.'
    yield from draft.report(wrong, "import_limit_mw", message)
    yield from draft.report(rows.filter(zone=SYSTEM), "zone", '"{zone}" is the name of the whole. Rename the zone.')


def plans_and_peaks_are_single(draft: Draft) -> Iterator[Problem]:
    if not draft.having(("capacity_peaks", "capacity_self_supply")):
        return
    message, plans = "repeats row {first}. Delete one.", draft["capacity_self_supply"]
    yield from draft.report(repeats(_filled(draft["capacity_peaks"]), ["year", "auction"]), None, message)
    yield from draft.report(repeats(plans, ["year", "participant", "resource"]), None, message)
    if "resources" not in draft.unread:
        rows = plans.join(draft.every_row("resources").filter(kind="load"), on="participant", how="anti")
        yield from draft.report(
            rows, "participant", '"{participant}" has no load to supply. Name a load\'s participant.'
        )


def _staircases(draft: Draft, rows: pl.DataFrame, curve: Sequence[str]) -> Iterator[Problem]:
    yield from draft.report(
        repeats(rows, [*curve, "to_mw"]), "to_mw", "row {first} ends at {to_mw} MW too. Delete one."
    )
    steps = rows.unique([*curve, "to_mw"], keep="first").sort("to_mw")
    steps = steps.with_columns(before=pl.col("price").shift().over(curve))
    rise = pl.col("price") - pl.col("before")
    for side, wrong, move in (("buy", rise > 0, "rise"), ("sell", rise < 0, "fall")):
        message = f'the price of "{{{curve[0]}}}" {move}s from {{before}} to {{price}}. A {side} bid may not {move}.'
        yield from draft.report(steps.filter(wrong, side=side), "price", message)


def curves_are_staircases(draft: Draft) -> Iterator[Problem]:
    if draft.having(["capacity_offers"]):
        offers = _filled(draft["capacity_offers"]).with_columns(pl.col("side").fill_null("sell"))
        yield from _staircases(draft, offers, ("resource", "year", "auction", "side"))
        message = "is buy, but there is nothing to buy back before the base auction. Name an incremental one."
        yield from draft.report(offers.filter(side="buy", auction="base"), "side", message)
    if draft.having(["contract_bids"]):
        bids = draft["contract_bids"].with_columns(pl.col("auction").fill_null(1))
        yield from _staircases(draft, bids, ("participant", "month", "auction", "location", "side"))


def contracts_are_whole(draft: Draft) -> Iterator[Problem]:
    if not draft.having(["contracts"]):
        return
    rows = draft["contracts"].with_columns(pl.col("kind").fill_null("two_sided"), pl.col("market").fill_null("DA"))
    same = rows.filter(pl.col("seller") == pl.col("buyer"))
    yield from draft.report(same, "buyer", '"{buyer}" is both the seller and the buyer. Change one.')
    unsized = rows.filter(pl.col("mw").is_null() == pl.col("resource").is_null())
    yield from draft.report(
        unsized, "mw", '"{contract}" needs either its MW or a resource to follow. Give exactly one.'
    )
    stray = rows.filter(pl.col("share").is_not_null(), pl.col("resource").is_null())
    yield from draft.report(stray, "share", "is a share of a resource's meter. Name the resource, or leave it blank.")
    for column in ("seller", "buyer", "location", "resource", "kind", "market"):
        other = rows.with_columns(first=pl.col(ROW).first().over("contract"))
        other = other.filter(pl.col(column).ne_missing(pl.col(column).first().over("contract")))
        yield from draft.report(other, column, f'"{{contract}}" has another {column} in row {{first}}. Rename one.')
    standing = repeats(rows.filter(pl.col("interval_start").is_null()), ["contract"])
    yield from draft.report(standing, "contract", '"{contract}" already has a standing row, row {first}. Delete one.')
    message = '"{contract}" at {interval_start} is already covered by {other_file}, row {other_row}. Delete one.'
    yield from draft.report(overlapping(rows, ["contract"]), "interval_start", message)


CHECKS: tuple[Check, ...] = (
    settings_have_a_market,
    sellers_have_capacity,
    profiles_are_whole,
    zones_have_one_limit,
    plans_and_peaks_are_single,
    curves_are_staircases,
    contracts_are_whole,
)
