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
    core = jobs.build(study, min(study.settings.first_day, study.today()), last)
    started = dg.Definitions(schedules=triggers.schedules(study), sensors=[triggers.input_sensor(study)])
    return dg.Definitions.merge(core, started)
