"""No CRR revenue from congestion that the holder's own virtual bids helped to cause (ECCO 6.10)."""

from datetime import date

import numpy as np
import polars as pl

from data.case import Case
from data.kinds import Trait, kinds_with
from data.results import Results
from data.series import Flags
from data.stages import Stages
from solvers.settlement.clock import TICK_MINUTES, Rows, averaged, firsts, ratio
from solvers.settlement.prices import CONGESTION, Prices

_CENT = 0.01
_LEAST_MW = 1e-3


def forfeited(case: Case, day: date, results: Results, prices: Prices, rights: pl.DataFrame) -> Flags:
    """By right and day-ahead interval.

    Congestion parts are shadow prices times shift factors. So the share of a path's spread that lies between a virtual
    position and the path's far end is the share of the right's flow on the binding limits that its MW repeats.
    """
    stages, ticks = Stages(case.settings), case.intervals(day, TICK_MINUTES)
    minutes, lost = stages.ifm.interval_minutes, np.zeros((len(rights), ticks.count), dtype=bool)
    virtual = results.read("schedules", day).filter(
        pl.col("kind").is_in(kinds_with(Trait.VIRTUAL)), market=stages.ifm.name
    )
    virtual = virtual.join(rights, on="participant", how="semi")
    if len(virtual):
        source, sink = (prices.at(rights[end])[CONGESTION] for end in ("source", "sink"))
        later = Prices.of(case, results.read("lmp", day), stages.rtd, ticks)
        in_real_time = averaged((later.at(rights["sink"]) - later.at(rights["source"]))[CONGESTION], minutes)
        spread = sink - source
        for (holder, location), rows in virtual.group_by("participant", "location"):
            net = rows.group_by("interval_start", "interval_end", "location").agg(pl.sum("mw"))
            mw, here = Rows(net, [location], ticks, "location")["mw"], prices.at(pl.Series([location]))[CONGESTION]
            share = ratio(np.where(mw > 0, sink - here, here - source), spread)
            near = (np.abs(mw) > _LEAST_MW) & (share >= case.settings.crr.virtual_cap_share - 1e-6)
            lost |= near & (rights["participant"] == holder).to_numpy()[:, None]
        lost &= spread > np.maximum(in_real_time, 0) + _CENT
    return lost[:, firsts(ticks.count, minutes)]
