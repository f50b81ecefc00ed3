"""Generators, storage units and loads. Each is its own participant, and bids its cost."""

from data.importers.pypsa.generators import add_generator
from data.importers.pypsa.source import Item
from data.importers.pypsa.storage import add_storage
from data.importers.pypsa.system import System


def add_resources(system: System) -> None:
    taken: set[str] = set()
    for component, add in (("generators", add_generator), ("storage_units", add_storage), ("loads", _add_load)):
        for item in system.items(component):
            add(system, item, system.own_name(item, taken))


def _add_load(system: System, load: Item, name: str) -> None:
    mw = -load.number("sign", -1) * load.profile("p_set")
    system.add_resource(load, name, "load")
    system.add_series("forecasts", name, mw.clip(0))
    if mw.min() < 0:
        system.draft.note("Negative load is must-take VER, named NAME injection", name)
        system.add_resource(load, f"{name} injection", "ver")
        for table in ("forecasts", "self_schedules"):
            system.add_series(table, f"{name} injection", (-mw).clip(0))
