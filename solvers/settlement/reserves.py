"""Regulation and operating reserves: awards, no-pay, and their cost by obligation (ECCO 3.5.1.8)."""

from dataclasses import dataclass

import numpy as np

from data.series import Floats
from data.settings.reserve_rules import bought_afresh, has_adders
from solvers.settlement.adders import settle_adders
from solvers.settlement.clock import HOUR, NOISE_MW, TICK_MINUTES, Rows, averaged, changes, ratio
from solvers.settlement.day import Day, Earnings
from solvers.settlement.energy import trade_mw
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.regulation import capability_price, settle_performance

UPWARD = ("reg_up", "spin", "non_spin", "secondary")
PRODUCTS = (*UPWARD, "reg_down")


@dataclass(frozen=True)
class _Awards:
    forward: dict[str, Rows]
    fmm: Rows
    rtd: Rows

    @property
    def ifm(self) -> Rows:
        """What real time inherits."""
        return [*self.forward.values()][-1]

    def in_real_time(self, column: str) -> Floats:
        return self.fmm[column] + self.rtd[column]


def settle_reserves(day: Day, ledger: Ledger) -> Earnings:
    awards = {
        product: _Awards(
            day.forward_awards(product),
            *(day.rows("reserve_awards", market=m, product=product) for m in ("FMM", "RTD")),
        )
        for product in PRODUCTS
    }
    unavailable, undelivered, earnings = _unavailable(day, awards), _undelivered(day, awards), Earnings()
    intertie = day.is_kind("import", "export")
    for product, award in awards.items():
        if any(len(rows.frame) for rows in (*award.forward.values(), award.fmm, award.rtd)):
            missing = {
                "undispatchable": award.in_real_time("yielded_mw"),
                "unavailable": unavailable[product] * ~intertie,
                "undelivered": undelivered[product] * ~intertie,
                "declined": undelivered[product] * intertie,
            }
            earnings += _settle(day, ledger, product, award, missing)
    sold = sum(awards[product].rtd["mw"] + awards[product].in_real_time("deployed_mw") for product in UPWARD)
    return earnings + settle_adders(day, ledger, np.asarray(sold)) if has_adders(day.case.settings) else earnings


def _take(mw: Floats, held: dict[str, Floats]) -> dict[str, Floats]:
    """Take MW from each product in turn."""
    taken = {}
    for product, award in held.items():
        taken[product] = np.minimum(mw.clip(min=0), award)
        mw = mw - taken[product]
    return taken


def _unavailable(day: Day, awards: dict[str, _Awards]) -> dict[str, Floats]:
    """Room used by deviating beyond the regulation award, the lowest product's first; all of it if metered off."""
    held = {product: awards[product].rtd["mw"] for product in reversed(PRODUCTS)}
    down = held.pop("reg_down")
    above = sum(held.values()) + day.meter_mw - day.available_mw
    below = down - (day.meter_mw - day.column("pmin_mw"))
    lost = _take(np.minimum(above - held["reg_up"], day.uninstructed_mw - held["reg_up"]), held)
    lost["reg_down"] = np.minimum(below - down, -day.uninstructed_mw - down).clip(0, down)
    tripped = day.is_kind("thermal", "hydro") & (day.rtd["mw"] > NOISE_MW) & (day.meter_mw <= 0)
    return {product: np.where(tripped, awards[product].rtd["mw"], mw) for product, mw in lost.items()}


def _undelivered(day: Day, awards: dict[str, _Awards]) -> dict[str, Floats]:
    """Reserve that was turned into energy, and that the meter does not show."""
    deployed = {product: awards[product].in_real_time("deployed_mw") for product in PRODUCTS}
    down = {"reg_down": deployed.pop("reg_down")}
    return _take(-day.uninstructed_mw, deployed) | _take(day.uninstructed_mw, down)


