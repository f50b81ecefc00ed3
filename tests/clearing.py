"""Small markets for tests of the clearing rules. Times are hours from the start of DAY, in UTC."""

from collections import defaultdict
from datetime import UTC, datetime, time, timedelta

import polars as pl
import pytest

from data.case import Case
from data.catalogue import CASE_TABLES
from data.catalogue.schema import RESERVE_PRODUCTS
from data.checks import check_case
from solvers.audit import audit
from solvers.chain import clear_day
from tests.cases import DAY, make_case

START = datetime.combine(DAY, time(0), UTC)
PERFECT = {"real_time": {"forecast": "perfect"}}
_STEPS = {"forecasts": 0, "mpm": 1, "ifm": 2, "ruc": 3, "rtd": 5}


def at(hours):
    return START + timedelta(seconds=round(hours * 3600))


def near(expected, within=1e-3):
    return pytest.approx(expected, abs=within)


def row(table, during=None, **columns):
    """One row of a case table, as a part of a market."""
    times = {} if during is None else {"interval_start": at(during[0]), "interval_end": at(during[1])}
    return [(table, columns | times)]


def series(table, resource, profile, **columns):
    """A number holds all day. A dict holds each value from its hour on: to 24, or to an hour whose value is None."""
    points = sorted((profile if isinstance(profile, dict) else {0: profile}).items())
    ends = [hour for hour, _ in points[1:]] + [24]
    spans = [((start, end), mw) for (start, mw), end in zip(points, ends, strict=True) if mw is not None]
    return [item for during, mw in spans for item in row(table, during, resource=resource, mw=mw, **columns)]


def steps(table, resource, prices, **columns):
    """`prices` maps the end of each step to its price."""
    return [item for mw, p in prices.items() for item in row(table, resource=resource, to_mw=mw, price=p, **columns)]


def resource(kind, name, pmax=None, bid=None, *, bus="A", owner=None, default_bid=None, self_schedule=None, **columns):
    """A bid is one price up to `pmax`, or steps. A reserve product's name takes (MW, price)."""
    offers = {product: columns.pop(product) for product in RESERVE_PRODUCTS if product in columns}
    rows = row("resources", resource=name, kind=kind, location=bus, participant=owner or name, pmax_mw=pmax, **columns)
    for table, prices in (("energy_bids", bid), ("default_energy_bids", default_bid)):
        if prices is not None:
            rows += steps(table, name, prices if isinstance(prices, dict) else {pmax: prices})
    for product, (mw, price) in offers.items():
        rows += row("reserve_bids", resource=name, product=product, mw=mw, price=price)
    return rows + ([] if self_schedule is None else series("self_schedules", name, self_schedule))


def thermal(name, pmax, bid=None, **columns):
    return resource("thermal", name, pmax, bid, **columns)


def battery(name, mw, mwh, bid=None, **columns):
    return resource("storage", name, mw, bid, **{"pmin_mw": -mw, "capacity_mwh": mwh} | columns)


def load(forecast, *, name=None, actual=None, kind="load", **columns):
    """Named after its bus unless given. `actual=True` makes the forecast come true, step for step."""
    name = name or f"{kind}_{columns.get('bus', 'A')}"
    rows = resource(kind, name, **columns) + series("forecasts", name, forecast)
    return rows + ([] if actual is None else series("actuals", name, forecast if actual is True else actual))


def wind(forecast, *, pmax=1000, **columns):
    return load(forecast, kind="ver", pmax=pmax, **columns)


def line(name, limit=None, *, x=0.1, **columns):
    """From the bus named by its first letter to that of its second."""
    return row("branches", branch=name, from_bus=name[0], to_bus=name[1], reactance_pu=x, limit_mw=limit, **columns)


def outage(element, start, end, available=None, known=None):
    known_at = None if known is None else at(known)
    return row("outages", (start, end), element=element, available_mw=available, known_at=known_at)


