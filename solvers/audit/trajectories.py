"""Output between 0 and the minimum, before a start and after a stop."""

import numpy as np

from data.kinds import Trait
from data.series import Flags, Floats
from data.stages import has_trajectories
from data.summaries import resources_with_bid_minimum
from solvers.audit.market import MW, Failures, Market, earlier, once
from solvers.audit.midnight import before_of
from solvers.audit.moves import by_plant, ramp_minutes, ramp_rates


@once
def has_trajectory(m: Market) -> Flags:
    """A plant has one only if all its configurations do."""
    if not (m.real_time and has_trajectories(m.settings)):
        return np.zeros((len(m.names), 1), dtype=bool)
    up, down = ramp_rates(m)
    has_rate = m.is_in("ramp_rates") | ((np.isfinite(up) | np.isfinite(down)) & (up > 0) & (down > 0))
    limited = m.has("max_daily_mwh") | m.is_in("hydro_plants") | m.has("connection") | m.is_in("use_limits")
    limited |= np.isin(m.names, resources_with_bid_minimum(m.case)["resource"].to_list())[:, None]
    return by_plant(m, ~(m.having(Trait.SYNCHRONOUS) & (m.column("pmin_mw") > 0) & has_rate & ~limited)) == 0


def below_minimum(m: Market) -> Failures:
    made = m.level * (has_trajectory(m) & ~m.on)
    most = np.where((by_plant(m, m.on) == 0) & (m.available >= m.pmin - MW), m.pmin.clip(min=0), 0)
    yield from m.report(made - most, m.names, "makes {} MW more than it can while it is off")


def ramps_below_minimum(m: Market) -> Failures:
    """Into, along and out of a trajectory, output moves at the ramp rate. Only an outage cuts it faster."""
    if not (m.stage.on_actuals and has_trajectory(m).any()):
        return
    before, (up, down) = before_of(m), ramp_rates(m)
    own_was = earlier(m.level, before.mw)
    level, was = by_plant(m, m.level), by_plant(m, own_was)
    is_off = (by_plant(m, m.on) == 0) | (by_plant(m, earlier(m.on, before.on)) == 0)
    # Of a plant's configurations, a rise is judged at the rate of the one that it ends in, and a fall where it began.
    rise: Floats = ramp_minutes(m, was - m.pmin, level - m.pmin - MW, up) * (m.level > 0)
    fall: Floats = ramp_minutes(m, level - m.pmin + MW, was - m.pmin, down) * (own_was > 0) * (m.available >= m.pmin)
    for minutes, way in ((rise, "up"), (fall, "down")):
        late = np.where(is_off & has_trajectory(m), minutes - m.intervals.minutes, 0)
        yield from m.report(late, m.names, f"ramps {way} below its minimum by {{}} minutes too fast", 1e-6)


CHECKS = (below_minimum, ramps_below_minimum)
