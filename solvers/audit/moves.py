"""How far a resource can move in an interval, and when it starts and stops."""

from dataclasses import dataclass

import numpy as np

from data.kinds import Trait
from data.series import Flags, Floats
from solvers.audit.market import MW, Market, earlier, once
from solvers.audit.midnight import before_of


@dataclass(frozen=True)
class Moves:
    """By resource and interval, against the interval before. A free first interval has no start or stop."""

    was_above: Floats
    """NaN for a free first interval."""
    was_share: Floats
    """How much of it was on."""
    pmin_rise: Floats
    """Of a unit that stays on; negative for a fall. Its output need not follow, so it widens the ramp that way."""
    starts: Flags
    stops: Flags
    transitions: Flags
    """It enters or leaves a configuration of a plant that stays on."""
    forced: Flags
    """An outage or the weather may have pushed it down."""


@once
def moves_of(m: Market) -> Moves:
    before = before_of(m)
    free = np.isnan(before.mw)
    always_on = ~committable(m)
    was_on = earlier(m.on, np.where(free | always_on, m.on[:, :1], before.on)) > 0
    was_share = earlier(m.share, np.where(free | always_on, m.share[:, :1], before.on * before.share))
    first = m.sign * before.mw - np.where(before.pmin < 0, before.pmin, before.pmin * was_share[:, :1])
    was_above = earlier(m.above, np.maximum(first, 0) * (was_on[:, :1] | always_on | free))
    changes = (m.on != was_on) & ~always_on
    transitions = changes & (by_plant(m, m.on) > 0) & (by_plant(m, was_on) > 0)
    short = (
        (m.available < earlier(m.pmin, before.pmin) + was_above + MW)
        | (m.available < m.pmin)
        | (m.available < earlier(m.available, m.pmax))
    )
    forced = short & (m.available < m.pmax)
    pmin_rise = (m.pmin - earlier(m.pmin, before.pmin)) * (m.on & was_on)
    return Moves(was_above, was_share, pmin_rise, changes & m.on, changes & ~m.on, transitions, forced)


def committable(m: Market) -> Flags:
    return m.having(Trait.COMMITTABLE) & (m.column("pmin_mw") >= 0)


def by_plant(m: Market, values: Floats | Flags) -> Floats:
    """Each configuration's value summed over its plant; other resources keep their own."""
    summed = values.astype(float)
    for plant in m.resources["plant"].drop_nulls().unique():
        members = (m.resources["plant"] == plant).fill_null(False).to_numpy()
        summed[members] = summed[members].sum(axis=0)
    return summed


@once
def ramp_rates(m: Market) -> tuple[Floats, Floats]:
    """MW a minute, up and down, as `resources` has them."""
    up = np.where(m.is_load, np.inf, m.column("ramp_mw_per_minute", np.inf))
    return up, np.where(m.is_load, np.inf, m.column("ramp_down_mw_per_minute", up))


@once
def reserve_rates(m: Market) -> tuple[Floats, Floats]:
    """The rates that awards go by: those in `resources`, or else that of the slowest band in the unit's range."""
    slowest = np.full((len(m.names), 1), np.inf)
    # A forbidden region is crossed at the mean rate of its bands, which may be higher.
    for name in set(m.case["ramp_rates"]["resource"]) - set(m.case["forbidden_regions"]["resource"]):
        r, bands = m.names.index(name), m.case["ramp_rates"].filter(resource=name).sort("to_mw")
        widths = np.diff(bands["to_mw"].to_numpy().clip(m.pmin[r, 0], m.pmax[r, 0]), prepend=m.pmin[r, 0])
        slowest[r] = bands["ramp_mw_per_minute"].to_numpy()[widths > 0].min(initial=np.inf)
    up, down = (np.where(np.isinf(own), slowest, own) for own in ramp_rates(m))
    return up, down


def ramp_minutes(m: Market, low: Floats, high: Floats, rate: Floats) -> Floats:
    """Minutes to ramp between two outputs above the minimum, through any bands; negative where `high` is lower."""
    rate = np.maximum(rate, 1e-9)
    minutes = (high - low) / rate
    for name in set(m.case["ramp_rates"]["resource"]):
        r, bands = m.names.index(name), m.case["ramp_rates"].filter(resource=name).sort("to_mw")
        edges = np.concatenate([[-np.inf], bands["to_mw"].to_numpy() - m.pmin[r, 0], [np.inf]])[:, None]
        rates = np.append(bands["ramp_mw_per_minute"].to_numpy(), rate[r])[:, None]
        crossed = np.clip(high[r], edges[:-1], edges[1:]) - np.clip(low[r], edges[:-1], edges[1:])
        minutes[r] = (crossed / rates).sum(axis=0)
    return minutes
