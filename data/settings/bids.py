"""Settings of bids and their mitigation."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from data.settings.section import Identifier, Section, Share


class Bids(Section):
    basis: Literal["bid", "cost"] = "bid"
    """`cost` dispatches on audited costs and water values, against the load forecast, with no virtual bids."""
    commitment_costs: Literal["bid", "verified"] = "bid"
    """`verified` takes start and minimum-load costs from `reference_costs`, as `basis = "cost"` does."""
    virtual: bool = True
    """Whether virtual and spread bids are taken."""
    spread_cap: PositiveFloat | None = None
    """A spread bid with a step beyond this, either way, is rejected."""
    real_time_cap: PositiveFloat | None = None
    """A real-time supply step above this is cut to it."""
    soft_cap: float = 1000
    """A supply step above this is cut to the higher of this and its default energy bid."""
    hard_cap: float = 2000
    """A bid with a step above this, or below `pricing.price_floor`, is rejected."""
    max_steps: Annotated[int, Field(ge=1)] = 10
    """Most steps in a bid."""

    @property
    def verifies_costs(self) -> bool:
        return self.commitment_costs == "verified" or self.basis == "cost"


class Hydro(Section):
    bid_band: Share | None = None
    """Bids of plants on a reservoir are held within this share of their water's value. Default: they are free."""
    basin_bids: bool = False
    """The plants of a basin bid as one, and share its award pro rata."""
    real_time_band: Share = 0.1
    """Share of a reservoir's range that real time may draw below the IFM's plan before it pays for deviating."""


class Mitigation(Section):
    method: Literal[
        "decomposition",
        "two-pass",
        "conduct-impact",
        "three-pivotal",
        "two-step",
        "structure-conduct-impact",
        "none",
    ] = "decomposition"
    """How local market power is found."""
    day_ahead: bool = True
    """False leaves day-ahead bids alone, and mitigates only in real time."""
    min_shift_factor: Share = 0
    """A resource relieves a limit only where a MW from it takes more than this off the flow."""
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
    area_share: NonNegativeFloat = 0.5
    """For `structure-conduct-impact`: both the conduct and the impact share, in an import-constrained area."""
    area_dollars: NonNegativeFloat = 25
    """Likewise, both dollar thresholds."""
    instructed_share: NonNegativeFloat = 0.1
    """For `structure-conduct-impact`: the conduct share under an exceptional dispatch or a start by RUC."""
    fee_share: NonNegativeFloat = 2.0
    """For `structure-conduct-impact`: the conduct share of any start or minimum-load cost."""
