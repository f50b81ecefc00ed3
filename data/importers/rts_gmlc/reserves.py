"""Reserve requirements of an RTS-GMLC system, and the bids of the units that may meet them."""

import re

from data.importers.common import Draft
from data.importers.rts_gmlc.series import DAY_AHEAD, Series, joined
from data.importers.rts_gmlc.source import Row, Source
from data.importers.rts_gmlc.units import MARKETS


def add_reserves(
    draft: Draft, source: Source, units: list[Row], kinds: dict[str, str], areas: dict[str, str], series: Series
) -> None:
    scheduled = _scheduled_products(source)
    offers: dict[tuple[str, str], float] = {}
    taken: dict[tuple[str, str], str] = {}
    for reserve in source.rows("reserves.csv", key="Reserve Product"):
        name, product = reserve.text("Reserve Product"), _product(reserve)
        runs = [run for run in MARKETS if run not in scheduled or name.startswith(tuple(scheduled[run]))]
        zones = reserve.names("Eligible Regions") or sorted(set(areas.values()))
        region = _region(draft, reserve, zones, set(areas.values()))
        if taken.setdefault((product, region), name) != name:
            other = taken[product, region]
            raise reserve.problem("Reserve Product", f'is {product} in "{region}", as "{other}" is. Merge the two.')
        if len(runs) < len(MARKETS):
            draft.note(f"Bought in {' '.join(runs) or 'no market'} only, as simulation_objects.csv has it", name)
        for run in runs:
            _add_requirement(draft, reserve, series, run, product=product, region=region, market=MARKETS[run])
        for unit in units:
            key = unit.text("GEN UID"), product
            if key[0] in kinds and areas[unit.text("Bus ID")] in zones and _eligible(unit, reserve):
                offers[key] = max(offers.get(key, 0), _capability(unit.glance(), reserve, product, kinds[key[0]]))
    # Dispatchable units offer flexible ramp unless a bid says otherwise.
    flexible = {product for product, _ in taken if product.startswith("flex")}
    barred = {(name, product): 0.0 for name, kind in kinds.items() if kind != "ver" for product in flexible}
    for (name, product), mw in sorted((barred | offers).items()):
        draft.add("reserve_bids", resource=name, product=product, mw=round(mw, 4), price=0)
    if offers:
        draft.note("Each eligible unit offers, at 0, the reserve that it can ramp within the product's time frame.")


def _scheduled_products(source: Source) -> dict[str, list[str]]:
    rows = source.rows("simulation_objects.csv")
    listed = [row for row in rows if row.text("Simulation_Parameters") == "Reserve_Products"]
    return {run: row.names(run) for row in listed for run in MARKETS if row.has(run)}


def _product(reserve: Row) -> str:
    """By its name where that tells, else by how fast it must respond."""
    name, seconds = reserve.text("Reserve Product").lower(), reserve.number("Timeframe (sec)")
    direction = reserve.text("Direction", "up").lower()
    if direction not in ("up", "down"):
        raise reserve.problem("Direction", f'"{direction}" is neither Up nor Down.')
    if "flex" in name:
        return f"flex_{direction}"
    if "spin" in name and direction == "up":
        return "non_spin" if re.search("non.?spin", name) else "spin"
    if name.startswith("reg") or seconds <= 300 or (seconds <= 600 and direction == "down"):
        return f"reg_{direction}"
    return "spin" if seconds <= 600 else f"flex_{direction}"


def _region(draft: Draft, reserve: Row, zones: list[str], every_zone: set[str]) -> str:
    if unknown := set(zones) - every_zone:
        raise reserve.problem("Eligible Regions", f'"{min(unknown)}" is not an area in bus.csv.')
    if set(zones) == every_zone:
        return "system"
    region = "+".join(sorted(set(zones)))
    for zone in sorted(set(zones)) if region not in every_zone else ():
        if {"region": region, "zone": zone} not in draft.rows.get("reserve_regions", []):
            draft.add("reserve_regions", region=region, zone=zone)
    return region


def _add_requirement(draft: Draft, reserve: Row, series: Series, run: str, **which: str) -> None:
    for source in (run, DAY_AHEAD):
        values = series.get(source, "Requirement", reserve.text("Reserve Product"), category="Reserve")
        if values is not None:
            draft.extend("reserve_requirements", joined(values), **which)
            # The series stands in for it.
            reserve.has("Requirement (MW)")
            return
    draft.add("reserve_requirements", mw=reserve.number("Requirement (MW)"), **which)


def _eligible(unit: Row, reserve: Row) -> bool:
    if (devices := reserve.names("Eligible Device Categories")) and "generator" not in map(str.lower, devices):
        return unit.text("Unit Type").lower() in map(str.lower, devices)
    categories = reserve.names("Eligible Device SubCategories") or reserve.names("Eligible Gen Types")
    return not categories or bool({unit.text("Category", ""), unit.text("Unit Type")} & set(categories))


def _capability(unit: Row, reserve: Row, product: str, kind: str) -> float:
    room = unit.number("PMax MW") - (unit.number("PMin MW", 0) if kind == "thermal" and product != "non_spin" else 0)
    ramp = unit.number("Ramp Rate MW/Min", 0)
    return min(room, ramp * reserve.number("Timeframe (sec)") / 60) if ramp else room
