"""One resource's day: why it ran or didn't, and what it earned."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue.charges import charges
from data.results import Results
from data.series import Floats, within
from data.stages import MAIN_MARKETS
from solvers.explain.commitment import Unit, dollars, spans
from solvers.explain.market import MW, MarketDay, require_known
from solvers.explain.standing import Standing

_HOURS = (pl.col("interval_end") - pl.col("interval_start")).dt.total_seconds() / 3600
_MWH = (pl.col("mw") * _HOURS).sum()
_COST = pl.sum_horizontal("start_cost", "min_load_cost", "energy_cost").sum()

Range = tuple[float, float]


@dataclass(frozen=True)
class Spell:
    """Intervals in a row with one reason."""

    start: datetime
    end: datetime
    mw: Range
    lmp: Range
    bid: Range | None
    reason: str


@dataclass(frozen=True)
class CommitmentVerdict:
    start: datetime
    end: datetime
    text: str


@dataclass(frozen=True)
class ResourceExplanation:
    resource: str
    kind: str
    participant: str
    location: str
    day: date
    market: str
    """The market of the spells and the commitment."""
    mwh: dict[str, float]
    """Net injection in each market that has run."""
    spells: list[Spell]
    commitment: list[CommitmentVerdict]
    notes: list[str]
    earnings: dict[str, Decimal] | None
    """By charge; positive where it is paid. None until the day is settled."""
    as_bid_cost: Decimal | None
    """Of its RTD dispatch or, with no real time, its IFM schedule. None for load, and until the day is settled."""
    true_cost: Decimal | None = None
    """The same without any markup. None too where only its bid tells its cost."""


def explain_resource(case: Case, day: date, results: Results, market: str, resource: str) -> ResourceExplanation:
    m = MarketDay(case, day, results, market)
    require_known(f"{market} resource", resource, m.names)
    r, own = m.names.index(resource), _Own(m, resource)
    row, schedules = m.resources.row(r, named=True), own["schedules"]
    mwh = dict(schedules.group_by("market").agg(_MWH).iter_rows())
    settled = not results.read("settlements", day).is_empty()
    dispatched = schedules.filter(market=m.stages.last.name)
    cost = Decimal(f"{dispatched.select(_COST).item():.2f}")
    has_true_cost = (dispatched["cost_basis"] != "bid").any()
    return ResourceExplanation(
        **{name: row[name] for name in ("resource", "kind", "participant", "location")},
        day=day,
        market=market,
        mwh={
            name: mwh[name] for name in dict.fromkeys((*MAIN_MARKETS, *[market] * m.stage.is_intraday)) if name in mwh
        },
        spells=list(_spells(m, r)),
        commitment=[CommitmentVerdict(*_times(m, span), text) for span, text in Unit(m, r).verdicts()],
        notes=[*_availability(own), *_bids(own), *_capacity(own), *_recovery(own, row["plant"])],
        earnings=_earnings(own) if settled else None,
        as_bid_cost=cost if settled and not m.is_load[r, 0] else None,
        true_cost=Decimal(f"{dispatched['true_cost'].sum():.2f}") if settled and has_true_cost else None,
    )


class _Own:
    """The resource's rows of each table, in every market."""

    def __init__(self, m: MarketDay, resource: str) -> None:
        self.m, self.resource = m, resource

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.m.results.read(table, self.m.day).filter(resource=self.resource)

    def clock(self, instant: datetime) -> str:
        local = instant.astimezone(ZoneInfo(self.m.case.settings.timezone))
        return f"{local:%H:%M}" if local.date() == self.m.day else f"{local:%Y-%m-%d %H:%M}"


def _times(m: MarketDay, span: slice) -> tuple[datetime, datetime]:
    return m.intervals.at(span.start), m.intervals.at(span.stop)


def _range(values: Floats) -> Range:
    return float(np.nanmin(values)), float(np.nanmax(values))


