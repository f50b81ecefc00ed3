"""Response times: a product's awards, with those of all faster products, fit in that much of the resource's ramp."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from data.series import Flags, Floats
from solvers.model.families.awards import most_awarded, sold_off_line
from solvers.model.families.terms import awards
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope

_LARGEST_MW = 1e6


@dataclass(frozen=True)
class _Tier:
    """The products of one direction that respond within `minutes`."""

    minutes: float
    products: list[int]
    slowest: list[int]
    """Those that take all of that time."""


def _tiers(system: System, group: list[int]) -> list[_Tier]:
    minutes = {p: system.products[p].response_minutes or 0 for p in group}
    return [
        _Tier(limit, [p for p in group if minutes[p] <= limit], [p for p in group if minutes[p] == limit])
        for limit in sorted(set(minutes.values()))
    ]


def _upward_tiers(system: System) -> tuple[list[_Tier], list[_Tier]]:
    """Those within `reserves.response_minutes`, and the slower ones."""
    tiers, limit = _tiers(system, system.products.operating_up), system.settings.reserves.response_minutes
    return [tier for tier in tiers if tier.minutes <= limit], [tier for tier in tiers if tier.minutes > limit]


def _sellers(system: System, tiers: list[_Tier]) -> Flags:
    """By resource and tier: it sells a product that takes all of the tier's time."""
    sellers = np.zeros((system.fleet.size, len(tiers)), dtype=bool)
    for k, tier in enumerate(tiers):
        sellers[:, k] = system.sells[:, tier.slowest].any(axis=1)
    return sellers


def _reach(ramp: Floats, tiers: list[_Tier]) -> Floats:
    """By resource and tier: MW of ramp in the tier's time."""
    return np.outer(ramp, [tier.minutes for tier in tiers])


def sells_slow_products(system: System) -> Flags:
    """By resource: it sells an upward product that takes longer than `reserves.response_minutes`."""
    return np.asarray(_sellers(system, _upward_tiers(system)[1]).any(axis=1))


def declare(d: Declaration, system: System) -> None:
    fleet, in_time = system.fleet, sold_off_line(system)
    unit = fleet.is_unit[:, None]
    fast, slow = _upward_tiers(system)
    downward = _tiers(system, system.products.operating_down)
    fast_mw = _reach(fleet.ramp_up, fast)
    slow_mw = _reach(fleet.ramp_up, slow)
    down_mw = _reach(fleet.ramp_down, downward)
    d.parameter("tier_limit_mw", fast_mw.shape, "The most of a tier that the unit offers and can ramp to in time.")
    d.parameter("offer_mw", system.sells.shape, "The most of a product that the unit offers or holds.")

    def on_line(m: Any, r: int, tier: _Tier, t: int) -> Any:
        """The tier's awards, less what the unit provides while it is off."""
        waiting = m.off_line[r, t] if in_time[r, tier.products].any() else 0
        return awards(m, system, r, tier.products, t) - waiting

    @d.constraint(_sellers(system, fast) & np.isfinite(fast_mw), only_where="`response_on_line` doesn't imply it")
    def response_up(m: Any, r: int, k: int, t: int) -> Any:
        """Upward awards of each response time, with the faster ones, fit in that many minutes of ramp."""
        return awards(m, system, r, fast[k].products, t) <= float(fast_mw[r, k])

    @d.constraint(_sellers(system, slow) & np.isfinite(slow_mw))
    def slow_response(m: Any, r: int, k: int, t: int) -> Any:
        """The same for response times beyond `reserves.response_minutes`."""
        return awards(m, system, r, slow[k].products, t) <= float(slow_mw[r, k])

    @d.constraint(_sellers(system, slow) & unit & (slow_mw < fleet.span[:, None]), only_where="the unit is undecided")
    def slow_response_on_line(m: Any, r: int, k: int, t: int) -> Any:
        """A unit that is partly on has only that part of its ramp for slow products."""
        return on_line(m, r, slow[k], t) <= float(slow_mw[r, k]) * m.is_on[r, t]

    @d.constraint(_sellers(system, fast) & unit, only_where="the unit is undecided, and has more room than this")
    def response_on_line(m: Any, r: int, k: int, t: int) -> Any:
        """A unit that is partly on has only that part of its ramp and offers for fast products."""
        return on_line(m, r, fast[k], t) <= m.tier_limit_mw[r, k, t] * m.is_on[r, t]

    @d.constraint(system.sells & unit & ~in_time, only_where="the unit is undecided, and no other row is tighter")
    def offer_on_line(m: Any, r: int, p: int, t: int) -> Any:
        """A unit that is partly on has only that part of each offer."""
        return awards(m, system, r, [p], t) <= m.offer_mw[r, p, t] * m.is_on[r, t]

    @d.constraint(_sellers(system, downward) & np.isfinite(down_mw))
    def response_down(m: Any, r: int, k: int, t: int) -> Any:
        """Downward awards of each response time, with the faster ones, fit in that many minutes of ramp."""
        return awards(m, system, r, downward[k].products, t) <= float(down_mw[r, k])


def load(p: Program, run: Run, bounds: Envelope) -> None:
    system, fleet = run.system, run.system.fleet
    fast, _ = _upward_tiers(system)
    offer = most_awarded(p, run)
    for tier in _tiers(system, system.products.operating_down):
        offer[:, tier.slowest] = np.minimum(offer[:, tier.slowest], fleet.ramp_down[:, None, None] * tier.minutes)
    offered = np.stack([offer[:, tier.products].sum(axis=1) for tier in fast], axis=1)
    tier_limit = np.minimum(offered, _reach(fleet.ramp_up, fast)[:, :, None])
    p.fill(tier_limit_mw=np.minimum(tier_limit, _LARGEST_MW), offer_mw=np.minimum(offer, _LARGEST_MW))

    undecided, headroom = (bounds.may_be_on & ~bounds.must_be_on)[:, None], bounds.headroom[:, None]
    other_limit = np.repeat(headroom, offer.shape[1], axis=1)
    for k, tier in enumerate(fast):
        other_limit[:, tier.slowest] = np.minimum(headroom, tier_limit[:, k, None])
    # A slow off-line award loosens `response_on_line`, which then can't stand for the faster products' own rows.
    loosened = sells_slow_products(system)
    other_limit[loosened] = headroom[loosened]
    p.enforce("response_up", ~undecided | (p.columns["off_line"] > 0)[:, None])
    p.enforce("slow_response_on_line", undecided)
    # Awards that come with given shares are already those parts of the offers.
    scaled = undecided & (run.commitment.shares is None)
    p.enforce("response_on_line", scaled & (tier_limit < headroom))
    p.enforce("offer_on_line", scaled & (offer < other_limit))
