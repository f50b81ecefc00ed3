"""The audit agrees with settlement on every charge, and names a ledger that balances and is still wrong."""

import re
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import chain

import polars as pl
import pytest

from data.catalogue.charges import charges
from solvers.audit import audit
from solvers.audit.money import RECOMPUTED, crrs
from solvers.running import audit_step
from tests.random_money import LAST, MONEY_STEPS, settle_random_days

CHARGES = charges()["charge"].to_list()
OF_RIGHTS = charges().filter(family="CRRs")["charge"].to_list()
MARKETS = (
    {
        "day_ahead__sequence": "ifm-ruc",
        "settlement__design": "multi",
        "settlement__virtual_uplift": True,
        "settlement__loss_surplus": "demand",
        "pricing__scarcity": "ordc",
        "ordc__form": "adders",
        "regulation__performance": True,
        "crr__shortfall": "planning-period",
        "crr__first_month": 4,
    },
    {
        "day_ahead__sequence": "ruc-ifm",
        "crr__shortfall": "short-pay-refund",
        "crr__fund_cap": 1e9,
        "adequacy__incentive_cap": 0.5,
    },
)
"""Between them, they post every charge."""
POTS = {
    "da_energy": ("congestion_revenue", "loss_surplus"),
    "virtual_liquidation ruc_energy intraday_energy fmm_energy rtd_energy uninstructed_energy load_imbalance "
    "unaccounted_energy": ("rt_offset",),
    "deviation_penalty": ("deviation_credit",),
    "da_reserve rt_reserve reserve_no_pay regulation_mileage": ("reserve_cost",),
    "reserve_imbalance": ("reserve_adder_cost",),
    "flex_ramp flex_ramp_no_pay": ("flex_ramp_cost",),
    "movement movement_no_pay": ("movement_cost",),
    "ruc_availability ruc_no_pay": ("ruc_cost",),
    "da_bid_cost_recovery id_bid_cost_recovery rt_bid_cost_recovery": ("uplift",),
    "da_lost_opportunity rt_lost_opportunity": ("lost_opportunity_cost",),
    "default": ("default_share",),
    "forward_reserve forward_reserve_penalty forward_reserve_offset": ("forward_reserve_cost",),
    "regulation_energy": ("regulation_energy_cost",),
    "rmr": ("rmr_cost",),
    "backstop": ("backstop_cost",),
    "ra_unavailability": ("ra_availability", "ra_incentive_surplus"),
    "capacity": ("capacity_cost",),
    "option_payback capacity_unavailability failure_to_cover": ("capacity_credit",),
    "standard_contract": ("underwriting",),
}
"""Payments, and the charges that fund them. Any other charge has both its sides."""


@pytest.fixture(scope="module")
def days(slow):
    return [settle_random_days(seed, **settings) for seed, settings in enumerate(MARKETS)]


class With:
    def __init__(self, results, name, rows):
        self.results, self.name, self.rows = results, name, rows

    def read(self, name, first, last=None):
        return (
            self.rows
            if name == self.name and first <= LAST <= (last or first)
            else self.results.read(name, first, last)
        )


def posting(days, charge):
    """The place of the first market in which money moves under this charge."""
    for place, (_, results) in enumerate(days):
        if results.read("ledger", LAST).filter(pl.col("amount").abs() > 1, charge=charge).height:
            return place
    raise AssertionError(f"No market posts {charge}: give tests/random_money.py what it needs.")


def told(case, results, ledger, step="settlement"):
    """By charge that is named: what the ledger has, and what is due. It balances, and its rows are whole."""
    amount, quantity = pl.col("amount").cast(pl.Float64), pl.col("quantity")
    ledger = ledger.with_columns(price=pl.when(quantity != 0).then(amount / quantity).otherwise("price"))
    failures = "\n".join(audit(case, LAST, With(results, "ledger", ledger), step))
    assert "adds up to" not in failures and "row(s)" not in failures
    found = re.findall(r"The ledger has (\S+) of (\w+) .* the rules give ([-\d,]+\.\d\d)", failures)
    return {charge: [float(each.replace(",", "")) for each in (booked, due)] for booked, charge, due in found}


def moved(ledger, charges):
    """Rows that move a dollar of each charge between two parties."""
    for charge in charges:
        rows = ledger.filter(charge=charge).sort(pl.col("amount").abs(), descending=True, maintain_order=True)
        giver, party = rows.head(1), pl.struct("participant", "account", "resource")
        alike = (pl.col(name).eq_missing(pl.first(name)) for name in ("interval_start", "component", "market"))
        taker = rows.filter(*alike, party != party.first()).head(1)
        if taker.is_empty():
            taker = giver.with_columns(participant=pl.lit("stranger"), account=pl.lit(None, pl.String))
        for row, dollars in ((giver, 1), (taker, -1)):
            yield row.with_columns(amount=pl.lit(Decimal(dollars), ledger.schema["amount"]), quantity=1.0)


