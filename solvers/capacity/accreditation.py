"""What each resource may sell: unforced capacity, or its part of its class's ELCC (ECCO 9.2.4)."""

import numpy as np
import polars as pl

from data.catalogue import RESULT_TABLES
from data.series import Floats
from data.settings.capacity import Capacity
from solvers.capacity.portfolio import Portfolio
from solvers.capacity.reliability import Reliability


def accredit(portfolio: Portfolio, reliability: Reliability, rules: Capacity) -> tuple[Floats, pl.DataFrame]:
    """Accredited MW by unit, and the table `elcc`. A class's worth is shared by its units' historical MW."""
    names = portfolio.units["elcc_class"].drop_nulls().unique().sort().to_list()
    members = np.array([portfolio.units["elcc_class"].eq_missing(name) for name in names], dtype=float)
    members = members.reshape(len(names), len(portfolio.units))
    historical, unforced = _historical_mw(portfolio, rules), portfolio.unforced("installed_mw")
    whole = reliability.surplus_mw(rules.lole_days)

    def lost_with(removed: Floats) -> float:
        return max(whole - reliability.surplus_mw(rules.lole_days, 1 - removed), 0)

    alone = np.array([lost_with(own) for own in members])
    worth = {
        "historical": members @ historical,
        "average": lost_with(members.sum(axis=0)) * _shares(alone, members @ unforced),
        "marginal": np.array([lost_with(own * rules.elcc_increment) for own in members]) / rules.elcc_increment,
    }
    worth = {method: np.minimum(mw, members @ unforced) for method, mw in worth.items()}
    accredited = unforced * portfolio.is_model("firm")
    for own, mw in zip(members, worth[rules.accreditation.removesuffix("-elcc")], strict=True):
        accredited += np.minimum(mw * _shares(own * historical, own * unforced), unforced)
    classes = {"elcc_class": names, "installed_mw": members @ portfolio.units["installed_mw"].to_numpy()}
    classes |= {f"{method}_mw": mw.round(3) for method, mw in worth.items()}
    return accredited.round(3), RESULT_TABLES["elcc"].conform(pl.DataFrame(classes))


def _shares(weights: Floats, otherwise: Floats) -> Floats:
    weights = weights if weights.sum() > 1e-6 else otherwise
    return weights / (weights.sum() or 1)


def _historical_mw(portfolio: Portfolio, rules: Capacity) -> Floats:
    """Mean output in the peak hours of load and of net load, or what a limited unit can hold for the duration."""
    mw = np.minimum(portfolio.unforced("installed_mw"), portfolio.unforced("daily_mwh") / rules.duration_hours)
    load = portfolio.load_mw.sum(axis=0).ravel()
    output = portfolio.output_mw.reshape(-1, len(load))
    count = int(np.ceil(rules.peak_hours_share * len(load)))
    peaks = [series >= np.sort(series)[-count] for series in (load, load - output.sum(axis=0))]
    mw[portfolio.is_model("variable")] = np.mean([output[:, hours].mean(axis=1) for hours in peaks], axis=0)
    return mw * ~portfolio.is_model("firm")
