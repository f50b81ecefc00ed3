"""The days on which scenarios can be compared."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

from data.calendar import days
from data.problems import InputError, Problem
from data.stages import MAIN_MARKETS
from data.store.home import Home
from data.store.records import Slot
from pipelines.comparison.screened import made_by, markets_run, mixtures

_DEPTHS = {
    "settlement": "",
    "rtd": "Not every scenario is settled, so money is left out.",
    "ifm": "Not every scenario has run real time, so only the day-ahead market is compared.",
}
"""How far a day may have been run, furthest first, and what a comparison then lacks."""


@dataclass(frozen=True)
class LikeDays:
    days: list[date]
    step: str
    """The last that every scenario has run on each of them."""
    whole_months: list[date]
    """The last day of each month that is among them whole, and closed in every scenario."""
    notes: list[str]
    ruc_first: list[str]
    """The scenarios in which RUC, and not the IFM, commits the day-ahead schedule."""
    markets: tuple[str, ...] = MAIN_MARKETS
    """Those that every scenario has run on each of the days."""

    def reach(self, step: str) -> bool:
        return list(_DEPTHS).index(self.step) <= list(_DEPTHS).index(step)


def like_days(home: Home, scenarios: list[str], first: date | None, last: date | None) -> LikeDays:
    stored = {name: set(home.slots(name, first or date.min, last or date.max)) for name in scenarios}

    def having(step: str, name: str) -> set[date]:
        return {slot.day for slot in stored[name] if slot.step == step}

    def shared(step: str) -> list[date]:
        return sorted(set.intersection(*(having(step, name) for name in scenarios)))

    if (step := next(filter(shared, _DEPTHS), None)) is None:
        held = "; ".join(f"{name} has {spans(sorted(having('ifm', name))) or 'none'}" for name in scenarios)
        among = " among those asked for" if first or last else ""
        message = f"The scenarios have no day in common{among}: {held}. Run them over the same days."
        raise InputError([Problem(message)])
    like = shared(step)
    notes = [_DEPTHS[step]] if _DEPTHS[step] and any(having(_next(step), name) for name in scenarios) else []
    wanted = set(days(first, last)) if first and last else {day for name in scenarios for day in having("ifm", name)}
    for name in scenarios:
        if lacking := sorted(wanted - having(step, name)):
            notes.append(f"Only like days are compared: {name} has not run {spans(lacking)} through {step}.")
    made = made_by(home, scenarios, like)
    notes += [*_unlike_starts(home, scenarios, like), *mixtures(made)]
    closed = [day for day in shared("month_close") if set(days(day.replace(day=1), day)) <= set(like)]
    ruc_first = [name for name in scenarios if _ruc_is_first(home, Slot(name, like[-1], "ifm"))]
    return LikeDays(like, step, closed, notes, ruc_first, MAIN_MARKETS[:1] if step == "ifm" else markets_run(made))


def _ruc_is_first(home: Home, slot: Slot) -> bool:
    record = home.record(slot)
    if record is None or record.settings.get("real_time", {}).get("runs") == "none":
        return False
    return bool(record.settings.get("day_ahead", {}).get("sequence") == "ruc-ifm")


def _next(step: str) -> str:
    return list(_DEPTHS)[list(_DEPTHS).index(step) - 1]


def _unlike_starts(home: Home, scenarios: list[str], like: list[date]) -> list[str]:
    """A cold start changes a day's commitment, whatever the design."""
    notes = []
    for day in (day for day in like if day - timedelta(days=1) not in like):
        records = {name: home.record(Slot(name, day, "ifm")) for name in scenarios}
        before = f"ifm {day - timedelta(days=1)}"
        cold = [name for name, record in records.items() if record and before not in record.upstream]
        if 0 < len(cold) < len(scenarios):
            notes.append(f"On {day}, {', '.join(cold)} started cold, and the rest from the day before.")
    return notes


def spans(listed: list[date]) -> str:
    """Days in order, with each unbroken run as its two ends."""
    runs = [[day for _, day in run] for _, run in groupby(enumerate(listed), lambda at: at[1].toordinal() - at[0])]
    texts = [" to ".join(dict.fromkeys((str(run[0]), str(run[-1])))) for run in runs]
    return ", ".join(texts[:5]) + (f" and {sum(map(len, runs[5:]))} more days" if runs[5:] else "")
