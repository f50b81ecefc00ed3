"""The CRR market: allocations and auctions under the simultaneous feasibility test."""

from solvers.crr.rounds import (
    run_crr_long_term,
    run_crr_monthly_allocation,
    run_crr_monthly_auction,
    run_crr_seasonal_allocation,
    run_crr_seasonal_auction,
)

__all__ = [
    "run_crr_long_term",
    "run_crr_monthly_allocation",
    "run_crr_monthly_auction",
    "run_crr_seasonal_allocation",
    "run_crr_seasonal_auction",
]
