"""Every suspect price is flagged, and no other."""

from datetime import date

import numpy as np

from data.case import Case
from data.catalogue.sessions import INTRADAY
from data.results import Results
from data.series import resample
from data.stages import Stages
from solvers.audit.market import Failures


def failures(case: Case, day: date, results: Results) -> Failures:
    if not case.settings.settlement.validate_prices:
        return
    stages, pricing = Stages(case.settings, len(INTRADAY)), case.settings.pricing
    lmp, flags = results.read("lmp", day).filter(location_type="bus"), results.read("price_flags", day)
    buses = lmp["location"].unique().to_list()
    for stage in (stage for stage in stages.settled if stage.is_run and stage.name in lmp["market"]):
        intervals, own = case.intervals(day, stage.interval_minutes), flags.filter(market=stage.name)
        price, ahead = (
            resample(lmp.filter(market=each.name), "location", buses, "lmp", intervals) for each in (stage, stages.ifm)
        )
        suspect = (price >= pricing.price_cap - 0.005) | (price <= pricing.price_floor + 0.005)
        found = (suspect | (np.abs(price - ahead) > case.settings.settlement.suspect_gap)).sum(axis=0)
        stored = np.nan_to_num(resample(own, "market", [stage.name], "buses", intervals)[0]).round()
        if len(wrong := np.flatnonzero(stored != found)):
            t = int(wrong[0])
            yield f"{stage.name} at {intervals.at(t)} has {found[t]} suspect prices, and {stored[t]:g} are flagged."
