"""The stored days that a valuation rests on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from functools import cached_property

from assets.study import Study
from data.calendar import days
from data.case import Case
from data.checks.draft import shown, suggest
from data.problems import InputError, Problem
from data.store import sessions
from data.store.records import Slot
from data.store.sql import literal
from pipelines.comparison.days import spans
from pipelines.report.period import Period


class StoredDays:
    """A range of days, every one of which has these markets' results."""

    def __init__(self, study: Study, first: date | None, last: date | None, markets: Sequence[str]) -> None:
        """Without `first` or `last`, it reaches as far as the results do."""
        self.markets, self.manifest = tuple(markets), study.home.manifest()
        slots = list(study.home.slots(study.scenario))

        def cleared(market: str) -> set[date]:
            own = (slot for slot in slots if slot.step == market.lower())
            return {slot.day for slot in own if (study.home.folder(slot) / "lmp.parquet").exists()}

        self._stored = set.intersection(*map(cleared, markets))
        listed, names = sorted(self._stored), " and ".join(markets)
        held = f"It has them for {spans(listed)}." if listed else "It has none."
        first, last = first or min([*listed, last or date.max]), last or max([*listed, first or date.min])
        self.days = days(first, last)
        if (missing := [day for day in self.days if day not in self._stored]) or not self.days:
            message = f"has no {names} prices for {spans(missing) or 'any day'} in scenario {study.scenario}. {held}"
            raise InputError([Problem(f"{message} Run those days, or choose others.", str(study.home.root))])
        record = study.home.record(Slot(study.scenario, last, "ifm"))
        self.study = study.with_overrides(record.overrides if record else [])

    @property
    def title(self) -> str:
        scenario = "" if self.study.scenario == "base" else f", scenario {self.study.scenario}"
        count = len(self.days)
        return f"{self.manifest.name}{scenario}, {spans(self.days)} ({count} day{'s' * (count != 1)})"

    @cached_property
    def case(self) -> Case:
        """Not every valuation needs it, and those that don't can be made after it has gone."""
        return self.study.case(self.days[-1])

    def days_before(self, most: int) -> int:
        """How many days with results lead up to these without a break."""
        return next((n for n in range(most) if self.days[0] - timedelta(days=n + 1) not in self._stored), most)

    @contextmanager
    def period(self, days_before: int = 0) -> Iterator[Period]:
        with sessions.connect(self.study.home) as session:
            first = self.days[0] - timedelta(days=days_before)
            yield Period(session, self.study.scenario, first, self.days[-1], self.manifest.timezone)

    def require_locations(self, period: Period, names: Sequence[str]) -> None:
        """Each must have a price on every one of the days."""
        rows = f"FROM lmp WHERE market = {literal(self.markets[0])} AND trade_date >= '{self.days[0]}'"
        counts = dict(period(f"SELECT location, count(DISTINCT trade_date) {rows} GROUP BY ALL").iter_rows())
        problems = [
            Problem(
                f'"{shown(name)}" has prices on only {counts[name]} of the {len(self.days)} days. Choose those days.'
                if name in counts
                else f'"{shown(name)}" is no bus or aggregate with a price.{suggest(name, sorted(counts))}'
            )
            for name in names
            if counts.get(name) != len(self.days)
        ]
        if problems:
            raise InputError(problems)
