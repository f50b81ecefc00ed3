"""Edits, their short forms, and scenarios that build on others."""

from datetime import date

import polars as pl
import pytest

from data.bundled import BUNDLED
from data.checks import check_draft
from data.checks.draft import Draft, placed
from data.problems import InputError
from data.reader import read_case
from data.reader.edits import edited, overriding_edits
from tests.case_folders import utc, write_folder

DAY = "2026-03-02T00:00,2026-03-03T00:00"
FILES = {
    "branches.csv": "branch,from_bus,to_bus,reactance_pu,limit_mw,emergency_limit_mw\n"
    "AB,A,B,0.1,1200,1500\nAB2,A,B,0.1,,\nB7,B,007,0.125,,\n",
    "resources.csv": "resource,kind,location,participant,pmin_mw,pmax_mw,fuel,start_cost,co2_tonnes_per_mwh\n"
    "unit,thermal,A,north,50,1400,gas,700,0.4\nold,thermal,B,north,0,100,coal,,1\nfarm,ver,A,north,,100,,,\n"
    "city,load,007,utility,,,,,\ntown,load,A,utility,,,,,\n",
    "forecasts.csv": f"resource,interval_start,interval_end,mw\ncity,{DAY},240\ntown,{DAY},10\nfarm,{DAY},20\n",
    "actuals.csv": f"resource,interval_start,interval_end,mw\ncity,{DAY},250\nfarm,{DAY},30\n",
    "energy_bids.csv": "resource,to_mw,price\nunit,1400,20\nold,100,30\ncity,200,900\n",
    "heat_rates.csv": "resource,to_mw,heat_rate_mmbtu_per_mwh\nunit,1400,7\nold,100,10\n",
    "fuel_prices.csv": f"fuel,price,interval_start,interval_end\ngas,4,,\ngas,5,{DAY}\ncoal,2,,\n",
    "outages.csv": f"element,interval_start,interval_end\nold,{DAY}\nAB2,{DAY}\n",
    "interfaces.csv": "interface,limit_mw\ncut,900\n",
    "interface_branches.csv": "interface,branch\ncut,AB2\n",
}
EDIT = "[[it.edits]]\n"


@pytest.fixture
def scenario(tmp_path):
    def read(text, *overrides, **files):
        folder = write_folder(tmp_path, FILES | files | {"scenarios.toml": "[it]\n" + text})
        return read_case(folder, overrides, "it")

    return read


def values(case, table, column, **where):
    return (case[table].filter(**where) if where else case[table])[column].to_list()


def test_edits_apply_in_order_after_replaced_tables(scenario):
    case = scenario(
        f'{EDIT}table = "fuel_prices"\nwhere = {{ fuel = "gas" }}\nscale = {{ price = 1.5 }}\n'
        f'{EDIT}table = "Fuel Prices"\nwhere = {{ fuel = ["gas", "coal"] }}\nshift = {{ price = 1 }}\n',
        **{"scenarios/it/fuel_prices.csv": "fuel,price\ngas,6\ncoal,2\n"},
    )
    assert values(case, "fuel_prices", "price") == [3, 10]


def test_set_and_insert_read_values_as_a_file_would(scenario):
    case = scenario(
        f'{EDIT}table = "resources"\nwhere = {{ location = "A", kind = "Thermal" }}\n'
        'set = { must_run = "yes", start_cost = "" }\n'
        f'{EDIT}table = "outages"\n'
        'insert = [{ element = "unit", interval_start = 2026-03-02T06:00:00, interval_end = "2026-03-02 09:00" }]\n'
        f'{EDIT}table = "fuel_prices"\nwhere = {{ interval_start = {{ from = 2026-03-02 }} }}\ndelete = true\n'
    )
    assert case["resources"].filter(resource="unit").select("must_run", "start_cost").row(0) == (True, None)
    assert values(case, "outages", "interval_start", element="unit") == [utc("2026-03-02T14:00")]
    assert values(case, "fuel_prices", "price") == [2, 4]


@pytest.mark.parametrize("text", ['retire = "old"', f'{EDIT}table = "resources"\nwhere.fuel = "coal"\ndelete = true'])
def test_a_resource_takes_its_rows_and_its_fuel_along(scenario, text):
    case = scenario(text)
    assert values(case, "energy_bids", "resource") == ["city", "unit"]
    assert values(case, "outages", "element") == ["AB2"]
    assert set(values(case, "fuel_prices", "fuel")) == {"gas"}


def test_a_branch_takes_its_rows_and_an_interface_of_nothing_else(scenario):
    case = scenario(f'{EDIT}table = "branches"\nwhere.branch = "AB2"\ndelete = true')
    assert values(case, "outages", "element") == ["old"]
    assert case["interfaces"].is_empty()


def test_a_fuel_price_is_scaled_or_replaced(scenario):
    assert values(scenario('fuel_price.gas = "+30%"'), "fuel_prices", "price") == [2, 5.2, 6.5]
    assert values(scenario("fuel_price = { gas = 3, coal = 'x2' }"), "fuel_prices", "price") == [4, 3]


def test_a_carbon_price_replaces_the_series_and_a_change_scales_both(scenario):
    series = {"carbon_prices.csv": f"price,interval_start,interval_end\n10,{DAY}\n"}
    case = scenario("carbon_price = 30", **series)
    assert (case.settings.costs.carbon_price, len(case["carbon_prices"])) == (30, 0)
    case = scenario('costs.carbon_price = 20\ncarbon_price = "+50%"', **series)
    assert values(case, "carbon_prices", "price") == [30, 15]


