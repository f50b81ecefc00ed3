"""The step that runs each participant's strategy."""

from datetime import date, timedelta

import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.results import Results, Tables
from solvers.context import StepContext
from solvers.markets.results.tables import note_rows
from solvers.strategies import shipped
from solvers.strategies.own import own_bids
from solvers.strategies.situation import Knowledge

_BIDS, _MEMORY = RESULT_TABLES["strategy_bids"], RESULT_TABLES["strategy_memory"]


def run_strategies(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    rules, limits = case.settings.strategies, case.settings.bids
    if not rules.any or limits.basis == "cost":
        return {}
    knowledge, earlier = Knowledge(case, day, results), results.read("strategy_memory", day - timedelta(days=1))
    bids, kept, notes = [_BIDS.empty()], [], []
    for strategy, participant in rules.bidders:
        bidder = {"participant": participant, "strategy": strategy}
        memory = dict(earlier.filter(**bidder).select("name", "value").iter_rows())
        situation = knowledge.of(participant, strategy, memory)
        if strategy == "own":
            rows = own_bids(case, situation, case.intervals(day, 5))
        elif (rows := getattr(shipped, strategy)(situation)) is not None:
            # The market would reject the whole bid.
            rows = rows.with_columns(pl.col("price").clip(case.settings.pricing.price_floor, limits.hard_cap))
        if rows is None or rows.is_empty():
            why = {"storage": _NO_PRICES, "virtual": _NO_SPREADS, "own": ""}.get(strategy, _NO_OFFERS)
            notes.append(f'The {strategy} strategy of "{participant}" made no bid{why}. Any in the case stand.')
        else:
            bids.append(_BIDS.conform(rows.with_columns(**{name: pl.lit(text) for name, text in bidder.items()})))
        kept += [{**bidder, "name": name, "value": float(value)} for name, value in sorted(memory.items())]
    submitted = pl.concat(bids)
    if rules.competitive:
        owners = case["resources"].select("resource", "participant", strategy=pl.lit("competitive"))
        at_cost = knowledge.costs(knowledge.of_known_cost()).join(owners, "resource", maintain_order="left")
        submitted = pl.concat([submitted.join(at_cost, "resource", "anti"), _BIDS.conform(at_cost)])
    return {
        "strategy_bids": submitted.sort(_BIDS.key),
        "strategy_memory": _MEMORY.from_rows(kept),
        "notes": note_rows("strategies", notes),
    }


_NO_PRICES = ", as no earlier day has prices"
_NO_SPREADS = ", as the earlier days that it can see have no real-time prices, or no spread beyond its margin"
_NO_OFFERS = ', as none of its plants makes an offer: give them bids, or set bids.missing = "cost"'
