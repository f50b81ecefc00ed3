"""Resource adequacy: showings, the backstop, the must-offer duty and availability."""

from solvers.adequacy.steps import run_ra_backstop, run_ra_validation

__all__ = ["run_ra_backstop", "run_ra_validation"]
