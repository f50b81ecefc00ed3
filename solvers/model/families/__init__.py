"""A file for each family of constraints.

`declare` states its variables and constraints in Pyomo, once for a system and an interval length. `load` gives them
one run's bounds, costs and right-hand sides, and the few coefficients that change with bids or derates.
"""