def _spells(m: MarketDay, r: int) -> Iterator[Spell]:
    standing = Standing(m)
    # Charging and discharging may share a reason, and still read better apart.
    direction = np.sign(np.round(m.mw[r], 2) + 0.0).astype(str)
    for span in spans(np.char.add(standing.reason[r], direction)):
        bids, reason = standing.bid[r, span], str(standing.reason[r, span.start])
        bid = _range(bids) if np.isfinite(bids).any() else None
        yield Spell(*_times(m, span), _range(m.mw[r, span]), _range(m.lmp[r, span]), bid, reason)


def _availability(own: _Own) -> Iterator[str]:
    m = own.m
    for row in within(m.case["outages"], m.intervals).filter(element=own.resource).to_dicts():
        state = f"Derated to {row['available_mw']:,g} MW" if row["available_mw"] else "Out of service"
        forced = row["known_at"] and row["known_at"] > m.case.day_ahead_close(m.day)
        known = ", which the day-ahead market didn't know" if forced else ""
        yield f"{state} from {own.clock(row['interval_start'])} to {own.clock(row['interval_end'])}{known}."
    for row in within(m.case["exceptional_dispatches"], m.intervals).filter(resource=own.resource).to_dicts():
        why = f": {row['reason']}" if row["reason"] else ""
        yield f"Exceptional dispatch from {own.clock(row['interval_start'])} to {own.clock(row['interval_end'])}{why}."
    for row in own["commitments"].sort("start_at").to_dicts():
        verb = "ordered" if row["binding"] else "planned, without binding,"
        yield f"{row['market']} {verb} a start at {own.clock(row['start_at'])}."


def _bids(own: _Own) -> Iterator[str]:
    hours = _HOURS.first() * pl.col("interval_start").n_unique()
    deepest = pl.col("submitted_price", "price").get((pl.col("submitted_price") - pl.col("price")).arg_max())
    for market, time, bid, cut in own["mitigated_bids"].group_by("market").agg(hours, deepest).sort("market").rows():
        yield f"Mitigated in the {market} for {time:.4g} h; the deepest cut was from {bid:,.2f} to {cut:,.2f}."
    for market, reason, time in own["bid_validations"].group_by("market", "reason").agg(hours).sort("*").rows():
        yield f"For {time:.4g} h its {market} bid was {reason}."


def _capacity(own: _Own) -> Iterator[str]:
    awards = own["reserve_awards"].filter(pl.col("mw") > MW, market=own.m.name)
    if held := awards.group_by("product").agg(_MWH).sort("product").rows():
        yield f"Reserves in the {own.m.name}: {', '.join(f'{mwh:,.1f} MW·h of {name}' for name, mwh in held)}."
    for table, words in (("ruc_awards", "RUC awarded it"), ("rmr_requirements", "As an RMR unit it was needed for")):
        if mwh := own[table].select(_MWH).item():
            yield f"{words} {mwh:,.1f} MW·h."


def _recovery(own: _Own, plant: str | None) -> Iterator[str]:
    costs = dict(own["schedules"].filter(pl.col("mw") != 0).group_by("market").agg(pl.sum("energy_cost")).iter_rows())
    planned, dispatched = costs.get(own.m.stages.ifm.name), costs.get(own.m.stages.rtd.name)
    if dispatched == 0 and planned:
        yield f"RTD cleared no priced step of it, so its energy counts as free. The IFM's cost was {planned:,.2f}."
    rows = own.m.results.read("bid_cost_recovery", own.m.day).filter(resource=plant or own.resource)
    for row in rows.filter(pl.col("payment") > 0).to_dicts():
        whose = f"The plant {plant}'s" if plant else "Its"
        market = "day-ahead" if row["market"] == "DA" else "real-time"
        yield (
            f"{whose} eligible {market} revenue fell {dollars(row['payment'])} short of its bid costs, which bid cost "
            f"recovery made good{' on a ledger line of the plant' if plant else ''}."
        )


def _earnings(own: _Own) -> dict[str, Decimal]:
    """A CRR or a trade may share the resource's name."""
    paid = own["ledger"].group_by("charge").agg(-pl.sum("amount")).filter(pl.col("amount") != 0)
    listed = charges().filter(~pl.col("family").is_in(["CRRs", "Trades"]))
    return dict(listed.join(paid, on="charge", maintain_order="left").select("charge", "amount").iter_rows())
