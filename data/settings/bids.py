"""Settings of bids and their mitigation."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from data.settings.section import Identifier, Section, Share
from data.switches import ALWAYS, has_row_of, has_rows, is_true, one_of, other_than

ON_BIDS = one_of("bids.basis", "bid")
VIRTUAL = is_true("bids.virtual")
_RESERVOIRS = has_rows("hydro_plants")
_MITIGATED = other_than("mitigation.method", "none")
_PIVOTAL = one_of("mitigation.method", "decomposition", "three-pivotal", "two-step")
_BY_LIMIT = one_of("mitigation.method", "decomposition", "three-pivotal", "two-step", "structure-conduct-impact")
_CONDUCT = one_of("mitigation.method", "conduct-impact", "structure-conduct-impact")
_STRUCTURE = one_of("mitigation.method", "structure-conduct-impact")
_DAY_AHEAD = is_true("mitigation.day_ahead")
_REFERENCE_COSTS = has_rows("reference_costs")
_FREQUENT = other_than("mitigation.frequent_adder", 0)


class Bids(Section):
    basis: Literal["bid", "cost"] = "bid"
    """`cost` dispatches on audited costs and water values, against the load forecast, with no virtual bids."""
    missing: Annotated[Literal["minimum", "cost"], ON_BIDS] = "minimum"
    """What a plant offers while it has no energy bid: only its minimum, or its whole range at cost plus its markup."""
    commitment_costs: Annotated[Literal["bid", "verified"], ON_BIDS, _REFERENCE_COSTS] = "bid"
    """`verified` takes start and minimum-load costs from `reference_costs`, as `basis = "cost"` does."""
    virtual: Annotated[bool, ON_BIDS] = True
    """Whether virtual and spread bids are taken."""
    spread_cap: Annotated[PositiveFloat | None, ON_BIDS, VIRTUAL, has_rows("spread_bids")] = None
    """A spread bid with a step beyond this, either way, is rejected."""
    real_time_cap: PositiveFloat | None = None
    """A real-time supply step above this is cut to it."""
    soft_cap: float = 1000
    """A supply step above this is cut to the higher of this and its default energy bid."""
    hard_cap: float = 2000
    """A bid with a step above this, or below `pricing.price_floor`, is rejected."""
    load_shift_rule: Annotated[bool, has_row_of("resources.program", "load_shift")] = False
    """A load-shift bid is rejected unless its steps for consuming are below 0."""
    max_steps: Annotated[int, Field(ge=1)] = 10
    """Most steps in a bid."""

    @property
    def verifies_costs(self) -> bool:
        return self.commitment_costs == "verified" or self.basis == "cost"


class Costs(Section):
    carbon_price: NonNegativeFloat = 0
    """$/t of CO2, in offers at cost, true costs and default energy bids. It never moves a submitted bid."""


class Hydro(Section):
    bid_band: Annotated[Share | None, _RESERVOIRS, ON_BIDS] = None
    """Bids of plants on a reservoir are held within this share of their water's value. Default: they are free."""
    basin_bids: Annotated[bool, has_rows("hydro_plants.basin")] = False
    """The plants of a basin bid as one, and share its award pro rata."""
    real_time_band: Annotated[Share, _RESERVOIRS] = 0.1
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
    day_ahead: Annotated[bool, _MITIGATED] = True
    """False leaves day-ahead bids alone, and mitigates only in real time."""
    commitment_costs: Annotated[bool, _MITIGATED, _REFERENCE_COSTS] = False
    """Under any method, and in real time too, a unit that fails has its start and minimum-load offers cut."""
    min_shift_factor: Annotated[Share, _BY_LIMIT] = 0
    """A resource relieves a limit only where a MW from it takes more than this off the flow."""
    reference_bus: Annotated[Identifier | None, _BY_LIMIT] = None
    """The bus that counterflow and the competitive price are measured against. Default: spread over load."""
    pivotal_suppliers: Annotated[int, Field(ge=1), _PIVOTAL] = 3
    """How many of the largest suppliers the residual supply index leaves out."""
    cost_adder: Annotated[NonNegativeFloat, ALWAYS] = 0.1
    """Share added to costs in a default energy bid."""
    history_days: Annotated[int, Field(ge=1), _FREQUENT | has_rows("resources.default_bid_option")] = 90
    """Days of results behind default energy bids from past bids or prices."""
    frequent_share: Annotated[Share, _MITIGATED, _FREQUENT] = 0.8
    """A unit mitigated in more than this share of its running hours over `history_days` is often mitigated."""
    frequent_adder: Annotated[NonNegativeFloat, _MITIGATED] = 0
    """$/MWh added to the cost-based default energy bid of an often-mitigated unit."""
    conduct_share: Annotated[NonNegativeFloat, _CONDUCT] = 3.0
    """A step fails conduct above its default bid plus the lower of this share of it and `conduct_dollars`."""
    conduct_dollars: Annotated[NonNegativeFloat, _CONDUCT] = 100
    """See `conduct_share`."""
    impact_share: Annotated[NonNegativeFloat, _CONDUCT] = 2.0
    """Failed steps are cut where they raise the LMP by more than the lower of this share and `impact_dollars`."""
    impact_dollars: Annotated[NonNegativeFloat, _CONDUCT] = 100
    """See `impact_share`."""
    area_share: Annotated[NonNegativeFloat, _STRUCTURE] = 0.5
    """Both the conduct and the impact share, in an import-constrained area."""
    area_dollars: Annotated[NonNegativeFloat, _STRUCTURE] = 25
    """Likewise, both dollar thresholds."""
    instructed_share: Annotated[NonNegativeFloat, _STRUCTURE] = 0.1
    """The conduct share under an exceptional dispatch or a start by RUC."""
    fee_share: Annotated[NonNegativeFloat, _STRUCTURE, _DAY_AHEAD, _REFERENCE_COSTS] = 2.0
    """The conduct share of any start or minimum-load cost."""
