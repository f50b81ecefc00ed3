"""An auction, round by round, and what it makes auction revenue rights worth (ECCO 5.7.9 and 5.7.10)."""

import polars as pl

from data.case import Case
from data.credit import cover
from data.results import Tables
from data.rights import SELF_SCHEDULED, in_round, named
from solvers.crr.admission import admit_bids
from solvers.crr.feasibility import TermNetwork
from solvers.crr.release import RIGHT, Release, join
from solvers.crr.terms import Term


def auction(case: Case, term: Term, held: pl.DataFrame, arrs: pl.DataFrame) -> Tables:
    """A bid with no `round` stands until it is filled. Each round prices an equal part of each ARR."""
    case, rules = term.planned(case), case.settings.crr
    bids = named(case["crr_bids"], rules).filter(term=term.name, month=term.first)
    if bids.is_empty() and arrs.is_empty():
        return {}
    count = rules.auction_rounds if term.name == "seasonal" else 1
    release, before = Release(case, term, TermNetwork(case, term), "auction"), held
    # An ARR enters as a bid for nothing, only to have its path priced.
    probes = arrs.select(*RIGHT, kind=pl.lit("obligation"), side=pl.lit("buy"), requested_mw=0.0, mw=0.0, value=0.0)
    scheduled = _self_scheduled(case, arrs, count)
    credit, filled = _credit(case, term), dict[str, float]()
    parts, prices = [], []
    for number in range(1, count + 1):
        steps = admit_bids(case, term, _steps(bids, number, filled), held, credit)
        certain = release.tables(None, scheduled.with_columns(price=0.0), [])["crr_awards"]
        rooms = release.rooms(pl.concat([held, certain]), before, number / count)
        requests, binding = release.clear(rooms, pl.concat([steps, probes], how="diagonal_relaxed"))
        prices.append(requests.join(arrs, on="crr", how="semi").select("crr", "price"))
        requests = requests.join(arrs, on="crr", how="anti", maintain_order="left")
        replaced = set(bids.filter(round=number)["crr"])
        for crr, bidder, side, mw, price in requests.select("crr", "participant", "side", "awarded_mw", "price").rows():
            filled[crr] = filled.get(crr, 0) + mw * (crr not in replaced)
            if side == "buy" and bidder in credit:
                credit[bidder] -= mw * abs(price)
        bought = scheduled.join(prices[-1], on="crr", maintain_order="left").with_columns(
            pl.col("crr") + SELF_SCHEDULED
        )
        requests = pl.concat([requests, bought], how="diagonal_relaxed")
        requests = requests.with_columns(pl.col("crr") + in_round(number, count))
        parts.append(release.tables(number if count > 1 else None, requests, binding))
        held = pl.concat([held, parts[-1]["crr_awards"]])
    tables = join(parts)
    return tables | ({"arr_values": _values(term, arrs, pl.concat(prices), tables["crr_awards"])} if len(arrs) else {})


def _credit(case: Case, term: Term) -> dict[str, float]:
    """The lower of a bidder's limit for CRRs and its collateral."""
    limits = dict(case["crr_credit_limits"].iter_rows())
    posted = cover(case, term.first).select("participant", "collateral").iter_rows()
    return limits | {name: min(collateral, limits.get(name, collateral)) for name, collateral in posted}


def _steps(bids: pl.DataFrame, number: int, filled: dict[str, float]) -> pl.DataFrame:
    """A curve for this round replaces the standing one, which has lost the MW that earlier rounds filled."""
    own = pl.col("round").eq_missing(number)
    rows = bids.filter(own | (pl.col("round").is_null() & ~own.any().over("crr")))
    rows = rows.sort("crr", "to_mw", maintain_order=True)
    done = pl.col("crr").replace_strict(filled, default=0, return_dtype=pl.Float64) * ~own
    end = (pl.col("to_mw") - done).clip(0)
    return rows.select(*RIGHT, "kind", "side", requested_mw=end - end.shift(fill_value=0).over("crr"), value="price")


def _self_scheduled(case: Case, arrs: pl.DataFrame, rounds: int) -> pl.DataFrame:
    """What the holders of ARRs buy in each round at any price, as requests."""
    wanted = named(case["crr_nominations"], case.settings.crr).filter("self_scheduled")
    mw = dict.fromkeys(("requested_mw", "admitted_mw", "awarded_mw"), (pl.col("mw") / rounds).round(6))
    rows = arrs.join(wanted, on="crr", how="semi", maintain_order="left")
    return rows.select(*RIGHT, kind=pl.lit("obligation"), side=pl.lit("buy"), **mw)


def _values(term: Term, arrs: pl.DataFrame, prices: pl.DataFrame, awards: pl.DataFrame) -> pl.DataFrame:
    """ARRs with a negative value pay in full. If the revenue is short even so, the others are cut pro rata."""
    rows = arrs.select(*RIGHT, "mw").join(prices.group_by("crr").agg(target_price=pl.mean("price").round(6)), on="crr")
    target = pl.col("mw") * pl.col("target_price")
    funds = awards.select(pl.col("mw").dot("price")).item() - target.clip(upper_bound=0).sum()
    funded = (funds / target.clip(0).sum()).clip(0, 1)
    price = pl.when(target > 0).then(pl.col("target_price") * funded).otherwise("target_price")
    return rows.sort("crr").with_columns(term=pl.lit(term.name), price=price.round(6))