def _settle(day: Day, ledger: Ledger, product: str, award: _Awards, missing: dict[str, Floats]) -> Earnings:
    """No-pay falls on bought capacity first, at the mean price paid for it, and then on self-provision."""
    markets = award.forward | {"FMM": award.fmm, "RTD": award.rtd}
    bought, settings = _bought(day, product, award), day.case.settings
    price = {name: day.reserve_price(rows, name, product) for name, rows in markets.items()}
    if product == "spin":
        # Emergency demand response counts as reserve, but is paid by its contract.
        is_paid = ~day.resources["program"].eq_missing("reliability").to_numpy()[:, None]
        price = {name: each * is_paid for name, each in price.items()}
    by_performance = product.startswith("reg_") and settings.regulation.performance
    if by_performance:
        price = {name: capability_price(day, name, product, each) for name, each in price.items()}
    collected = np.zeros(day.ticks.count, dtype=np.int64)
    for name in markets:
        charge = Charge("da_reserve" if name == day.committer else "rt_reserve", day.minutes(name), product, name)
        collected += ledger.post(charge, day.resources, -bought[name], price[name])
    net = np.sum(list(bought.values()), axis=0)
    purchases = np.array(list(bought.values())).clip(min=0)
    mean_price = ratio((purchases * list(price.values())).sum(axis=0), purchases.sum(axis=0))
    if product in bought_afresh(settings, "RTD"):
        mean_price = price["RTD"]
    rescinded = _take(net, missing)
    for reason, mw in rescinded.items():
        charge = Charge("reserve_no_pay", TICK_MINUTES, f"{product} {reason}", "RTD")
        collected += ledger.post(charge, day.resources, mw, mean_price)
    unpaid = np.sum(list(rescinded.values()), axis=0)
    performed = np.zeros(net.shape)
    if by_performance:
        cents, performed = settle_performance(day, ledger, product, (net - unpaid).clip(min=0), mean_price)
        collected += cents
    provided = (award.ifm["self_provided_mw"] - (sum(missing.values()) - unpaid)).clip(min=0)
    ledger.allocate(
        Charge("reserve_cost", HOUR, product), collected, _obligations(day, product, net - unpaid, provided)
    )
    kept = {name: mw - ratio(unpaid, purchases.sum(axis=0)) * mw.clip(min=0) for name, mw in bought.items()}
    # Movement is offered with the capacity, so its pay counts where the offer's cost does.
    early = ratio(purchases[0], purchases.sum(axis=0)) * performed
    return capacity_earnings(markets, kept, price) + Earnings(da_revenue=early, rt_revenue=performed - early)


def _bought(day: Day, product: str, award: _Awards) -> dict[str, Floats]:
    """By market. One that clears a product afresh buys the change from the last that was settled."""
    settings = day.case.settings
    is_paid = settings.reserves.day_ahead_paid or product.startswith("reg_")
    bought = changes({name: rows["bought_mw"] * is_paid for name, rows in award.forward.items()})
    position = award.ifm["mw"] if is_paid else award.ifm["self_provided_mw"]
    for name, rows in (("FMM", award.fmm), ("RTD", award.rtd)):
        if product not in bought_afresh(settings, name):
            bought[name] = rows["bought_mw"]
        elif name == "FMM" and not day.settles_fmm and product in bought_afresh(settings, "RTD"):
            bought[name] = 0 * position
        else:
            bought[name], position = rows["mw"] - position, rows["mw"]
    return bought


def capacity_earnings(markets: dict[str, Rows], mw: dict[str, Floats], price: dict[str, Floats]) -> Earnings:
    """What each market's MW earn and cost. Capacity that is given back saves the bid that it was bought on."""
    earnings, earlier_bid = Earnings(), 0.0 * mw["RTD"]
    for name, rows in markets.items():
        bid = np.where(mw[name] < 0, earlier_bid, rows["bid_price"])
        revenue, cost = mw[name] * price[name], mw[name] * bid
        earnings += Earnings.of(name, revenue, cost)
        earlier_bid = np.where(rows["bought_mw"] > 0, rows["bid_price"], earlier_bid)
    return earnings


def _obligations(day: Day, product: str, bought: Floats, provided: Floats) -> Floats:
    """Each participant's share, by metered load, of all that was held, less self-provision and net purchases."""
    load = averaged(day.by_participant((-day.meter_mw).clip(min=0) * day.is_kind("load")), HOUR)
    shares = ratio(load, load.sum(axis=0))
    trades, mw = trade_mw(day, product)
    traded = day.by_participant(mw, trades["seller"]) - day.by_participant(mw, trades["buyer"])
    net = shares * (bought + provided).sum(axis=0) - day.by_participant(provided) + traded
    return np.where(shares.any(axis=0) & (averaged(bought.sum(axis=0), HOUR) > NOISE_MW), net, load)
