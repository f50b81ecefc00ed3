"""Everything that one market run is given. Arrays are by resource and interval unless they say otherwise."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
from scipy import sparse

from data.calendar import Intervals
from data.products import Products
from data.series import Flags, Floats, Ints
from data.settings import Settings
from data.stages import Stage
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.rivers import Stock, Water
from solvers.network.grid import Grid, Ratings


@dataclass(frozen=True)
class State:
    """Each resource just before a run's first interval."""

    on: Flags
    minutes: Floats
    """How long it has been on or off."""
    above: Floats
    """MW above its minimum; NaN leaves its first interval free."""
    pmin_mw: Floats
    """That minimum."""
    soc: Floats
    starts: Floats
    """So far in the trading day."""
    mwh: Floats
    """Likewise."""
    hours: Floats
    """Likewise, on line."""
    heading: Floats
    """The sign of its last move."""
    trajectory_mw: Floats
    """What a unit that is off still makes after a stop, or already makes before a start."""
    water: Stock | None = None
    share: Floats | None = None
    """Under relaxed commitment: the share of a unit that is on, or that stopped last. The rest of it has long been
    off, and the other fields describe a whole unit that does as that share does."""

    @property
    def share_on(self) -> Floats:
        return np.where(self.on, 1.0 if self.share is None else self.share, 0.0)

    @property
    def above_mw(self) -> Floats:
        """What it really makes above the minimum of what is on; 0 where that is not known."""
        return np.nan_to_num(self.above) * (1.0 if self.share is None else self.share)


@dataclass(frozen=True)
class Curves:
    """Staircases by resource, step and interval, in levels. Steps that don't exist are NaN, and come last."""

    to_mw: Floats
    price: Floats


@dataclass(frozen=True)
class Offers:
    curves: Curves
    self_mw: Floats
    """The level that it takes at any price; NaN for none."""
    cut_penalty: Floats
    cut_price: Floats
    """What a cut of `self_mw` costs in the pricing run."""
    emergency: Flags
    """Its steps are a last resort."""


@dataclass(frozen=True)
class CommitmentBids:
    pmin_mw: Floats
    pmax_mw: Floats
    min_load_cost: Floats
    start_cost: Floats
    """By resource, start type and interval."""

    def window(self, intervals: slice | Ints) -> "CommitmentBids":
        return CommitmentBids(*(values[..., intervals] for values in vars(self).values()))

    def plus(self, min_load_cost: Floats, start_cost: Floats) -> "CommitmentBids":
        starts = self.start_cost + start_cost[:, None]
        return CommitmentBids(self.pmin_mw, self.pmax_mw, self.min_load_cost + min_load_cost, starts)


@dataclass(frozen=True)
class Commitment:
    wanted: Flags
    """On, as far as the unit's state and minimum times allow."""
    kept: Flags
    """By resource: off wherever it is not wanted, too."""
    notice_minutes: float
    """From the run to its first interval: a start that needs more must wait, unless it is wanted."""
    sunk: Flags
    """A start here is already paid for."""
    reserved_starts: Floats
    """By resource: starts that the day needs after the horizon."""
    reaches_minimum: Flags | None = None
    """Where a unit can have climbed to its minimum. None where every start is one step."""
    shares: Floats | None = None
    """What another run with the same state and wishes committed of each unit, where that stands."""


@dataclass(frozen=True)
class Ordc:
    """The operating reserve demand curves, by curve (spinning, then non-spinning) and interval."""

    minimum_mw: Floats
    mean_mw: Floats
    deviation_mw: Floats
    value: Floats
    """What a MW is worth below the minimum."""


@dataclass(frozen=True)
class Zones:
    """The regions that have such curves of their own."""

    region: Ints
    interface: Ints
    """The monitor whose unused capacity counts as the zone's on-line reserve, or -1."""
    minimum_mw: Floats
    """NaN: its requirements."""
    mean_mw: Floats
    deviation_mw: Floats


@dataclass(frozen=True)
class Reserves:
    """Offers are by resource, product and interval; requirements by region, product and interval."""

    offered: Floats
    price: Floats
    held: Floats
    """Self-provided, or awarded by an earlier market."""
    release_penalty: Floats
    release_price: Floats
    requirement: Floats
    maximum: Floats
    self_provided: Floats
    """By region: the part of `held` that stands in for no other product."""
    curve_mw: Floats
    """By region, product, step and interval: a demand curve, from its first MW, whose steps are worth `curve_price`."""
    curve_price: Floats
    effect: Floats
    """By resource: the MW of a regulation requirement that each MW of its award meets."""
    mileage_cost: Floats
    """By resource: the part of its regulation's `price` that is for movement."""
    ordc: Ordc | None = None
    yields_to_stop: bool = False
    """What is `held` of an off-line product is released at no penalty where its unit is off, or about to stop."""
    is_firm: bool = False
    """Nothing `held` is released, not even by a search that is cut short. The run must be known to have room for it."""


