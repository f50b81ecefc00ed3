"""Reserves in FMM and RTD. Each bus is an island, and a region, with one rule to show."""

import pytest

from tests.cases import PERFECT, load, need, outage, row, steps, thermal
from tests.clearing import clear, near, real_time

FIVE = 5 / 60


def island(bus, actual=80, *, product="spin", bid=50, **columns):
    """100 MW at 10, and a 40 MW unit, named after the bus, that holds 30 MW of reserve."""
    holder = thermal(bus, 40, bid, bus=bus, **{product: (40, 2)} | columns)
    return thermal(f"G_{bus}", 100, 10, bus=bus) + holder + load(80, actual=actual, bus=bus) + need(product, 30, bus)


def spike(mw):
    """At noon, between two quarter hours' means, so that FMM sees little of it."""
    return {0: 80, 12: mw, 12 + FIVE: 80}


@pytest.fixture(scope="module")
def day(slow):
    return real_time(
        island("held", 105),
        thermal("rival", 40, 60, bus="held"),
        row("reserve_bids", resource="rival", product="spin", mw=40, price=1, market="RT"),
        need("spin", 45, "held", during=(6, 7), market="RT"),
        island("used", spike(130)),
        island("unbid", spike(120), bid=None),
        island("out"),
        outage("out", 6, 8, known=6),
        thermal("standby", 40, 60, bus="out", spin=(40, 7)),
        island("slow", 110, ramp_mw_per_minute=3, ramp_down_mw_per_minute=0.2),
        thermal("dear", 40, 90, bus="slow"),
        outage("slow", 6, 8, 32, known=6),
        island("kept", pmin_mw=5, min_load_cost=900),
        island("called", {0: 80, 12: 120, 13: 80}, product="non_spin", pmin_mw=5, min_load_cost=900, start_minutes=10),
        outage("G_called", 16, 17, 60, known=16),
        island("last", {0: 80, 12: 135, 13: 80}, bid=90),
        thermal("flagged", 20, 20, bus="last"),
        row("reserve_bids", resource="flagged", product="spin", mw=20, price=0, contingency_only=True),
        steps("energy_bids", "flagged", {20: 200}, market="DA"),
        thermal("stops", 60, 5, bus="stops", pmin_mw=20, ramp_mw_per_minute=1, start_minutes=400, reg_down=(10, 1)),
        thermal("G_stops", 100, 10, bus="stops"),
        load(80, actual=True, bus="stops"),
        need("reg_down", 10, "stops", during=(0, 12)),
        outage("stops", 12, 24),
        island("provider"),
        row("reserve_self_provision", resource="G_provider", product="spin", mw=12),
        island("released", 130),
        thermal("peaker", 40, 90, bus="released"),
        row("contingency_dispatches", (20, 21)),
        thermal("flexible", 200, 10, bus="flex", ramp_mw_per_minute=1),
        load(80, actual=True, bus="flex"),
        need("flex_up", 12, "flex"),
        **PERFECT,
    )


def test_the_day_passes_the_audit(day):
    assert day.failures == []


def test_day_ahead_awards_stay_and_fmm_buys_only_what_more_is_needed(day):
    assert [day.award(name, "spin", 3, "FMM") for name in ("held", "rival")] == near([30, 0])
    assert [day.award("rival", "spin", 6, "FMM"), day.reserve_price("spin", 6, "FMM", "held")] == near([15, 1])
    assert day.award("rival", "spin", 6, "RTD") == near(15)


def test_rtd_uses_reserves_before_it_sheds_load(day):
    assert [day.mw("used", 12, market="RTD"), day.award("used", "spin", 12, "RTD", "deployed_mw")] == near([30, 20])
    assert day.price("used", 12, market="RTD") == near(50 + 600)


def test_an_award_is_called_even_without_an_energy_bid(day):
    assert [day.mw("unbid", 12, market="RTD"), day.mw("load_unbid", 12, market="RTD")] == near([20, -120])
    assert day.mw("unbid", 11, market="RTD") == 0


def test_an_award_yields_to_an_outage_and_fmm_replaces_it(day):
    assert [day.award("out", "spin", 6, "RTD", column) for column in ("mw", "yielded_mw")] == near([0, 30])
    assert [day.award("standby", "spin", hour, "FMM") for hour in (6.5, 6.75, 8)] == near([0, 30, 0])


