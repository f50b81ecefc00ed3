"""The names of the intraday markets."""

INTRADAY = tuple(f"ID{number}" for number in range(1, 51))
"""A day's intraday markets, in the order that they run: at most one an hour, from the day-ahead close on."""
