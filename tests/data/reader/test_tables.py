"""Tables as people save them give what clean ones give, or a message that says why not."""

from datetime import date, datetime

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from data.problems import InputError
from data.reader import limits
from tests.case_folders import FILES, read, refusals, utc

HEADER = "branch,from_bus,to_bus,reactance_pu,limit_mw"
BODY = "Zürich,A,B,0.1,1200\nB7,B,007,0.125,\n"
CLEAN = f"{HEADER}\n{BODY}"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1200", "1.200"),
    "thousands spaces": SEMICOLONS.replace("1200", "1\u202f200,00"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "unit in the cell": CLEAN.replace("1200", "1200 MW"),
    "separator hint": "sep=;\n" + SEMICOLONS,
    "titles and blanks": f"Our network\nExported by planning, 2026\n\n{HEADER}\n\n{BODY},,,,\n\n",
    "comments": f"# as built\n{HEADER}\n# first, the ties\n{BODY}",
    "header spelling": f" Branch ,From Bus,toBus,REACTANCE-PU,Limit (MW)\n{BODY}",
    "units and totals": f"{HEADER}\n,,,[pu],MW\n{BODY}Total,,,0.225,1200\n",
    "joined files": f"{HEADER}\nZürich,A,B,0.1,1200\n{HEADER}\nB7,B,007,0.125,\n",
    "from R": '"","branch","from_bus","to_bus","reactance_pu","limit_mw"\n"1","Zürich","A","B",0.1,1200\n'
    '"2","B7","B","007",0.125,NA\n',
    "padded quotes": f'{HEADER}\n"Zürich" , "A" , B ,0.1,1.2e3\nB7,B,="007",.125\n',
    "remarks": f"{HEADER},Remarks\nZürich,A,B,0.1,1200,rebuilt in 2024\nB7,B,007,0.125,,\n",
    "own column": f"{HEADER},#owner\nZürich,A,B,0.1,1200,us\nB7,B,007,0.125,,them\n",
}
ROWS = [("Zürich", "A", "B", 0.1, 1200.0), ("B7", "B", "007", 0.125, None)]


def branches(case):
    return case["branches"].select(HEADER.split(",")).sort("branch", descending=True).rows()


def workbook(*rows, formats=None):
    def save(path):
        book = openpyxl.Workbook()
        book.active.append(["Notes about the branch data"])
        sheet = book.create_sheet("data")
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
        book.save(path)

    return save


@pytest.mark.parametrize("form", SAVED)
def test_a_csv_file_reads_the_same_however_it_is_saved(tmp_path, form):
    assert branches(read(tmp_path, {"branches.csv": SAVED[form]})) == ROWS


def test_a_workbook_is_read_from_the_sheet_with_the_table(tmp_path):
    rows = ["Title"], [], HEADER.split(","), ["Zürich", "A", "B", "0,1", "1.200"], ["B7", "B", 7, 1.125]
    case = read(tmp_path, {"branches.xlsx": workbook(*rows, formats={"C5": "000"})})
    assert branches(case) == [ROWS[0], ("B7", "B", "007", 1.125, None)]


@pytest.mark.parametrize(("cell", "says"), [("#REF!", "#REF!"), ("=2*600", "formula with no saved result")])
def test_a_broken_cell_is_not_taken_for_no_limit(tmp_path, cell, says):
    (problem,) = refusals(tmp_path, {"branches.xlsx": workbook(HEADER.split(","), ["AB", "A", "B", 0.1, cell])})
    assert problem.startswith("branches.xlsx, row 2, column limit_mw") and says in problem


def test_a_folder_mixes_formats(tmp_path):
    start, end = datetime(2026, 3, 2), datetime(2026, 3, 2, 0, 59, 59, 999000)
    typed = pl.DataFrame(
        {"resource": "farm", "interval_start": start, "interval_end": start.replace(hour=1), "mw": 0.1}
    )
    files = {
        "actuals/a.xlsx": workbook(typed.columns, ["city", start, end, 5]),
        "actuals/2026/b.parquet": typed.cast({"mw": pl.Float32, "resource": pl.Categorical}).write_parquet,
        "actuals/~$a.xlsx": "a lock file",
        "actuals/README.md": "notes",
        "expected.toml": "",
    }
    hour = utc("2026-03-02T08:00"), utc("2026-03-02T09:00")
    assert read(tmp_path, files)["actuals"].sort("resource").rows() == [("city", *hour, 5), ("farm", *hour, 0.1)]