@dataclass(frozen=True)
class EnergyLimits:
    soc_min: Floats
    soc_max: Floats
    soc_target: Floats
    """NaN, or what is missed at `real_time.energy_deviation_price`."""
    reserved_mwh: Floats
    """By resource: limited energy that the day needs after the horizon, at minimum load."""
    planned_mwh: Floats
    """By resource: all that is scheduled after the horizon."""
    soc_prices: Floats | None = None
    """By resource, in place of that price: what a MWh below the target costs, and what one above it earns."""


@dataclass(frozen=True)
class Later:
    """The plan from a run's horizon to midnight, by resource and interval."""

    on: Flags
    mw: Floats


@dataclass(frozen=True)
class CommitmentLimit:
    """The sum of `weights` over the units and intervals that are on stays within `limit`."""

    name: str
    interval: int
    weights: Floats
    limit: float


@dataclass(frozen=True)
class System:
    """What every run of a day shares, and what decides the shape of the model."""

    settings: Settings
    products: Products
    grid: Grid
    fleet: Fleet
    location: Ints
    """By resource: its place in `grid.locations`."""
    regions: list[str]
    in_region: Flags
    """By region and resource."""
    encloses: Flags
    """Whether one region (row) holds another (column)."""
    steps: Ints
    """By resource: the most steps that it offers."""
    sells: Flags
    """By resource and product."""
    intertie: Ints
    """By resource: the monitor that its upward reserves load, or -1."""
    zones: Zones

    @cached_property
    def spread(self) -> sparse.csr_array:
        """Each resource's weights on the buses."""
        return self.grid.spread[self.location]

    @cached_property
    def gather(self) -> sparse.csr_array:
        return self.spread.T.tocsr()


@dataclass(frozen=True)
class VoltageSupport:
    """Units that are on for voltage, each with the monitor that stands for the voltage limit, or -1."""

    resource: Ints
    monitor: Ints
    during: Flags

    def by_resource(self, size: int) -> Flags:
        return (self.resource == np.arange(size)[:, None]) @ self.during


@dataclass(frozen=True)
class Run:
    stage: Stage
    run_at: datetime
    system: System
    intervals: Intervals
    binding: int
    """How many intervals, from the first, need exact losses and shared ties."""
    day: Ints
    """By interval: trading days after the first interval's."""
    state: State
    available: Floats
    """The highest level, after outages and the weather."""
    forced: Flags
    """A fall in `available` here overrides ramps and minimum times."""
    ceiling: Floats
    """A level to get under as soon as ramps allow."""
    offers: Offers
    commitment_bids: CommitmentBids
    commitment: Commitment
    reserves: Reserves
    energy: EnergyLimits
    flat: Flags
    """The same output as in the interval before."""
    demand: Floats
    """The load that weights the slack."""
    ratings: Ratings
    limits: tuple[CommitmentLimit, ...] = ()
    later: Later | None = None
    """Only for use limits, in real time."""
    water: Water | None = None
    voltage_support: VoltageSupport | None = None
    called_mw: Floats | None = None
    """Emergency demand response beyond this level counts as called; infinite for other resources."""
    out_of_market: Flags | None = None
    """Where a unit that is on is so by the operator's order. Only the deployment adder sees it."""
    steady: Flags | None = None
    """By resource, product and interval: it ramps slowly enough to sell that."""
    metered: Floats | None = None
    """By resource: its level in the first interval, where it has a meter. Only ex-post prices see it."""
    trajectory_mw: Floats | None = None
    """What a unit makes if it, and its whole plant, is off."""
    likely_flows: Floats | None = field(default=None, compare=False)
    """A guess that saves rounds: limits and losses are first stated around it."""
    loss_points: Floats | None = field(default=None, compare=False)
    """More flows (point × line) to state losses around."""
    likely_on: Flags | None = field(default=None, compare=False)
    """A commitment to try first."""
    base_on: Floats | None = None
    """The base scenario's commitment, to be kept where it is nearly as cheap: 1, 0, or NaN where it has none."""
    base_price: Floats | None = None
    """By interval: the base's highest price of energy or reserves. Infinite where it relaxed a constraint."""

    @property
    def market(self) -> str:
        return self.stage.name

    @property
    def pmin_mw(self) -> Floats:
        return self.commitment_bids.pmin_mw

    @property
    def pmin_change_mw(self) -> Floats:
        """By how much each minimum has risen since the interval before."""
        return np.diff(self.pmin_mw, prepend=self.state.pmin_mw[:, None])
