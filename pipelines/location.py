"""Everything that Dagster serves for a study."""

from contextlib import suppress
from datetime import date

import dagster as dg

from assets.study import Study
from data.problems import InputError
from pipelines import currency, jobs, schedules, triggers


def definitions(study: Study) -> dg.Definitions:
    scenarios = list(dict.fromkeys([study.scenario, "base", *study.scenarios, *study.home.scenarios()]))
    stored = (slot.day for name in study.home.scenarios() for slot in study.home.slots(name) if slot.step == "mpm")
    last = max([study.today(), *stored])
    # A bad table must not take the UI down: the sensors and the runs report it.
    with suppress(InputError):
        if (end := study.last_days()[0]) < date.max:
            last = max(last, end)
    first = min(study.settings.first_day, study.today())
    daily, monthly = jobs.periods(study, first, last, scenarios)
    automation = dg.Definitions(
        asset_checks=currency.checks(study, daily, monthly),
        schedules=schedules.schedules(study),
        sensors=[triggers.input_sensor(study, scenarios, daily), currency.sensor(study)],
    )
    return dg.Definitions.merge(jobs.build(study, first, last, scenarios), automation)
