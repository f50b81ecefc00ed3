"""Real time's cuts of start and minimum-load offers, under `mitigation.commitment_costs`."""

from typing import Any

import numpy as np
import polars as pl

from data.catalogue import RESULT_TABLES
from data.series import Flags, indices, numbers
from data.stages import Stages
from solvers.markets.bids.commitment_bids import with_hot_start
from solvers.markets.real_time.real_time_inputs import RealTimeInputs


class CostCaps:
    """A cut holds from the hour that was screened until the day's end, in the inputs of every real-time market."""

    def __init__(self, screened: RealTimeInputs, *later: RealTimeInputs) -> None:
        self._inputs, self._rows = (screened, *later), list[dict[str, Any]]()
        settings, given = screened.case.settings, screened.case["reference_costs"]
        given = given.filter(settings.mitigation.commitment_costs and not settings.bids.verifies_costs)
        references = zip(*(numbers(given[name], np.inf) for name in ("start_cost", "min_load_cost")), strict=True)
        self._uncut = dict(zip(indices(given["resource"], screened.fleet.names).tolist(), references, strict=True))

    def cut(self, failed: Flags, first: int) -> bool:
        """From the screened market's interval `first`. Returns whether any offer was lowered."""
        before, screened = len(self._rows), self._inputs[0]
        for r in [r for r in self._uncut if failed[r] and first < screened.own.count]:
            start, min_load = self._uncut.pop(r)
            for inputs in reversed(self._inputs):
                bids, rest = (
                    inputs.commitment_bids,
                    slice(first * screened.intervals.minutes // inputs.intervals.minutes, None),
                )
                hourly, each = (adder[r] for adder in inputs.fleet.uses.commitment_adders(bids.pmin_mw[:, rest]))
                starts, minimum = bids.start_cost[r : r + 1, :, rest] - each, bids.min_load_cost[r, rest] - hourly
                bids.start_cost[r, :, rest] = with_hot_start(starts, np.minimum(starts[:, 0], start))[0] + each
                bids.min_load_cost[r, rest] = np.minimum(minimum, min_load) + hourly
            asked = float(starts[0, 0].max()), float(minimum.max())
            if asked[0] > start + 1e-6 or asked[1] > min_load + 1e-6:
                row = {
                    "market": Stages(screened.case.settings).fmm.name,
                    "resource": screened.fleet.names[r],
                    "cut_from": screened.own.at(first),
                }
                row |= {"submitted_start_cost": asked[0], "start_cost": min(asked[0], start)}
                self._rows.append(row | {"submitted_min_load_cost": asked[1], "min_load_cost": min(asked[1], min_load)})
        return len(self._rows) > before

    def rows(self) -> pl.DataFrame:
        return RESULT_TABLES["mitigated_costs"].from_rows(self._rows)
