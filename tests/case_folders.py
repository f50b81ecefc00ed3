"""A small case on disk, for tests that change one of its files."""

from datetime import UTC, datetime

import pytest

from data.problems import InputError
from data.reader import read_case

SETTINGS = 'name = "small"\ntimezone = "America/Los_Angeles"\nfirst_day = 2026-03-02\n'
FILES = {
    "market.toml": SETTINGS,
    "buses.csv": "bus,zone\nA,north\nB,south\n007,south\n",
    "branches.csv": "branch,from_bus,to_bus,reactance_pu,limit_mw\nAB,A,B,0.1,1200\nB7,B,007,0.125,\n",
    "resources.csv": (
        "resource,kind,location,participant,pmin_mw,pmax_mw\n"
        "unit,thermal,A,north,50,1400\nfarm,ver,A,north,,100\ncity,load,007,utility,,\n"
    ),
    "forecasts.csv": (
        "resource,interval_start,interval_end,mw\n"
        "city,2026-03-02T00:00,2026-03-03T00:00,240\nfarm,2026-03-02T00:00,2026-03-03T00:00,20\n"
    ),
}


def write_folder(folder, files=None):
    """`files` replace the small case's; None deletes one, and a function writes one."""
    replaced = {name.split("/")[0].split(".")[0] for name in files or {}}
    kept = {name: text for name, text in FILES.items() if name.split(".")[0] not in replaced}
    for name, content in (kept | (files or {})).items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if callable(content):
            content(path)
        elif content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read(folder, files=None, *overrides):
    return read_case(write_folder(folder, files), overrides)


def refusals(folder, files=None, *overrides):
    with pytest.raises(InputError) as error:
        read(folder, files, *overrides)
    return [str(problem) for problem in error.value.problems]


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)
