"""Dates and times as people write them, one text at a time."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?:(?<=\d)t|,?\s+(?:at\s+)?|_)(?P<hour>\d\d?)"
    r"(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))\s*(?:(?P<half>[ap])\.?m\.?)?\s*"
    r"(?P<zone>[a-z]{1,5})?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
YEARS = range(1900, 2201)

Readings = dict[str | None, datetime]
"""What a text may mean, by date order; under None where the order plays no part."""


class UnreadableError(ValueError):
    """Why a text has no single meaning, and the cure."""


class DateReader:
    """Reads the dates of one file, in the order of day and month that the file shows or the setting gives."""

    def __init__(self, texts: Iterable[str], order: str | None, zone: str, near: date | None = None) -> None:
        self._zone, self._near = ZoneInfo(zone), near
        self._known = {text: self._readings(text) for text in texts}
        shown = {next(iter(each)) for each in self._known.values() if len(each) == 1} - {None}
        self._order = shown.pop() if len(shown) == 1 else order

    def time(self, text: str) -> datetime:
        """With an offset if the text has one."""
        readings = self._known.get(text) or self._readings(text)
        if not readings:
            raise UnreadableError("is not a date or time. Write it as 2026-03-02, or 2026-03-02T14:00.")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self._order is None:
            first, second = (f"{each.day} {_MONTHS[each.month - 1].title()}" for each in readings.values())
            raise UnreadableError(
                f'could be {first} or {second}. Set files.date_order to "day-first" or "month-first".'
            )
        return readings[self._order]

    def day(self, text: str) -> date:
        moment = self.time(text)
        if moment.time() != datetime.min.time():
            raise UnreadableError("has a time of day. Write only the date, as 2026-03-02.")
        return moment.date()

    def month(self, text: str) -> date:
        """A month, or its first day, as a spreadsheet rewrites it."""
        words = _words(text)
        if len(words) == 1 and len(words[0]) == 6:
            words = [words[0][:4], words[0][4:]]
        if len(words) == 2:
            year, month = words if (len(words[0]) == 4 and words[0].isdigit()) or words[1].isalpha() else words[::-1]
            if (len(year) == 4 or month.isalpha()) and (first := _date(year, month, "1")):
                return first.date()
        firsts = {each.date() for each in self._readings(text).values() if each.day == 1}
        if len(firsts) != 1:
            raise UnreadableError("is not a month. Write it as 2026-03.")
        return firsts.pop()

    def _readings(self, text: str) -> Readings:
        try:
            readings = self._parse(text)
        except (ValueError, OverflowError):
            return {}
        return {order: moment for order, moment in readings.items() if moment.year in YEARS}

    def _parse(self, text: str) -> Readings:
        # fromisoformat takes any character between the date and the time, so "2026-03-02-08:00" would pass.
        if re.match(r"\d{4}-\d\d-\d\d([T ]|$)|\d{8}(T|$)", text):
            with suppress(ValueError):
                return {None: datetime.fromisoformat(text)}
        if re.fullmatch(r"[2-7]\d{4}([.,]\d{4,}|[.,](25|5|75|[1368][27]5|0+))?", text):
            return {None: _SPREADSHEET_EPOCH + timedelta(minutes=round(float(text.replace(",", ".")) * 1440))}
        text = _WEEKDAY.sub("", " ".join(text.lower().replace("\u2212", "-").split()))
        clock = _CLOCK.search(text)
        days = self._days(text[: clock.start()] if clock else text)
        return {order: self._at(day, clock) if clock else day for order, day in days.items()}

    def _days(self, text: str) -> Readings:
        words = _words(text)
        if len(words) == 1 and len(words[0]) == 8:
            words = [words[0][:4], words[0][4:6], words[0][6:]]
        a, b, c = words
        options: dict[str | None, datetime | None]
        if len(a) == 4 and a.isdigit():
            options = {None: _date(a, b, c)}
        elif a.isalpha():
            options = {None: _date(c, a, b)}
        elif self._could_start_with_year(a, b, c):
            return {}
        elif b.isalpha() or ("." in text and _date(c, b, a)):
            options = {None: _date(c, b, a)}
        else:
            options = {"day-first": _date(c, b, a), "month-first": _date(c, a, b)}
        return {order: day for order, day in options.items() if day}

    def _could_start_with_year(self, a: str, b: str, c: str) -> bool:
        """26/03/02, in a case of 2026, is not 26 March 2002."""
        if self._near is None or len(c) != 2 or not (year_first := _date(a, b, c)):
            return False
        return abs(year_first.year - self._near.year) <= 1 < abs(_year(c) - self._near.year)

    def _at(self, day: datetime, clock: re.Match[str]) -> datetime:
        hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
        second = float((clock["second"] or "0").replace(",", "."))
        if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0) or (clock["half"] and hour > 12):
            raise ValueError
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"] == "p")
        moment = day + timedelta(hours=hour, minutes=minute, seconds=second)
        return moment.replace(tzinfo=self._offset(moment, clock))

    def _offset(self, moment: datetime, clock: re.Match[str]) -> tzinfo | None:
        universal = clock["zone"] in ("z", "utc", "gmt")
        if clock["sign"] and (universal or not clock["zone"]):
            offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
            return timezone(-offset if clock["sign"] == "-" else offset)
        if universal or not clock["zone"]:
            return UTC if universal else None
        # Abbreviations are not unique in the world, so only those of the case's own zone are known.
        for sample in (moment, moment.replace(month=1, day=1), moment.replace(month=7, day=1)):
            local = sample.replace(tzinfo=self._zone)
            if (local.tzname() or "").lower() == clock["zone"] and not clock["sign"]:
                return timezone(local.utcoffset() or timedelta())
        raise ValueError


def _words(text: str) -> list[str]:
    return re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", text.lower()))


def _year(text: str) -> int:
    return int(text) + (0 if len(text) == 4 else 2000 if int(text) < 70 else 1900)


def _date(year: str, month: str, day: str) -> datetime | None:
    named = [number for number, name in enumerate(_MONTHS, 1) if len(month) >= 3 and name.startswith(month)]
    try:
        found = datetime(_year(year), named[0] if named else int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if len(year) in (2, 4) and found.year in YEARS else None