def need(product, mw, region=None, **columns):
    return row("reserve_requirements", product=product, mw=mw, region=region, **columns)


def virtual(side, mw, price, bus="A", **columns):
    return row("virtual_bids", participant="trader", location=bus, side=side, to_mw=mw, price=price, **columns)


def build(*parts, **settings):
    """A valid case with every bus that the parts name, each its own zone."""
    tables = defaultdict(list)
    for table, columns in (item for part in parts for item in part):
        tables[table].append(columns)
    named = {r.get(key) for rows in tables.values() for r in rows for key in ("location", "bus", "from_bus", "to_bus")}
    buses = named - {None} - {r["location"] for r in tables.get("aggregates", [])}
    tables["buses"] = [{"bus": bus, "zone": bus} for bus in sorted(buses)]
    frames = {
        name: CASE_TABLES[name].conform(pl.from_dicts(rows, infer_schema_length=None)) for name, rows in tables.items()
    }
    case = Case(make_case(settings).settings, frames)
    assert not (problems := check_case(case)), problems
    return case


class Cleared:
    """Days in turn, each of which has passed the independent audit."""

    def __init__(self, case, through, days=(0,)):
        self.case, self.results, self.failures = case, None, []
        for day in (DAY + timedelta(days=n) for n in days):
            self.results = clear_day(case, day, self.results, through)
            for step in ("mpm", "ifm", "ruc", "fmm", "rtd")[: _STEPS[through]]:
                self.failures += audit(case, day, self.results, step)

    def rows(self, table, hour=None, **equal):
        rows = self.results.read(table, DAY, DAY + timedelta(days=9))
        if hour is not None:
            rows = rows.filter((pl.col("interval_start") <= at(hour)) & (pl.col("interval_end") > at(hour)))
        return rows.filter(**equal) if equal else rows

    def _each(self, table, column, hours, **equal):
        values = [self.rows(table, hour, **equal)[column].item() for hour in hours or (0,)]
        return values if len(values) > 1 else values[0]

    def mw(self, resource, *hours, market="IFM", column="mw"):
        return self._each("schedules", column, hours, market=market, resource=resource)

    def on(self, resource, market="IFM"):
        """The stretches that it is committed for, as (from, to) in hours."""
        rows = self.rows("schedules", market=market, resource=resource, committed=True)
        starts, ends = set(rows["interval_start"]), set(rows["interval_end"])
        edges = ([(t - START) / timedelta(hours=1) for t in sorted(own)] for own in (starts - ends, ends - starts))
        return list(zip(*edges, strict=True))

    def price(self, location="A", *hours, market="IFM", part="lmp"):
        return self._each("lmp", part, hours, market=market, location=location)

    def flow(self, branch, *hours, market="IFM"):
        return self._each("flows", "mw", hours, market=market, branch=branch)

    def award(self, resource, product, hour=0, market="IFM", column="mw"):
        return self.rows("reserve_awards", hour, market=market, resource=resource, product=product)[column].sum()

    def reserve_price(self, product, hour=0, market="IFM", region="system"):
        return self.rows("reserve_prices", hour, market=market, region=region, product=product)["price"].item()

    def relaxed(self, hour=0, market="IFM"):
        rows = self.rows("relaxations", hour, market=market)
        return {(kind, element): mw for kind, element, mw in rows.select("kind", "element", "mw").iter_rows()}

    def mitigated(self, resource, hour=0, market="IFM"):
        return dict(self.rows("mitigated_bids", hour, market=market, resource=resource)["to_mw", "price"].iter_rows())

    def notes(self):
        return "\n".join(self.rows("notes")["message"])


def clear(*parts, through="ifm", days=(0,), **settings):
    cleared = Cleared(build(*parts, **settings), through, days)
    assert not cleared.failures, cleared.failures
    return cleared


def real_time(*parts, days=(0,), **settings):
    """For a fixture that many tests share: one of them looks at `failures`."""
    return Cleared(build(*parts, **settings), "rtd", days)
