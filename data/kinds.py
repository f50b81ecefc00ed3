"""What each kind of resource can do. A rule asks for a trait, so a new kind is one line here."""

from enum import Flag, auto
from functools import cache


class Trait(Flag):
    WITHDRAWS = auto()
    """Its bids are to buy."""
    STORES = auto()
    VIRTUAL = auto()
    """A financial position, which clears only day-ahead."""
    FORECAST = auto()
    """What it draws or has available comes from a forecast."""
    GENERATES = auto()
    """A power plant, whose costs can be audited."""
    SYNCHRONOUS = auto()
    """A generator that is told its output, and that can trip."""
    COMMITTABLE = auto()
    """The market turns it on and off, and RUC can buy its capacity."""
    DISPATCHABLE = auto()
    """It can hold capacity back, and so offers flexible ramp, and reserves where a design asks all to."""
    MUST_OFFER = auto()
    """It offers all the reserves that it can, under `reserves.offers = "must-offer"`."""
    CONTINGENCY = auto()
    """Its loss is one that reserves are sized for."""
    RESPONDS = auto()
    """The room that it has left counts as reserve under the ORDC's adders."""
    INTERTIE = auto()
    KEEPS_SCHEDULE = auto()
    """With no real-time bid, it keeps its day-ahead schedule."""
    MITIGATED = auto()
    """Its bids are screened for market power."""
    RECOVERS_COSTS = auto()
    """It is eligible for bid cost recovery without a bid of its own."""


_FIRM = Trait.DISPATCHABLE | Trait.CONTINGENCY | Trait.RESPONDS | Trait.MITIGATED
_GENERATOR = _FIRM | Trait.GENERATES | Trait.SYNCHRONOUS | Trait.COMMITTABLE | Trait.RECOVERS_COSTS
_SCHEDULED_SUPPLY = Trait.COMMITTABLE | Trait.KEEPS_SCHEDULE | Trait.RECOVERS_COSTS

KINDS = {
    "thermal": _GENERATOR | Trait.MUST_OFFER,
    "ver": Trait.GENERATES | Trait.FORECAST | Trait.RESPONDS | Trait.MITIGATED,
    "hydro": _GENERATOR | Trait.KEEPS_SCHEDULE,
    "storage": _FIRM | Trait.STORES,
    "pumped_storage": _FIRM | Trait.STORES | Trait.RECOVERS_COSTS,
    "load": Trait.WITHDRAWS | Trait.FORECAST,
    "demand_response": _SCHEDULED_SUPPLY | Trait.RESPONDS,
    "import": _SCHEDULED_SUPPLY | Trait.INTERTIE | Trait.CONTINGENCY | Trait.MITIGATED,
    "export": Trait.WITHDRAWS | Trait.INTERTIE | Trait.KEEPS_SCHEDULE,
    "virtual_supply": Trait.VIRTUAL,
    "virtual_demand": Trait.VIRTUAL | Trait.WITHDRAWS,
}


@cache
def kinds_with(traits: Trait) -> tuple[str, ...]:
    """The kinds that have any of these traits."""
    return tuple(kind for kind, own in KINDS.items() if own & traits)


RESOURCE_KINDS = tuple(kind for kind, traits in KINDS.items() if Trait.VIRTUAL not in traits)
"""Those that a case's `resources` may have."""
