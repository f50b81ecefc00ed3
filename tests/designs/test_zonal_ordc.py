"""A pocket with demand curves of its own, in which the unused part of its interface is reserve."""

from statistics import NormalDist

import polars as pl
import pytest

from data.checks import check_case
from solvers.audit import audit
from solvers.explain.price import explain_price
from tests.cases import DAY, at, line, load, make_case, need, row, thermal, with_tables
from tests.clearing import clear, near

VALUE = 1000 - 50
"""Lost load, less the dearest offer."""


def worth(spare, deviation=40):
    return VALUE / 2 * (NormalDist().cdf(-spare / deviation * 2**0.5) + NormalDist().cdf(-spare / deviation))


def pocket(demand, *parts, far_mw=2000, zone=(), **given):
    """B has a unit of 100 MW, and imports up to 200. Whichever serves it, 300 MW less its load are left."""
    zone = {"region": "B", "error_deviation_mw": 40, "minimum_mw": 20, "interface": "in"} | dict(zone)
    return make_case(
        thermal("far", far_mw, 20) + thermal("local", 100, 50, bus="B") + load(demand, bus="B", actual=True),
        line("AB") + row("interfaces", interface="in", limit_mw=200),
        row("interface_branches", interface="in", branch="AB") + row("ordc_zones", **zone),
        *parts,
        pricing={"scarcity": "ordc"} | given.pop("pricing", {}),
        ordc={"minimum_mw": 0, "error_deviation_mw": 100, "value_of_lost_load": 1000} | given.pop("ordc", {}),
        **given,
    )


@pytest.fixture(scope="module")
def day():
    return clear(pocket({0: 50, 1: 190, 2: 250, 3: 290, 4: 50}), through="ruc")


def test_room_on_the_interface_is_priced_before_it_is_full(day):
    # 110 MW are left, 90 above the minimum. A step of the curve is 3.6 MW.
    assert worth(92) < day.price("B", 1) - day.price("A", 1) < worth(88)
    assert day.rows("ordc_zone_prices", 1, market="IFM")["on_line_mw", "import_room_mw"].row(0) == near((100, 10))
    binding = day.rows("binding_constraints", 1, market="IFM")
    assert binding["flow_mw", "shadow_price"].row(0) == near((190, day.reserve_price("spin", 1, region="B")))
    assert [day.price("A", 1), day.price("B", 0), day.reserve_price("spin", 1)] == near([20, 20, 0])


def test_the_local_unit_earns_the_zones_scarcity_on_energy_and_on_reserves(day):
    scarcity = day.reserve_price("spin", 2, region="B")
    assert worth(32) < scarcity < worth(28)
    assert [day.price("B", 2), day.award("local", "spin", 2, column="price")] == near([50 + scarcity, scarcity])


def test_below_its_minimum_the_zone_is_at_the_value_of_lost_load(day):
    assert day.price("B", 3) == near(1000)
    assert day.relaxed(3) == near({("reserve", "B/spin"): 10, ("reserve", "B/secondary"): 10})


def test_a_zone_and_the_system_together_stop_at_the_value_of_lost_load():
    """The system has 20 MW left, which alone would be worth about 385."""
    both = clear(pocket(290, far_mw=210))
    assert both.price("B") == near(1000)
    assert 20 + 300 < both.price("A") < 20 + 400


def test_with_no_interface_only_its_own_reserves_count_against_its_requirement():
    alone = clear(pocket(50, need("spin", 70, "B"), zone={"interface": None, "minimum_mw": None}))
    assert worth(32) < alone.reserve_price("spin", region="B") < worth(28)
    assert alone.price("B") == near(20)


def test_real_time_clears_the_zones_curves_again():
    quick = {"forecast": "perfect", "stuc_intervals": 0, "rtd_intervals": 1}
    later = clear(pocket(190, real_time=quick), real_time_hours=1)
    for market in ("FMM", "RTD"):
        assert worth(92) < later.price("B", 0.5, market=market) - 20 < worth(88)


def test_the_audit_finds_prices_from_another_curve_and_room_that_is_not_there(day):
    wider = with_tables(day.case, ordc_zones=day.case["ordc_zones"].with_columns(error_deviation_mw=80.0))
    assert "off its demand curve" in "".join(audit(wider, DAY, day.results, "ifm"))
    larger = with_tables(day.case, interfaces=day.case["interfaces"].with_columns(pl.col("limit_mw") + 5))
    assert "is 5.000 MW out in its import_room_mw" in "".join(audit(larger, DAY, day.results, "ifm"))


def test_explain_says_why_the_interface_has_a_price(day):
    assert "10.0 MW of room to import" in str(explain_price(day.case, DAY, day.results, "IFM", "B", at(1)))


def test_a_zone_must_be_a_region_with_an_interface_of_its_own():
    case = with_tables(pocket(50), ordc_zones="region,error_deviation_mw,interface\nB,40,in\nsystem,40,in")
    assert [(problem.row, problem.column) for problem in check_case(case)] == [(3, "region"), (3, "interface")]


def test_a_zone_that_is_the_whole_system_keeps_its_price_apart():
    """110 MW are left. A step is 9 MW of the system's curve, and 3.6 of the zone's."""
    zone = row("ordc_zones", region="A", error_deviation_mw=40, minimum_mw=20)
    ordc = {"minimum_mw": 0, "error_deviation_mw": 100, "value_of_lost_load": 1000}
    day = clear(thermal("G", 300, 50), load(190), zone, pricing={"scarcity": "ordc"}, ordc=ordc)
    system, own = (
        day.rows(name, 0, market="IFM")["on_line_price"].item() for name in ("ordc_prices", "ordc_zone_prices")
    )
    assert worth(115, 100) < system < worth(105, 100)
    assert worth(92) < own < worth(88)
    assert day.price() == near(50 + system + own)


def test_a_unit_at_an_aggregate_counts_in_the_zone_of_its_heaviest_bus():
    spread = row("aggregates", location="both", bus="A", weight=3) + row(
        "aggregates", location="both", bus="B", weight=1
    )
    day = clear(pocket(250, spread, thermal("wide", 40, 900, bus="both"), far_mw=220, buses="bus,zone\nA,A\nB,B"))
    # The system has 360 MW for a load of 250. Of that, B has only what its own unit leaves.
    system, zone = (
        day.rows(name, 0, market="IFM")["on_line_mw"].item() for name in ("ordc_prices", "ordc_zone_prices")
    )
    assert [system, zone] == near([110, 50])


def test_symmetric_regulation_that_is_asked_for_downwards_adds_to_the_zones_minimum():
    case = pocket(50, need("reg_down", 5, "B"), zone={"minimum_mw": None}, regulation={"symmetric": True})
    assert clear(case).rows("ordc_zone_prices", 0, market="IFM")["minimum_mw"].item() == near(5)