def test_an_award_that_a_derate_squeezes_out_is_not_deployed(day):
    # From 10 MW it can fall to 9, which leaves 23 MW under the derate.
    assert [day.award("slow", "spin", 6, "RTD", column) for column in ("yielded_mw", "deployed_mw")] == near([7, 0])


def test_an_award_yields_to_the_ramp_down_for_a_stop(day):
    assert [day.award("stops", "reg_down", 12 - n * FIVE, "RTD") for n in (2, 1)] == near([10, 5])
    assert day.award("stops", "reg_down", 12 - FIVE, "RTD", "yielded_mw") == near(5)


def test_self_provision_is_held_through_real_time(day):
    assert [day.award(name, "spin", 3, "RTD") for name in ("G_provider", "provider")] == near([12, 18])


def test_a_unit_with_an_on_line_award_stays_on(day):
    assert day.on("kept", "RTD") == [(0, 24)]


def test_fmm_starts_a_unit_that_holds_non_spin_for_a_shortage_that_it_sees(day):
    assert day.mw("called", 11, 12, 14, market="RTD") == near([0, 20, 0])


def test_rtd_starts_it_for_one_that_fmm_could_not_see(day):
    assert day.mw("called", 16, 16 + FIVE, 16 + 2 * FIVE, 16.75, market="RTD") == near([0, 0, 20, 20])


def test_a_contingency_only_award_is_used_last(day):
    for market in ("FMM", "RTD"):
        assert day.award("flagged", "spin", 12, market) == near(20)
        assert [day.mw("last", 12, market=market), day.mw("flagged", 12, market=market)] == near([35, 0])


def test_a_contingency_dispatch_releases_reserves_at_their_energy_bids(day):
    assert day.mw("released", 19, 20, market="RTD") == near([10, 30])
    assert day.price("released", 19, 20, market="RTD") == near([90, 50])


def test_flexible_ramp_clears_again_on_each_markets_own_ramp(day):
    assert [day.award("flexible", "flex_up", 3, market) for market in ("IFM", "FMM", "RTD")] == near([12, 12, 5])
    assert day.reserve_price("flex_up", 3, "RTD", "flex") == near(250)


def test_a_setting_clears_all_reserves_again_in_fmm():
    rival = thermal("rival", 40, 60) + row(
        "reserve_bids", resource="rival", product="spin", mw=40, price=1, market="RT"
    )
    again = clear(island("A"), rival, real_time_hours=4, reserves={"reoptimise": True})
    assert [again.award("A", "spin", 3), again.award("A", "spin", 3, "FMM")] == near([30, 0])
    assert again.award("rival", "spin", 3, "RTD") == near(30)


def test_flexible_ramp_is_sized_from_past_errors_on_a_demand_curve():
    # Load was 20 MW over its forecast one day, and 10 under it the next. Each MW up is worth 250, at most.
    demand = load({-72: 100}, actual={-72: 120, -48: 90, -24: 500, 0: 100})
    sized = clear(thermal("G", 112, 10), demand, reserves={"flexible_ramp": "forecast-error"})
    assert dict(sized.rows("reserve_prices", 6, market="IFM")["product", "requirement_mw"].iter_rows()) == near(
        {"flex_up": 20, "flex_down": 10}
    )
    assert [sized.award("G", "flex_up", 6), sized.reserve_price("flex_up", 6), sized.relaxed(6)] == [
        near(12),
        near(250),
        {},
    ]


def test_rtd_buys_reserve_above_the_bid_of_a_unit_that_holds_regulation():
    """Its bid ends at 60 of 100 MW. 50 serve the load and 10 regulate, which leaves 40."""
    unit = thermal("G", 100, {60: 20}, reg_up=(10, 1), spin=(40, 1))
    parts = unit, need("reg_up", 10), need("spin", 40), load(50, actual=True)
    day = real_time(*parts, hours=1, reserves={"five_minute": True})
    assert day.award("G", "spin", market="RTD") == near(40)
    assert day.price(market="RTD") == near(20)


def test_self_provision_that_is_called_is_deployed_where_rtd_buys_reserve_afresh():
    """For five minutes the load is 95 MW, of a unit of 100 that keeps 20 as its own reserve."""
    own = row("reserve_self_provision", resource="G", product="spin", mw=20)
    parts = thermal("G", 100, 20), own, need("spin", 20), load(50, actual={0: 50, 0.5: 95, 0.5 + FIVE: 50})
    day = real_time(*parts, hours=1, reserves={"five_minute": True})
    assert [day.award("G", "spin", 0.5, "RTD", column) for column in ("mw", "deployed_mw")] == near([5, 15])
