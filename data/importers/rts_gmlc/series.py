"""The time series that `timeseries_pointers.csv` points to."""

from pathlib import Path

import polars as pl

from data.importers.common import refusal
from data.importers.rts_gmlc.source import Row, Source, csv_text, locate

DAY_AHEAD, REAL_TIME = "DAY_AHEAD", "REAL_TIME"
_DATE = ("Year", "Month", "Day")


class Series:
    """Each series as rows of `interval_start`, `interval_end` and `mw`. A file is read once."""

    def __init__(self, source: Source, utc_offset_hours: int) -> None:
        self._folder, self._offset_hours = source.folder, utc_offset_hours
        self._pointers: dict[tuple[str, ...], Row] = {}
        for row in source.rows("timeseries_pointers.csv", required=True):
            key = row.text("Simulation").upper(), _category(row), row.text("Object"), row.text("Parameter").lower()
            if (first := self._pointers.setdefault(key, row)).text("Data File", "") != row.text("Data File", ""):
                raise row.problem("Data File", f"row {first.line} gives this series another file. Remove one of them.")
        self._used: set[tuple[str, ...]] = set()
        self._files: dict[tuple[Path, str], pl.DataFrame] = {}
        self._seconds = {
            simulation: int(row.number(simulation))
            for row in source.rows("simulation_objects.csv")
            for simulation in (DAY_AHEAD, REAL_TIME)
            if row.text("Simulation_Parameters") == "Period_Resolution" and row.has(simulation)
        }

    def get(self, simulation: str, parameter: str, *names: str, category: str = "Generator") -> pl.DataFrame | None:
        """The series of an object that goes by any of `names`, if it has one."""
        keys = ((simulation, category.lower(), name, parameter.lower()) for name in names)
        key = next((key for key in keys if key in self._pointers), None)
        if key is None:
            return None
        self._used.add(key)
        path = self._path(self._pointers[key])
        if (path, simulation) not in self._files:
            self._files[path, simulation] = self._read(path, simulation)
        table = self._files[path, simulation]
        column = next((name for name in (*names, "_only") if name in table.columns), None)
        if column is None:
            raise refusal(f'has no column "{key[2]}", which timeseries_pointers.csv points to.', path, 1)
        return table.select("interval_start", "interval_end", mw=_numbers(table, column, pl.Float64(), path))

    def unused(self) -> list[str]:
        rows = (row for key, row in self._pointers.items() if key not in self._used)
        return list(dict.fromkeys(f"{row.text('Object')} {row.text('Parameter')}" for row in rows))

    def file_names(self) -> set[str]:
        return {path.name.lower() for path, _ in self._files}

    def _path(self, pointer: Row) -> Path:
        if path := locate(self._folder, pointer.text("Data File")):
            return path
        raise pointer.problem(
            "Data File", f'"{pointer.text("Data File")}" is not there. Restore it, or remove the row.'
        )

    def _read(self, path: Path, simulation: str) -> pl.DataFrame:
        """A file with a row a period and a column an object, or with a row a day and a column a period."""
        try:
            table = pl.read_csv(csv_text(path).encode(), infer_schema=False).rename(_heading)
        except pl.exceptions.PolarsError as error:
            raise refusal(f"is not CSV: {str(error).splitlines()[0]}", path) from error
        table = table.with_row_index("_row", 2).filter(pl.any_horizontal(pl.exclude("_row").str.strip_chars() != ""))
        if not set(_DATE) < set(table.columns) or table.is_empty():
            raise refusal("needs the columns Year, Month and Day, and at least one row.", path, 1)
        if "Period" not in table.columns:
            table = table.unpivot(index=["_row", *_DATE], variable_name="Period", value_name="_only")
        year, month, day, period = (_numbers(table, name, pl.Int64(), path) for name in (*_DATE, "Period"))
        days = pl.select(
            pl.format("{}-{}-{}", year, month, day).str.to_datetime("%Y-%m-%d", time_zone="UTC", strict=False)
        ).to_series()
        seconds = self._seconds.get(simulation) or 86_400 // max(int(period.to_numpy().max()), 1)
        wrong = days.is_null() | (period < 1) | (period * seconds > 86_400)
        if wrong.any():
            row = table["_row"].filter(wrong)[0]
            raise refusal(f"is not a date and one of the day's {86_400 // seconds} periods.", path, row)
        end = pl.lit(days) + pl.duration(seconds=pl.lit(period) * seconds - self._offset_hours * 3600)
        table = table.with_columns(interval_start=end - pl.duration(seconds=seconds), interval_end=end)
        if (repeated := ~table["interval_start"].is_first_distinct()).any():
            raise refusal("repeats an earlier period. Remove one of them.", path, table["_row"].filter(repeated)[0])
        return table.sort("interval_start")


def _heading(name: str) -> str:
    name = name.strip()
    return name.title() if name.title() in (*_DATE, "Period") else name


def _category(pointer: Row) -> str:
    """Older copies of the format call an area a region."""
    category = pointer.text("Category").lower()
    return "area" if category == "region" else category


def _numbers(table: pl.DataFrame, column: str, dtype: pl.DataType, path: Path) -> pl.Series:
    values = table[column].str.strip_chars().cast(dtype, strict=False)
    if (wrong := ~values.is_finite().fill_null(False)).any():
        row, text = table.filter(wrong).select("_row", column).row(0)
        raise refusal(f'"{text or ""}" is not a number.', path, row, None if column == "_only" else column)
    return values


def joined(series: pl.DataFrame) -> pl.DataFrame:
    """The same series with equal neighbours within a day as one row: most of a solar year is nights."""
    start = pl.col("interval_start")
    day = (start - start.first()).dt.total_days()
    new = (pl.col("mw") != pl.col("mw").shift()) | (start != pl.col("interval_end").shift()) | (day != day.shift())
    new = new.fill_null(True)
    return series.select(
        start.filter(new), pl.col("interval_end").filter(new.shift(-1, fill_value=True)), pl.col("mw").filter(new)
    )
