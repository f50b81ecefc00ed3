"""Settings that settle how an ambiguous file is read."""

from typing import Literal

from pydantic import field_validator

from data.settings.section import Section


class Files(Section):
    encoding: str | None = None
    """Code page of text files that are neither UTF-8 nor UTF-16, such as `cp1250`. Default: `cp1252`."""
    decimal_mark: Literal[".", ","] | None = None
    """Settles a number such as `1,234`, where the file's other numbers do not."""
    date_order: Literal["day-first", "month-first"] | None = None
    """Settles a date such as `03/04/2026`, where the file's other dates do not."""
    repeated_hour: Literal["first", "second", "in-order"] | None = None
    """Settles a local time that occurs twice as clocks go back. `in-order`: a series lists both passes in turn."""
    hour_ending: Literal["elapsed", "clock"] | None = None
    """Settles `hour_ending` as clocks change: 1 to 23 or 25 in turn, or by the clock with 25 for the repeated hour."""
    standard_time: tuple[str, ...] = ()
    """Tables whose times ignore daylight saving, as in a sheet of 8,760 hours. A time with an offset keeps it."""

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "ascii", "ignore")
        except LookupError:
            raise ValueError('no such code page; Western European Windows is "cp1252"') from None
        return name
