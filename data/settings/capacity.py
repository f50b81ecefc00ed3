"""Settings of the capacity market and of forward contracts."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from data.settings.forward import Month
from data.settings.section import Identifier, Section, Share
from data.switches import ALWAYS, has_rows, is_true, one_of, other_than

AUCTION = one_of("capacity.market", "sealed-bid", "descending-clock")
STUDY = AUCTION | is_true("capacity.study")
STANDARDISED = is_true("contracts.standardised")
_CARBON = other_than("capacity.strike_carbon_price", 0)
_OPTIONS = is_true("capacity.reliability_options")

Points = tuple[tuple[float, float], ...]


def _slopes_down(points: Points) -> Points:
    in_order = all(left[0] <= right[0] and left[1] >= right[1] for left, right in pairwise(points))
    if not points or not in_order or points[0][0] <= 0 or points[-1][1] < 0:
        raise ValueError("give points whose shares rise from above 0 as their prices fall, as [[0.97, 1.5], [1.08, 0]]")
    return points


def _by_year(points: Points) -> Points:
    if not points or any(left[0] >= right[0] for left, right in pairwise(points)) or min(p[1] for p in points) < 0:
        raise ValueError("give years in order, each with a rate of 0 or more, as [[2021, 3500], [2024, 5455]]")
    return points


class Capacity(Section):
    market: Literal["none", "sealed-bid", "descending-clock"] = "none"
    """The capacity auction."""
    study: Annotated[bool, ALWAYS] = False
    """Run the adequacy study even where there is no auction."""
    first_month: Annotated[Month, AUCTION] = 1
    """The month in which a delivery year starts."""
    lole_days: Annotated[float, Field(gt=0, lt=365), STUDY] = 0.1
    """The reliability standard: expected days a year with loss of load."""
    zone_lole_days: Annotated[float, Field(gt=0, lt=365), STUDY, has_rows("capacity_zones")] = 0.04
    """The same for an import-limited zone."""
    samples: Annotated[int, Field(ge=100, le=10_000_000), STUDY] = 200_000
    """Draws of forced outages and of the load's error."""
    seed: Annotated[NonNegativeInt, STUDY] = 0
    """Seeds those draws."""
    load_uncertainty: Annotated[Share, STUDY] = 0.03
    """Standard deviation of the load's error, as a share of its peak."""
    forced_outage_rate: Annotated[float, Field(ge=0, lt=1), STUDY] = 0.05
    """For a resource that has none in `planning_resources`. VER has none but its own."""
    accreditation: Annotated[Literal["marginal-elcc", "average-elcc", "historical"], STUDY] = "marginal-elcc"
    """How much variable and energy-limited resources may sell. Others may sell their unforced capacity."""
    elcc_increment: Annotated[float, Field(ge=0.001, le=1), STUDY] = 0.1
    """The share of a class that is its marginal unit."""
    peak_hours_share: Annotated[float, Field(gt=0, le=1), STUDY] = 0.02
    """The share of hours, highest in load and again in net load, over which a variable resource is measured."""
    duration_hours: Annotated[PositiveFloat, STUDY] = 4
    """An energy-limited resource is measured by what it can hold for this long."""
    cone: Annotated[PositiveFloat, AUCTION] = 93_500
    """$/MW-year. The cost of new entry."""
    energy_offset_share: Annotated[float, Field(ge=0, lt=1), AUCTION] = 0.3
    """The share of it that energy and reserves are expected to earn. The rest is net CONE."""
    demand_curve: Annotated[Points, AfterValidator(_slopes_down), AUCTION] = ((0.96, 1.5), (1, 1), (1.08, 0))
    """Points of [share of the requirement, multiple of net CONE]. Level before the first; nothing after the last."""
    price_cap: Annotated[PositiveFloat | None, AUCTION] = None
    """$/MW-year. Cuts off the top of the demand curve."""
    avoidable_cost: Annotated[NonNegativeFloat, AUCTION] = 25_000
    """$ per installed MW-year. The offer of thermal capacity that makes none; other capacity is offered at 0."""
    mitigate_pivotal: Annotated[bool, AUCTION] = False
    """A pivotal supplier's offers are cut to the higher of `review_price` and each resource's competitive offer."""
    review_price: Annotated[NonNegativeFloat, AUCTION, is_true("capacity.mitigate_pivotal")] = 30_000
    """$/MW-year. Offers up to this are not reviewed."""
    minimum_offers: Annotated[bool, AUCTION, has_rows("planning_resources.offer_floor")] = False
    """A new resource's offers are raised to its `offer_floor`."""
    summer_months: Annotated[tuple[Month, Month], AUCTION, has_rows("capacity_seasonal_offers")] = (5, 10)
    """The first and last month of summer capacity. Winter has the others."""
    clock_rounds: Annotated[int, Field(ge=1, le=100), one_of("capacity.market", "descending-clock")] = 5
    """Equal steps in which the descending clock would go from its starting price to 0."""
    must_offer: Annotated[bool, AUCTION] = True
    """Committed capacity must offer in the daily markets, and RUC takes it at 0."""
    reliability_options: Annotated[bool, AUCTION] = False
    """Sellers pay back what energy prices exceed the strike price by."""
    strike_efficiency: Annotated[float, Field(gt=0, le=1), AUCTION, _OPTIONS] = 0.15
    """Thermal efficiency of the peaking unit behind the strike price."""
    strike_fuels: Annotated[tuple[Identifier, ...], AUCTION, _OPTIONS] = ()
    """The fuels that it can burn, of which the dearest counts. Empty: all in `fuel_prices`."""
    strike_carbon_price: Annotated[NonNegativeFloat, AUCTION, _OPTIONS] = 0
    """$/t of CO2."""
    strike_tonnes_per_mmbtu: Annotated[NonNegativeFloat, AUCTION, _OPTIONS, _CARBON] = 0.053
    """Its carbon intensity; the default is that of natural gas."""
    strike_adder: Annotated[NonNegativeFloat, AUCTION, _OPTIONS] = 1000
    """$/MWh. Transport, starts, and the margin that keeps the strike price above every running cost."""
    availability_penalty: Annotated[NonNegativeFloat, AUCTION] = 0
    """The price of availability below the target, as a multiple of the capacity price."""
    availability_target: Annotated[Share, AUCTION, other_than("capacity.availability_penalty", 0)] = 0.9
    """The share of its committed capacity that a resource must have available over a month's hours."""
    pay_for_performance: Annotated[bool, AUCTION] = False
    """In a real-time scarcity, those who do less than their share pay those who do more."""
    performance_rates: Annotated[Points, AfterValidator(_by_year), AUCTION, is_true("capacity.pay_for_performance")] = (
        (2021, 3500),
        (2024, 5455),
        (2025, 9337),
    )
    """Points of [first delivery year, $/MWh]. The first also holds for earlier years."""
    failure_to_cover: Annotated[bool, AUCTION, has_rows("planning_resources.demonstrated_mw")] = False
    """An obligation above the resource's `demonstrated_mw` is charged its zone's highest clearing price."""

    @property
    def auctioned(self) -> bool:
        return self.market != "none"

    @property
    def studied(self) -> bool:
        return self.study or self.auctioned


class Contracts(Section):
    differences: Annotated[bool, has_rows("contracts")] = False
    """Settle the bilateral contracts for differences in `contracts`."""
    standardised: Annotated[bool, has_rows("contract_bids")] = False
    """Auction standardised fixed-price energy contracts from `contract_bids`, and settle them."""
    reference: Annotated[Literal["location", "system"], STANDARDISED] = "location"
    """Those settle against the holder's LMP, or against the energy price plus its location's long-run premium."""
    mandated_share: Annotated[Share, STANDARDISED] = 0.9
    """The share of its load that an entity should hedge, and of its obligations that a supplier should offer."""
