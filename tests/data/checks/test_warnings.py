"""Input that is accepted and has no effect gets a warning, and input that has one gets none."""

import shutil
from pathlib import Path

import pytest

from assets.study import Study
from data.bundled import BUNDLED
from data.catalogue.switched import SWITCHED
from data.checks.idle import value_of
from data.checks.review import Review
from data.checks.warnings import find_warnings
from data.settings import Settings
from data.settings.section import Section
from data.switches import ALWAYS
from pipelines.reviewing import Reviewer, warnings_of
from tests.cases import DAY, battery, load, make_case, need, row, thermal, wind, with_tables
from tests.command import FIRST, gridclear, small_case

SECTIONS = {name: type(f.default) for name, f in Settings.model_fields.items() if isinstance(f.default, Section)}
SWITCHED_SECTIONS = [
    "ac",
    "adequacy",
    "capacity",
    "contracts",
    "crr",
    "hydro",
    "mitigation",
    "ordc",
    "penalty_factors",
    "regulation",
]
DECLARED = [
    *(switch for section in SECTIONS.values() for key in section.model_fields for switch in section.switches(key)),
    *(switch for part in SWITCHED for switch in part.switches),
]
CONDITIONS = {condition for switch in DECLARED for condition in switch.conditions}
MARKET = 'name = "small"\ntimezone = "UTC"\nfirst_day = 2026-03-02\n'
VOLL = "[ordc]\nvalue_of_lost_load = 9000\n"
ORDC = 'pricing.scarcity = "ordc"'
CONTRACTS = "contract,seller,buyer,location,price,mw\nhedge,north,utility,A,30,10\n"
GAS = row("fuel_prices", fuel="gas", price=4)
HEAT_RATE = row("heat_rates", resource="ct", to_mw=100, heat_rate_mmbtu_per_mwh=10)


@pytest.fixture
def warned(tmp_path):
    """The warnings of a case folder with these lines in `market.toml`, and these files."""

    def read(settings="", *overrides, scenario="base", files=None):
        folder = small_case(tmp_path / "case", days=1)
        for name, text in {"market.toml": MARKET + settings, **(files or {})}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        found = warnings_of(Study(folder, Path(), scenario, overrides), FIRST)
        return [str(each) for each in found if each.file != "actuals/"]

    return read


def messages(case, base=None):
    review = Review(case, own_tables=["fuel_prices"], base=lambda: base)
    return [str(each) for each in find_warnings(review)]


def test_every_setting_of_a_switched_section_says_what_it_needs():
    switches = {condition.name for condition in CONDITIONS}
    silent = [
        f"{name}.{key}"
        for name in SWITCHED_SECTIONS
        for key, field in SECTIONS[name].model_fields.items()
        if not (SECTIONS[name].switches(key) or ALWAYS in field.metadata or f"{name}.{key}" in switches)
    ]
    assert not silent, "annotate each with a switch from data/switches.py, or with ALWAYS"


def test_every_switch_names_a_real_setting_or_table_and_values_that_it_can_take():
    case = make_case()
    for condition in CONDITIONS:
        value_of(condition, case.settings, case)  # It raises for an unknown name.
        section, _, key = condition.name.partition(".")
        for value in (each for each in condition.values if isinstance(each, str | bool)):
            assert getattr(SECTIONS[section](**{key: value}), key) == value


def test_a_warning_names_the_setting_its_place_the_switch_and_the_cure(warned):
    message = f"ordc.value_of_lost_load has no effect. It needs {ORDC}. Give it that, or delete it."
    assert warned(VOLL) == [f"market.toml, row 5: {message}"]
    assert warned("", "ORDC.Value_Of_Lost_Load=5000") == [f"--set: {message}"]
    scenarios = {"scenarios.toml": "[scenarios.dear]\nordc.value_of_lost_load = 9000\n"}
    assert warned(scenario="dear", files=scenarios) == [f"scenarios.toml, row 2: {message}"]
    assert warned() == []


@pytest.mark.parametrize(
    ("settings", "overrides"),
    [
        (f"{ORDC}\n{VOLL}", []),
        (f'design = "ercot"\n{VOLL}', []),
        (VOLL, ["pricing.scarcity=ordc"]),
        (f"{ORDC}\n{VOLL}", ["pricing.scarcity=penalty"]),
        ('design = "ercot"\npricing.scarcity = "penalty"\n', []),
        ("capacity.pay_for_performance = false\ncapacity.availability_penalty = 0\n", []),
    ],
    ids=["its switch", "a preset's switch", "--set's switch", "switched off later", "a preset's own", "turned off"],
)
def test_no_warning_for(warned, settings, overrides):
    assert warned(settings, *overrides) == []


