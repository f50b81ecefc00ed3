"""An allocation, tier by tier."""

import polars as pl

from data.case import Case
from data.results import Tables
from data.rights import named
from solvers.crr.admission import admit_nominations
from solvers.crr.feasibility import TermNetwork
from solvers.crr.release import RIGHT, Release, join
from solvers.crr.terms import Term

_STAGE_1_TIERS, _STAGE_2_ROUNDS = 2, 3


def allocate(case: Case, term: Term, held: pl.DataFrame, given: pl.DataFrame) -> Tables:
    """`held` takes up the network, and `given` the entities' eligibility."""
    case, rules = term.planned(case), case.settings.crr
    rows = named(case["crr_nominations"], rules).filter(term=term.name, month=term.first)
    if rows.is_empty():
        return {}
    rows = rows.group_by(*RIGHT, "tier", maintain_order=True).agg(requested_mw=pl.sum("mw"), value=pl.mean("weight"))
    value = pl.col("value") if rules.allocation == "least-squares" else pl.lit(1.0)
    rows = rows.with_columns(side=pl.lit("buy"), kind=pl.lit("obligation"), value=value)
    of_load = {"long_term": rules.long_term_eligibility, "seasonal": rules.seasonal_eligibility}.get(term.name, 1)
    release = Release(case, term, TermNetwork(case, term), "allocation")
    tiers, parts, stages = rows["tier"].unique().sort(), [], rules.tiers == "stages"
    stage_1 = held, given
    for tier in tiers:
        own = rows.filter(tier=tier)
        if stages and tier > _STAGE_1_TIERS:
            # Each round has a third of the load, and of the network, that stage 1 left.
            steps = admit_nominations(case, term, own, of_load, stage_1[1], part=1 / _STAGE_2_ROUNDS)
            rooms = release.rooms(held, stage_1[0], (tier - _STAGE_1_TIERS) / _STAGE_2_ROUNDS)
        else:
            limited = not stages and tier < tiers[-1] and tier <= len(rules.tier_shares)
            share = of_load * (rules.tier_shares[tier - 1] if limited else 1)
            steps = admit_nominations(case, term, own, share, given, base_load=stages and tier == 1)
            rooms = release.rooms(held)
        parts.append(release.tables(tier, *release.clear(rooms, steps)))
        held, given = (pl.concat([awards, parts[-1]["crr_awards"]]) for awards in (held, given))
        if tier <= _STAGE_1_TIERS:
            stage_1 = held, given
    return join(parts)
