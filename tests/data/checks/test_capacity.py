import pytest

from tests.case_folders import read, refusals

DAY, HOUR = "2026-03-02T00:00,2026-03-03T00:00", "2026-03-02T10:00,2026-03-02T11:00"
PROFILES = f"resource,interval_start,interval_end,mw\ncity,{DAY},5\n"
OFFERS = "resource,to_mw,price,auction,side\n"
CONTRACTS = "contract,seller,buyer,location,price,mw,resource,share,interval_start,interval_end\n"
BIDS = "month,participant,location,side,to_mw,price\n"


@pytest.mark.parametrize(
    ("table", "text", "place", "words"),
    [
        ("planning_resources", "resource,forced_outage_rate\nunit,5", "2, column forced_outage_rate", "at most 0.99"),
        ("planning_profiles", PROFILES + f"farm,{DAY},1\ncity,{HOUR},6", "4, column interval_start", "row 2"),
        ("capacity_zones", "zone,import_limit_mw,export_limit_mw\nsouth,5,5", "2, column import_limit_mw", "one"),
        ("capacity_peaks", "peak_mw,auction\n500,\n600,base", "3", "repeats row 2"),
        ("capacity_offers", OFFERS + "city,5,9,,", "2, column resource", "no capacity"),
        ("capacity_offers", OFFERS + "unit,5,9,,\nunit,8,7,base,", "3, column price", "may not fall"),
        ("capacity_offers", OFFERS + "unit,5,9,,buy", "2, column side", "incremental"),
        ("capacity_self_supply", "participant,resource\nnorth,unit", "2, column participant", "no load"),
        ("capacity_transfers", "resource,substitute,mw\nunit,unit,5", "2, column substitute", "itself"),
        ("contracts", CONTRACTS + "c,north,north,A,40,5,,,,", "2, column buyer", "both"),
        ("contracts", CONTRACTS + "c,north,utility,A,40,5,farm,,,", "2, column mw", "exactly one"),
        ("contracts", CONTRACTS + "c,north,utility,A,40,5,,0.5,,", "2, column share", "Name the resource"),
        (
            "contracts",
            CONTRACTS + f"c,north,bank,A,4,5,,,,\nc,north,bank,B,4,5,,,{HOUR}",
            "3, column location",
            "row 2",
        ),
        ("contract_bids", BIDS + "2026-03,bank,A,buy,5,9\n2026-03,bank,A,buy,8,10", "3, column price", "may not rise"),
        (
            "crr_bids",
            "month,participant,source,sink,to_mw,price,term,round\n2026-03,bank,A,B,5,9,seasonal,2",
            "2, column round",
            "crr.auction_rounds",
        ),
    ],
)
def test_a_contradiction_is_refused_by_its_row(tmp_path, table, text, place, words):
    (message,) = refusals(tmp_path, {f"{table}.csv": text})
    assert message.startswith(f"{table}.csv, row {place}: ")
    assert words in message


def test_profiles_must_have_every_load_and_ver(tmp_path):
    (message,) = refusals(tmp_path, {"planning_profiles.csv": PROFILES})
    assert message.startswith('resources.csv, row 3, column resource: "farm" has no rows in planning_profiles')


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("capacity.pay_for_performance=true", "needs a capacity market"),
        ('capacity.strike_fuels=["gas"]', "not in fuel_prices"),
        ("capacity.demand_curve=[[1,1],[1.1,2]]", "as their prices fall"),
        ("crr.fund_cap=5", "short-pay-refund"),
    ],
)
def test_a_setting_that_could_have_no_effect_is_refused(tmp_path, setting, words):
    (message,) = refusals(tmp_path, None, setting)
    assert words in message


def test_one_setting_turns_off_a_presets_capacity_market(tmp_path):
    assert not read(tmp_path, None, "design=iso-ne", "capacity.market=none").settings.capacity.auctioned
