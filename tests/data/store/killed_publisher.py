"""Replaces a step again and again, each time killed with SIGKILL one file operation later, until one gets through.

After each it prints what a reader would find, and what is there once the next run has opened the home.
"""

import json
import os
import signal
import sys
from datetime import date
from itertools import count
from pathlib import Path

from data.settings import Settings
from data.store import atomic
from data.store.home import Home
from data.store.records import Slot

SLOT = Slot("base", date(2026, 3, 2), "ifm")
SETTINGS = Settings(name="test", timezone="UTC", first_day=SLOT.day)
OLD = {"lmp.parquet": b"old", "schedules.parquet": b"old", "relaxations.parquet": b"old"}
NEW = {"lmp.parquet": b"new", "schedules.parquet": b"new", "flows.parquet": b"new"}


def found(home):
    files = {path.name: path.read_bytes() for path in home.folder(SLOT).glob("*")}
    return "old" if files == OLD else "new" if files == NEW else "mixed" if files else "none"


def publish_until(home, last):
    operations = count()
    sys.addaudithook(
        lambda event, _: event != "os.kill" and next(operations) == last and os.kill(os.getpid(), signal.SIGKILL)
    )
    home.publish(SLOT, NEW)
    os._exit(0)


if __name__ == "__main__":
    home = Home(Path(sys.argv[1]))
    if sys.argv[2] == "two-renames":
        atomic._exchange = lambda one, other: False
    for last in range(1000):
        home.claim(SETTINGS, None)
        home.publish(SLOT, OLD)
        if not (child := os.fork()):
            publish_until(home, last)
        killed = os.WIFSIGNALED(os.waitpid(child, 0)[1])
        at_once = found(home)
        home.claim(SETTINGS, None)
        print(json.dumps([at_once, found(home), os.listdir(home.root / ".staging")]))
        if not killed:
            break
