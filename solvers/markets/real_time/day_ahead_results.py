"""What real time inherits from the day-ahead market."""

from datetime import date

import numpy as np

from data.case import Case
from data.commitment_bids import minimum_mw
from data.results import Results
from data.stages import Stages
from solvers.forecast.timetable import real_time_horizon
from solvers.markets.inputs.stored import Stored
from solvers.model.problem.run import System


class DayAheadResults:
    """The day-ahead market's results on a real-time grid. Past midnight the last interval's hold."""

    def __init__(
        self, case: Case, day: date, results: Results, system: System, minutes: int, market: str | None = None
    ) -> None:
        """`ifm_on` is the commitment that a market has paid for, and `on` has RUC's too."""
        self._for = (case, day, system, minutes)
        stages = Stages(case.settings)
        paid, last = market or stages.committing.name, market or stages.ruc.name
        own, names = case.intervals(day, case.settings.day_ahead.interval_minutes), system.fleet.names
        ends = (np.arange(real_time_horizon(case, day, minutes).count) + 1) * minutes
        source = np.minimum((ends - 1) // own.minutes, own.count - 1)
        ifm = Stored(results, day, "schedules", paid, names, own)
        awards = Stored(results, day, "reserve_awards", paid, names, own, system.products.names)
        self.level = system.fleet.sign[:, None] * ifm["mw"][:, source]
        self.ifm_on = ifm.mostly_on()[:, source]
        self.start_cost = ifm["start_cost"][:, source]
        minimum = minimum_mw(case, system.fleet.table, own, Stages(case.settings).ifm.bids_for)
        mwh = (self.level - minimum[:, source]) * own.hours
        self.mean_bid = np.divide(ifm["energy_cost"][:, source], mwh, out=np.zeros(mwh.shape), where=mwh > 1e-6)
        """$/MWh of the schedule above the minimum; negative for demand."""
        self.on = Stored(results, day, "schedules", last, names, own)["committed"][:, source] > 0
        self.awards, self.self_provided = awards["mw"][..., source], awards["self_provided_mw"][..., source]
        self.contingency_only = awards["contingency_only"][..., source] > 0
        self.flows = Stored(results, day, "flows", paid, system.grid.lines, own)["mw"][:, source]
        gain = np.where(ifm["mw"] < 0, system.fleet.efficiency[:, None], 1) * -ifm["mw"] * own.hours
        up, down = (awards["mw"][:, p] * own.hours for p in system.products.regulation)
        rules = case.settings.regulation
        gain += system.fleet.efficiency[:, None] * rules.energy_down * down - rules.energy_up * up
        self.first_soc = (ifm["soc_mwh"] - gain)[:, 0]
        share_left = 1 - np.minimum(ends / own.minutes - source, 1)
        self.soc = ifm["soc_mwh"][:, source] - gain[:, source] * share_left
        """At each interval's end, on a straight line within the day-ahead interval."""

    def revise(self, results: Results, market: str, first_hour: int) -> None:
        """Take an intraday market's results in their place, from its first hour on."""
        case, day, system, minutes = self._for
        later, first = DayAheadResults(case, day, results, system, minutes, market), first_hour * 60 // minutes
        for name, values in vars(later).items():
            if isinstance(values, np.ndarray) and values.ndim > 1:
                getattr(self, name)[..., first:] = values[..., first:]
