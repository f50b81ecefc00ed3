"""`gridclear sweep`: a scenario for each value, run side by side, and one table of them."""
