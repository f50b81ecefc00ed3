"""Meters, trades, rights and plans that contradict themselves or the case. A plan that is merely short is no error."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import polars as pl

from data.catalogue.schema import ENERGY
from data.checks.draft import FILE, ROW, Check, Draft, of_rows_in, shown, suggest
from data.checks.kinds import DEMAND
from data.checks.series import overlapping
from data.problems import Problem
from data.rights import SELF_SCHEDULED, in_round, named, transfer

_PATH = ("participant", "source", "sink")
_SERIES = {
    "meters": ("resource", "revision"),
    "demand_response_loads": ("resource",),
    "price_corrections": ("location", "market"),
    "reserve_price_corrections": ("product", "market", "region"),
    "trades": ("trade",),
}
_PLAN_KEY = ("month", "participant", "resource", "showing", "revision", "flexible_category", "local_area")
_SINGLE = {
    "ra_plans": _PLAN_KEY,
    "supply_plans": _PLAN_KEY,
    "local_requirements": ("month", "local_area", "participant"),
    "crr_eligibility": ("participant", "month", "time_of_use"),
}
_BLANKS = {"revision": 0, "region": "system", "showing": "monthly", "time_of_use": "all", "flexible_category": "base"}
_STAGES = 5
_METER_MARGIN = 0.5
"""A meter may pass the resource's range by this share of its maximum."""


def _filled(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.col(name).fill_null(blank) for name, blank in _BLANKS.items() if name in rows.columns)


