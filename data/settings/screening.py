"""How results were made, where that is short of the full chain."""

from data.settings import Settings

_SHORT_CUTS = {
    ("solver", "commitment", "relaxed"): "units may be on by any share day-ahead, and prices include commitment costs",
    ("real_time", "runs", "hourly"): "RTD is one dispatch an hour, and there is no FMM or intraday market",
    ("real_time", "runs", "none"): "there is no RUC or real time, and the day settles at its day-ahead schedule",
}


def screening_notes(settings: Settings) -> list[str]:
    return [
        f'Screening, with {section}.{key} = "{value}": {effect}.'
        for (section, key, value), effect in _SHORT_CUTS.items()
        if getattr(getattr(settings, section), key) == value
    ]
