"""The cascaded, nested requirements that reserve awards meet, and the market's limits on what it buys."""

from typing import Any

import numpy as np

from data.products import Products
from data.series import Flags
from data.settings import Settings
from data.settings.reserve_rules import has_ordc
from solvers.model.families.terms import awards
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.run import Reserves, Run, System
from solvers.model.problem.trajectory import Envelope

CURVE_STEPS = 5
ORDC_STEPS = 52


def curve_steps(settings: Settings) -> int:
    return ORDC_STEPS if has_ordc(settings) else CURVE_STEPS


def is_elastic(system: System) -> Flags:
    """By region and product: a demand curve takes the place of the requirement and its penalty."""
    elastic = np.zeros((len(system.regions), len(system.products)), dtype=bool)
    elastic[0, system.products.contingency] = has_ordc(system.settings)
    elastic[system.zones.region[:, None], system.products.contingency] = True
    elastic[:, system.products.contingency] |= system.settings.pricing.scarcity == "factors"
    return elastic


def curve_products(products: Products) -> list[int]:
    """The requirements whose rows hold the two curves: the top of the contingency cascade, and its foot."""
    return [products.contingency[0], products.contingency[-1]]


def is_required(system: System, reserves: Reserves) -> Flags:
    """By region, product and interval."""
    return np.where(is_elastic(system)[:, :, None], reserves.curve_mw.any(axis=2), reserves.requirement > 0)


def declare(d: Declaration, system: System) -> None:
    settings, products, elastic = system.settings, system.products, is_elastic(system)
    every = np.ones(elastic.shape, dtype=bool)
    steps = np.where(elastic, curve_steps(settings), 0)
    steps[0, products.flexible_ramp] = CURVE_STEPS * (settings.reserves.flexible_ramp == "forecast-error")
    on_curve = np.arange(curve_steps(settings)) < steps[:, :, None]
    sellers = [[np.flatnonzero(inside & sells).tolist() for sells in system.sells.T] for inside in system.in_region]
    counted = [np.flatnonzero(row).tolist() for row in products.meets]
    regulates = system.sells[:, products.regulation].any(axis=1)
    loaded = system.intertie[system.sells[:, products.operating_up].any(axis=1)]
    monitors = len(system.grid.monitors)
    d.variable("provided", every, "MW of a product that a region's resources provide.")
    d.variable("shortfall", ~elastic, "MW that a requirement lacks, at the product's penalty.")
    d.variable("forgone", on_curve, "MW of a step of a demand curve that are not bought, at the step's price.")
    zones, two_curves = system.zones, curve_products(products)
    zonal, has_interface = np.zeros(elastic.shape, dtype=bool), np.zeros(len(elastic), dtype=bool)
    zonal[zones.region[:, None], two_curves], has_interface[zones.region] = True, zones.interface >= 0
    d.variable("import_room", has_interface, "MW of a zone's interface that are kept free. The network rows add them.")
    d.variable("curtailable", zonal, "MW of a zone's load that stand in for reserves, at the curve's highest price.")
    d.parameter("required_mw", every.shape, "A requirement with those of the products that count to it, or its curve.")
    d.parameter("maximum_mw", every.shape, "The most that a region may provide.")
    d.parameter("effect", system.fleet.size, "The MW of a regulation requirement that each MW of an award meets.")
    d.parameter("intertie_mw", monitors, "The intertie's import limit.")

    def supply(m: Any, g: int, p: int, t: int) -> Any:
        """What a product's own awards count for. Regulation may be weighed by its performance."""
        if p in products.regulation and settings.regulation.performance:
            return sum(m.effect[r, t] * awards(m, system, r, [p], t) for r in sellers[g][p])
        return m.provided[g, p, t]

    def relief(m: Any, g: int, p: int, t: int) -> Any:
        """Load is lost only once, so what a zone would shed counts on each curve around it too. That caps their sum."""
        if not (elastic[g, p] and p in two_curves):
            return 0
        shed = sum(m.curtailable[z, p, t] for z in zones.region.tolist() if system.encloses[g, z])
        return shed + (m.import_room[g, t] if has_interface[g] else 0)

    @d.constraint(np.logical_and(regulates, settings.regulation.symmetric))
    def symmetry(m: Any, r: int, t: int) -> Any:
        """Where regulation is one product, a resource sells as much up as down."""
        up, down = (m.bought[r, p, t] if system.sells[r, p] else 0 for p in products.regulation)
        return up - down == 0

    @d.constraint(every, only_where="a requirement or a maximum reads the total")
    def provision(m: Any, g: int, p: int, t: int) -> Any:
        """A region provides the awards of the resources in it."""
        return m.provided[g, p, t] == sum(awards(m, system, r, [p], t) for r in sellers[g][p])

    @d.constraint(every, only_where="the region needs the product")
    def requirement(m: Any, g: int, p: int, t: int) -> Any:
        """Awards meet the requirement. A shortfall cascades as they do, so each missing MW is charged once."""
        met = supply(m, g, p, t) + sum(m.provided[g, q, t] for q in counted[p] if q != p)
        short = 0 if elastic[g, p] else sum(m.shortfall[g, q, t] for q in counted[p])
        forgone = sum(m.forgone[g, p, k, t] for k in range(steps[g, p]))
        return met + short + forgone + relief(m, g, p, t) >= m.required_mw[g, p, t]

    @d.constraint(every)
    def maximum(m: Any, g: int, p: int, t: int) -> Any:
        """A region provides no more than its maximum, of the product and of those that count to it."""
        return sum(m.provided[g, q, t] for q in counted[p]) <= m.maximum_mw[g, p, t]

    @d.constraint(np.isin(np.arange(monitors), loaded))
    def intertie_reserves(m: Any, monitor: int, t: int) -> Any:
        """Upward reserves fit on their intertie with no help from exports. The network rows add the imports."""
        imports = np.flatnonzero(system.intertie == monitor).tolist()
        return sum(awards(m, system, r, products.operating_up, t) for r in imports) <= m.intertie_mw[monitor, t]


def load(p: Program, run: Run, bounds: Envelope) -> None:
    system, reserves, products = run.system, run.reserves, run.system.products
    required = is_required(system, reserves)
    spare = np.maximum(reserves.self_provided - reserves.requirement, 0)
    cascaded = np.einsum("pq,gqt->gpt", products.meets, reserves.requirement + spare) - spare
    p.fill(
        required_mw=np.where(is_elastic(system)[:, :, None], reserves.curve_mw.sum(axis=2), cascaded),
        maximum_mw=reserves.maximum,
        effect=reserves.effect[:, None],
        intertie_mw=run.ratings.forward,
    )
    p.enforce("requirement", required)
    # Where no one can provide, the whole curve is forgone. The row then decides nothing, but it still has the price.
    p.needs_dual[p.rows["requirement"]] = True
    read = np.einsum("pq,gpt->gqt", products.meets, required | np.isfinite(reserves.maximum))
    p.enforce("provision", read)
    p.bound("provided", 0, np.where(read, np.inf, 0))
    p.bound("shortfall", 0, np.where(required, np.inf, 0))
    p.charge("shortfall", products.penalty[:, None])
    p.price[p.columns["shortfall"]] = products.shortage_price[:, None]
    p.bound("forgone", 0, reserves.curve_mw)
    p.charge("forgone", reserves.curve_price)
    if len(system.zones.region):
        p.bound("import_room", 0, reserves.curve_mw[:, curve_products(products)].sum(axis=2).max(axis=1))
        p.bound("curtailable", 0, reserves.curve_mw.sum(axis=2))
        p.charge("curtailable", reserves.curve_price[0, :, 0])