def test_flags_and_choices_in_any_spelling(tmp_path):
    flags = ["TRUE", "yes", "1", "False", "N", "0", ""]
    rows = "".join(f"u{n},Thermal,A,p,10,{flag}\n" for n, flag in enumerate(flags))
    text = f"resource,kind,location,participant,pmax_mw,must_run\n{rows}city,LOAD,A,p\nfarm,ver,A,p\n"
    resources = read(tmp_path, {"resources.csv": text})["resources"].filter(kind="thermal")
    assert resources["must_run"].to_list() == [True] * 3 + [False] * 3 + [None]


@pytest.mark.parametrize("month", ["2026-03", "2026-03-01", "Mar-26", "March 2026", "03/2026", "1/3/2026", "202603"])
def test_months_as_spreadsheets_rewrite_them(tmp_path, month):
    case = read(tmp_path, {"ra_requirements.csv": f"month,participant,peak_mw\n{month},utility,1\n"})
    assert case["ra_requirements"]["month"].to_list() == [date(2026, 3, 1)]


@pytest.mark.parametrize(("mark", "limit"), [(".", 1.2), (",", 1200)])
def test_an_ambiguous_number_names_the_setting_that_settles_it(tmp_path, mark, limit):
    files = {"branches.csv": HEADER.replace(",", ";") + "\nAB;A;B;1;1.200\n"}
    assert refusals(tmp_path, files) == [
        'branches.csv, row 2, column limit_mw: "1.200" could be 1.2 or 1200. Set files.decimal_mark to "." or ",".'
    ]
    assert read(tmp_path, files, f"files.decimal_mark={mark}")["branches"]["limit_mw"][0] == limit


@pytest.mark.parametrize(("name", "code_page"), [("Łódź", "cp1250"), ("Москва", "cp1251"), ("東京", "cp932")])
def test_another_code_page_names_the_setting_that_settles_it(tmp_path, name, code_page):
    files = {"branches.csv": CLEAN.replace("Zürich", name).encode(code_page)}
    (problem,) = refusals(tmp_path, files)
    assert problem.startswith("branches.csv, row 2:") and "files.encoding" in problem
    assert branches(read(tmp_path, files, f"files.encoding={code_page}"))[0][0] == name


@pytest.mark.parametrize(
    ("files", "says"),
    [
        ({"energy_bid.csv": "a"}, 'energy_bid.csv: is not a table of a case. Did you mean "energy_bids"?'),
        ({"actual/x.csv": "a"}, 'actual: is not a table of a case. Did you mean "actuals"?'),
        ({"outages.xls": "a"}, "outages.xls: is not in a form that is read"),
        ({"buses.csv": None}, "buses.csv: is missing"),
        ({"outages.csv": ""}, "outages.csv: is empty"),
        ({"outages.parquet": "PAR1"}, "outages.parquet: is not a whole Parquet file"),
        ({"outages.xlsx": "PK"}, "outages.xlsx: is not an xlsx workbook"),
        ({"branches.csv": CLEAN, "branches.tsv": CLEAN}, "branches.tsv: holds the same table as branches.csv"),
        ({"branches.csv": CLEAN.replace("limit_mw", "limit")}, 'is not a column of branches. Did you mean "limit_mw"?'),
        ({"branches.csv": CLEAN.replace("limit_mw", "Branch")}, "row 1, column branch: is there twice"),
        ({"branches.csv": "branch,from_bus,to_bus\n"}, "row 1: has no column reactance_pu"),
        ({"branches.csv": CLEAN.replace("1200", "1,200")}, 'row 2: "200" is in column 6, which has no heading'),
        ({"branches.csv": CLEAN.replace("B7", '"B7')}, "row 3: has a quotation mark that does not close"),
        ({"branches.csv": BODY + CLEAN}, "row 1: looks like data, but is above the header in row 3"),
        ({"branches.csv": "Title\n\n" + CLEAN.replace("1200", "NaN")}, 'row 4, column limit_mw: "NaN" is not a number'),
        ({"branches.csv": CLEAN.replace("1200", "-")}, '"-" is not a number'),
        ({"branches.csv": CLEAN.replace("1200", "1 kW")}, '"1 kW" is not a number'),
        ({"self_schedules.csv": "resource,mw,priority\nunit,60,1.5"}, "is not a whole number"),
    ],
)
def test_a_mistake_is_named_once(tmp_path, files, says):
    (problem,) = refusals(tmp_path, files)
    assert says in problem


