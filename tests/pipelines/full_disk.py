"""Run with a small file system mounted at the first argument: fills it, and checks what a run then leaves."""

import shutil
import sys
from pathlib import Path

from tests.command import contents, gridclear, query, small_case

disk, scratch = map(Path, sys.argv[1:])
case, home = small_case(scratch / "case"), disk / "home"
run = ["run", case, "--through", "mpm", "--home", home]
gridclear(*run)
old = contents(home, "true")
(case / "energy_bids.csv").write_text("resource,to_mw,price\nbase,200,21\npeaker,100,55\n")

# From no room at all, to room for Dagster's records but not for all of the step's files.
for room in (0, 50_000, 150_000):
    (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free - room))
    assert "the disk is full" in gridclear(*run, status=1).stderr
    assert contents(home) == old
    (disk / "filler").unlink()

gridclear(*run)
assert query(home, "select min(lmp) from lmp") == [(21,)]
print("carried on")
