"""Buses, branches and load of an RTS-GMLC system."""

from data.importers.common import Draft
from data.importers.rts_gmlc.series import DAY_AHEAD, REAL_TIME, Series
from data.importers.rts_gmlc.source import Row, Source


def add_network(draft: Draft, source: Source, buses: list[Row]) -> None:
    names = {bus.text("Bus ID") for bus in buses}
    for bus in buses:
        name, load_mw, load_mvar = bus.text("Bus ID"), bus.number("MW Load"), bus.number("MVAR Load", 0)
        draft.add("buses", bus=name, zone=bus.text("Area"), latitude=bus.optional("lat"), longitude=bus.optional("lng"))
        reactive = {"mvar_per_mw": round(load_mvar / load_mw, 6)} if load_mw > 0 else {"load_mvar": load_mvar}
        draft.add("ac_buses", bus=name, shunt_mvar=bus.number("MVAR Shunt B", 0), **reactive)
    for row in source.rows("branch.csv", key="UID"):
        if row.number("X") == 0:
            raise row.problem("X", "is 0. A branch needs a reactance; merge its buses or give it a small one.")
        draft.add(
            "branches",
            branch=row.text("UID"),
            from_bus=row.bus("From Bus", names),
            to_bus=row.bus("To Bus", names),
            reactance_pu=row.number("X"),
            resistance_pu=row.number("R", 0),
            limit_mw=row.optional("Cont Rating") or None,
            emergency_limit_mw=row.optional("STE Rating") or row.optional("LTE Rating") or None,
            tap_ratio=row.optional("Tr Ratio") or None,
        )
        draft.add("ac_branches", branch=row.text("UID"), charging_pu=row.number("B", 0))
        draft.note("A branch's limit is its continuous rating, and after a contingency its short-term (STE) rating.")
    for row in source.rows("dc_branch.csv", key="UID"):
        ends = {"from_bus": row.bus("From Bus", names), "to_bus": row.bus("To Bus", names)}
        draft.add("dc_lines", dc_line=row.text("UID"), limit_mw=abs(row.number("MW Load")), **ends)
        draft.note('DC lines are lossless, and the market runs them up to their "MW Load" either way', row.text("UID"))


def add_load(draft: Draft, buses: list[Row], series: Series) -> list[str]:
    """A load for each area, zone or bus that has a series. Returns the buses whose load has none."""
    left = {bus.text("Bus ID"): bus for bus in buses}
    for column in ("Bus ID", "Zone", "Sub Area", "Area"):
        category = "Bus" if column == "Bus ID" else column
        for group in dict.fromkeys(_label(bus, column) for bus in left.values()):
            forecast = series.get(DAY_AHEAD, "MW Load", group, category=category)
            if forecast is None:
                continue
            members = [left.pop(name) for name, bus in list(left.items()) if _label(bus, column) == group]
            name = group if column == "Area" else f"{category.upper().replace(' ', '_')}_{group}"
            _add_aggregate(draft, f"LAP_{name}", members)
            participant = f"LSE_{members[0].text('Area')}"
            draft.add(
                "resources", resource=f"LOAD_{name}", kind="load", location=f"LAP_{name}", participant=participant
            )
            draft.extend("forecasts", forecast, resource=f"LOAD_{name}")
            if (actual := series.get(REAL_TIME, "MW Load", group, category=category)) is not None:
                draft.extend("actuals", actual, resource=f"LOAD_{name}")
    draft.note('Each load series is one load at an aggregation point, spread over its buses by their "MW Load".')
    return [name for name, bus in left.items() if bus.number("MW Load")]


def _label(bus: Row, column: str) -> str:
    """The published zones are written 11.0 in one file and 11 in another."""
    return bus.text(column, "").removesuffix(".0")


def _add_aggregate(draft: Draft, location: str, members: list[Row]) -> None:
    loaded = [bus for bus in members if bus.number("MW Load") > 0]
    for bus in members:
        if bus.number("MW Load") < 0:
            raise bus.problem("MW Load", "is negative, so it can't be a share of its area's load. Make it a generator.")
    if not loaded and len(members) > 1:
        draft.note('No bus has a "MW Load", so the load is spread evenly', location)
    for bus in loaded or members:
        draft.add(
            "aggregates", location=location, bus=bus.text("Bus ID"), weight=bus.number("MW Load") or 1, kind="lap"
        )
