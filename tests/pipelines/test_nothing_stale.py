"""After any edit, running again leaves a home with what a new one would hold.

`GRIDCLEAR_EDITS=SEED,COUNT,DAYS` makes each test a longer one.
"""

import os
import random
import shutil
from datetime import timedelta

import pytest
from click.testing import CliRunner

from data.writer import write_case
from pipelines.cli import cli
from tests.command import contents, made_at, remade, run_directly, statuses
from tests.edits import FIRST, edited, full_case


def without_history(home):
    """A home is meant to remember what was settled before, and to say so."""
    tables = contents(home)
    notes = tables.get("notes", "").splitlines()[1:]
    tables["notes"] = [line for line in notes if "`ledger_history` keeps" not in line]
    return {name: rows for name, rows in tables.items() if name not in ("ledger_history", "settlements")}


@pytest.mark.parametrize(("through", "seed", "edits", "days"), [("ruc", 1, 3, 2), ("ra", 2, 1, 1)])
def test_a_rerun_after_any_edit_gives_what_a_new_home_does(tmp_path, through, seed, edits, days):
    if longer := os.environ.get("GRIDCLEAR_EDITS"):
        seed, edits, days = map(int, longer.split(","))
    folder, home, new = (tmp_path / name for name in ("case", "home", "new"))
    dates = [FIRST + timedelta(days=n) for n in range(days)]
    period = "--from", FIRST, "--to", dates[-1], "--through", through

    def backfill():
        words = map(str, ("backfill", folder, *period, "--home", home, "--cores", 1))
        return CliRunner().invoke(cli, list(words), catch_exceptions=False)

    case, draw = full_case(), random.Random(f"{seed} {through}")
    write_case(case, folder)
    assert (first := backfill()).exit_code == 0, first.output
    while edits:
        changed, what = edited(case, draw)
        shutil.rmtree(folder)
        write_case(changed, folder)
        before, again = made_at(home), backfill()
        if again.exit_code == 2:  # As where the edit leaves a gap in a series.
            continue
        assert again.exit_code == 0, f"{what}\n{again.output}"
        print(f"{what}: {len(remade(home, before))} of {len(before)} steps ran again")
        assert statuses(home, "--through", through) == ["done"] * days, what
        shutil.rmtree(new, ignore_errors=True)
        kept, fresh = without_history(home), without_history(run_directly(folder, new, dates, through))
        assert not [name for name in kept | fresh if kept.get(name) != fresh.get(name)], what
        case, edits = changed, edits - 1