def doubled(ledger, charges):
    """Rows that double each payment, and the pot that it is in."""
    pots = [(*paid.split(), *pot) for paid, pot in POTS.items() if set(paid.split()) & set(charges)]
    yield ledger.filter(pl.col("charge").is_in([*charges, *chain(*pots)]))


def companions(charge):
    """An audit takes a good part of a second, so charges that don't go by one another are spoilt together."""
    if charge in OF_RIGHTS:
        return (charge,)
    turns = {name: turn for pot in POTS.values() for turn, name in enumerate(pot, 1)}
    return tuple(name for name in CHARGES if name not in OF_RIGHTS and turns.get(name) == turns.get(charge))


@pytest.fixture(scope="module")
def spoilt(days):
    @cache
    def audited(spoil, place, charges):
        case, results = days[place]
        step = "settlement" if len(charges) > 1 else "crr_balancing" if charges[0] in crrs.CHARGES else "month_close"
        ledger = results.read("ledger", LAST)
        return told(case, results, pl.concat([ledger, *spoil(ledger, set(charges) & set(ledger["charge"]))]), step)

    return lambda spoil, charge: audited(spoil, posting(days, charge), companions(charge))[charge]


def test_every_charge_of_the_catalogue_has_a_recomputation():
    assert set(CHARGES) == RECOMPUTED


def test_the_right_ledgers_pass(days):
    assert [audit(case, LAST, results, "settlement") for case, results in days] == [[], []]


@pytest.mark.parametrize("charge", CHARGES)
def test_a_dollar_moved_between_two_parties_is_named(spoilt, charge):
    booked, due = spoilt(moved, charge)
    assert abs(booked - due) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("charge", [name for name in CHARGES if name not in chain(*POTS.values())])
def test_a_payment_that_is_doubled_with_its_pot_is_named(spoilt, charge):
    booked, due = spoilt(doubled, charge)
    assert booked == pytest.approx(2 * due, abs=0.1)


def test_a_charge_that_is_left_out_or_unknown_is_named(days):
    ledger = days[0][1].read("ledger", LAST).with_columns(pl.col("charge").replace("trade", "tip"))
    assert set(told(*days[0], ledger)) == {"trade", "tip"}


def test_wrong_figures_that_later_charges_go_by_are_named(days):
    wrong = {
        "Measured demand": ("measured_demand", "mwh"),
        "Demand response's delivery": ("demand_response_baselines", "delivered_mw"),
        "The RA duty": ("ra_daily_availability", "duty_mwh"),
        "Available RA capacity": ("ra_daily_availability", "available_mwh"),
        "Available capacity": ("capacity_availability", "availability"),
        "RT uplift by reason": ("uplift_reasons", "amount"),
        "`credit_exposures.exposure`": ("credit_exposures", "exposure"),
        "The closing balance": ("crr_fund", "closing"),
        "`crr_claims.earned`": ("crr_claims", "earned"),
    }
    case, results = days[0]
    for table, column in wrong.values():
        results = With(results, table, results.read(table, LAST).with_columns(pl.col(column) + 1))
    failures = "\n".join(audit(case, LAST, results, "settlement"))
    assert [what for what in wrong if what not in failures] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "dates", "timezone", "settings"),
    [
        (0, (date(2026, 3, 30), LAST), "UTC", {"settlement__eligible_costs": "incurred"}),
        (1, (date(2026, 2, 28), LAST), "UTC", {"crr__shortfall": "planning-period", "crr__first_month": 1}),
        (2, (date(2026, 3, 7), date(2026, 3, 8)), "America/Los_Angeles", {"settlement__design": "two"}),
        (3, (date(2026, 4, 4), date(2026, 4, 5)), "America/Santiago", {"settlement__uplift": "causation"}),
        (1, (date(2026, 4, 5),), "Australia/Lord_Howe", {"day_ahead__interval_minutes": 60}),
    ],
)
def test_each_step_passes_on_what_it_declares(seed, dates, timezone, settings):
    case, results = settle_random_days(seed, dates, timezone, **settings)
    assert [failure for day in dates for step in MONEY_STEPS for failure in audit_step(step, case, day, results)] == []
