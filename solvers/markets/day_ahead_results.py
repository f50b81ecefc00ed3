"""What real time inherits from the day-ahead market."""

from datetime import date

import numpy as np

from data.case import Case
from data.results import Results
from solvers.forecast.timetable import real_time_horizon
from solvers.markets.stored import Stored
from solvers.model.run import System


class DayAheadResults:
    """The day-ahead market's results on a real-time grid. Past midnight the last interval's hold."""

    def __init__(self, case: Case, day: date, results: Results, system: System, minutes: int) -> None:
        own, names = case.intervals(day, case.settings.day_ahead.interval_minutes), system.fleet.names
        ends = (np.arange(real_time_horizon(case, day, minutes).count) + 1) * minutes
        source = np.minimum((ends - 1) // own.minutes, own.count - 1)
        ifm = Stored(results, day, "schedules", "IFM", names, own)
        awards = Stored(results, day, "reserve_awards", "IFM", names, own)
        self.level = system.fleet.sign[:, None] * ifm["mw"][:, source]
        self.ifm_on = ifm["committed"][:, source] > 0
        self.start_cost = ifm["start_cost"][:, source]
        self.on = Stored(results, day, "schedules", "RUC", names, own)["committed"][:, source] > 0
        self.awards, self.self_provided = awards["mw"][..., source], awards["self_provided_mw"][..., source]
        self.contingency_only = awards["contingency_only"][..., source] > 0
        self.flows = Stored(results, day, "flows", "IFM", system.grid.lines, own)["mw"][:, source]
        gain = np.where(ifm["mw"] < 0, system.fleet.efficiency[:, None], 1) * -ifm["mw"] * own.hours
        self.first_soc = (ifm["soc_mwh"] - gain)[:, 0]
        share_left = 1 - np.minimum(ends / own.minutes - source, 1)
        self.soc = ifm["soc_mwh"][:, source] - gain[:, source] * share_left
        """At each interval's end, on a straight line within the day-ahead interval."""
