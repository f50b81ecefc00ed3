import tomllib
from typing import get_args

import pytest

from data.case import Case
from data.demo import DEMO
from data.problems import InputError
from data.reader.settings import make_settings
from data.settings.designs import FURTHER_RULES, PRESETS, Design
from data.writer import settings_text
from tests.cases import DAY, battery, line, load, make_case, need, resource, row, thermal
from tests.clearing import Cleared, clear, near
from tests.solvers.settlement.test_bid_cost_recovery import EVENING, market

NAMED = {"name": "test", "timezone": "UTC", "first_day": DAY}


@pytest.mark.parametrize("design", get_args(Design))
def test_a_design_fills_in_its_settings_and_is_written_as_its_name_alone(design):
    settings = make_settings(NAMED, [f"design={design}"])
    for section, values in PRESETS[design].items():
        assert {key: getattr(getattr(settings, section), key) for key in values} == values
    assert not any(isinstance(value, dict) for value in settings.stated().values())


@pytest.mark.parametrize("design", sorted(set(PRESETS) - {"caiso"}))
def test_the_demos_scenario_of_a_design_has_its_further_rules(design):
    scenario = tomllib.loads(DEMO.scenarios_file.read_text())["scenarios"][design]
    assert {name: value for name, value in scenario.items() if isinstance(value, dict)} == FURTHER_RULES[design]


def test_a_new_case_spells_out_the_rules_that_the_preset_lacks(tmp_path):
    DEMO.write(tmp_path, design="ercot")
    written = tomllib.loads((tmp_path / "market.toml").read_text())
    assert (written["design"], written["ordc"]) == ("ercot", {"deployment_adder": True})
    assert not make_settings(NAMED, ["design=ercot"]).ordc.deployment_adder


def test_the_file_overrides_the_preset_and_a_flag_overrides_both():
    values = NAMED | {"design": "iso-ne", "mitigation": {"method": "two-pass"}}
    assert make_settings(values).mitigation.method == "two-pass"
    assert make_settings(values, ["mitigation.method=none"]).mitigation.method == "none"
    assert make_settings(values, ["design=pjm"]).mitigation.method == "two-pass"


def test_a_setting_put_back_to_its_default_survives_being_written():
    settings = make_settings(NAMED, ["design=iso-ne", "mitigation.method=decomposition"])
    assert make_settings(tomllib.loads(settings_text(settings))).model_dump() == settings.model_dump()


def test_an_unknown_design_is_refused_with_the_choices():
    with pytest.raises(InputError, match="iso-ne"):
        make_settings(NAMED, ["design=miso"])


def under(other, *parts):
    """The day-ahead market under `caiso` and under a design, with no losses or contingencies."""
    plain = ["network.losses=none", "network.contingencies=none", "mitigation.reference_bus=A", "solver.mip_gap=0"]
    for design in ("caiso", other):
        day = Cleared(Case(make_settings(NAMED, [f"design={design}", *plain]), make_case(*parts).tables), "ifm")
        assert not day.failures
        yield day


# Enough idle capacity that no design's reserves are short.
SPARE = [item for n in range(4) for item in thermal(f"spare{n}", 500, 900, spin=(500, 0))]
POCKET = SPARE + thermal("outside", 500, 20) + load(100) + line("AB", 100) + load(200, bus="B")


def test_chile_holds_a_hydro_bid_within_5_percent_of_the_water_value():
    lake = row("reservoirs", reservoir="lake", max_hm3=900) + row("water_values", reservoir="lake", price=50)
    dam = resource("hydro", "dam", 300, 80) + row("hydro_plants", resource="dam", reservoir="lake", mw_per_m3s=2)
    assert [day.price() for day in under("chile", lake, dam, load(100))] == near([80, 52.5])


def test_ercot_does_not_mitigate_day_ahead_and_takes_offers_up_to_5000():
    days = under(
        "ercot", POCKET, thermal("local", 50, 500, bus="B", default_bid=40), thermal("dear", 300, 4000, bus="B")
    )
    assert [(day.mitigated("local"), day.mw("dear")) for day in days] == [(near({50: 40}), 0), ({}, near(50))]


def test_ercot_buys_no_reserve_in_place_of_another():
    parts = thermal("gas", 500, 20, reg_up=(100, 2), spin=(100, 9)), load(100), need("spin", 50)
    assert [day.reserve_price("spin") for day in under("ercot", *parts)] == near([2, 9])


def test_pjm_caps_a_pivotal_supplier_at_cost_even_below_the_price_outside():
    days = under("pjm", POCKET, thermal("local", 300, 500, bus="B", default_bid=12))
    assert [day.mitigated("local") for day in days] == [near({300: 20}), near({300: 12})]


def test_pjm_lets_a_fast_start_unit_set_the_price():
    turbine = thermal("turbine", 100, pmin_mw=100, min_load_cost=6000)
    assert [day.price() for day in under("pjm", SPARE, thermal("base", 300, 20), turbine, load(350))] == near([20, 60])


def test_iso_ne_leaves_a_pivotal_suppliers_markup_that_is_within_its_threshold():
    days = under("iso-ne", POCKET, thermal("local", 300, 58, bus="B", default_bid=40))
    assert [day.price("B") for day in days] == near([40, 58])


def test_chile_charges_virtual_demand_its_share_of_day_ahead_uplift():
    day = market({"virtual_uplift": True}).price(20).schedule("peaker", EVENING).schedule("city", -60)
    assert day.virtual("bank", -30).settle()("uplift") == {"utility": 6000, "bank": 3000}


def test_chile_keeps_5_mwh_of_charge_and_of_space_behind_10_mw_of_regulation():
    offers = {"reg_up": (50, 1), "reg_down": (50, 1)}
    parts = battery("store", 50, 10, **offers), thermal("gas", 500, 20, reg_up=(50, 9), reg_down=(50, 9)), load(100)
    _, day = under("chile", *parts, need("reg_up", 30), need("reg_down", 30))
    assert [day.award("store", product) for product in offers] == near([10, 10])


def test_ruc_moves_reserves_that_real_time_will_clear_again_before_it_overloads_a_line():
    # The IFM sees only 100 MW in the pocket, so the free spin goes to the idle unit there.
    local = thermal("local", 100, 50, bus="B", spin=(100, 0))
    parts = thermal("outside", 500, 20, spin=(100, 5)), local, line("AB", 100), load(200, bus="B", self_schedule=100)
    day = clear(*parts, need("spin", 60), through="ruc", reserves={"five_minute": True})
    assert [day.award("local", "spin"), day.mw("local", market="RUC")] == near([60, 100])
    assert not day.relaxed(market="RUC")


@pytest.mark.parametrize("scarcity", ["factors", "ordc"])
@pytest.mark.parametrize(("held", "on"), [(False, []), (True, [(0, 24)])])
def test_ruc_commits_room_for_reserves_that_are_on_a_demand_curve(scarcity, held, on):
    # The forecast leaves 10 MW of `base` for 60 MW of spin.
    spare = thermal("spare", 100, 50, pmin_mw=10, start_cost=500, min_load_cost=600, initial_mw=0, start_minutes=60)
    parts = thermal("base", 200, 20), spare, load(190, self_schedule=100), need("spin", 60)
    rules = {"reserves": {"five_minute": True, "offers": "unpriced"}, "ordc": {"error_deviation_mw": 1}}
    day = clear(*parts, through="ruc", pricing={"scarcity": scarcity}, ruc={"hold_reserves": held}, **rules)
    assert (day.on("spare"), day.on("spare", "RUC")) == ([], on)
