"""A backfill in blocks of days, side by side on this machine."""

from datetime import date

from pipelines.backfill.tasks import Backfill
from tests.command import contents, day, day_ahead_case, gridclear, query, run_directly, statuses


def test_only_later_blocks_warm_up_and_never_before_the_first_day():
    backfill = Backfill(None, [day(n) for n in range(5)], "ra", force=False, cold=False)
    listed = [[((task.day - day(0)).days, task.names[-1]) for task in block] for block in backfill.blocks(2, 3)]
    assert listed == [
        [(0, "crr_balancing"), (1, "crr_balancing")],
        [(0, "rtd"), (1, "rtd"), (2, "crr_balancing"), (3, "crr_balancing")],
        [(1, "rtd"), (2, "rtd"), (3, "rtd"), (4, "crr_balancing")],
    ]
    assert len(backfill.blocks(None, 3)) == 1


def test_each_month_closes_once_on_its_last_day_that_is_run():
    days = [date(2026, 1, 30), date(2026, 1, 31), date(2026, 2, 1), date(2026, 2, 2)]
    assert [task.day for task in Backfill(None, days, "ra", force=False, cold=False).closing()] == days[1::2]
    assert not Backfill(None, days, "ifm", force=False, cold=False).closing()


def test_a_block_that_warms_up_from_the_first_day_gives_what_an_unbroken_run_gives(tmp_path):
    case, home = day_ahead_case(tmp_path / "case"), tmp_path / "home"
    blocks = "--block-days", 1, "--warm-up-days", 1, "--cores", 2
    assert "2 days run" in gridclear("backfill", case, "--from", day(0), "--to", day(1), *blocks, "--home", home).stdout
    assert statuses(home) == ["done", "done"]
    warmed = "select distinct trade_date, warm_up_days from provenance where warm_up_days is not null"
    assert query(home, warmed) == [(day(1), 1)]
    assert contents(home) == contents(run_directly(case, tmp_path / "unbroken", [day(0), day(1)], "ra"))
