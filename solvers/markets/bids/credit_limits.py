"""Virtual and spread bids, cut to what their bidder's credit covers."""

from datetime import date

import numpy as np

from data.calendar import Intervals
from data.case import Case
from data.credit import cover
from solvers.markets.inputs import curves as stairs
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import Curves


def within_credit(case: Case, day: date, fleet: Fleet, bids: Curves, intervals: Intervals) -> tuple[Curves, list[str]]:
    """All of a bidder's MW are cut by one share. What it has set aside for CRR auctions covers none of them."""
    own = case.intervals(day, intervals.minutes)
    mwh = np.nansum(stairs.top(bids)[:, : own.count], axis=1) * own.hours
    for_crrs, price = dict(case["crr_credit_limits"].iter_rows()), case.settings.credit.virtual_price
    share, notes = np.ones(fleet.size), []
    for name, collateral, unsecured in cover(case, day).iter_rows():
        positions = fleet.is_virtual & (fleet.table["participant"] == name).to_numpy()
        covered, bid = max(collateral + unsecured - for_crrs.get(name, 0), 0) / price, mwh[positions].sum()
        if bid > covered + 1e-6:
            share[positions] = covered / bid
            notes.append(
                f'"{name}" has credit for {covered:,.1f} of its {bid:,.1f} MWh of virtual bids, so each was cut.'
            )
    return Curves(bids.to_mw * share[:, None, None], bids.price), notes
