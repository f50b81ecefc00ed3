"""`gridclear value`, on two buses whose prices are known."""

import json

import pytest

from data.writer import write_case
from tests.cases import DAY, line, load, make_case, need, thermal, wind
from tests.clearing import near
from tests.command import day, gridclear, run_directly

BATTERY = ("storage", "--mw", 50, "--mwh", 200, "--efficiency", 0.8)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A is at 10. B is too, until its load fills the line at noon and it goes to 50. Spin is at 2.

    For the first six hours there is more wind than load, and both are at 0.
    """
    folder, two_days = tmp_path_factory.mktemp("value"), {0: 50, 12: 130, 24: 50, 36: 130, 48: None}
    case = make_case(
        thermal("coal", 500, 10, spin=(100, 2)),
        thermal("gas", 300, 50, bus="B"),
        wind({0: 60, 6: 20, 24: 60, 30: 20, 48: None}, name="farm", fuel="wind"),
        load(two_days, bus="B"),
        line("AB", 100),
        need("spin", 20),
    )
    write_case(case, folder / "case")
    return run_directly(folder / "case", folder / "home", [DAY, day(1)], "ifm")


def rows(home, *words):
    return json.loads(gridclear("value", *words, "--format", "json", "--home", home).stdout)


def test_storage_by_site_with_and_without_foresight(home):
    b, a = rows(home, *BATTERY, "--at", "A,B", "--from", DAY, "--to", day(1))
    # Each day it fills for nothing, and sells 200 MWh. The rule has no plan for the first.
    assert [(row["location"], row["profit"], row["rule_profit"]) for row in (b, a)] == [
        ("B", near(20_000), near(10_000)),
        ("A", near(4000), near(2000)),
    ]
    assert b["profit_per_kw_year"] == near(10_000 * 365 / 50_000)
    assert rows(home, *BATTERY, "--at", "B", "--from", day(1))[0]["rule_profit"] == near(10_000)


def test_storage_sells_no_more_reserve_than_is_bought(home):
    (found,) = rows(home, *BATTERY, "--at", "B", "--reserves", "--cycle-cost", 99)
    assert (found["spin"], found["profit"]) == near((20 * 2 * 48,) * 2)


def test_a_price_maker_closes_the_spread_that_it_lives_on(home):
    flags = ("storage", "--mw", 50, "--mwh", 1000, "--efficiency", 1, "--at", "B", "--to", DAY, "--price-maker")
    (found,) = rows(home, *flags)
    # It displaces all 360 MWh of gas, with 60 of wind and 300 of coal. The price is then 10 all day.
    assert (found["profit"], found["price_maker_profit"]) == near((300 * 50 + 300 * 40, 0), 0.1)
    assert (found["spread_before"], found["spread_after"], found["cost_saving"]) == near((50, 0, 18_000 - 3000), 0.1)


def test_a_table_comes_with_its_page(home, tmp_path):
    """The battery's tutorial has a price-maker's."""
    assert "no foresight" in gridclear("value", *BATTERY, "-o", tmp_path / "page.html", "--home", home).stdout
    assert "Profit by location" in (tmp_path / "page.html").read_text()


def test_a_crr_by_time_of_use(home):
    # The spread is 40 from noon, and on-peak hours end at 22:00.
    found = {
        row["time_of_use"]: (row["hours"], row["obligation"], row["option"]) for row in rows(home, "crr", "A", "B")
    }
    assert found == {"all": near((48, 960, 960)), "on": near((32, 800, 800)), "off": near((16, 160, 160))}
    (back,) = rows(home, "crr", "B", "A", "--time-of-use", "on", "--to", DAY)
    assert (back["obligation"], back["option"]) == near((-400, 0))


def test_capture_price_and_curtailment(home):
    # Each day: 50 of its 60 MW for six hours at 0, then 20 MW for 18 at 10.
    (farm,) = rows(home, "capture")
    assert (farm["mwh"], farm["capture_price"], farm["mean_lmp"]) == near((1320, 3600 / 660, 7.5))
    assert (farm["curtailed_mwh"], farm["curtailed_share"]) == near((120, 60 / 720))


def test_a_line_upgrade_moves_congestion_revenue_to_load(home):
    found = rows(home, "line", "AB", "--mw", 50, "--to", DAY)
    gains = {row["group"]: row["gain"] for row in found if row["participant"] == "In all"}
    assert gains == near(
        {
            "Load": 130 * 12 * 40,
            "Load, for reserves": 0,
            "Producers": 0,
            "Congestion and loss revenue": -100 * 12 * 40,
            "Production cost": 30 * 12 * 40,
        },
        0.1,
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*BATTERY, "--at", "C"), '"C" is no bus or aggregate'),
        ((*BATTERY, "--to", day(2)), f"has no IFM prices for {day(2)}"),
        ((*BATTERY, "--market", "RTD"), "has no RTD prices"),
        ((*BATTERY, "--efficiency", 85), "85"),
        ((*BATTERY, "--mw", "nan"), "is not a number"),
        (("crr", "A", "B'"), '"B\'" is no bus'),
        (("line", "BA", "--mw", 1), "is no branch"),
    ],
)
def test_bad_input_is_refused(home, words, message):
    assert message in gridclear("value", *words, "--home", home, status=2).output
