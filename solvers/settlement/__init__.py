"""Settlement: a file for each family of charges, and the ledger that they post to."""

from solvers.settlement.close import run_month_close
from solvers.settlement.steps import run_crr_balancing, run_settlement

__all__ = ["run_crr_balancing", "run_month_close", "run_settlement"]
