from dataclasses import replace
from datetime import time

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from data import writer
from data.problems import InputError
from data.reader import read_case
from data.writer import write_case
from tests.case_folders import read

FILES = {
    "actuals.csv": "resource,interval_start,interval_end,mw\ncity,2026-11-01T01:00-08:00,2026-11-01T02:00:30,1.125",
    "ra_requirements.csv": "month,participant,peak_mw\n2026-03,utility,1e-7",
}
CITY_ALONE = {"forecasts.csv": "resource,interval_start,interval_end,mw\ncity,2026-03-02,2026-03-03,240"}


@pytest.mark.parametrize("most_csv_rows", [1000, 0])
def test_a_written_case_reads_back_the_same(tmp_path, monkeypatch, most_csv_rows):
    monkeypatch.setattr(writer, "MOST_CSV_ROWS", most_csv_rows)
    case = read(tmp_path / "a", FILES, "day_ahead.closes_at=09:30", 'name=Zoë\'s "case"', "reserves.reoptimise=true")
    odd = case["resources"].with_columns(participant=pl.col("participant").replace("north", 'North, "Inc."; 1'))
    case = replace(case, tables={**case.tables, "resources": odd})
    write_case(case, tmp_path / "b")
    again = read_case(tmp_path / "b")
    assert again.settings == case.settings and again.settings.day_ahead.closes_at == time(9, 30)
    for name, frame in case.tables.items():
        assert_frame_equal(again[name], frame, check_exact=True)


def test_a_name_that_a_spreadsheet_would_run_goes_in_no_csv_file(tmp_path):
    case = read(tmp_path / "a", {"resources.csv": "resource,kind,location,participant\ncity,load,A,=2+2"} | CITY_ALONE)
    write_case(case, tmp_path / "b")
    assert not any("=2+2" in path.read_text() for path in (tmp_path / "b").glob("*.csv"))
    assert read_case(tmp_path / "b")["resources"]["participant"].to_list() == ["=2+2"]


def test_a_folder_that_is_in_use_is_left_alone(tmp_path):
    case = read(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="not an empty folder"):
        write_case(case, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
