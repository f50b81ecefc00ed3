"""A PyPSA network's electricity system, with its capacities as they stand."""

from pathlib import Path
from typing import Any

from data.case import Case
from data.importers.common import Draft, benchmark_settings, refusal
from data.importers.pypsa.leftovers import note_leftovers
from data.importers.pypsa.network import add_branches, add_buses
from data.importers.pypsa.resources import add_resources
from data.importers.pypsa.snapshots import Snapshots
from data.importers.pypsa.source import read_network
from data.importers.pypsa.system import System


def convert(source: Path) -> tuple[Case, list[str]]:
    network, draft = read_network(source), Draft()
    snapshots = Snapshots.of(network, draft)
    system = System(network, draft, snapshots, add_buses(network, draft))
    add_branches(system)
    add_resources(system)
    if not any(row["kind"] == "load" for row in draft.rows.get("resources", [])):
        raise refusal("has no load at a bus that carries electricity. Add one.", source)
    note_leftovers(system)
    draft.note("Each generator, storage unit and load is its own participant. Generators bid their marginal cost.")
    draft.note("As in PyPSA, there are no losses, contingencies or mitigation. Penalties are too high to be used.")
    settings: dict[str, Any] = {"name": source.resolve().stem, "timezone": "UTC", "first_day": snapshots.first_day}
    if snapshots.interval_minutes != 60:
        settings["day_ahead"] = {"interval_minutes": snapshots.interval_minutes}
    return draft.case(**settings, **benchmark_settings()), draft.notes()
