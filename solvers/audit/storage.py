"""State of charge, its limits, and the energy behind awards."""

import numpy as np
import polars as pl

from data.kinds import Trait
from data.series import lowest
from solvers.audit.market import DOLLARS, MW, Failures, Market, earlier
from solvers.audit.midnight import before_of


def state_of_charge(m: Market) -> Failures:
    """The charge follows from the net output alone, so charging and discharging at once shows as a loss."""
    stores, soc = m.having(Trait.STORES), m.scheduled("soc_mwh")
    capacity, efficiency = m.column("capacity_mwh"), m.column("charge_efficiency", 1)
    gain = -np.where(m.mw < 0, efficiency * m.mw, m.mw) * m.intervals.hours
    rules, (up, down) = m.settings.regulation, m.held[m.products.regulation]
    gain = gain + (efficiency * rules.energy_down * down - rules.energy_up * up) * m.intervals.hours
    if m.chained:
        drift = soc - earlier(soc, before_of(m).soc) - gain
        if m.residual and (rules.energy_up or rules.energy_down):
            # RUC stores no awards. It holds the IFM's regulation, or releases some of it.
            ifm = m.results.read("reserve_awards", m.day).filter(market=m.stages.ifm.name)
            up, down = (
                m.array(ifm.filter(product=name), "resource", m.names, "mw") * m.intervals.hours
                for name in m.products.named(m.products.regulation)
            )
            regulated = drift.clip(-rules.energy_up * up, efficiency * rules.energy_down * down)
            drift, gain = drift - regulated, gain + np.nan_to_num(regulated)
        drift = np.abs(drift)
        yield from m.report(drift * stores, m.names, "has a state of charge {} MWh from what its output leaves")
    yield from m.report(np.maximum(-soc, soc - capacity) * stores, m.names, "is {} MWh beyond empty or full")
    hours = np.array([product.sustain_minutes / 60 for product in m.products])
    upward_mwh, downward_mwh = (
        np.tensordot(hours[way], m.held[way], 1) for way in (m.products.upward, m.products.downward)
    )
    lacking = np.maximum(
        upward_mwh - np.minimum(soc, soc - gain),
        efficiency * downward_mwh - capacity + np.maximum(soc, soc - gain),
    )
    yield from m.report(lacking * stores, m.names, "lacks {} MWh of energy or space behind its awards")


def end_of_hour_limits(m: Market) -> Failures:
    if m.residual or not m.column("capacity_mwh").any():
        return
    rows, soc = m.case["storage_limits"], m.scheduled("soc_mwh")
    rows = rows.with_columns(-pl.col("min_mwh").fill_null(0), pl.col("max_mwh").fill_null(1e9))
    timed = pl.col("interval_start").is_not_null()
    own, standing = (
        np.array([lowest(part, "resource", m.names, column, m.intervals) for column in ("min_mwh", "max_mwh")])
        for part in (rows.filter(timed), rows.filter(~timed))
    )
    below, most = np.where(np.isfinite(own), own, standing)
    least = -below
    on_the_hour = (
        m.intervals.frame()["interval_end"].dt.convert_time_zone(m.settings.timezone).dt.minute() == 0
    ).to_numpy()
    # The day-ahead market ends the day at the final state of charge instead.
    on_the_hour = on_the_hour & (m.real_time | ~m.last)
    missed = m.relaxed("state_of_charge", m.names)
    yield from m.report(
        np.where(on_the_hour, np.maximum(least - soc, soc - most) - missed, 0),
        m.names,
        "is {} MWh outside its end-of-hour limits",
    )
    if not m.real_time:
        short = (m.column("final_mwh", np.nan) - soc - missed) * m.last
        yield from m.report(short, m.names, "ends the day {} MWh below its final state of charge")


def pumped_modes(m: Market) -> Failures:
    least = np.where(m.mw > 0, m.column("min_generation_mw"), m.column("min_pump_mw"))
    yield from m.report((least - np.abs(m.mw)) * (np.abs(m.mw) > MW), m.names, "runs {} MW below its mode's minimum")


def variable_costs(m: Market) -> Failures:
    """With no bid or self-schedule, a store's energy costs its `variable_cost` for each MWh discharged."""
    if m.residual:
        return
    unbid = m.having(Trait.STORES) & ~m.is_in("self_schedules")
    unbid &= ~m.is_in("energy_bids") | (m.settings.bids.basis == "cost")
    error = np.abs(m.scheduled("energy_cost") - m.column("variable_cost") * m.mw.clip(min=0) * m.intervals.hours)
    yield from m.report(error * unbid, m.names, "has an energy cost {} from that of its discharge", DOLLARS)


CHECKS = (state_of_charge, variable_costs, end_of_hour_limits, pumped_modes)
