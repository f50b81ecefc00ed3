"""DC costs, flows and prices on the pglib-opf networks, against the published costs and pandapower."""

import logging
import warnings
from pathlib import Path
from typing import Any

import click
import numpy as np
import polars as pl

from benchmarks.common import chosen, of_market, print_table, public, verdict
from data.importers import convert
from solvers.chain import clear_day

_FLOW_COLUMNS = {"line": "p_from_mw", "trafo": "p_hv_mw", "impedance": "p_from_mw"}
_FROM_COLUMNS = {"line": "from_bus", "trafo": "hv_bus", "impedance": "from_bus"}


@click.command("pglib-opf")
@click.argument("cases", nargs=-1)
def pglib_opf(cases: tuple[str, ...]) -> None:
    """Hourly cost, LMPs and flows beside the published cost and pandapower's DC optimal power flow."""
    print_table(_row(path) for path in chosen("pglib-opf", "*.m", cases))


def _row(path: Path) -> dict[str, Any]:
    baseline = pl.read_csv(public("pglib-opf/baseline_dc.csv")).filter(pl.col("case") == path.stem)
    published = baseline["dc_objective_usd_per_h"].item()
    case = convert("matpower", path)[0]
    day = case.settings.first_day
    results = clear_day(case, day, through="ifm")
    cost = of_market(results, "solves", "IFM", day)["objective"].item() / 24
    first = pl.col("interval_start") == pl.col("interval_start").min()
    prices, flows, schedules = (of_market(results, t, "IFM", day).filter(first) for t in ("lmp", "flows", "schedules"))
    net = _their_optimum(path, case["branches"])
    # pandapower numbers each bus one lower than the file does.
    ours = prices.filter(pl.col("location_type") == "bus").select("location", "lmp").rows()
    price_gaps = np.abs([lmp - net.res_bus.lam_p[int(bus) - 1] for bus, lmp in ours])
    flows = flows.join(case["branches"], on="branch")
    their_cost, own_dispatch = net.res_cost, _largest_flow_gap(net, flows)
    _dispatch_as_ours(net, schedules)
    return {
        "Network": path.stem.removeprefix("pglib_opf_"),
        "Cost, $/h": f"{cost:,.1f}",
        "Against published": f"{cost / published - 1:+.3%}",
        "Against pandapower": f"{cost / their_cost - 1:+.4%}",
        "LMP gap, mean / largest, $/MWh": f"{price_gaps.mean():.4f} / {price_gaps.max():.4f}",
        "Flow gap, same dispatch, MW": f"{_largest_flow_gap(net, flows):.4f}",
        "Flow gap, own dispatch, MW": f"{own_dispatch:.2f}",
        "Audit": verdict(case, day, results, "ifm"),
    }


def _their_optimum(path: Path, branches: pl.DataFrame) -> Any:
    import pandapower
    from pandapower.converter.matpower import from_mpc

    logging.getLogger("pandapower").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        net = from_mpc(str(path))
    # Its T model would fold a transformer's charging into the reactance, which MATPOWER's DC model does not.
    net.trafo["i0_percent"] = 0.0
    # Its converter turns a transformer to face from high to low voltage, but leaves the sign of its phase shift.
    for branch, from_bus in branches.drop_nulls("shift_degrees").select("branch", "from_bus").rows():
        element, _ = _element(net, branch)
        net.trafo.loc[element, "shift_degree"] *= 1 if net.trafo.hv_bus[element] == int(from_bus) - 1 else -1
    # At its default of 1e-6, the interior-point method does not converge on case2383wp_k.
    pandapower.rundcopp(net, PDIPM_MAX_IT=500, PDIPM_COSTTOL=1e-5, PDIPM_GRADTOL=1e-5, PDIPM_COMPTOL=1e-5)
    return net


def _dispatch_as_ours(net: Any, schedules: pl.DataFrame) -> None:
    import pandapower

    output = dict(schedules.select("resource", "mw").rows())
    for row, (element, table) in enumerate(net._from_ppc_lookups["gen"].itertuples(index=False), 1):
        if table in ("gen", "sgen"):
            net[table].loc[int(element), "p_mw"] = output.get(f"GEN_{row}", 0) + output.get(f"GEN_{row}_DRAW", 0)
    pandapower.rundcpp(net)


def _element(net: Any, branch: str) -> tuple[int, str]:
    element, table = net._from_ppc_lookups["branch"].iloc[int(branch.removeprefix("BRANCH_")) - 1]
    return int(element), table


def _largest_flow_gap(net: Any, flows: pl.DataFrame) -> float:
    gaps = []
    for branch, from_bus, mw in flows.select("branch", "from_bus", "mw").rows():
        element, table = _element(net, branch)
        sign = 1 if net[table].at[element, _FROM_COLUMNS[table]] == int(from_bus) - 1 else -1
        gaps.append(abs(mw - sign * net[f"res_{table}"].at[element, _FLOW_COLUMNS[table]]))
    return max(gaps)
