"""A case as the adequacy study sees it."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from data.case import Case
from data.series import Flags, Floats, numbers
from data.summaries import bid_sizes
from data.suppliers import SYSTEM, suppliers
from solvers.capacity.profiles import HOURS, read_profiles

YEAR_DAYS = 365


@dataclass(frozen=True)
class Portfolio:
    """A *firm* unit is in or out for a whole day. A *variable* one follows a profile. A *limited* one shaves peaks."""

    units: pl.DataFrame
    """The columns of `capacity_accreditations` but the last, with `daily_mwh`."""
    output_mw: Floats
    """By variable unit, day and hour, after its outage rate."""
    present: Flags
    """By unit and day: not on maintenance."""
    loads: pl.DataFrame
    """`participant` and `zone`."""
    load_mw: Floats
    """By row of `loads`, day and hour."""

    @classmethod
    def of(cls, case: Case) -> "Portfolio":
        profiles = read_profiles(case)
        days = max(map(len, profiles.values()), default=1)
        units = _units(case, profiles)
        variable = units.filter(model="variable").select("resource", "installed_mw", "forced_outage_rate").rows()
        output = np.array([np.minimum(profiles[name], most) * (1 - rate) for name, most, rate in variable])
        output = output.reshape(-1, days, HOURS)
        parts = (
            case["resources"].filter(kind="load").join(_zone_shares(case), on="location", maintain_order="left_right")
        )
        loads = parts.group_by("participant", "zone").agg("resource", "share").sort("participant", "zone")
        load = np.zeros((len(loads), days, HOURS))
        for row, (names, shares) in enumerate(loads.select("resource", "share").iter_rows()):
            for name, share in sorted(zip(names, shares, strict=True)):
                load[row] += profiles[name] * share
        present = _plan_maintenance(units, (load.sum(axis=0) - output.sum(axis=0)).max(axis=1))
        return cls(units, output, present, loads.select("participant", "zone"), load)

    def in_zone(self, zone: str) -> "Portfolio":
        own, served = ((rows["zone"] == zone).to_numpy() for rows in (self.units, self.loads))
        output = self.output_mw[own[self.is_model("variable")]]
        return Portfolio(
            self.units.filter(own), output, self.present[own], self.loads.filter(served), self.load_mw[served]
        )

    def is_model(self, model: str) -> Flags:
        return (self.units["model"] == model).to_numpy()

    def unforced(self, column: str) -> Floats:
        return numbers(self.units[column], 0) * (1 - self.units["forced_outage_rate"].to_numpy())


def _zone_shares(case: Case) -> pl.DataFrame:
    """The `share` of each `location` that lies in each capacity `zone`."""
    listed = pl.col("zone").is_in(case["capacity_zones"]["zone"].implode())
    zones = case["buses"].select("bus", zone=pl.when(listed).then("zone").otherwise(pl.lit(SYSTEM)))
    spread = case["aggregates"].select("location", "bus", share=pl.col("weight") / pl.sum("weight").over("location"))
    buses = case["buses"].select(location="bus", bus="bus", share=pl.lit(1.0))
    shares = pl.concat([buses, spread]).join(zones, on="bus", maintain_order="left")
    return shares.group_by("location", "zone", maintain_order=True).agg(pl.sum("share")).filter(pl.col("share") > 0)


def _units(case: Case, profiles: dict[str, Floats]) -> pl.DataFrame:
    """Where `pmax_mw` is blank, a unit is as large as its profile or its bids. It is in the zone with most of it."""
    zones = _zone_shares(case).sort("share", "zone", descending=[True, False]).unique("location", keep="first")
    rows = suppliers(case["resources"]).join(zones, on="location", maintain_order="left")
    for more in (case["planning_resources"], bid_sizes(case)):
        rows = rows.join(more, on="resource", how="left", maintain_order="left")
    highest = {name: float(mw.max()) for name, mw in profiles.items()}
    profiled = pl.col("resource").replace_strict(highest, default=None, return_dtype=pl.Float64)
    installed = pl.coalesce("pmax_mw", profiled, "to_mw", 0.0)
    energy = pl.coalesce("daily_mwh", pl.min_horizontal("max_daily_mwh", "capacity_mwh"))
    variable, limited = profiled.is_not_null(), (energy < HOURS * installed).fill_null(False)
    usual_rate = pl.when(kind="ver").then(0.0).otherwise(case.settings.capacity.forced_outage_rate)
    usual_class = pl.concat_str("kind", "fuel", separator="/", ignore_nulls=True)
    return rows.select(
        "resource",
        "participant",
        "zone",
        model=pl.when(variable)
        .then(pl.lit("variable"))
        .when(limited)
        .then(pl.lit("limited"))
        .otherwise(pl.lit("firm")),
        elcc_class=pl.when(variable | limited).then(pl.coalesce("elcc_class", usual_class)),
        forced_outage_rate=pl.coalesce("forced_outage_rate", usual_rate),
        installed_mw=installed,
        daily_mwh=energy,
        maintenance_days=pl.col("maintenance_days").fill_null(0),
    )


def _plan_maintenance(units: pl.DataFrame, peak_mw: Floats) -> Flags:
    """Largest first, each unit takes the run of days whose tightest is the least tight."""
    installed, need = units["installed_mw"].to_numpy(), peak_mw.copy()
    lengths = np.round(units["maintenance_days"].to_numpy() * len(need) / YEAR_DAYS).astype(int)
    present = np.ones((len(units), len(need)), dtype=bool)
    for unit in np.argsort(-installed, kind="stable"):
        if lengths[unit]:
            first = int(sliding_window_view(need, lengths[unit]).max(axis=1).argmin())
            present[unit, first : first + lengths[unit]] = False
            need[first : first + lengths[unit]] += installed[unit]
    return present
