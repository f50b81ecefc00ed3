"""Virtual and spread bids against their bidder's credit."""

import polars as pl

from data.kinds import Trait
from solvers.audit.market import Failures, Market


def virtual_bids_are_covered(m: Market) -> Failures:
    if m.case["credit_accounts"].is_empty() or not m.having(Trait.VIRTUAL).any():
        return
    positions = m["schedules"].filter(
        pl.col("resource").is_in(pl.Series(m.names).filter(m.having(Trait.VIRTUAL)[:, 0]).to_list())
    )
    steps = m["effective_bids"].join(positions.select("resource", "participant").unique(), on="resource")
    # A spread bid counts once, at its sink.
    sources = m.case["spread_bids"].select(pl.format("{}/{}>{}/supply", "participant", "source", "sink")).to_series()
    steps = steps.filter(~pl.col("resource").is_in(sources.to_list()))
    for name, collateral, unsecured in (
        m.case["credit_accounts"].select("participant", "collateral", "unsecured_limit").rows()
    ):
        own = steps.filter(participant=name)
        needed = float((own["to_mw"] - own["from_mw"]).sum()) * m.intervals.hours * m.settings.credit.virtual_price
        drawn = float(m.case["defaults"].filter(pl.col("day") < m.day, participant=name)["amount"].sum())
        for_crrs = float(m.case["crr_credit_limits"].filter(participant=name)["credit_limit"].sum())
        if (over := needed - max(max(collateral - drawn, 0) + (unsecured or 0) - for_crrs, 0)) > 0.01:
            yield m.failure(name, 0, f"has virtual bids that need {over:,.2f} more credit than it has")


CHECKS = (virtual_bids_are_covered,)
