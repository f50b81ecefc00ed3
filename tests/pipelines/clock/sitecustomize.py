"""On PYTHONPATH, it moves the clock of Dagster's daemon by the seconds in the file GRIDCLEAR_TEST_CLOCK.

The machine's own clock stays, as gRPC hangs where Python's differs from it. The daemon also looks at the clock, and
for backfills, every few seconds, where it would wait up to a minute.
"""

import os
import sys
import time
from datetime import UTC, datetime
from pathlib import Path


def now():
    return time.time() + float(Path(os.environ["GRIDCLEAR_TEST_CLOCK"]).read_text())


if "dagster-daemon" in sys.orig_argv:
    from dagster import _time
    from dagster._daemon import controller, sensor
    from dagster._scheduler import scheduler

    _time._mockable_get_current_timestamp = now
    _time._mockable_get_current_datetime = lambda: datetime.fromtimestamp(now(), UTC)
    scheduler._get_next_scheduler_iteration_time = lambda start: start + 1
    sensor.MIN_INTERVAL_LOOP_TIME = 1
    controller.DEFAULT_DAEMON_INTERVAL_SECONDS = 3
