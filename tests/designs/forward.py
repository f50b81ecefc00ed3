"""Hand-written results for any market, RUC and the intraday ones included."""

import polars as pl

from tests.cleared import Cleared
from tests.clearing import at

_COSTS = {
    "self_committed": 0,
    "bias_mw": 0,
    "start_cost": 0,
    "min_load_cost": 0,
    "energy_cost": 0,
    "available_mw": 1000,
}


class Forward(Cleared):
    def __init__(self, case, **first_hours):
        """Each intraday market's first hour, as `ID1=4`."""
        super().__init__(case)
        self.first_hours = first_hours

    def priced(self, market, lmp):
        return self.add("lmp", market, location="A", location_type="bus", lmp=lmp, energy=lmp, congestion=0, loss=0)

    def scheduled(self, market, resource, mw, **columns):
        row = self.case["resources"].filter(resource=resource).row(0, named=True)
        names = {name: row[name] for name in ("resource", "kind", "participant", "location")}
        self.add("schedules", market, **({"mw": mw, "committed": mw} | names | _COSTS | columns))
        self._cost(row, market)
        if market in self.first_hours and (bids := self.tables.get("effective_bids")):
            self.tables["effective_bids"] = [rows for rows in bids if rows["market"][0] != market]
        return self

    def settle(self):
        for market, hour in self.first_hours.items():
            reached = (pl.col("market") != market) | (pl.col("interval_start") >= at(hour))
            self.tables = {name: [rows.filter(reached) for rows in parts] for name, parts in self.tables.items()}
        return super().settle()
