import json
from datetime import date

import pytest

from data.importers import convert
from data.importers.common import Curve
from data.importers.matpower_arithmetic import evaluate
from data.problems import InputError
from solvers.chain import clear_day

UNIT = {
    "must_run": 0,
    "power_output_minimum": 10,
    "power_output_maximum": 50,
    "ramp_up_limit": 30,
    "ramp_down_limit": 15,
    "ramp_startup_limit": 80,
    "ramp_shutdown_limit": 20,
    "time_up_minimum": 3,
    "time_down_minimum": 2,
    "power_output_t0": 0,
    "unit_on_t0": 0,
    "time_up_t0": 0,
    "time_down_t0": 5,
    "startup": [{"lag": 2, "cost": 100}, {"lag": 6, "cost": 300}],
    "piecewise_production": [{"mw": 10, "cost": 200}, {"mw": 30, "cost": 600}, {"mw": 50, "cost": 50600}],
}
BENCHMARK = {
    "time_periods": 48,
    "demand": [40] * 48,
    "reserves": [4] * 48,
    "thermal_generators": {"G": UNIT},
    "renewable_generators": {"W": {"power_output_minimum": [0, 2] * 24, "power_output_maximum": [5] * 48}},
}
NETWORK = """function mpc = tiny
mpc.baseMVA = 50;
mpc.bus = [
 1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; % the slack; [sic]
 2 1 90 30 10 0 1 1 0 230 1 1.1 0.9
 3, 1, -5, 0, 0, 0, 1, 1, 0, ...
   230, 1, 1.1, 0.9;
];
mpc.gen = [1 0 0 9 -9 1 100 1 200 0; 2 0 0 9 -9 1 100 0 50 0; 3 0 0 Inf -Inf 1 100 1 10 -20];
mpc.gencost = [
 2 0 0 3 0.1 10 7 0 0 0;
 2 0 0 2 1 0 0 0 0 0;
 1 0 0 3 -20 -500 -10 -300 10 300;
];
mpc.branch = [
 1 2 0.01 0.1 0.2 80 0 95 0 0 1 -30 30;
 2 3 0 0.2 0 0 0 0 1.02 3 1 -30 30;
 1 3 0 0.2 0 0 0 0 0 0 0 -30 30;
];
"""


def imported(tmp_path, format, text, name="2020-03-04.txt"):
    (tmp_path / name).write_text(text)
    return convert(format, tmp_path / name)[0]


def test_a_falling_cost_curve_is_averaged_at_the_same_full_cost():
    assert Curve.through([(0, 0), (10, 300), (40, 600)], 0, 40) == Curve(0, [(10, 15), (40, 15)], was_convex=False)


def test_a_curve_is_run_on_or_cut_short_to_the_units_limits():
    assert Curve.through([(10, 100), (20, 200), (40, 600)], 5, 30) == Curve(50, [(20, 10), (30, 20)], was_convex=True)


def test_pglib_uc_states_the_benchmarks_own_problem(tmp_path):
    case = imported(tmp_path, "pglib-uc", json.dumps(BENCHMARK))
    settings, unit = case.settings, case["resources"].filter(kind="thermal").row(0, named=True)
    assert (settings.first_day, settings.day_ahead.lookahead_hours) == (date(2020, 3, 4), 24)
    assert (settings.mitigation.method, settings.bids.soft_cap, settings.bids.hard_cap) == ("none", 2500, 2500)
    expected = {"ramp_mw_per_minute": 0.5, "ramp_down_mw_per_minute": 0.25, "startup_mw": 50, "initial_minutes": 300}
    assert unit.items() >= (expected | {"min_load_cost": 200, "start_cost": 100, "initial_mw": 0}).items()
    assert case["energy_bids"].select("to_mw", "price").rows() == [(30, 20), (50, 2500)]
    assert case["start_costs"].select("after_minutes", "start_cost").rows() == [(360, 300)]
    assert set(case["reserve_requirements"]["product"]) == {"flex_up"}
    assert case["self_schedules"]["mw"].to_list() == [2] * 24


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("{\n,", "row 2: is not JSON"),
        ("[]", "the file"),
        (json.dumps(BENCHMARK | {"demand": [1]}), "demand has 1 values"),
        (json.dumps(BENCHMARK | {"thermal_generators": {"G": UNIT | {"startup": []}}}), "G.startup"),
    ],
)
def test_a_bad_pglib_uc_file_is_refused(tmp_path, text, told):
    with pytest.raises(InputError, match=told):
        imported(tmp_path, "pglib-uc", text)


def test_matpower_impedances_move_to_100_mva(tmp_path):
    columns = ("reactance_pu", "resistance_pu", "limit_mw", "emergency_limit_mw", "tap_ratio", "shift_degrees")
    branches = imported(tmp_path, "matpower", NETWORK)["branches"].select(columns)
    assert branches.rows() == [(0.2, 0.02, 80, 95, None, None), (0.4, 0, None, None, 1.02, 3)]


