"""Settings that settle how an ambiguous file is read."""

from typing import Literal

from pydantic import field_validator

from data.settings.section import Section


class Files(Section):
    encoding: str | None = None
    """Code page of text files that are neither UTF-8 nor UTF-16, such as `cp1252` or `cp1250`."""
    decimal_mark: Literal[".", ","] | None = None
    """Settles numbers such as `1,234`. Default: what the file's other numbers show."""
    date_order: Literal["day-first", "month-first"] | None = None
    """Settles dates such as `03/04/2026`. Default: what the file's other dates show."""
    repeated_hour: Literal["first", "second", "in-order"] | None = None
    """Settles a local time that occurs twice as clocks go back. `in-order`: a series lists both passes in turn."""

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "ascii", "ignore")
        except LookupError:
            raise ValueError('no such code page; Western European Windows is "cp1252"') from None
        return name
