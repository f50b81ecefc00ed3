"""Scenarios, in each way that they may be written."""

import pytest

from data.bundled import BUNDLED
from data.problems import InputError
from data.reader import CaseFolder, read_case
from data.reader.scenarios import bundled_scenarios
from tests.case_folders import SETTINGS, write_folder

DEAR = "resource,to_mw,price\nunit,1400,90\n"
BIDS = {"energy_bids.csv": "resource,to_mw,price\nunit,1400,20\n"}


def declaring(text):
    return {"market.toml": SETTINGS + text}


def refusals(folder, files, scenario="high"):
    with pytest.raises(InputError) as error:
        read_case(write_folder(folder, files), scenario=scenario)
    return "\n".join(map(str, error.value.problems))


@pytest.mark.parametrize(
    "files",
    [
        declaring('[scenarios.high]\ndescription = "Dear."\npricing.price_cap = 2000'),
        declaring("[scenarios.high.pricing]\nprice_cap = 2000"),
        declaring('[scenario.high]\n"pricing.price_cap" = 2000'),
        declaring("[Scenarios.high]\nPricing.Price Cap = $2000"),
        declaring("[scenarios]\nhigh = { pricing = { price_cap = 2000 } }"),
        declaring("[scenarios.high.settings]\npricing.price_cap = 2000"),
        declaring('[scenarios.high]\nset = ["pricing.price_cap=2000"]'),
        declaring('[[scenarios]]\nname = "high"\npricing.price_cap = 2000'),
        {"scenarios.toml": "[high]\npricing.price_cap = 2000"},
        {"scenarios.toml": "[scenarios.high]\npricing.price_cap = 2000".encode("utf-16")},
        {"scenarios/high.toml": "[pricing]\nprice_cap = 2000"},
        {"scenarios/high/market.toml": "[pricing]\nprice_cap = 2000"},
    ],
)
def test_a_scenarios_settings_change_it_alone(tmp_path, files):
    case = CaseFolder(write_folder(tmp_path, files))
    assert (list(case.scenarios), case.scenarios.problems) == (["high"], [])
    assert [case.case(scenario=name).settings.pricing.price_cap for name in ("high", "base", "new")] == [
        2000,
        1000,
        1000,
    ]


@pytest.mark.parametrize(
    "files",
    [
        {"scenarios/high/energy_bids.csv": DEAR},
        {"Scenarios/high/Energy Bids/march.csv": DEAR},
        declaring('[scenarios.high.tables]\nenergy_bids = "dear_bids.csv"') | {"dear_bids.csv": DEAR},
        declaring("[scenarios.high]\ntables = { energy_bids = 'other\\dear.csv' }") | {"other/dear.csv": DEAR},
        {"scenarios/high/scenario.toml": 'tables.energy_bids = "dear.csv"', "scenarios/high/dear.csv": DEAR},
    ],
)
def test_a_scenarios_table_replaces_the_cases_whole(tmp_path, files):
    case = CaseFolder(write_folder(tmp_path, BIDS | files))
    assert [case.case(scenario=name)["energy_bids"]["price"].to_list() for name in ("high", "base")] == [[90], [20]]
    assert {tmp_path / name for name in files} <= set(case.files())


def test_a_design_is_under_the_file_which_is_under_the_scenario_which_is_under_set(tmp_path):
    text = '[pricing]\nprice_cap = 1500\nprice_floor = -10\n[scenarios.high]\ndesign = "pjm"\npricing.price_cap = 2000'
    case = CaseFolder(write_folder(tmp_path, declaring(text)))
    pricing = case.settings(scenario="high").pricing
    assert (pricing.method, pricing.price_floor, pricing.price_cap) == ("elmp", -10, 2000)
    assert case.settings(["pricing.price_cap=2500"], "high").pricing.price_cap == 2500


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (declaring("[scenarios.high]\npricing.prise_cap = 1"), 'row 5: "pricing.prise_cap" is not a setting. Did you'),
        ({"scenarios.toml": "[high.pricing]\n\nmethod = 'x'"}, 'scenarios.toml, row 3: pricing.method = "x" is not'),
        (declaring("[scenarios.high]\ntimezone = 'UTC'"), "timezone is the same in every scenario"),
        (declaring("[scenarios.high.tables]\nbuses = '../buses.csv'"), "is not inside the case"),
        (declaring("[scenarios.high.tables]\nbusses = 'buses.csv'"), 'Did you mean "buses"?'),
        (declaring("[scenarios.high.tables]\nbuses = 'gone.csv'"), "is not there"),
        (declaring("[scenarios.high]\nsolver.mip_gap = 0") | {"scenarios/high.toml": "solver.mip_gap = 0.1"}, "twice"),
        ({"scenarios/high/energy_bid.csv": DEAR}, "scenarios/high/energy_bid.csv: is not a table"),
        ({"scenarios/high/energy_bids.csv": DEAR + "ghost,5,5"}, "scenarios/high/energy_bids.csv, row 3, column res"),
        ({"scenarios/energy_bids.csv": DEAR}, "belongs to no scenario"),
        (declaring("[scenarios.High]\nsolver.mip_gap = 0"), '"High" can\'t name a scenario'),
        (declaring('[scenarios."../high"]\nsolver.mip_gap = 0'), "can't name a scenario"),
        ({"scenarios.toml": "[high"}, "scenarios.toml"),
    ],
)
def test_a_mistake_in_a_scenario_is_placed_and_stops_no_other(tmp_path, files, message):
    assert message in refusals(tmp_path, files)
    assert read_case(tmp_path).settings.name == "small"


@pytest.mark.parametrize("bundle", BUNDLED.values(), ids=BUNDLED)
def test_each_bundled_scenario_is_a_design_of_its_own(bundle):
    scenarios = bundled_scenarios(bundle.scenarios_file)
    assert not scenarios.problems and all(each.description and not each.problems for each in scenarios.values())
    settings = [bundle.settings(list(map(str, each.changes))).model_dump_json() for each in scenarios.values()]
    assert len(set(settings)) == len(settings) > 0


def test_a_shared_tables_problem_has_the_same_place_in_each_scenario(tmp_path):
    bids = {"energy_bids.csv": "resource,to_mw,price\nunit,1400,20\n\n\nnobody,10,30\n"}
    case = CaseFolder(write_folder(tmp_path, bids | declaring("[scenarios.high]\npricing.price_cap = 2000")))
    for name in ("base", "high"):
        with pytest.raises(InputError) as error:
            case.case(scenario=name)
        assert {(problem.file, problem.row) for problem in error.value.problems} == {("energy_bids.csv", 5)}