def test_matpower_costs_become_steps(tmp_path):
    case = imported(tmp_path, "matpower", NETWORK)
    bids = case["energy_bids"].select("resource", "to_mw", "price").rows_by_key("resource")
    # The mean slope of 0.1 p² + 10 p over 0 to 10 MW, and over 190 to 200 MW.
    assert (bids["GEN_1"][0], bids["GEN_1"][-1]) == ((10, 11), (200, 49))
    assert (bids["GEN_3"], bids["GEN_3_DRAW"]) == ([(10, 30)], [(10, 30), (20, 20)])
    assert "GEN_2" not in bids
    assert dict(case["forecasts"].select("resource", "mw").rows()) == {"LOAD_1": 100, "INJECTION_3": 5}


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("mpc.gencost", "mpc.other", "no mpc.gencost"),
        (" 1 2 0.01 0.1", " 1 9 0.01 0.1", "row 16, column tbus: bus 9"),
        (" 1 2 0.01 0.1", " 1 2 0.01 0", "row 16, column x"),
        ("2 1 90 30", "2 1 9O 30", "row 5: mpc.bus must hold plain numbers"),
        ("-30 30;\n];", "-30 30;\n", "mpc.branch is not a matrix"),
        ("-30 30;\n];", "-30 30;\n];\nmpc = scale_load(2, mpc);", "row 20: changes its data by code"),
    ],
)
def test_a_bad_matpower_file_is_refused(tmp_path, old, new, told):
    with pytest.raises(InputError, match=told):
        imported(tmp_path, "matpower", NETWORK.replace(old, new))


def test_a_missing_source_is_refused(tmp_path):
    with pytest.raises(InputError, match="can't be read"):
        convert("matpower", tmp_path / "none.m")


CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
define_constants;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);   % 1,058
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) * 1058^2 / ohms / 529;
mpc.bus(2:end, PD) = mpc.bus(2:end, PD) * sin(acos(0.6));
mpc.bus_name = {'it''s 50% ]'; 'b'; 'c'};
if 0
    mpc.gen(find(unknown), PMAX) = 1;
elseif ohms > 1, mpc.gen(1, PMAX) = 300;
else
    mpc.gen(1, PMAX) = 2;
end
"""


def test_matpower_unit_conversions_are_worked_out(tmp_path):
    case = imported(
        tmp_path, "matpower", NETWORK.replace("= 50;", "= 150/3;").replace(" 80 ", " 2*(50 -10) ") + CONVERSIONS
    )
    assert case["branches"].select("reactance_pu", "limit_mw").row(0) == pytest.approx((0.4, 80))
    assert dict(case["forecasts"].select("resource", "mw").rows()) == pytest.approx({"LOAD_1": 82, "INJECTION_3": 4})
    assert case["resources"].filter(resource="GEN_1")["pmax_mw"].item() == 300


@pytest.mark.parametrize(
    ("text", "values"),
    [("[1 -2 3 - 4, 5-6]", [1, -2, -1, -1]), ("-2^2", [-4]), ("2^3^2", [64]), ("2^-1*4", [2]), ("6./[2 (3)]", [3, 2])],
)
def test_matpower_arithmetic_keeps_matlabs_order(text, values):
    assert evaluate(text, {}).ravel().tolist() == values


@pytest.mark.parametrize(
    "code",
    [
        "for k = 1:2\n mpc.bus(k, 3) = 1;\nend",
        "k = 1; for k = 1:2, end, mpc.bus(k, 3) = 1;",
        "k = 2; k = rand; mpc.bus(:, 3) = k;",
        "if exist('x'), mpc.baseMVA = 1; end",
        "mpc.gen(2, :) = [];",
        "mpc.bus(4, 3) = 1;",
        "mpc.bus(mpc.bus(:, 3) > -9, 3) = 1;",
        "mpc.baseMVA = __import__('os').getpid();",
    ],
)
def test_matpower_code_that_is_not_arithmetic_is_refused(tmp_path, code):
    with pytest.raises(InputError, match="changes its data by code"):
        imported(tmp_path, "matpower", NETWORK + code)


@pytest.mark.slow
@pytest.mark.parametrize(("pmax", "hourly"), [(0, 86 + 7), (-8, 88 + 7 + 4)])
def test_a_matpower_generator_that_only_draws_keeps_its_whole_cost(tmp_path, pmax, hourly):
    """Its cost is 12 at 0 MW, 0 at -6 and 4 at -8. Supply costs 7 and 1 a MW."""
    text = f"""mpc.baseMVA = 100; mpc.bus = [1 3 80 0 0 0 1 1 0 230 1 1.1 0.9];
    mpc.gen = [1 0 0 9 -9 1 100 1 200 0; 1 0 0 9 -9 1 100 1 {pmax} -10];
    mpc.gencost = [2 0 0 2 1 7; 1 0 0 3 -10 8 -6 0 0 12];"""
    case = imported(tmp_path, "matpower", text)
    solves = clear_day(case, day := case.settings.first_day, through="ifm").read("solves", day)
    assert solves.filter(market="IFM")["objective"].item() == pytest.approx(24 * hourly)
