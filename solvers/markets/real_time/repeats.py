"""Where load and offers stand still, a real-time run is the same problem as the last, and is not solved again."""

from dataclasses import replace

import numpy as np

from solvers.model.clear import clear
from solvers.model.cleared import Cleared
from solvers.model.matrix.digest import digest
from solvers.model.pricing.fast_start import SHORTEST_RUN_MINUTES
from solvers.model.problem.run import Run, System


class Repeats:
    """Clears the runs of one system, and keeps the last of each stage and length."""

    def __init__(self, system: System) -> None:
        fleet = system.fleet
        times = np.concatenate([fleet.min_up, fleet.min_down, fleet.start_lag.ravel()])
        self._longest_minutes = times[np.isfinite(times)].max(initial=SHORTEST_RUN_MINUTES) + 1
        self._is_limited = np.isfinite(fleet.max_daily_mwh) | fleet.uses.applies
        self._last: dict[tuple[str, int], tuple[bytes, str | None, Cleared]] = {}

    def clear(self, run: Run) -> Cleared:
        run, kind, demand = self._without_history(run), (run.market, run.intervals.count), run.demand.tobytes()
        last = self._last.get(kind)
        # Load mostly moves, and that is quicker to see than to take the digest.
        key = _key(run) if last and last[0] == demand else None
        if last and key and key == last[1]:
            return replace(last[2], solve=replace(last[2].solve, run_at=run.run_at, seconds=0))
        cleared = clear(run)
        # An ex-post result has a solve of its own, and meters seldom stand still.
        self._last[kind] = demand, None if cleared.ex_post else key, cleared
        return cleared

    def _without_history(self, run: Run) -> Run:
        """Clocks and totals move in every interval, even where no rule reads them."""
        state, energy, limited = run.state, run.energy, self._is_limited
        minutes = np.minimum(state.minutes, self._longest_minutes)
        return replace(
            run,
            state=replace(state, minutes=minutes, mwh=state.mwh * limited, hours=state.hours * limited),
            energy=replace(
                energy, reserved_mwh=energy.reserved_mwh * limited, planned_mwh=energy.planned_mwh * limited
            ),
        )


def _key(run: Run) -> str:
    return digest({name: value for name, value in vars(run).items() if name not in ("system", "run_at", "intervals")})