def test_only_the_switches_that_are_off_are_named(warned):
    [warning] = warned(f'{ORDC}\nordc.form = "adders"\nordc.low_cap = 900\n')
    assert "ordc.low_cap has no effect. It needs a value for ordc.margin_threshold. Give" in warning
    [warning] = warned("hydro.real_time_band = 0.2\n")
    assert "It needs rows in hydro_plants." in warning


@pytest.mark.parametrize(
    ("setting", "needs"),
    [
        ('network.losses = "marginal"', "rows in branches with resistance_pu"),
        ('pricing.scarcity = "factors"', "rows in reserve_requirements"),
        ("reserves.five_minute = true", "rows in reserve_requirements"),
        ("regulation.offer_cap = 50", 'a row with reserve_requirements.product = "reg_up" or "reg_down"'),
        ("penalties.state_of_charge = 900", 'a row with resources.kind = "storage"'),
        ("adequacy.reserve_margin = 0.2", "rows in ra_requirements"),
    ],
)
def test_a_setting_with_nothing_in_the_case_to_act_on(warned, setting, needs):
    [warning] = warned(setting + "\n")
    assert f"{setting.split()[0]} has no effect. It needs {needs}" in warning


def test_a_switch_may_go_by_one_value_of_a_column(warned):
    def with_requirement(product):
        rows = f"product,mw\n{product},10\n"
        return warned("pricing.secondary = 100\n", files={"reserve_requirements.csv": rows})

    assert with_requirement("secondary") == []
    assert len(with_requirement("spin")) == 1


def test_a_table_is_idle_only_if_no_scenario_that_shares_it_uses_it(warned):
    [warning] = warned(files={"contracts.csv": CONTRACTS})
    assert warning.startswith("contracts.csv: has no effect. It needs contracts.differences = true.")
    assert warned("", "contracts.differences=true") == []
    assert warned(files={"scenarios.toml": "[scenarios.hedged]\ncontracts.differences = true\n"}) == []
    [warning] = warned(scenario="other", files={"scenarios/other/contracts.csv": CONTRACTS})
    assert warning.startswith("scenarios/other/contracts.csv: has no effect.")


def test_a_column_or_a_row_that_the_settings_pass_over():
    parts = thermal("coal", 200, 20, spin=(20, 3), reg_up=(20, 5)), load(100), need("flex_up", 10)
    assert messages(make_case(*parts)) == []
    rows, column = messages(make_case(*parts, reserves={"flexible_ramp": "none", "offers": "unpriced"}))
    assert rows.startswith("reserve_requirements.csv: a row for flexible ramp has no effect.")
    assert column.startswith("reserve_bids.csv, column price: has no effect in a bid for spin.")


def test_a_unit_with_heat_rates_and_no_bid():
    rest = GAS, HEAT_RATE, load(50)
    [warning] = messages(make_case(thermal("ct", 100, fuel="gas"), *rest))
    assert 'heat rates and no bid offers only its minimum: "ct". Give it rows in energy_bids, or set bids.m' in warning
    assert messages(make_case(thermal("ct", 100, fuel="gas"), *rest, bids={"basis": "cost"})) == []
    for offered in ({"bid": 40}, {"self_schedule": 50}, {"pmin_mw": 100}):
        assert messages(make_case(thermal("ct", 100, fuel="gas", **offered), *rest)) == []


def test_a_variable_cost_that_reaches_no_offer():
    parts = thermal("ct", 100, variable_cost=3), wind(10, variable_cost=2), battery("store", 5, 5, variable_cost=4)
    unit, ver = messages(make_case(*parts, load(50)))
    assert 'offers only its minimum: "ct".' in unit
    assert 'offers all its output at 0: "ver_A".' in ver


