"""The energy that regulation is expected to deliver and absorb."""

import numpy as np

from solvers.settlement.clock import HOUR, NOISE_MW
from solvers.settlement.day import Day
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.prices import LMP


def settle_regulation_energy(day: Day, ledger: Ledger) -> None:
    """Where a meter differs from the dispatch, it has that energy already."""
    rules, rtd = day.case.settings.regulation, day.stages.rtd
    if rules.energy_up or rules.energy_down:
        up, down = (day.held_mw([p]) for p in day.products.regulation)
        mw = (rules.energy_up * up - rules.energy_down * down) * (np.abs(day.uninstructed_mw) <= NOISE_MW)
        collected = ledger.post(Charge.of("regulation_energy", rtd), day.resources, -mw, day.energy_price[rtd][LMP])
        ledger.allocate(Charge("regulation_energy_cost", HOUR), collected)