def test_load_moves_its_forecasts_actuals_and_bids_together(scenario):
    case = scenario('load = "+10%"')
    assert values(case, "forecasts", "mw") == [264, 20, 11]
    assert values(case, "actuals", "mw") == [275, 30]
    assert values(case, "energy_bids", "to_mw") == [220, 100, 1400]
    for name in ("city", "007", "south"):
        assert values(scenario(f'load."{name}" = "-50%"'), "forecasts", "mw") == [120, 20, 10]


def test_a_lines_emergency_limit_moves_in_proportion(scenario):
    case = scenario('line_limit = { AB = 600, cut = "-10%", B7 = 50 }')
    assert case["branches"].select("limit_mw", "emergency_limit_mw").rows() == [(600, 750), (None, None), (50, None)]
    assert values(case, "interfaces", "limit_mw") == [810]


def test_a_resource_is_added_from_its_columns_or_as_anothers_twin(scenario):
    case = scenario(
        'retire = "old"\nadd.half = { like = "unit", pmax_mw = 700, location = "B" }\n'
        'add.farm2 = { like = "farm", pmax_mw = 300 }\n'
        'add.new = { kind = "thermal", location = "A", pmax_mw = 80, fuel = "coal", heat_rate_mmbtu_per_mwh = 9 }'
    )
    half = case["resources"].filter(resource="half")
    assert half.select("location", "pmin_mw", "start_cost", "co2_tonnes_per_mwh").row(0) == ("B", 25, 350, 0.4)
    assert case["energy_bids"].filter(resource="half").select("to_mw", "price").rows() == [(700, 20)]
    assert values(case, "actuals", "mw", resource="farm2") == [90]
    assert values(case, "heat_rates", "to_mw", resource="new") == [80]
    assert values(case, "fuel_prices", "price", fuel="coal") == [2]


def test_set_takes_every_form_after_the_scenarios_own(scenario, tmp_path_factory):
    (file := tmp_path_factory.mktemp("elsewhere") / "prices.csv").write_text("fuel,price\ngas,10\ncoal,1\n")
    flags = f"tables.fuel_prices={file}", "fuel_price.gas=-10%", "resources.unit.pmin_mw=60", "carbon_price=5"
    case = scenario("fuel_price.coal = 7\ncarbon_price = 30", *flags, "load=x2")
    assert values(case, "fuel_prices", "price") == [1, 9]
    assert values(case, "resources", "pmin_mw", resource="unit") == [60]
    assert case.settings.costs.carbon_price == 5


def test_a_scenario_builds_on_another(scenario):
    case = scenario(
        'based_on = "dear"\nfuel_price.gas = "x2"\npricing.price_cap = 3000\n'
        '[dear]\nbased_on = "base"\nfuel_price.gas = 3\npricing.price_cap = 2000\nnetwork.losses = "none"'
    )
    assert values(case, "fuel_prices", "price") == [2, 6]
    assert (case.settings.pricing.price_cap, case.settings.network.losses) == (3000, "none")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            f'{EDIT}table = "buses"\nset.zone = "z"\n'
            f'{EDIT}table = "fuel_prices"\nwhere.fuel = ["gas", "col"]\ndelete = true',
            'scenarios.toml, row 5: edits: no row of fuel_prices has fuel "col". Did you mean "coal"?',
        ),
        (f'{EDIT}table = "resources"\nwhere = {{ fuel = "gas", location = "B" }}\ndelete = true', "meets all of where"),
        (f'{EDIT}table = "trades"\nscale.mw = 2', "trades has no rows"),
        (f'{EDIT}table = "resources"\nscale.markup = 2', "nothing to scale"),
        (f'{EDIT}table = "resources"\nscale.kind = 2', "not a number"),
        (f'{EDIT}table = "resources"\nscale.pmax = 2', 'Did you mean "pmax_mw"?'),
        (f'{EDIT}table = "resources"\nscale.pmax_mw = nan', "pmax_mw: "),
        (f'{EDIT}table = "resources"\nwher.fuel = "gas"\ndelete = true', 'Did you mean "where"?'),
        (f'{EDIT}table = "buses"\ninsert = [{{ zone = "z" }}]', "needs bus too"),
        (f'{EDIT}table = "forecasts"\nshift.mw = -15', "forecasts.csv as edited, row 3, column mw: is -5"),
        ('fuel_price.gas = "30%"', "can be read two ways"),
        ("load = 5", 'Write one as "+5%"'),
        ('carbon_price = "+5%"', "no carbon price to scale"),
        ('retire = "olde"', 'row 2: retire: "olde" is not in the resource column of resources. Did you mean "old"?'),
        ('add.unit = { like = "old" }', "has a resource of that name"),
        ('line_limit.B7 = "+5%"', "no limit to scale"),
        ('based_on = "other"\n[other]\nbased_on = "it"', "is based on itself"),
        ('based_on = "none"', '"none" is not a scenario'),
    ],
)
def test_a_wrong_edit_is_refused_with_its_place(scenario, text, said):
    with pytest.raises(InputError) as error:
        scenario(text)
    assert said in str(error.value)


@pytest.mark.slow
@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_case_is_sound_with_any_kind_of_resource_retired_or_twinned(name):
    case = BUNDLED[name].case(date(2026, 7, 1), date(2026, 7, 1))
    tables = {table: placed(rows, table) for table, rows in case.tables.items()}
    fleet = case["resources"].sort("resource")
    alone = fleet.filter(pl.col("plant").is_null(), ~pl.col("resource").is_in(values(case, "hydro_plants", "resource")))
    twins = [f'add.{each}2={{like="{each}"}}' for each in alone["resource"]]
    for edits in (twins, [f"retire={each}" for each in fleet.filter(pl.col("kind") != "load")["resource"][::2]]):
        changed = edited(case.settings, tables, overriding_edits([*edits, "load=+7%"]))
        assert not check_draft(Draft(case.settings, changed))