def test_every_problem_is_listed_at_once(tmp_path):
    files = {
        "resources.csv": FILES["resources.csv"].replace("thermal,A,north,50", "thermal,Z,north,fifty"),
        "energy_bids.csv": "resource,to_mw,price\nunit,60,41\nunit,100,38.5\nunti,5,5\n",
    }
    assert [problem.split(":")[0] for problem in refusals(tmp_path, files, "solver.mip_gap=2")] == [
        "--set",
        "energy_bids.csv, row 3, column price",
        "energy_bids.csv, row 4, column resource",
        "resources.csv, row 2, column pmin_mw",
        "resources.csv, row 2, column location",
    ]


def test_a_mistake_in_every_row_is_counted_not_listed(tmp_path):
    problems = refusals(tmp_path, {"branches.csv": HEADER + "".join(f"\nb{n},A,B,x," for n in range(500))})
    assert len(problems) == 51 and "450 more rows" in problems[-1]


def test_input_past_the_limits_is_refused(tmp_path, monkeypatch):
    many = pl.DataFrame({"bus": range(10_001)})
    (problem,) = refusals(tmp_path / "rows", {"buses.parquet": many.write_parquet})
    assert "10,001 rows, and the limit is 10,000" in problem
    monkeypatch.setattr(limits, "TEXT_BYTES", 1000)
    assert "the limit is 1,000" in refusals(tmp_path / "bytes", {"branches.csv": CLEAN * 50})[0]
    assert "once unzipped" in refusals(tmp_path / "zip", {"branches.xlsx": workbook(HEADER.split(","))})[0]


@pytest.mark.slow
@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(0, 10**10), min_size=1, max_size=4),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]),
)
def test_numbers_survive_any_locale(tmp_path_factory, thousandths, marks):
    def spelt(number):
        return f"{number / 1000:,.3f}".translate(str.maketrans({",": marks[0], ".": marks[1]}))

    rows = "".join(f"\nb{n};A;B;1;{spelt(number)}" for n, number in enumerate(thousandths))
    files = {"branches.csv": HEADER.replace(",", ";") + rows}
    case = read(tmp_path_factory.mktemp("case"), files, f"files.decimal_mark={marks[1]}")
    assert_frame_equal(case["branches"].select("limit_mw"), pl.DataFrame({"limit_mw": [n / 1000 for n in thousandths]}))


@pytest.mark.slow
@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.sampled_from(sorted(FILES)), st.integers(0, 150), st.integers(0, 12), st.text('",;\n =[]{}#0-:Té\0', max_size=4)
)
def test_damage_gives_a_case_or_a_message_but_never_a_crash(tmp_path_factory, name, at, length, text):
    try:
        case = read(tmp_path_factory.mktemp("case"), {name: FILES[name][:at] + text + FILES[name][at + length :]})
    except InputError as error:
        assert error.problems and all(problem.file for problem in error.problems)
    else:
        assert not case["resources"].is_empty()


@pytest.mark.parametrize("form", ["long", "wide"])
def test_a_folder_past_the_row_limit_is_refused_before_any_cell_is_read(tmp_path, monkeypatch, form):
    monkeypatch.setattr("data.reader.limits._OTHER_ROWS", 5)
    span = "2026-03-02,2026-03-03"
    text = {
        "long": f"resource,interval_start,interval_end,mw\ncity,{span},lots\nfarm,{span},lots",
        "wide": f"interval_start,interval_end,city,farm\n{span},lots,lots",
    }[form]
    found = refusals(tmp_path, {f"actuals/{n}.csv": text for n in range(3)})
    assert found == ["actuals/: has at least 6 rows, and the limit is 5. Keep only what you run."]
