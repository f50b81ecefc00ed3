"""Reservoirs: the water that plants used, where it went, and when it arrived."""

from datetime import timedelta

import numpy as np
import polars as pl

from data.series import Floats, in_force, indices, numbers
from solvers.audit.market import MW, Failures, Market, earlier

_HM3_PER_M3S_HOUR = 0.0036
_HM3 = 2e-5
"""Tolerance on volumes: 20 m³."""


def _names(m: Market) -> list[str]:
    return m.case["reservoirs"]["reservoir"].to_list()


def _stored(m: Market, column: str, blank: float = 0) -> Floats:
    return m.array(m["reservoir_levels"], "reservoir", _names(m), column, blank)


def _column(m: Market, name: str, blank: float | Floats = 0) -> Floats:
    return numbers(m.case["reservoirs"][name], blank)[:, None]


def _water_per_mw(m: Market) -> Floats:
    """By reservoir and resource: m³/s drawn for each MW."""
    plants, drawn = m.case["hydro_plants"], np.zeros((len(_names(m)), len(m.names)))
    drawn[indices(plants["reservoir"], _names(m)), indices(plants["resource"], m.names)] = 1 / plants["mw_per_m3s"]
    return drawn


def toll(m: Market) -> Floats | float:
    """By resource and interval: $/MWh that the run charged for its water, on top of its bid."""
    return _water_per_mw(m).T @ _stored(m, "release_price") * _HM3_PER_M3S_HOUR if _names(m) else 0.0


def _yesterday(m: Market) -> pl.DataFrame:
    """The rows that the day follows on from; none where it starts from the case's state."""
    rows = m.results.read("reservoir_levels", m.day - timedelta(days=1)).filter(m.day != m.settings.first_day)
    source = m.stages.rtd if m.real_time and m.stages.rtd.name in rows["market"] else m.stages.committing
    return rows.filter(market=source.name)


def _arrivals(m: Market, release: Floats) -> Floats:
    """Each release, minute by minute, moved on by its travel time."""
    table, names, past = m.case["reservoirs"], _names(m), _yesterday(m).sort("interval_start")
    below = indices(table["downstream"], names)
    first_hour = in_force(m.case["inflows"], "reservoir", names, "m3s", m.case.intervals(m.day, 60), "DA")[:, 0]

    def steady(k: int) -> float:
        natural = np.nan_to_num(first_hour[k]) + sum(steady(above) for above in np.flatnonzero(below == k).tolist())
        return natural if (given := table["initial_release_m3s"][k]) is None else given

    arrivals = np.zeros(release.shape)
    for k in np.flatnonzero(below >= 0).tolist():
        travel, own = int(table["travel_minutes"][k] or 0), past.filter(reservoir=names[k])
        lengths = (own["interval_end"] - own["interval_start"]).dt.total_minutes().to_numpy()
        before = np.repeat((own["turbined_m3s"] + own["spill_m3s"]).to_numpy(), lengths)
        before = before[len(before) - travel :] if len(own) else np.full(travel, steady(k))
        by_minute = np.append(before, np.repeat(release[k], m.intervals.minutes))
        arrivals[below[k]] += by_minute[: len(by_minute) - travel].reshape(m.intervals.count, -1).mean(axis=1)
    return arrivals


def reservoirs(m: Market) -> Failures:
    if not (names := _names(m)):
        return
    volume, spill = _stored(m, "volume_hm3", np.nan), _stored(m, "spill_m3s")
    yield from m.report(np.isnan(volume), names, "has no row in reservoir_levels")
    least, most = _column(m, "min_hm3"), _column(m, "max_hm3")
    yield from m.report(np.maximum(least - volume, volume - most), names, "is {} hm³ beyond empty or full", _HM3)
    yield from m.report(-spill, names, "spills {} m³/s uphill")
    turbined = _water_per_mw(m) @ m.level
    yield from m.report(np.abs(turbined - _stored(m, "turbined_m3s")), names, "turbines {} m³/s that no plant shows")
    release = turbined + spill
    asked = in_force(m.case["minimum_releases"], "reservoir", names, "m3s", m.intervals)
    short = asked - release - m.relaxed("minimum_release", names)
    yield from m.report(short, names, "releases {} m³/s less than it must, with nothing reported")
    if not m.real_time:
        short = _column(m, "final_hm3", np.nan) - volume - m.relaxed("final_volume", names) * _HM3_PER_M3S_HOUR
        yield from m.report(short * m.last, names, "ends the day {} hm³ below its final volume", _HM3)
    upward = [m.products[p] for p in m.products.upward]
    for minutes in sorted({each.sustain_minutes for each in upward}):
        called_mwh = sum(m.awards(each, "bought_mw") * min(each.sustain_minutes, minutes) / 60 for each in upward)
        # What is being spilled could go through the turbines instead.
        needed = (_water_per_mw(m) @ called_mwh - spill * minutes / 60) * _HM3_PER_M3S_HOUR
        yield from m.report(needed - volume + least, names, "lacks {} hm³ behind its plants' awards", _HM3)
    inflow = np.nan_to_num(in_force(m.case["inflows"], "reservoir", names, "m3s", m.intervals, m.stage.bids_for))
    yield from m.report(np.abs(inflow - _stored(m, "inflow_m3s")), names, "has an inflow {} m³/s from the case's", MW)
    # FMM and the intraday markets start from where real time was expected to be, which is not stored.
    if m.chained and not m.intraday:
        last = _yesterday(m).sort("interval_start").group_by("reservoir").last()
        ended = m.case["reservoirs"].join(last, on="reservoir", how="left", maintain_order="left")["volume_hm3"]
        start = numbers(ended, _column(m, "initial_hm3", (least + most)[:, 0] / 2)[:, 0])[:, None].clip(least, most)
        gain = inflow + _arrivals(m, release) + m.relaxed("water", names) - release
        drift = np.abs(volume - earlier(volume, start) - gain * m.intervals.hours * _HM3_PER_M3S_HOUR)
        yield from m.report(drift, names, "holds {} hm³ more or less than its flows leave", _HM3)


def bids_within_band(m: Market) -> Failures:
    """A plant that bids alone keeps to its own water's band; a basin's plants, to the band of their range of values."""
    band, plants = m.settings.hydro.bid_band, m.case["hydro_plants"]
    if band is None or plants.is_empty() or m.stage not in (m.stages.mpm, m.stages.fmm):
        return
    group = pl.coalesce("basin", "resource") if m.settings.hydro.basin_bids else pl.col("resource")
    cost = m.case["resources"].select("resource", pl.col("variable_cost").fill_null(0))
    values = plants.join(cost, on="resource").join(m["reservoir_levels"], on="reservoir")
    low, high = (share * pl.col("water_value") + pl.col("variable_cost") for share in (1 - band, 1 + band))
    if m.real_time and m.settings.bids.real_time_cap is not None:
        low = low.clip(upper_bound=m.settings.bids.real_time_cap)
    within = [group, pl.col("interval_start")]
    values = values.filter(pl.col("water_value").is_not_null().all().over(within))
    values = values.select("resource", "interval_start", low=low.min().over(within), high=high.max().over(within))
    steps = m["effective_bids"].join(values, on=["resource", "interval_start"])
    outside = pl.max_horizontal(pl.col("low") - pl.col("price"), pl.col("price") - pl.col("high"))
    worst = m.array(steps.with_columns(outside=outside).sort("outside"), "resource", m.names, "outside")
    yield from m.report(worst, m.names, "bids {} outside the band around its water's value")


CHECKS = (reservoirs, bids_within_band)
