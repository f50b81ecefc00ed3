"""Everything that Dagster serves for a study."""

from contextlib import suppress
from datetime import date

import dagster as dg

from assets.study import Study
from data.problems import InputError
from pipelines import jobs, triggers


def definitions(study: Study) -> dg.Definitions:
    last = study.today()
    # A bad table must not take the UI down: the sensor and the runs report it.
    with suppress(InputError):
        if (end := study.last_days()[0]) < date.max:
            last = max(last, end)
    scenarios = list(dict.fromkeys([study.scenario, "base", *study.scenarios, *study.home.scenarios()]))
    core = jobs.build(study, min(study.settings.first_day, study.today()), last, scenarios)
    started = dg.Definitions(schedules=triggers.schedules(study), sensors=[triggers.input_sensor(study, scenarios)])
    return dg.Definitions.merge(core, started)
