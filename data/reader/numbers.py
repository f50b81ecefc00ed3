"""Numbers as people write them."""

import re
from collections.abc import Mapping

import polars as pl

from data.reader.workbook import EXACT

_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_PLAIN_SIGNS = {"\u2212": "-", "\u2013": "-"} | {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.,+-"}
"""Typeset minus signs, and full-width digits."""
_GAPS = "[ \u00a0\u202f\u2009'\u2019_]"


def _read_as(text: pl.Expr, mark: str) -> pl.Expr:
    """The number if `mark` is the decimal mark, or null."""
    point, groups = re.escape(mark), f"(?:{re.escape(',' if mark == '.' else '.')}|{_GAPS})"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{groups}[0-9]{{2,3}})*{groups}[0-9]{{3}})"
    valid = text.str.contains(rf"^[+-]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?$")
    return pl.when(valid).then(text.str.replace_all(groups, "").str.replace(",", ".").cast(pl.Float64, strict=False))


def _readings(texts: pl.Series, unit: str) -> pl.DataFrame:
    """Each distinct text with its value under a decimal point and under a decimal comma."""
    text = pl.col("text").str.replace_many(_PLAIN_SIGNS).str.strip_prefix("'")
    text = text.str.replace(rf"(?i)\s*{re.escape(unit)}$" if unit else r"\s*%$", "")
    if "$" in unit:
        text = text.str.replace(r"\s*(?:US\$|USD|EUR|[$€£])\s*", "")
    text = text.str.replace(r"^\((.+)\)$", "-${1}").str.replace(r"^([^-]+)-$", "-${1}")
    scale = pl.when(pl.col("text").str.ends_with("%") & (not unit)).then(100).otherwise(1)
    distinct = texts.unique().drop_nulls().to_frame("text").with_columns(bare=text)
    exact, bare = pl.col("bare").str.ends_with(EXACT), pl.col("bare").str.strip_suffix(EXACT)
    return distinct.with_columns(
        point=_read_as(bare, ".") / scale,
        comma=pl.when(exact).then(_read_as(bare, ".")).otherwise(_read_as(bare, ",")) / scale,
    )


def read_numbers(
    columns: Mapping[str, tuple[pl.Series, str]], delimiter: str | None, setting: str | None
) -> dict[str, pl.Series]:
    """One file's columns of text, each with its unit, as numbers: null where a cell is no number or is ambiguous."""
    plain = {name: texts.cast(pl.Float64, strict=False) for name, (texts, _) in columns.items()}
    if delimiter == "," and all(plain[name].count() == texts.count() for name, (texts, _) in columns.items()):
        return plain
    readings = {name: _readings(texts, unit) for name, (texts, unit) in columns.items()}
    point, comma = pl.col("point"), pl.col("comma")
    shown_marks = {
        mark
        for each in readings.values()
        for mark, only in ((".", point.is_not_null() & comma.is_null()), (",", comma.is_not_null() & point.is_null()))
        if each.select(only.any()).item()
    }
    by_mark = {".": point, ",": comma, None: pl.lit(None)}
    if len(shown_marks) == 1:
        settled = by_mark[shown_marks.pop()]
    elif delimiter == "," and not shown_marks:
        # Programs that separate cells with commas write decimal points.
        settled = pl.when(pl.col("bare").str.contains(",")).then(by_mark[setting or "."]).otherwise(point)
    else:
        settled = by_mark[setting]
    value = pl.when(point != comma).then(settled).otherwise(pl.coalesce(point, comma))
    return {
        name: texts.replace_strict(
            readings[name]["text"], readings[name].select(value).to_series(), default=None, return_dtype=pl.Float64
        )
        for name, (texts, _) in columns.items()
    }


def why_not_a_number(text: str) -> str:
    bare = re.sub(r"[^\d.,]", "", text)
    if re.match(_EITHER_WAY, bare) and not re.search(r"[a-z]", text):
        low, high = bare.replace(",", "."), re.sub("[.,]", "", bare)
        return f'could be {float(low):g} or {high}. Set files.decimal_mark to "." or ",".'
    return "is not a number. Write one such as 1250.5, or leave the cell blank if it has no value."
