"""The network's limits in each interval, as a market's run knew them."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from data.series import Flags, Floats, indices, lowest, numbers
from data.settings.reserve_rules import has_ordc
from solvers.audit.market import Market, once


@dataclass(frozen=True)
class KnownLimits:
    """Elements are lines, then interfaces, then nomograms."""

    names: list[str]
    weights: sparse.csr_array
    """By element and line."""
    flow: Floats
    reserved: Floats
    """Imported reserves, which take room in the forward direction."""
    most_reserved: Floats
    """The same, but more where RUC may have chosen what to keep, or a zone counts the room as its reserve."""
    forward: Floats
    reverse: Floats
    emergency: Floats
    """By line, as is `in_service`."""
    in_service: Flags


@once
def limits_of(m: Market) -> KnownLimits:
    case, lines = m.case, m.circuit.lines
    others = [
        case[table].rename({key: "branch"}) for table, key in (("interfaces", "interface"), ("nomograms", "nomogram"))
    ]
    table = pl.concat([m.circuit.table, *others], how="diagonal")
    names = table["branch"].to_list()
    weights = sparse.eye_array(len(names), len(lines), format="csr")
    weights += _terms(case["interface_branches"], names, lines)
    weights += _terms(case["nomogram_terms"], names, names) @ weights
    flow = weights @ m.array(m["flows"], "branch", lines, "mw") + _terms(case["nomogram_terms"], names, m.names) @ m.mw
    over_tie = 1.0 * (indices(m.resources["intertie"], names) == np.arange(len(names))[:, None])
    reserved, most_reserved = (over_tie @ mw for mw in _upward_awards(m))
    if has_ordc(m.settings) and len(zones := case["ordc_zones"].drop_nulls("interface")):
        most_reserved += m.array(m["ordc_zone_prices"].join(zones, on="region"), "interface", names, "import_room_mw")
    left = m.left(names)
    if m.stage.is_day_ahead and m.stage.is_settled:
        left = np.minimum(left, lowest(m.results.read("ac_limits", m.day), "branch", names, "limit_mw", m.intervals))
    normal = numbers(table["limit_mw"], np.inf)
    reverse = numbers(table["reverse_limit_mw"], np.where(np.arange(len(names)) < len(lines), normal, np.inf))
    forward = np.minimum(normal[:, None], left)
    rated = (np.isfinite(normal) & (normal > 0))[:, None]
    emergency = numbers(table["emergency_limit_mw"], normal)[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        emergency = np.where(rated, emergency * forward / normal[:, None], np.minimum(emergency, left))
    emergency = np.where(m.circuit.is_dc[:, None], np.inf, emergency[: len(lines)])
    reverse, in_service = np.minimum(reverse[:, None], left), left[: len(lines)] > 0
    return KnownLimits(names, weights, flow, reserved, most_reserved, forward, reverse, emergency, in_service)


def _upward_awards(m: Market) -> tuple[Floats, Floats]:
    """The least and the most that each resource holds. A residual run stores no awards, and keeps the IFM's."""
    products = m.products
    if not m.residual or not m.has("intertie").any():
        return m.holding(products.operating_up), m.holding(products.operating_up)
    rows = m.results.read("reserve_awards", m.day).filter(market=m.stages.ifm.name)
    held = np.array([m.array(rows.filter(product=product.name), "resource", m.names, "mw") for product in products])
    # It keeps only a share of what a demand curve bought, and may move what real time will clear again.
    moves = m.settings.reserves.five_minute
    firm = np.setdiff1d(products.operating_up, products.contingency if moves or has_ordc(m.settings) else [])
    least, most = held[firm].sum(axis=0), held[products.operating_up].sum(axis=0)
    return least, np.minimum(most.sum(axis=0), m.available - m.level) if moves else most


def _terms(rows: pl.DataFrame, owners: list[str], terms: list[str]) -> sparse.csr_array:
    """The coefficients of an owner-term-coefficient table, for the terms named."""
    owner, term = indices(rows[:, 0], owners), indices(rows[:, 1], terms)
    known = term >= 0
    return sparse.csr_array(
        (numbers(rows["coefficient"], 1)[known], (owner[known], term[known])), (len(owners), len(terms))
    )
