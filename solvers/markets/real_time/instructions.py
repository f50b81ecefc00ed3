"""What the operator has decided so far in a real-time day. Each run reads it, and adds to it through its methods."""

from datetime import datetime, timedelta

import numpy as np

from data.calendar import Intervals
from data.series import Flags, Floats
from solvers.markets.inputs import curves as stairs
from solvers.markets.mitigation.mitigation import mitigate
from solvers.model.problem.fleet import Fleet, whole_intervals
from solvers.model.problem.run import Curves, State

SLOTS = 3
"""Five-minute slots in a quarter hour."""


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view


class Instructions:
    """It starts from the day-ahead market's commitment and awards, by slot, and from the bids by quarter hour."""

    def __init__(
        self, fleet: Fleet, slots: Intervals, plan: Flags, awards: Floats, contingency_only: Flags, bids: Curves
    ) -> None:
        self.fleet, self.slots = fleet, slots
        self._plan, self._awards, self._contingency_only = plan.copy(), awards.copy(), contingency_only.copy()
        self._prices, self._blocks = bids.price.copy(), np.full(bids.price[:, 0].shape, np.nan)
        self._ordered_by: dict[tuple[int, int], str] = {}
        self.plan: Flags = _read_only(self._plan)
        """The commitment, by slot."""
        self.awards: Floats = _read_only(self._awards)
        """Reserves to hold, by product and slot."""
        self.contingency_only: Flags = _read_only(self._contingency_only)
        self.curves = Curves(_read_only(bids.to_mw), _read_only(self._prices))
        """Bids by quarter hour, mitigated as far as the real-time MPM has run."""
        self.blocks: Floats = _read_only(self._blocks)
        """By quarter hour: the level that a block is fixed at, or NaN."""

    @property
    def quarterly_plan(self) -> Flags:
        return self.plan[:, SLOTS - 1 :: SLOTS]

    def ordered_by(self, r: int, slot: int) -> str | None:
        """The market that put a start into the plan. Empty for one of the day before."""
        return self._ordered_by.get((r, slot))

    def decide(self, market: str, units: Flags, first_slot: int, on: Flags) -> None:
        """Take these units' commitment, given by slot, into the plan."""
        span = slice(first_slot, first_slot + on.shape[1])
        was = self._starts(span)
        self._plan[units, span] = on[units]
        for r, slot in np.argwhere(self._starts(span) & ~was).tolist():
            self._ordered_by[r, first_slot + slot] = market

    def order_start(self, market: str, r: int, slot: int, minutes: float) -> None:
        on = np.ones(
            (self.fleet.size, whole_intervals(np.array(max(self.fleet.min_up[r], minutes)), self.slots.minutes)),
            dtype=bool,
        )
        self.decide(market, np.arange(self.fleet.size) == r, slot, on[:, : self.plan.shape[1] - slot])

    def keep_on(self, r: int, slot: int) -> None:
        self._plan[r, slot] = True

    def bind_commitment(self, slots: slice, on: Flags) -> None:
        """`on` is by resource, and holds for all these slots."""
        self._plan[self.fleet.is_unit, slots] = on[self.fleet.is_unit, None]

    def hold_reserves(self, slots: slice, awards: Floats, contingency_only: Flags) -> None:
        self._awards[..., slots], self._contingency_only[..., slots] = awards, contingency_only

    def fix_blocks(self, quarters: slice, level: Floats) -> None:
        self._blocks[self.fleet.is_block, quarters] = level[self.fleet.is_block]

    def fix_quarter_hour(self, quarter: int, level: Floats) -> None:
        self._blocks[self.fleet.is_quarter_hour_block, quarter] = level[self.fleet.is_quarter_hour_block]

    def cap_bids(self, quarters: slice, caps: Floats) -> bool:
        """Returns whether any step was cut."""
        before = stairs.window(self.curves, quarters)
        after = mitigate(before, caps)
        was_cut = bool((after.price < before.price).any())
        self._prices[:, :, quarters] = after.price
        return was_cut

    def _starts(self, span: slice) -> Flags:
        before = self.plan[:, span.start - 1] if span.start else np.zeros(self.fleet.size, dtype=bool)
        return self.plan[:, span] & ~np.column_stack([before, self.plan[:, span][:, :-1]])

    def starts_ordered(self, state: State, day_slots: int, next_run_at: datetime) -> dict[int, datetime]:
        """Starts after midnight that could wait no longer."""
        ordered = {}
        notice = self.fleet.notice(np.where(state.on, 0, state.minutes)[:, None])[:, 0]
        notice = np.maximum(notice, self.fleet.climb_minutes)
        for r, slot in sorted(self._ordered_by, reverse=True):
            start_at = self.slots.at(slot)
            stands = slot >= day_slots and self.plan[r, slot] and not self.plan[r, slot - 1]
            if stands and start_at - timedelta(minutes=notice[r]) < next_run_at:
                ordered[r] = start_at
        return ordered
