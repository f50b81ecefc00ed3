"""One island's AC power flow, by pandapower."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data.problems import InputError, Problem
from data.series import Floats, Ints
from solvers.network.grid import BASE_MVA

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class Island:
    """Buses are numbered within the island. Impedances are per unit."""

    from_bus: Ints
    to_bus: Ints
    impedance: Complex
    charging: Floats
    ratio: Complex
    """Tap and phase shift, at the `from_bus` end."""
    shunt_mvar: Floats


@dataclass(frozen=True)
class Injections:
    """By bus."""

    load: Complex
    """MW and Mvar drawn, net of what is made."""
    voltage_pu: Floats
    """NaN where nothing holds it."""
    min_mvar: Floats
    max_mvar: Floats
    slack: Floats
    """Shares of the losses that the market did not foresee."""


def _pandapower() -> Any:
    try:
        import pandapower
    except ImportError as error:
        cure = 'Install it with: pip install "gridclear[ac]"'
        raise InputError([Problem(f"ac.check needs pandapower. {cure}", "market.toml")]) from error
    return pandapower


class PowerFlow:
    def __init__(self, island: Island) -> None:
        self._latest: dict[bytes, tuple[Floats, Complex] | None] = {}
        self._library = library = _pandapower()
        self._net = net = library.create_empty_network(sn_mva=BASE_MVA)
        buses = library.create_buses(net, len(island.shunt_mvar), vn_kv=100)
        library.create_loads(net, buses, p_mw=0.0)
        library.create_gens(net, buses, p_mw=0.0, min_q_mvar=0.0, max_q_mvar=0.0)
        library.create_shunts(net, buses, q_mvar=-island.shunt_mvar)
        # An asymmetric pi section states a line, a tap and a phase shift alike, with no need for voltage levels.
        series, ratio = 1 / island.impedance, island.ratio
        own = series + 0.5j * island.charging
        forward, backward = series / ratio.conj(), series / ratio
        from_shunt, to_shunt = own / np.abs(ratio) ** 2 - forward, own - backward
        library.create_impedances(
            net,
            island.from_bus,
            island.to_bus,
            sn_mva=BASE_MVA,
            rft_pu=(1 / forward).real,
            xft_pu=(1 / forward).imag,
            rtf_pu=(1 / backward).real,
            xtf_pu=(1 / backward).imag,
            gf_pu=from_shunt.real,
            bf_pu=from_shunt.imag,
            gt_pu=to_shunt.real,
            bt_pu=to_shunt.imag,
        )

    def solve(self, given: Injections) -> tuple[Floats, Complex] | None:
        """Each bus's voltage and each branch's power at its fuller end, or None where there is no solution."""
        key = b"".join(values.round(6).tobytes() for values in vars(given).values())
        if key not in self._latest:
            self._latest = {key: self._solve(given)}
        return self._latest[key]

    def _solve(self, given: Injections) -> tuple[Floats, Complex] | None:
        net, held = self._net, ~np.isnan(given.voltage_pu)
        if not held.any():
            return None
        # The reference bus has no reactive limit in pandapower, so it is the one with the widest range.
        reference = np.argmax(np.where(held, given.max_mvar - given.min_mvar, -1))
        net.load["p_mw"], net.load["q_mvar"] = given.load.real, given.load.imag
        net.gen["in_service"], net.gen["slack"] = held, np.arange(len(held)) == reference
        net.gen["vm_pu"], net.gen["slack_weight"] = np.nan_to_num(given.voltage_pu, nan=1), given.slack * held + 1e-6
        net.gen["min_q_mvar"], net.gen["max_q_mvar"] = given.min_mvar, given.max_mvar
        try:
            self._library.runpp(net, enforce_q_lims=True, distributed_slack=True, max_iteration=30, numba=False)
        except self._library.LoadflowNotConverged:
            return None
        flows = net.res_impedance
        ends = [flows[f"p_{end}_mw"].to_numpy() + 1j * flows[f"q_{end}_mvar"].to_numpy() for end in ("from", "to")]
        return net.res_bus["vm_pu"].to_numpy().copy(), np.where(np.abs(ends[0]) >= np.abs(ends[1]), *ends)
