from datetime import date, time

import pytest

from data.reader import read_settings
from tests.case_folders import SETTINGS, refusals, write_folder

TYPED = """
Name = “small”
Time Zone = america/los_angeles
first_day = 2 March 2026   # a Monday

[Network]
Losses = None
[reserves]
reoptimise = Yes
[solver]
mip_gap = 0,5%
[penalties]
flex = "2 500"
[Day Ahead]
interval-minutes = "15"
closes_at = 9:30 am
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_people_type_them(tmp_path, encoding):
    found = read_settings(write_folder(tmp_path, {"market.toml": TYPED.replace("\n", "\r\n").encode(encoding)}))
    assert (found.name, found.timezone, found.first_day) == ("small", "America/Los_Angeles", date(2026, 3, 2))
    assert (found.network.losses, found.reserves.reoptimise) == ("none", True)
    assert (found.solver.mip_gap, found.penalties.flex) == (0.005, 2500)
    assert (found.day_ahead.interval_minutes, found.day_ahead.closes_at) == (15, time(9, 30))


def test_overrides_win_and_keep_identifiers_as_text(tmp_path):
    folder = write_folder(tmp_path, {"market.toml": SETTINGS + "[ruc]\nshort_start_share = 0.5\nhorizon_hours = 48\n"})
    overrides = [
        "mitigation.reference_bus=007",
        'network.losses="none"',
        "ruc.short_start_share=",
        "solver.mip_gap=1e-4",
    ]
    found = read_settings(folder, overrides)
    assert (found.mitigation.reference_bus, found.network.losses, found.solver.mip_gap) == ("007", "none", 0.0001)
    assert (found.ruc.short_start_share, found.ruc.horizon_hours) == (None, 48)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (SETTINGS + "[network]\nloses = 1", 'row 5: "network.loses" is not a setting. Did you mean "network.losses"?'),
        (SETTINGS + "[netwrk]\nlosses = 1", 'row 4: "netwrk" is not a setting. Did you mean "network"?'),
        (SETTINGS + "mip_gap = 0", 'Did you mean "solver.mip_gap"?'),
        (SETTINGS + '[pricing]\nmethod = "pay-as-bid"', "is not available in this version. Choose"),
        (SETTINGS + "[solver]\nmip_gap = true", "should be a valid number"),
        (SETTINGS + "[solver]\nmip_gap = nan", "solver.mip_gap = nan is refused"),
        (SETTINGS + "[penalties]\nflex = 2,500", "could be 2.5 or 2500. Set files.decimal_mark"),
        (SETTINGS + "network = 1", "network is a section"),
        (SETTINGS + "format = 2", "not a case format that this version reads"),
        (SETTINGS + "[network", "market.toml"),
        (SETTINGS.replace("Angeles", "Angles"), 'is not a time zone. Did you mean "America/Los_Angeles"?'),
        (SETTINGS.replace("2026-03-02", "03/02/2026"), "Set files.date_order"),
        (SETTINGS.replace('name = "small"', ""), "name is missing"),
        (None, "market.toml: is missing"),
    ],
)
def test_a_wrong_setting_is_named_with_its_cure(tmp_path, text, says):
    (problem,) = refusals(tmp_path, {"market.toml": text})
    assert says in problem


@pytest.mark.parametrize(
    "override", ["losses", "network.losses=some", "network=1", "name.x=1", "a.b.c=1", "solver.mip_gap.x=1"]
)
def test_a_wrong_override_is_blamed_on_the_command_line(tmp_path, override):
    (problem,) = refusals(tmp_path, None, override)
    assert problem.startswith("--set: ")