def repeats(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The rows that repeat an earlier one, whose number is `first`."""
    return rows.with_columns(first=pl.col(ROW).first().over(keys)).filter(~pl.struct(keys).is_first_distinct())


@of_rows_in(*_SERIES, *_SINGLE)
def rows_are_single(draft: Draft) -> Iterator[Problem]:
    for table, keys in _SERIES.items():
        cure = "Delete one, or give the correction a higher revision." if table == "meters" else "Delete one of them."
        message = (
            f'"{{{keys[0]}}}" at {{interval_start}} is already covered by {{other_file}}, row {{other_row}}. {cure}'
        )
        yield from draft.report(overlapping(_filled(draft[table]), keys), "interval_start", message)
    for table, keys in _SINGLE.items():
        cure = "Add them up, or give a corrected plan a higher revision." if "revision" in keys else "Delete one."
        yield from draft.report(repeats(_filled(draft[table]), keys), None, f"repeats row {{first}}. {cure}")


@of_rows_in("meters", "demand_response_loads")
def meters_are_possible(draft: Draft) -> Iterator[Problem]:
    rows, mw = draft.with_resource("meters", "kind", "pmin_mw", "pmax_mw"), pl.col("mw")
    demand, margin = pl.col("kind").is_in(DEMAND), pl.col("pmax_mw") * _METER_MARGIN
    message = 'the {kind} "{resource}" is metered at {mw} MW. Write what it drew as a positive number.'
    yield from draft.report(rows.filter(demand, mw < 0), "mw", message)
    low = pl.col("pmin_mw").fill_null(0).clip(upper_bound=0) - margin
    message = '{mw} MW is far outside the range of "{resource}", whose pmax_mw is {pmax_mw}. Check its unit and sign.'
    yield from draft.report(rows.filter((mw > pl.col("pmax_mw") + margin) | (~demand & (mw < low))), "mw", message)
    rows = draft.with_resource("demand_response_loads", "kind").filter(pl.col("kind") != "demand_response")
    yield from draft.report(rows, "resource", '"{resource}" is {kind}, not demand_response. Move the row to meters.')


def corrections_name_a_region(draft: Draft) -> Iterator[Problem]:
    regions = {"system", *draft.names("buses.zone", "reserve_regions.region")}
    rows = draft["reserve_price_corrections"].filter(~pl.col("region").is_in(list(regions)))
    cure = " Use system, a zone, or one of reserve_regions."
    yield from draft.report(
        rows, "region", lambda row: f'"{shown(row["region"])}" is no region.{suggest(row["region"], regions) or cure}'
    )


@of_rows_in("trades", "crr_transfers")
def trades_are_whole(draft: Draft) -> Iterator[Problem]:
    for table in ("trades", "crr_transfers"):
        rows = draft[table].filter(pl.col("seller") == pl.col("buyer"))
        yield from draft.report(rows, "buyer", '"{buyer}" is both the seller and the buyer. Change one.')
    trades, energy = draft["trades"], pl.col("product").fill_null(ENERGY) == ENERGY
    unpriced = trades.filter(energy, pl.col("location").is_null())
    yield from draft.report(unpriced, "location", 'the energy trade "{trade}" needs a location to be priced at.')
    for column in ("location", "market"):
        message = f"a trade of {{product}} moves an obligation, and has no {column}. Leave it blank."
        yield from draft.report(trades.filter(~energy, pl.col(column).is_not_null()), column, message)
    for column in ("seller", "buyer", "product", "location", "market"):
        rows = trades.with_columns(first=pl.col(ROW).first().over("trade"))
        rows = rows.filter(pl.col(column).ne_missing(pl.col(column).first().over("trade")))
        yield from draft.report(rows, column, f'trade "{{trade}}" has another {column} in row {{first}}. Rename one.')
    standing = repeats(trades.filter(pl.col("interval_start").is_null()), ["trade"])
    yield from draft.report(standing, "trade", '"{trade}" already has a standing row, row {first}. Delete one.')


def paths_have_two_ends(draft: Draft) -> Iterator[Problem]:
    for table in ("crrs", "crr_nominations", "crr_bids"):
        rows = draft[table].filter(pl.col("source") == pl.col("sink"))
        yield from draft.report(rows, "sink", 'the right starts and ends at "{sink}". Change one end.')


def entities_serve_load(draft: Draft) -> Iterator[Problem]:
    """Plans are checked only against a case that lists requirements: supply plans alone may just create a duty."""
    if draft.unread & {"resources", "ra_requirements"}:
        return
    loads = draft.every_row("resources").filter(kind="load")["participant"].drop_nulls()
    entities = {*loads, *draft.names("ra_requirements.participant")}
    plans = ("ra_plans", "supply_plans", "local_requirements") if len(draft["ra_requirements"]) else ()

    def message(row: dict) -> str:
        cure = suggest(row["participant"], entities) or " Give it a load, or a row in ra_requirements."
        return f'"{shown(row["participant"])}" is no load-serving entity.{cure}'

    for table in ("crr_nominations", "crr_eligibility", *plans):
        yield from draft.report(
            draft[table].filter(~pl.col("participant").is_in(list(entities))), "participant", message
        )


@of_rows_in("crr_bids")
def crr_curves_are_staircases(draft: Draft) -> Iterator[Problem]:
    bids = named(draft["crr_bids"], draft.settings.crr)
    yield from draft.report(
        repeats(bids, ["crr", "round", "to_mw"]), "to_mw", "row {first} ends at {to_mw} MW too. Delete one."
    )
    steps = bids.unique(["crr", "round", "to_mw"], keep="first").sort("crr", "to_mw")
    steps = steps.with_columns(before=pl.col("price").shift().over("crr", "round"))
    rise = pl.col("price") - pl.col("before")
    for side, wrong, move in (("buy", rise > 0, "rise"), ("sell", rise < 0, "fall")):
        message = f'the price of "{{participant}}" {move}s from {{before}} to {{price}}. A {side} bid may not {move}.'
        yield from draft.report(steps.filter(wrong, side=side), "price", message)


@of_rows_in("crr_bids")
def sellers_can_hold_the_path(draft: Draft) -> Iterator[Problem]:
    """The auction cuts a sale to what is held by then. Here it is refused where no round could supply it."""
    if any(table.startswith("crr") for table in draft.unread):
        return
    bids, held = named(draft["crr_bids"], draft.settings.crr), draft["crrs"]
    earlier = bids.filter(side="buy", term="seasonal").rename({"to_mw": "mw"})
    sources = pl.concat([held, named(draft["crr_nominations"], draft.settings.crr), earlier], how="diagonal")
    sources = sources.select("crr", *_PATH, pl.col("kind").fill_null("obligation"), "mw")
    passed = draft["crr_transfers"].join(sources.drop("mw").unique("crr"), on="crr").with_columns(participant="buyer")
    most = pl.concat([sources, passed.select(sources.columns)]).group_by(*_PATH, "kind").agg(most=pl.sum("mw"))
    sales = (
        bids.filter(side="sell").join(most, on=[*_PATH, "kind"], how="left").with_columns(pl.col("most").fill_null(0))
    )
    message = (
        '"{participant}" offers {to_mw} MW from {source} to {sink}, but can hold {most}. Sell less, or buy the reverse.'
    )
    yield from draft.report(sales.filter(pl.col("to_mw") > pl.col("most") + 1e-6), "to_mw", message)


def _award_names(draft: Draft) -> set[str]:
    rules = draft.settings.crr
    nominations, bought = (named(draft[table], rules) for table in ("crr_nominations", "crr_bids"))
    converted = nominations.filter("self_scheduled").with_columns(pl.col("crr") + SELF_SCHEDULED)
    names = set(nominations["crr"])
    for crr, term in pl.concat(rows.select("crr", "term") for rows in (bought, converted)).iter_rows():
        rounds = 1 if term == "monthly" else rules.auction_rounds
        names.update(crr + in_round(number + 1, rounds) for number in range(rounds))
    return names


@of_rows_in("crr_bids", "crr_nominations")
def rounds_are_held(draft: Draft) -> Iterator[Problem]:
    rules = draft.settings.crr
    rounds = pl.when(term="seasonal").then(rules.auction_rounds).otherwise(1)
    rows = draft["crr_bids"].with_columns(rounds=rounds).filter(pl.col("round") > pl.col("rounds"))
    message = "is {round}, but its auction has {rounds}. Only the seasonal one has several: crr.auction_rounds."
    yield from draft.report(rows, "round", message)
    rows = draft["crr_nominations"].filter(pl.col("tier") > _STAGES, rules.tiers == "stages")
    yield from draft.report(
        rows, "tier", "is {tier}. Give 1 for stage 1A, 2 for 1B, or 3 to 5 for the rounds of stage 2."
    )


def transfers_are_held(draft: Draft) -> Iterator[Problem]:
    transfers, rights = draft["crr_transfers"], draft["crrs"]
    if transfers.is_empty() or any(table.startswith("crr") for table in draft.unread):
        return
    known = draft.names("crrs.crr") | _award_names(draft)
    cure = " Name one in crrs, or an award as crr_awards does."
    unknown = transfers.filter(~pl.col("crr").is_in(list(known)))
    yield from draft.report(
        unknown, "crr", lambda r: f'"{shown(r["crr"])}" is no CRR.{suggest(r["crr"], known) or cure}'
    )
    ended = (day + timedelta(days=1) for day in transfers["last_day"].drop_nulls() if day < date.max)
    short: dict[tuple, dict] = {}
    for day in sorted({draft.settings.first_day, *transfers["first_day"].drop_nulls(), *ended}):
        held = {(crr, holder): mw for crr, holder, mw in rights.select("crr", "participant", "mw").iter_rows()}
        for row, mw in transfer(held, transfers, day):
            short.setdefault((row[FILE], row[ROW]), row | {"held": float(mw), "day": day})
    message = '"{seller}" holds {held} MW of "{crr}" on {day}, and can\'t pass on {mw}. Transfer less.'
    yield from draft.report(pl.DataFrame(list(short.values()), infer_schema_length=None), "mw", message)


@of_rows_in("ra_plans", "supply_plans", "backstop_offers", "ra_substitutions")
def capacity_is_supply(draft: Draft) -> Iterator[Problem]:
    for table, column in (
        *((name, "resource") for name in ("ra_plans", "supply_plans", "backstop_offers", "ra_substitutions")),
        ("ra_substitutions", "substitute"),
    ):
        rows = draft.with_resource(table, "kind", on=column).filter(pl.col("kind").is_in(DEMAND))
        yield from draft.report(rows, column, f'"{{{column}}}" is {{kind}}, which has no capacity. Name a supplier.')
    for table in ("ra_plans", "supply_plans"):
        rows = draft[table].filter(pl.col("flexible_category").is_not_null(), pl.col("flexible_mw").is_null())
        yield from draft.report(rows, "flexible_mw", "is blank, though the row has a flexible_category. Give the MW.")
    rows = draft.with_resource("backstop_offers", "rmr_price").drop_nulls("rmr_price")
    yield from draft.report(
        rows, "resource", '"{resource}" is under an RMR contract, so it can\'t offer. Delete the row.'
    )


@of_rows_in("ra_substitutions", "local_requirements")
def duties_and_needs_have_an_owner(draft: Draft) -> Iterator[Problem]:
    rows = draft["ra_substitutions"]
    message = '"{resource}" can\'t stand in for itself. Name another resource.'
    yield from draft.report(rows.filter(pl.col("resource") == pl.col("substitute")), "substitute", message)
    if draft.unread & {"supply_plans", "backstop_offers", "ra_requirements"}:
        return
    bound = draft.names("supply_plans.resource", "backstop_offers.resource", "ra_substitutions.substitute")
    message = '"{resource}" is in no supply plan, so it has no duty to pass on. Name the RA resource here.'
    yield from draft.report(rows.filter(~pl.col("resource").is_in(list(bound))), "resource", message)
    shared = draft["local_requirements"].filter(pl.col("participant").is_null())
    shared = shared.join(draft["ra_requirements"].filter(pl.col("peak_mw") > 0), on="month", how="anti")
    message = "is blank, and ra_requirements has no peaks for the month to share the need by. Name the entity."
    yield from draft.report(shared, "participant", message)


CHECKS: tuple[Check, ...] = (
    rows_are_single,
    meters_are_possible,
    corrections_name_a_region,
    trades_are_whole,
    paths_have_two_ends,
    entities_serve_load,
    crr_curves_are_staircases,
    sellers_can_hold_the_path,
    rounds_are_held,
    transfers_are_held,
    capacity_is_supply,
    duties_and_needs_have_an_owner,
)
