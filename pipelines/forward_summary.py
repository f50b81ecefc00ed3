"""The summary's lines on the capacity market and on contracts."""

from collections.abc import Callable, Iterator

import polars as pl

from data.suppliers import SYSTEM

Read = Callable[[str], pl.DataFrame]
_CAPACITY_CHARGES = {
    "capacity_cost": "premiums",
    "option_payback": "paid back",
    "capacity_unavailability": "unavailability",
    "failure_to_cover": "failure to cover",
    "capacity_performance": "pay-for-performance",
}


def capacity(read: Read) -> Iterator[str]:
    for row in read("adequacy_study").filter(zone=SYSTEM).to_dicts():
        days = "1 day's load" if row["days"] == 1 else f"{row['days']:,} days' load"
        yield (
            f"LOLE {row['lole_days']:.3g} ± {row['lole_error_days']:.1g} days a year, on {days}; "
            f"{row['requirement_mw']:,.0f} MW needed of {row['accredited_mw']:,.0f} accredited"
        )
    for (auction,), rows in read("capacity_prices").group_by("auction", maintain_order=True):
        mw, price = rows.filter(zone=SYSTEM).select("cleared_mw", "price").row(0)
        apart = rows.filter(pl.col("price") != price).select("zone", "price").rows()
        zones = "".join(f"; {zone} ${own:,.0f}" for zone, own in apart)
        yield f"{auction} auction: {mw:,.0f} MW committed, at ${price:,.0f}/MW-year{zones}"
    for entity, approved in read("capacity_plans").select("participant", "approved").unique(maintain_order=True).rows():
        yield f"{entity} {'supplies itself' if approved else 'has too little to supply itself (see capacity_plans)'}"
    if len(cuts := read("capacity_cuts")):
        yield f"cut to what is there (see capacity_cuts): {', '.join(cuts['resource'].unique(maintain_order=True)[:5])}"
    if len(read("capacity_prices")):
        strike = [f"strike price ${price:,.2f}/MWh" for price in read("strike_price")["strike_price"]]
        charged = [
            f"{label} ${total:,.0f}" for name, label in _CAPACITY_CHARGES.items() if (total := _charged(read, name))
        ]
        if charged or strike:
            yield ", ".join(charged + strike)


def contracts(read: Read) -> Iterator[str]:
    for (number,), rows in read("contract_awards").filter(side="buy").group_by("auction", maintain_order=True):
        yield f"auction {number}: {rows['mw'].sum():,.0f} MW at ${rows['clearing_price'][0]:,.2f}/MWh"
    if len(short := read("contract_positions").filter(pl.col("shortfall_mw") > 0, side="buy")):
        yield f"load is {short['shortfall_mw'].sum():,.0f} MW short of its mandate (see contract_positions)"
    names = {"cfd": "bilateral", "standard_contract": "standardised"}
    if paid := [f"{label} ${total:,.0f}" for name, label in names.items() if (total := _charged(read, name))]:
        yield f"differences paid: {', '.join(paid)}"


def _charged(read: Read, charge: str) -> float:
    return float(read("ledger").filter(pl.col("amount") > 0, charge=charge)["amount"].sum())
