"""Dates, clock changes, wide form and hours ending. Los Angeles is at -08:00, and -07:00 from 8 March to 1 November."""

from datetime import timedelta
from itertools import pairwise

import pytest

from tests.case_folders import read, refusals, utc

HEADER = "resource,interval_start,interval_end,mw\n"
HOUR = timedelta(hours=1)


def starts(folder, text, *overrides):
    return read(folder, {"actuals.csv": text}, *overrides)["actuals"]["interval_start"].to_list()


def one_row(start):
    return f'{HEADER}city,"{start}",2026-12-01,5\n'


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-02T14:30", "2026-03-02 14:30:00.000", "2026-03-02T22:30Z", "2026-03-02 23:30:00+01"),
        *("2026/3/2 14:30", "02.03.2026 14:30", "2 Mar 2026 2:30 pm", "Monday, March 2nd, 2026 at 2:30 PM"),
        *("02-Mar-26 14:30", "20260302T1430", "2026-03-02 14:30 PST", "2026-03-02 22:30 UTC", "46083.6041667"),
    ],
)
def test_spellings_of_one_instant(tmp_path, text):
    assert starts(tmp_path, one_row(text)) == [utc("2026-03-02T22:30")]


@pytest.mark.parametrize("text", ["2026-03-01T24:00", "3/2/2026 12:00 AM", "2026-03-02"])
def test_spellings_of_midnight(tmp_path, text):
    assert starts(tmp_path, one_row(text), "files.date_order=month-first") == [utc("2026-03-02T08:00")]


@pytest.mark.parametrize("text", ["2026-02-30T00:00", "14:30", "26/03/02", "2026-03-02 14:30 CET", "0026-03-02", "7"])
def test_what_is_no_time_is_refused(tmp_path, text):
    (problem,) = refusals(tmp_path, {"actuals.csv": one_row(text)})
    assert problem.startswith(f'actuals.csv, row 2, column interval_start: "{text}" is not a date or time')


def test_the_order_of_day_and_month_comes_from_the_file_or_the_setting(tmp_path):
    (problem,) = refusals(tmp_path, {"actuals.csv": one_row("03/04/2026")})
    assert "could be 3 April or 4 March. Set files.date_order" in problem
    assert starts(tmp_path, one_row("03/04/2026"), "files.date_order=day-first") == [utc("2026-04-03T07:00")]
    assert starts(tmp_path, f"{HEADER}city,03/04/2026,03/14/2026,5") == [utc("2026-03-04T08:00")]


def test_a_repeated_hour_needs_an_offset_or_the_setting(tmp_path):
    times = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    rows = (f"{name},2026-11-01 {a},2026-11-01 {b},5\n" for a, b in pairwise(times) for name in ("city", "farm"))
    text = HEADER + "".join(rows)
    assert all(
        "occurs twice" in each and "files.repeated_hour" in each for each in refusals(tmp_path, {"actuals.csv": text})
    )
    actuals = read(tmp_path, {"actuals.csv": text}, "files.repeated_hour=in-order")["actuals"].filter(resource="farm")
    edges = [utc("2026-11-01T07:30") + n * HOUR / 2 for n in range(6)]
    assert (actuals["interval_start"].to_list(), actuals["interval_end"].to_list()) == (edges[:-1], edges[1:])
    assert starts(tmp_path, one_row("2026-11-01T01:00"), "files.repeated_hour=second") == [utc("2026-11-01T09:00")]


def test_a_skipped_time_may_only_end_a_row(tmp_path):
    case = read(tmp_path, {"actuals.csv": f"{HEADER}city,2026-03-08T01:00,2026-03-08T02:00,5"})
    assert case["actuals"]["interval_end"][0] == utc("2026-03-08T10:00")
    assert "clocks skip it" in refusals(tmp_path, {"actuals.csv": one_row("2026-03-08T02:30")})[0]


def test_a_skipped_midnight_starts_the_day(tmp_path):
    assert starts(tmp_path, one_row("2026-09-06T00:00"), "timezone=America/Santiago") == [utc("2026-09-06T04:00")]


