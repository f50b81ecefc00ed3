"""What several settings together say about reserves."""

from data.settings import Settings


def has_ordc(settings: Settings) -> bool:
    """Whether the operating reserve demand curves clear with energy."""
    return settings.pricing.scarcity == "ordc" and settings.ordc.form == "co-optimised"


def has_adders(settings: Settings) -> bool:
    return settings.pricing.scarcity == "ordc" and settings.ordc.form == "adders"


def bought_afresh(settings: Settings, market: str) -> tuple[str, ...]:
    """The products, flexible ramp aside, whose earlier awards a real-time market sets aside."""
    if settings.reserves.reoptimise and market == "FMM":
        return "reg_up", "reg_down", "spin", "non_spin", "secondary"
    return ("spin", "non_spin", "secondary") if settings.reserves.five_minute or has_ordc(settings) else ()
