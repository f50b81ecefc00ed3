import pytest

from solvers.chain import clear_day
from solvers.explain.resource import explain_resource
from tests.cases import DAY, make_case


@pytest.fixture(scope="module")
def explain():
    """The price is 20 until 20:00, and then 55, with the peaker at 80 MW."""
    case = make_case(
        resources="""resource,kind,location,participant,pmin_mw,pmax_mw,start_cost,min_load_cost,initial_mw,max_daily_mwh
            base,thermal,A,p,0,200,,,100,
            peaker,thermal,A,q,50,100,1000,3000,0,
            idle,thermal,A,q,50,100,5000,3000,0,
            dam,hydro,A,r,0,50,,,,40
            sun,ver,A,r,,50,,,,
            city,load,A,u,,,,,,""",
        energy_bids="resource,to_mw,price\nbase,200,20\npeaker,100,55\nidle,100,60\ndam,50,5",
        forecasts="""resource,interval_start,interval_end,mw
            city,00:00,20:00,100
            city,20:00,24:00,290
            sun,00:00,10:00,0
            sun,10:00,14:00,30
            sun,14:00,24:00,0""",
        outages="element,interval_start,interval_end\nidle,00:00,06:00",
    )
    results = clear_day(case, DAY, through="ifm")
    return lambda name: explain_resource(case, DAY, results, "IFM", name)


def spells(found):
    return [(spell.start.hour, spell.reason) for spell in found.spells]


def test_each_part_of_the_day_has_its_reason(explain):
    assert spells(explain("base")) == [(0, "marginal"), (20, "full")]
    assert spells(explain("sun")) == [(0, "no_weather"), (10, "full"), (14, "no_weather")]
    assert spells(explain("city")) == [(0, "price_taker")]
    assert spells(explain("dam"))[0] == (0, "energy_limit")
    assert explain("dam").mwh == {"IFM": pytest.approx(40)}


def test_a_run_at_a_loss_is_said_to_be_one(explain):
    """Its minimum earns 2,750 an hour and costs 3,000, and the start 1,000."""
    found = explain("peaker")
    assert [verdict.start.hour for verdict in found.commitment] == [0, 20]
    assert "the run loses $2,000" in found.commitment[1].text
    assert found.earnings is None


def test_a_unit_that_stayed_off_is_shown_its_best_run(explain):
    found = explain("idle")
    assert spells(found) == [(0, "outage"), (6, "off")]
    assert "would lose $5,250" in found.commitment[0].text
    assert found.notes == ["Out of service from 00:00 to 06:00."]
