"""The largest input that is read. Past a limit a case is refused before its rows are loaded."""

from data.problems import InputError, Problem

TEXT_BYTES = 500_000_000
"""Of one CSV file, or of one workbook once unzipped."""
PARQUET_BYTES = 2_000_000_000
COLUMNS = 20_000
CELLS = 200_000_000
"""Of one file."""
_ROWS = {"buses": 10_000, "branches": 20_000, "resources": 20_000}
"""Shift factors and outage factors are dense, so memory grows with the square of the network."""
_OTHER_ROWS = 40_000_000


def most_rows(table: str) -> int:
    return _ROWS.get(table, _OTHER_ROWS)


def require(amount: int, limit: int, unit: str, file: str, cure: str) -> None:
    if amount > limit:
        raise InputError([Problem(f"has {amount:,} {unit}, and the limit is {limit:,}. {cure}", file)])
