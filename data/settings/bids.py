"""Settings of bids and their mitigation."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat

from data.settings.section import Identifier, Section, Share


class Bids(Section):
    soft_cap: float = 1000
    """A supply step above this is cut to the higher of this and its default energy bid."""
    hard_cap: float = 2000
    """A bid with a step above this, or below `pricing.price_floor`, is rejected."""
    max_steps: Annotated[int, Field(ge=1)] = 10
    """Most steps in a bid."""


class Mitigation(Section):
    method: Literal["decomposition", "two-pass", "conduct-impact", "none"] = "decomposition"
    """How local market power is found."""
    reference_bus: Identifier | None = None
    """The bus that counterflow and the competitive price are measured against. Default: spread over load."""
    pivotal_suppliers: Annotated[int, Field(ge=1)] = 3
    """How many of the largest suppliers the residual supply index leaves out."""
    cost_adder: NonNegativeFloat = 0.1
    """Share added to costs in a default energy bid."""
    history_days: Annotated[int, Field(ge=1)] = 90
    """Days of results behind default energy bids from past bids or prices."""
    frequent_share: Share = 0.8
    """A unit mitigated in more than this share of its running hours over `history_days` is often mitigated."""
    frequent_adder: NonNegativeFloat = 0
    """$/MWh added to the cost-based default energy bid of an often-mitigated unit."""
    conduct_share: NonNegativeFloat = 3.0
    """A step fails conduct above its default bid plus the lower of this share of it and `conduct_dollars`."""
    conduct_dollars: NonNegativeFloat = 100
    """See `conduct_share`."""
    impact_share: NonNegativeFloat = 2.0
    """Failed steps are cut where they raise the LMP by more than the lower of this share and `impact_dollars`."""
    impact_dollars: NonNegativeFloat = 100
    """See `impact_share`."""
