import tomllib
from typing import get_args

import pytest

from data.problems import InputError
from data.reader.settings import make_settings
from data.settings.designs import PRESETS, Design
from data.writer import settings_text
from tests.cases import DAY

NAMED = {"name": "test", "timezone": "UTC", "first_day": DAY}


@pytest.mark.parametrize("design", get_args(Design))
def test_a_design_fills_in_its_settings_and_is_written_as_its_name_alone(design):
    settings = make_settings(NAMED, [f"design={design}"])
    for section, values in PRESETS[design].items():
        assert {key: getattr(getattr(settings, section), key) for key in values} == values
    assert not any(isinstance(value, dict) for value in settings.stated().values())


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
