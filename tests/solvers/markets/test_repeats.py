"""A real-time run with the inputs of the last is not solved again."""

from tests.cases import PERFECT, load, thermal
from tests.clearing import clear, near


def test_runs_are_solved_only_while_something_moves():
    day = clear(
        thermal("coal", 100, 20),
        thermal("gas", 100, 50),
        load({0: 80, 2: 150}, actual=True),
        real_time_hours=3,
        **PERFECT,
    )
    solves = day.rows("solves", market="RTD")
    assert solves["run_at"].n_unique() == 36
    assert (solves["seconds"] == 0).sum() >= 12
    assert day.price("A", 1.95, 2, market="RTD") == near([20, 50])


def test_a_minimum_up_time_still_runs_out_under_a_steady_load():
    state = {"initial_mw": 20, "initial_minutes": 0, "min_up_minutes": 120}
    dear = thermal("dear", 100, 50, pmin_mw=20, min_load_cost=1000, **state)
    day = clear(thermal("coal", 100, 20), dear, load(80), real_time_hours=3, **PERFECT)
    assert day.on("dear", "RTD") == [(0, 2)]
