"""A table's files, as one typed frame."""

import io

import polars as pl

from data.catalogue.schema import DTYPES, TIME, Table
from data.checks.draft import PLACE, name_rows, placed, suggest
from data.problems import Problem
from data.reader.folder import Source
from data.reader.text import decode
from data.settings import Settings


def read_table(table: Table, source: Source, settings: Settings) -> tuple[pl.DataFrame, list[Problem], bool]:
    """The rows, the problems, and whether every file could be read."""
    parts, problems = [pl.DataFrame(schema={**table.schema, **PLACE})], []
    for file, path in source.files.items():
        if path.suffix == ".parquet":
            frame = pl.read_parquet(path)
        else:
            frame = pl.read_csv(io.StringIO(decode(path.read_bytes(), file, None)), infer_schema=False)
        for name in set(frame.columns) - set(table.schema):
            problems.append(Problem(f"is not a column.{suggest(name, table.schema)}", file, 1, name))
        frame = placed(frame, file)
        for column in table.columns:
            cell = pl.col(column.name) if column.name in frame.columns else pl.lit(None)
            value = cell
            if frame.schema.get(column.name) == pl.String:
                if column.kind == "time":
                    local = cell.str.to_datetime("%Y-%m-%dT%H:%M", strict=False).dt.replace_time_zone(settings.timezone)
                    value = pl.coalesce(local.cast(TIME), cell.str.to_datetime("%Y-%m-%dT%H:%M%:z", strict=False))
                elif column.kind == "flag":
                    value = cell == "true"
                elif column.kind in ("day", "month"):
                    value = (cell + "-01").str.head(10).str.to_date("%F", strict=False)
            value = value.cast(DTYPES[column.kind], strict=False)
            problems += name_rows(frame.filter(value.is_null() & cell.is_not_null()), column.name, "can't be read.")
            frame = frame.with_columns(value.alias(column.name))
        parts.append(frame.select(*table.schema, *PLACE))
    return pl.concat(parts), problems, True
