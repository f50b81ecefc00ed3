"""Gridclear from Python: load or build a case, change it, run it, and read the results.

    case = gridclear.load("demo").with_settings({"fuel_price.gas": "+30%"})
    results = case.run("2026-07-01", through="ifm")
    results.sql("select location, avg(lmp) from lmp where market = 'IFM' group by all")

docs/reference/python.md lists everything.
"""

from gridclear._shadows import require_own_packages

require_own_packages()

from data.problems import InputError, RunError  # noqa: E402
from gridclear._case import Case, load, new  # noqa: E402
from gridclear._results import Explanation, Results, open  # noqa: E402
from gridclear._studies import Sweep, compare  # noqa: E402

__all__ = ["Case", "Explanation", "InputError", "Results", "RunError", "Sweep", "compare", "load", "new", "open"]
