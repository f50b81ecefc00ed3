import pytest

from tests.case_folders import read, refusals

HOUR = "2026-03-02T10:00,2026-03-02T11:00"
METERS = "resource,interval_start,interval_end,mw,revision\n"
TRADES = "trade,seller,buyer,mw,product,location\n"
BIDS = "month,participant,source,sink,to_mw,price,side\n"
PLANS = "month,participant,resource,mw,flexible_category\n"
SWAPS = "resource,substitute,mw,interval_start,interval_end\n"
TRANSFERS = "crr,seller,buyer,mw,first_day\n"
BESIDES = {
    "crrs.csv": "crr,participant,source,sink,mw\nhedge,utility,A,B,50\n",
    "ra_requirements.csv": "month,participant,peak_mw\n2026-03,utility,200\n",
    "local_areas.csv": "local_area,bus\nbay,B\n",
    "supply_plans.csv": PLANS + "2026-03,utility,unit,100,\n",
}


@pytest.mark.parametrize(
    ("table", "text", "place", "words"),
    [
        ("meters", METERS + f"unit,{HOUR},5,\nunit,{HOUR},6,0", "3, column interval_start", "higher revision"),
        ("meters", METERS + f"city,{HOUR},-240,", "2, column mw", "positive number"),
        ("meters", METERS + f"unit,{HOUR},240000,", "2, column mw", "far outside"),
        ("demand_response_loads", METERS.replace(",revision", "") + f"unit,{HOUR},5", "2, column resource", "meters"),
        (
            "reserve_price_corrections",
            f"market,product,interval_start,interval_end,price,region\nIFM,spin,{HOUR},5,nort",
            "2, column region",
            'Did you mean "north"?',
        ),
        ("trades", TRADES + "t,north,north,5,,A", "2, column buyer", "both the seller and the buyer"),
        ("trades", TRADES + "t,north,utility,5,,", "2, column location", "needs a location"),
        ("trades", TRADES + "t,north,utility,5,spin,A", "2, column location", "Leave it blank"),
        ("trades", TRADES + "t,north,utility,5,,A\nt,north,utility,6,,A", "3, column trade", "standing row"),
        ("crr_nominations", "month,participant,source,sink,mw\n2026-03,utility,A,A,5", "2, column sink", "one end"),
        ("crr_nominations", "month,participant,source,sink,mw\n2026-03,north,A,B,5", "2, column participant", "load"),
        ("crr_bids", BIDS + "2026-03,bank,A,B,10,5,\n2026-03,bank,A,B,20,6,", "3, column price", "may not rise"),
        ("crr_bids", BIDS + "2026-03,utility,A,B,9,5,sell\n2026-03,utility,A,B,20,4,sell", "3, column price", "fall"),
        ("crr_bids", BIDS + "2026-03,bank,A,B,10,5,\n2026-03,bank,A,B,10,4,", "3, column to_mw", "row 2"),
        ("crr_bids", BIDS + "2026-03,utility,A,B,60,5,sell", "2, column to_mw", "can hold 50"),
        ("crr_transfers", TRANSFERS + "hegde,utility,bank,5,", "2, column crr", 'Did you mean "hedge"?'),
        ("crr_transfers", TRANSFERS + "hedge,utility,a,30,\nhedge,utility,b,30,2026-04-01", "3, column mw", "holds 20"),
        ("ra_plans", PLANS + "2026-03,utility,unit,5,\n2026-03,utility,unit,6,", "3", "repeats row 2"),
        ("ra_plans", PLANS + "2026-03,utility,city,5,", "2, column resource", "no capacity"),
        ("ra_plans", PLANS + "2026-03,utilty,unit,5,", "2, column participant", 'Did you mean "utility"?'),
        ("ra_plans", PLANS + "2026-03,utility,unit,5,peak", "2, column flexible_mw", "Give the MW"),
        ("ra_substitutions", SWAPS + f"unit,unit,5,{HOUR}", "2, column substitute", "itself"),
        ("ra_substitutions", SWAPS + f"farm,unit,5,{HOUR}", "2, column resource", "no supply plan"),
        ("local_requirements", "month,local_area,mw\n2026-04,bay,5", "2, column participant", "no peaks"),
    ],
)
def test_a_contradiction_is_refused_by_its_row(tmp_path, table, text, place, words):
    (message,) = refusals(tmp_path, BESIDES | {f"{table}.csv": text})
    assert message.startswith(f"{table}.csv, row {place}: ")
    assert words in message


def test_a_short_plan_a_revised_meter_and_a_resold_right_are_no_errors(tmp_path):
    files = {
        "ra_plans.csv": PLANS + "2026-03,utility,unit,9000,",
        "meters.csv": METERS + f"unit,{HOUR},5,\nunit,{HOUR},6,1",
        "crr_transfers.csv": TRANSFERS + "hedge,utility,bank,30,",
        "crr_bids.csv": BIDS + "2026-03,bank,A,B,30,5,sell",
    }
    assert len(read(tmp_path, BESIDES | files)["meters"]) == 2
