import subprocess
import sys
from pathlib import Path

SCRIPT = """
from pathlib import Path
from data.reader import read_case
from data.results import MemoryResults
from solvers.chain import clear_day
from solvers.crr import run_crr_monthly_auction

case = read_case(Path("tests/examples/crr-market"))
day = case.settings.first_day
print(len(run_crr_monthly_auction(case, day.replace(day=1), MemoryResults())["crr_awards"]))
print(clear_day(case, day, through="ifm").read("solves", day)["status"].to_list())
"""


def test_a_market_clears_after_an_auction_in_a_new_process():
    # HiGHS sizes its pool of threads at the first solve, so the order matters only in a process of its own.
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=root, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["2", "['optimal', 'optimal']"], done.stderr