def test_a_changed_fuel_price_must_move_an_offer():
    def dearer(*, heat_rates=HEAT_RATE, tables=None, price=6, **settings):
        base = make_case(thermal("ct", 100, 40, fuel="gas"), GAS, heat_rates, load(50), **settings)
        return messages(with_tables(base, fuel_prices=f"fuel,price\ngas,{price}", **(tables or {})), base)

    [warning] = dearer()
    assert 'the price of "gas" differs from the base\'s, but moves no offer' in warning
    assert 'bids.missing = "cost"' in warning
    assert dearer(price=4) == []
    assert dearer(bids={"basis": "cost"}) == []
    assert dearer(tables={"energy_bids": "resource,to_mw,price\nct,100,60"}) == []
    [warning] = dearer(heat_rates=[], bids={"basis": "cost"})
    assert "no resource's cost follows it" in warning


def test_offers_at_cost_follow_fuel_and_carbon_prices_and_take_a_markup():
    def market(bid):
        unit = thermal("ct", 100, bid, fuel="gas", co2_tonnes_per_mwh=0.5, markup=0.1)
        base = make_case(unit, GAS, HEAT_RATE, load(50), bids={"missing": "cost"}, costs={"carbon_price": 30})
        return messages(with_tables(base, fuel_prices="fuel,price\ngas,6"), base)

    assert market(None) == []
    fuel, carbon, markup = market(40)
    assert "moves no offer" in fuel and "the carbon price moves no offer" in carbon
    assert 'column markup: has no effect on a resource that never offers its cost: "ct"' in markup


def test_long_rows_of_actuals_that_make_steps():
    def market(actual, **real_time):
        return messages(make_case(thermal("ct", 100, 40), load(50, actual=actual), real_time=real_time))

    [warning] = market({0: 50, 1: 80, 2: 70})
    assert 'steps, of up to 30 MW for "load_A"' in warning and 'real_time.actuals = "smooth"' in warning
    assert market({0: 50, 1: 80}, actuals="smooth") == market(50) == market({n / 12: n for n in range(288)}) == []
    assert market({hour: hour for hour in range(24)}, runs="hourly") == []


def test_wind_whose_size_changes_without_its_forecasts():
    def changed(size, forecast):
        base, case = (make_case(wind(mw, pmax=pmax), load(50)) for pmax, mw in ((100, 80), (size, forecast)))
        return [str(each) for each in find_warnings(Review(case, base=lambda: base, is_edited=True))]

    [warning] = changed(200, 80)
    assert '"ver_A" has another size than in the base, but the same forecasts' in warning
    assert changed(200, 160) == changed(100, 80) == []


def test_columns_that_say_nothing_of_the_kind():
    off = {"initial_mw": 0, "initial_minutes": 60}
    parts = thermal("ct", 100, 40, co2_tonnes_per_mwh=0.5, **off), wind(10, **off)
    minutes, emissions = messages(make_case(*parts, load(50, co2_tonnes_per_mwh=0.5)))
    assert "initial_minutes: has no effect" in minutes and '"ver_A"' in minutes and '"ct"' not in minutes
    assert "co2_tonnes_per_mwh: has no effect" in emissions and '"load_A"' in emissions


@pytest.mark.slow
@pytest.mark.parametrize("name", BUNDLED)
def test_a_copy_of_a_bundled_case_has_no_warning_in_any_scenario(tmp_path, name):
    BUNDLED[name].write(tmp_path, DAY)
    shutil.copy(BUNDLED[name].scenarios_file, tmp_path)
    study = Study(tmp_path, Path())
    reviewer = Reviewer(study, DAY)
    assert warnings_of(Study(name, Path()), DAY) == []
    for scenario in ("base", *study.scenarios):
        assert reviewer.warnings(study.in_scenario(scenario)) == [], scenario


@pytest.mark.slow
def test_check_run_and_backfill_show_warnings_and_succeed(tmp_path):
    folder = small_case(tmp_path / "case", days=1)
    (folder / "scenarios.toml").write_text("[scenarios.idle]\ncapacity.cone = 1\n")
    said = gridclear("check", folder)
    assert 'warning: scenarios.toml, row 2: in scenario "idle": capacity.cone has no effect' in said.stderr
    assert said.stdout.startswith("No problems, but 2 warnings.")
    assert "warning: actuals/: rows longer than 5 minutes reach real time as steps" in said.stderr
    flags = folder, "--home", tmp_path / "home", "--scenario", "idle", "--through", "forecasts"
    for words in (["run"], ["backfill", "--from", FIRST, "--to", FIRST]):
        assert "Warnings   scenarios.toml, row 2: capacity.cone has no effect" in gridclear(*words, *flags).stdout
