"""A random market while it is being drawn."""

import random
from collections import defaultdict
from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import Any

from benchmarks.soak.dates import awkward_days
from data.calendar import day_start
from data.case import Case
from data.catalogue import CASE_TABLES
from data.reader.settings import make_settings

Row = dict[str, Any]
_TIMEZONES = ("UTC", "America/Los_Angeles", "America/Santiago", "Europe/Berlin", "Asia/Kolkata")
_YEARS = date(2026, 1, 1), date(2028, 12, 31)
_LOOKAHEAD_HOURS = 30


class Sketch(random.Random):
    def __init__(self, seed: str) -> None:
        super().__init__(seed)
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.overrides: dict[str, object] = {}
        self.timezone = self.choice(_TIMEZONES)
        clock_changes, month_turns = awkward_days(*_YEARS, self.timezone)
        any_day = [_YEARS[0] + timedelta(days=self.randrange(1000))]
        self.days = 2 if self.chance(0.2) else 1
        self.first_day = self.one(clock_changes or any_day, month_turns, any_day, any_day)
        self.first_day = self.choice(self.first_day) - timedelta(days=self.randrange(self.days))
        self.start = day_start(self.first_day, self.timezone)
        self.size = self.one(1, 1, 1, 1, 0.01, 100)
        """The system's usual MW are multiplied by this."""
        self.round_prices = self.chance(0.3)
        """Then many bids tie."""
        self.negative_share = self.one(0, 0, 0.2, 0.7)

    def chance(self, share: float) -> bool:
        return self.random() < share

    def one(self, *choices: Any) -> Any:
        return self.choice(choices)

    def some(self, choices: list[Any], share: float) -> list[Any]:
        return [each for each in choices if self.chance(share)]

    def add(self, table: str, **row: Any) -> Row:
        self.rows[table].append(row)
        return row

    def names(self, table: str, column: str) -> list[str]:
        return list(dict.fromkeys(row[column] for row in self.rows[table]))

    def of_kind(self, *kinds: str) -> list[Row]:
        return [row for row in self.rows["resources"] if row["kind"] in kinds]

    def location(self) -> str:
        return self.choice(self.names("buses", "bus") + self.names("aggregates", "location"))

    def participant(self) -> str:
        return self.choice("PQRST")

    def mw(self, *usual: float) -> float:
        return round(self.choice(usual) * self.size, 6)

    def price(self, low: float = 5, high: float = 80) -> float:
        if self.chance(self.negative_share):
            low, high = -60, 0
        elif self.chance(0.05):
            return self.one(0, -150, 250, 999.99, 1000, 1500)
        price = self.uniform(low, high)
        return round(price, -1 if self.round_prices else 2)

    def span(self, minute: int, minutes: int) -> dict[str, datetime]:
        start = self.start + timedelta(minutes=minute)
        return {"interval_start": start, "interval_end": start + timedelta(minutes=minutes)}

    def spell(self, grain_minutes: int | None = None) -> dict[str, datetime]:
        """Many begin in the first hours, so that a short look at real time sees them too."""
        grain = grain_minutes or self.one(60, 60, 15, 5)
        latest = self.one(120, 24 * 60 * self.days)
        return self.span(grain * self.randrange(-1, latest // grain), self.one(grain, 60, 180, 360, 1200))

    def spells(self) -> list[dict[str, datetime]]:
        """All the time, or a few spells that do not overlap."""
        if self.chance(0.15):
            return [{}]
        grain = self.one(60, 60, 15, 5)
        minute, found = grain * self.randrange(-1, self.one(120, 24 * 60 * self.days) // grain), []
        for _ in range(self.one(1, 2, 6)):
            found.append(self.span(minute, minutes := self.one(grain, 60, 180, 720)))
            minute += minutes + self.one(0, 0, 60)
        return found

    def throughout(self) -> list[dict[str, datetime]]:
        """Spells that cover every day and its look-ahead."""
        minutes = self.one(90, 600, 1440)
        return [self.span(at, minutes) for at in range(0, 60 * (24 * self.days + _LOOKAHEAD_HOURS), minutes)]

    def series(self, name: str, shape: Callable[[float], float], most: float | None) -> None:
        """An hourly forecast, sometimes a later issue of it, and actuals that may be far from both."""
        hours = range(24 * self.days + _LOOKAHEAD_HOURS)

        def mw(value: float) -> float:
            return min(max(round(value, 6), 0), float("inf") if most is None else most)

        forecast = [mw(shape(hour)) for hour in hours]
        for hour in hours:
            self.add("forecasts", resource=name, mw=forecast[hour], **self.span(60 * hour, 60))
        if self.chance(0.15):
            issued, factor = self.one(0, 45, 180, 615), self.uniform(0.6, 1.4)
            at = self.start + timedelta(minutes=issued)
            for hour in hours[issued // 60 + 1 : 25]:
                later = mw(factor * forecast[hour])
                self.add("forecasts", resource=name, mw=later, issued_at=at, **self.span(60 * hour, 60))
        if self.chance(0.8):
            minutes, noise, bias = self.one(60, 60, 30, 15), self.one(0, 0.02, 0.3), self.one(1, 1, 1, 0.5, 1.3)
            for minute in range(0, 60 * len(hours), minutes):
                actual = mw(forecast[minute // 60] * self.gauss(bias, noise))
                self.add("actuals", resource=name, mw=actual, **self.span(minute, minutes))

    def case(self) -> Case:
        values = {"name": "random", "timezone": self.timezone, "first_day": self.first_day}
        overrides = [f"{key}={str(value).lower()}" for key, value in self.overrides.items()]
        tables = {name: CASE_TABLES[name].from_rows(rows) for name, rows in self.rows.items() if rows}
        return Case(make_settings(values, overrides), tables)
