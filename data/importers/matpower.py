"""A MATPOWER network as a flat day of its DC optimal power flow."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from data.calendar import Intervals
from data.case import Case
from data.importers.common import Curve, Draft, add_bid, benchmark_settings, refusal
from data.importers.matpower_file import MatrixRow, note_unread, read_matrices

DAY = date(2020, 1, 1)
STEPS = 20
ISOLATED = 4
_LEAST_MW = 1e-3


def convert(source: Path) -> tuple[Case, list[str]]:
    draft = Draft()
    base_mva, matrices = read_matrices(source, draft)
    buses: dict[str, MatrixRow] = {}
    for bus in matrices["bus"]:
        if buses.setdefault(bus.label("bus_i"), bus) is not bus:
            raise refusal(f"bus {bus.label('bus_i')} is listed twice.", source, bus.line)
    if len(matrices["gencost"]) < len(matrices["gen"]):
        raise refusal("mpc.gencost needs a row for each row of mpc.gen.", source, matrices["gencost"][-1].line)
    if len(matrices["gencost"]) > len(matrices["gen"]):
        draft.note("The rows of mpc.gencost past those of mpc.gen, the costs of reactive power, are left out.")
    system = _System(draft, source, buses, 100 / base_mva, sum(abs(bus["Pd"] + bus["Gs"]) for bus in buses.values()))
    system.add_buses()
    for branch in matrices["branch"]:
        system.add_branch(branch)
    for line in matrices["dcline"]:
        system.add_dc_line(line)
    for unit, cost in zip(matrices["gen"], matrices["gencost"], strict=False):
        system.add_generator(unit, cost)
    if "forecasts" not in draft.frames:
        raise refusal("has no load: Pd is 0 at every bus.", source)
    draft.note(f"The day {DAY}, in UTC, repeats the one snapshot. Every generator in service must run.")
    draft.note("Generators and branches are named by their row. Each generator is its own participant.")
    draft.note("There are no losses, contingencies or mitigation, and penalties are too high to be used.")
    return draft.case(name=source.stem, timezone="UTC", first_day=DAY, **benchmark_settings()), draft.notes()


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class _System:
    draft: Draft
    source: Path
    buses: dict[str, MatrixRow]
    to_100_mva: float
    load_mw: float

    def limit(self, record: MatrixRow, column: str, name: str) -> float:
        if math.isinf(mw := record[column]):
            self.draft.note("An infinite Pmax or Pmin is twice the system's load", name)
        return math.copysign(round(2 * self.load_mw, 6), mw) if math.isinf(mw) else mw

    def in_service(self, record: MatrixRow, name: str, *ends: str) -> bool:
        for end in ends:
            if record.label(end) not in self.buses:
                raise refusal(f"bus {record.label(end)} is not in mpc.bus.", self.source, record.line, end)
        if record["status"] > 0 and all(self.buses[record.label(end)]["type"] != ISOLATED for end in ends):
            return True
        self.draft.note("Out of service, and left out", name)
        return False

    def add_buses(self) -> None:
        loads: dict[str, dict[str, float]] = defaultdict(dict)
        for name, bus in self.buses.items():
            if bus["type"] == ISOLATED:
                self.draft.note("Isolated buses, left out with their load", name)
                continue
            mw = bus["Pd"] + bus["Gs"]
            self.draft.add("buses", bus=name, zone=bus.label("area"))
            reactive = {"mvar_per_mw": bus["Qd"] / mw} if mw > 0 else {"load_mvar": bus["Qd"]}
            limits = {"min_voltage_pu": bus["Vmin"] or None, "max_voltage_pu": bus["Vmax"] or None}
            self.draft.add("ac_buses", bus=name, shunt_mvar=bus["Bs"], **reactive, **limits)
            note_unread(self.draft, "bus", bus, name)
            if bus["Gs"]:
                self.draft.note("Shunt conductance is load, at 1 pu, at buses", name)
            if mw > 0:
                loads[bus.label("area")][name] = mw
            elif mw < 0:
                resource = f"INJECTION_{name}"
                self._add_flat(resource, -mw, kind="ver", location=name, participant=resource, pmax_mw=-mw)
                self.draft.add("self_schedules", resource=resource, mw=-mw)
                self.draft.note("Negative load is must-take VER at buses", name)
        for area, shares in loads.items():
            for name, mw in shares.items():
                self.draft.add("aggregates", location=f"LAP_{area}", bus=name, weight=mw, kind="lap")
            total = round(sum(shares.values()), 9)
            self._add_flat(f"LOAD_{area}", total, kind="load", location=f"LAP_{area}", participant=f"LSE_{area}")

    def _add_flat(self, resource: str, mw: float, **columns: object) -> None:
        self.draft.add("resources", resource=resource, **columns)
        self.draft.extend("forecasts", Intervals.of_day(DAY, "UTC", 60).frame(), resource=resource, mw=mw)

    def add_branch(self, branch: MatrixRow) -> None:
        name = f"BRANCH_{branch.number}"
        if not self.in_service(branch, name, "fbus", "tbus"):
            return
        if branch["x"] == 0:
            raise refusal("is 0, and DC flows need a reactance. Give it a small one.", self.source, branch.line, "x")
        if branch["r"] < 0:
            self.draft.note("Negative resistance is taken as 0", name)
        limit, emergency = _finite(branch["rateA"]) or None, _finite(branch["rateC"] or branch["rateB"])
        if emergency and not (limit and emergency >= limit):
            self.draft.note("A rateB or rateC counts only where it is above a rateA", name)
        if branch["rateC"] and branch["rateB"] not in (0, branch["rateA"], branch["rateC"]):
            self.draft.note("The emergency limit is rateC, so rateB is left out", name)
        self.draft.add(
            "branches",
            branch=name,
            from_bus=branch.label("fbus"),
            to_bus=branch.label("tbus"),
            reactance_pu=branch["x"] * self.to_100_mva,
            resistance_pu=max(branch["r"], 0) * self.to_100_mva,
            limit_mw=limit,
            emergency_limit_mw=emergency if limit and emergency and emergency > limit else None,
            tap_ratio=branch["ratio"] or None,
            shift_degrees=branch["angle"] or None,
        )
        if branch["b"]:
            self.draft.add("ac_branches", branch=name, charging_pu=branch["b"] / self.to_100_mva)
        note_unread(self.draft, "branch", branch, name)

    def add_dc_line(self, line: MatrixRow) -> None:
        name = f"DC_{line.number}"
        if self.in_service(line, name, "fbus", "tbus"):
            pmin, pmax = self.limit(line, "Pmin", name), self.limit(line, "Pmax", name)
            limits = {"limit_mw": max(pmax, 0), "reverse_limit_mw": max(-pmin, 0)}
            self.draft.add("dc_lines", dc_line=name, from_bus=line.label("fbus"), to_bus=line.label("tbus"), **limits)
            if pmin > 0 or pmax < 0:
                self.draft.note("DC lines have no least flow, so a Pmin above 0 or a Pmax below it is 0", name)
            note_unread(self.draft, "dcline", line, name)

    def add_generator(self, unit: MatrixRow, cost: MatrixRow) -> None:
        name, bus = f"GEN_{unit.number}", unit.label("bus")
        if not self.in_service(unit, name, "bus"):
            return
        pmin, pmax = self.limit(unit, "Pmin", name), self.limit(unit, "Pmax", name)
        if pmin > pmax:
            raise refusal("is above Pmax.", self.source, unit.line, "Pmin")
        curve = self._cost(name, cost)
        supply = curve(max(pmin, 0), pmax) if pmax >= 0 else curve(pmax, pmax)
        supplies = pmax > 0 or supply.at_minimum != 0
        if supplies:
            # A unit with no capacity would be out of service, and its cost at its least draw would be lost.
            limits = {"pmin_mw": max(pmin, 0), "pmax_mw": max(pmax, _LEAST_MW), "min_load_cost": supply.at_minimum}
            self.draft.add(
                "resources", resource=name, kind="thermal", location=bus, participant=name, must_run=True, **limits
            )
            add_bid(self.draft, name, supply)
        elif pmin == 0:
            self.draft.note("Left out of the market, as they make no energy; they hold voltage in the AC check", name)
        if pmin < 0:
            self._add_withdrawal(name, bus, curve(pmin, 0), pmin, pmax)
        if self.buses[bus]["type"] != 1 or unit["Qmax"] > unit["Qmin"]:
            reactive = {"min_mvar": _finite(unit["Qmin"]), "max_mvar": _finite(unit["Qmax"])}
            self.draft.add("voltage_controls", control=name, bus=bus, voltage_pu=unit["Vg"] or 1, **reactive)
        note_unread(self.draft, "gen", unit, name)
        note_unread(self.draft, "gencost", cost, name)

    def _add_withdrawal(self, owner: str, bus: str, curve: Curve, pmin: float, pmax: float) -> None:
        """The part of a generator's range below 0, as demand that bids what it saves."""
        name = f"{owner}_DRAW"
        self.draft.add("resources", resource=name, kind="export", location=bus, participant=owner, pmax_mw=-pmin)
        if pmax < 0:
            self.draft.add("self_schedules", resource=name, mw=-pmax)
        starts = [pmin, *(to_mw for to_mw, _ in curve.steps)]
        for start, (_, price) in reversed(list(zip(starts, curve.steps, strict=False))):
            if start < min(pmax, 0):
                self.draft.add("energy_bids", resource=name, to_mw=-start, price=price)
        self.draft.note("The range below 0 MW is an export, NAME_DRAW, that bids the cost curve", owner)

    def _cost(self, name: str, cost: MatrixRow) -> Callable[[float, float], Curve]:
        """The cost curve between any two outputs."""
        needed = int(cost["n"]) * (2 if cost["model"] == 1 else 1)
        terms = cost.rest[:needed]
        if cost["model"] not in (1, 2) or not 0 < needed <= len(cost.rest) or not np.isfinite(terms).all():
            raise refusal("a cost is model 1 with n points, or model 2 with n coefficients.", self.source, cost.line)
        if cost["model"] == 1:
            return lambda low, high: Curve.through(zip(terms[::2], terms[1::2], strict=True), low, high)
        steps = STEPS if any(terms[:-2]) else 1
        if steps > 1:
            self.draft.note(f"A curved cost is {STEPS} equal steps, exact at their ends", name)

        def between(low: float, high: float) -> Curve:
            mw = np.linspace(low, high, steps + 1).round(9)
            return Curve.through(zip(mw.tolist(), np.polyval(terms, mw).tolist(), strict=True), low, high)

        return between
