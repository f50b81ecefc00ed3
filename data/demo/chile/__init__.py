"""The bundled `chile` case: a made-up, long and thin system, in `system/`, with weather generated for any date."""

from datetime import date
from pathlib import Path

from data.demo.bundle import Bundle, Tables
from data.demo.chile.daily import TIMEZONE, daily_tables
from data.demo.chile.forward import forward_tables
from data.settings import Settings
from data.settings.designs import FURTHER_RULES
from data.settings.runs import NEW_CASE

_VALUES = {
    "timezone": TIMEZONE,
    "design": "chile",
    "mitigation": {"reference_bus": "capital"},
    "real_time": NEW_CASE,
    **FURTHER_RULES["chile"],
    "settlement": {"holidays": "listed"} | FURTHER_RULES["chile"]["settlement"],
}


def _generate(system: Tables, first: date, last: date, settings: Settings) -> list[Tables]:
    return [daily_tables(system, first, last), *forward_tables(system, first, last, settings)]


CHILE = Bundle("chile", Path(__file__).parent, _VALUES, _generate)