def test_wide_form_takes_each_row_to_the_next(tmp_path):
    text = "interval_start,city,farm\n2026-03-02T00:00,5,1\n2026-03-02T00:15,6,2\n2026-03-02T01:00,7,\n"
    actuals = read(tmp_path, {"actuals.csv": text})["actuals"]
    assert actuals.select("resource", "mw").rows() == [("city", 5), ("city", 6), ("city", 7), ("farm", 1), ("farm", 2)]
    assert set(actuals["interval_end"] - actuals["interval_start"]) == {HOUR / 4}


def test_a_blank_in_wide_form_is_a_gap(tmp_path):
    text = "interval_start,city\n2026-03-02T00:00,5\n2026-03-02T00:30,NA\n2026-03-02T01:00,7\n"
    ends = read(tmp_path, {"actuals.csv": text})["actuals"]["interval_end"].to_list()
    assert ends == [utc("2026-03-02T08:30"), utc("2026-03-02T09:30")]


def test_problems_in_wide_form_name_the_resource_s_column(tmp_path):
    problems = refusals(tmp_path, {"actuals.csv": "date,HE,city,farm,cty\n2026-03-02,1,x,-1,1\n"})
    assert [problem.split(":")[0].split()[-1] for problem in problems] == ["cty", "city", "farm"]
    assert 'Did you mean "city"?' in problems[0]


def test_a_column_for_each_hour(tmp_path):
    assert starts(tmp_path, "resource,date,HE01,HE24,HE25\ncity,2026-03-02,5,6,\n") == [
        utc("2026-03-02T08:00"),
        utc("2026-03-03T07:00"),
    ]


def by_hour(day, hours):
    return "Date,Hour Ending,city\n" + "".join(f"{day},{hour},5\n" for hour in hours)


@pytest.mark.parametrize(
    ("day", "hours", "overrides", "first"),
    [
        ("2026-03-02", [f"{n:02}:00" for n in range(1, 25)], [], "08:00"),
        ("2026-03-08", range(1, 24), [], "08:00"),
        ("2026-03-08", [1, 2, *range(4, 25)], [], "08:00"),
        ("2026-11-01", [1, 2, "2*", *range(3, 25)], [], "07:00"),
        ("2026-11-01", range(1, 26), ["files.hour_ending=elapsed"], "07:00"),
        ("2026-11-01", [1, 2, 25, *range(3, 25)], ["files.hour_ending=clock"], "07:00"),
    ],
)
def test_hours_ending_cover_the_day_in_turn(tmp_path, day, hours, overrides, first):
    expected = [utc(f"{day}T{first}") + n * HOUR for n in range(len(hours))]
    assert starts(tmp_path, by_hour(day, hours), *overrides) == expected


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (by_hour("2026-11-01", range(1, 26)), "Set files.hour_ending"),
        (by_hour("2026-03-02", range(24)), "The first hour of a day ends at 1"),
        (by_hour("2026-03-08", range(1, 25)), "not one of that day's 23 hours"),
        (by_hour("2026-03-02", [""]), "needs both a date and an hour_ending"),
        ("interval_start,city\n2026-03-02,5\n2026-03-03,6\n", "column interval_end: is needed"),
        ("timestamp,city\n2026-03-02T01:00,5\n", "Say which time it is"),
    ],
)
def test_hours_that_could_be_misplaced_are_refused(tmp_path, text, says):
    assert says in refusals(tmp_path, {"actuals.csv": text})[0]


@pytest.mark.parametrize("by_hours_ending", [False, True])
def test_a_sheet_of_8760_hours_is_told_the_cure_which_works(tmp_path, by_hours_ending):
    hours = [utc("2026-01-01") + n * HOUR for n in range(8760)]
    if by_hours_ending:
        text = "date,hour_ending,city\n" + "".join(f"{at:%F},{at.hour + 1},5\n" for at in hours)
    else:
        text = "interval_start,city\n" + "".join(f"{at:%F %R},5\n" for at in hours)
    assert 'set files.standard_time = ["actuals"]' in refusals(tmp_path, {"actuals.csv": text})[0]
    assert starts(tmp_path, text, 'files.standard_time=["actuals"]') == [at + 8 * HOUR for at in hours]
