"""Settings of the capacity market and of forward contracts."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from data.settings.forward import Month
from data.settings.section import Identifier, Section, Share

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
    """The capacity auction. The other settings here need one, or `study`."""
    study: bool = False
    """Run the adequacy study even where there is no auction."""
    first_month: Month = 1
    """The month in which a delivery year starts."""
    lole_days: Annotated[float, Field(gt=0, lt=365)] = 0.1
    """The reliability standard: expected days a year with loss of load."""
    zone_lole_days: Annotated[float, Field(gt=0, lt=365)] = 0.04
    """The same for an import-limited zone."""
    samples: Annotated[int, Field(ge=100, le=10_000_000)] = 200_000
    """Draws of forced outages and of the load's error."""
    seed: NonNegativeInt = 0
    """Seeds those draws."""
    load_uncertainty: Share = 0.03
    """Standard deviation of the load's error, as a share of its peak."""
    forced_outage_rate: Annotated[float, Field(ge=0, lt=1)] = 0.05
    """For a resource that has none in `planning_resources`. VER has none but its own."""
    accreditation: Literal["marginal-elcc", "average-elcc", "historical"] = "marginal-elcc"
    """How much variable and energy-limited resources may sell. Others may sell their unforced capacity."""
    elcc_increment: Annotated[float, Field(ge=0.001, le=1)] = 0.1
    """The share of a class that is its marginal unit."""
    peak_hours_share: Annotated[float, Field(gt=0, le=1)] = 0.02
    """The share of hours, highest in load and again in net load, over which a variable resource is measured."""
    duration_hours: PositiveFloat = 4
    """An energy-limited resource is measured by what it can hold for this long."""
    cone: PositiveFloat = 93_500
    """$/MW-year. The cost of new entry."""
    energy_offset_share: Annotated[float, Field(ge=0, lt=1)] = 0.3
    """The share of it that energy and reserves are expected to earn. The rest is net CONE."""
    demand_curve: Annotated[Points, AfterValidator(_slopes_down)] = ((0.96, 1.5), (1, 1), (1.08, 0))
    """Points of [share of the requirement, multiple of net CONE]. Level before the first; nothing after the last."""
    price_cap: PositiveFloat | None = None
    """$/MW-year. Cuts off the top of the demand curve."""
    avoidable_cost: NonNegativeFloat = 25_000
    """$ per installed MW-year. The offer of thermal capacity that makes none; other capacity is offered at 0."""
    clock_rounds: Annotated[int, Field(ge=1, le=100)] = 5
    """Equal steps in which the descending clock would go from its starting price to 0."""
    must_offer: bool = True
    """Committed capacity must offer in the daily markets, and RUC takes it at 0."""
    reliability_options: bool = False
    """Sellers pay back what energy prices exceed the strike price by."""
    strike_efficiency: Annotated[float, Field(gt=0, le=1)] = 0.15
    """Thermal efficiency of the peaking unit behind the strike price."""
    strike_fuels: tuple[Identifier, ...] = ()
    """The fuels that it can burn, of which the dearest counts. Empty: all in `fuel_prices`."""
    strike_carbon_price: NonNegativeFloat = 0
    """$/t of CO2."""
    strike_tonnes_per_mmbtu: NonNegativeFloat = 0.053
    """Its carbon intensity; the default is that of natural gas."""
    strike_adder: NonNegativeFloat = 1000
    """$/MWh. Transport, starts, and the margin that keeps the strike price above every running cost."""
    availability_penalty: NonNegativeFloat = 0
    """The price of availability below the target, as a multiple of the capacity price."""
    availability_target: Share = 0.9
    """The share of its committed capacity that a resource must have available over a month's hours."""
    pay_for_performance: bool = False
    """In a real-time scarcity, those who do less than their share pay those who do more."""
    performance_rates: Annotated[Points, AfterValidator(_by_year)] = ((2021, 3500), (2024, 5455), (2025, 9337))
    """Points of [first delivery year, $/MWh]. The first also holds for earlier years."""
    failure_to_cover: bool = False
    """An obligation above the resource's `demonstrated_mw` is charged its zone's highest clearing price."""

    @property
    def auctioned(self) -> bool:
        return self.market != "none"

    @property
    def studied(self) -> bool:
        return self.study or self.auctioned


class Contracts(Section):
    differences: bool = False
    """Settle the bilateral contracts for differences in `contracts`."""
    standardised: bool = False
    """Auction standardised fixed-price energy contracts from `contract_bids`, and settle them."""
    reference: Literal["location", "system"] = "location"
    """Those settle against the holder's LMP, or against the energy price plus its location's long-run premium."""
    mandated_share: Share = 0.9
    """The share of its load that an entity should hedge, and of its obligations that a supplier should offer."""
