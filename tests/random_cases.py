"""Small random cases of two days, with any mix of the market's features."""

import random
from datetime import UTC, datetime, timedelta

from data.case import Case
from data.catalogue import CASE_TABLES
from data.settings import Settings
from tests.cases import DAY

START = datetime(DAY.year, DAY.month, DAY.day, tzinfo=UTC)
HOURS = 56
FEATURES = {}


def feature(add):
    FEATURES[add.__name__] = add
    return add


class Builder(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.rows, self.settings = {}, {"network": {"losses": "none", "contingencies": "none"}}
        self.settings["mitigation"] = {"method": "none"}
        self.buses, self.units = ["A", "B", "C", "D"], []

    def add(self, table, **row):
        self.rows.setdefault(table, []).append(row)
        return row

    def set(self, section, **values):
        self.settings.setdefault(section, {}).update(values)

    def resource(self, name, kind, **columns):
        owner = {"location": self.choice(self.buses), "participant": self.choice("PQRST")}
        return self.add("resources", resource=name, kind=kind, **owner | columns)

    def bid(self, name, low, high, cheapest, step=1):
        middle, price = (low + high) / 2, round(cheapest + self.uniform(0, 20), 2)
        self.add("energy_bids", resource=name, to_mw=middle, price=price)
        self.add("energy_bids", resource=name, to_mw=high, price=price + step * self.randint(1, 15))

    def unit(self, name, pmin, pmax, **columns):
        row = self.resource(
            name, "thermal", pmin_mw=pmin, pmax_mw=pmax, min_load_cost=pmin * self.randint(15, 40), **columns
        )
        self.bid(name, pmin, pmax, 10)
        return row

    def spell(self, minutes=60, longest=6):
        start = START + timedelta(minutes=minutes * self.randrange(0, 40 * 60 // minutes))
        return {"interval_start": start, "interval_end": start + timedelta(hours=self.randint(1, longest))}

    def series(self, name, shape, error):
        for hour in range(HOURS):
            self.add("forecasts", resource=name, mw=round(shape(hour), 1), **_span(hour * 60, 60))
            for half in (0, 30):
                mw = round(max(shape(hour + half / 60) + self.gauss(0, error), 0), 1)
                self.add("actuals", resource=name, mw=mw, **_span(hour * 60 + half, 30))


def _span(minute, minutes):
    start = START + timedelta(minutes=minute)
    return {"interval_start": start, "interval_end": start + timedelta(minutes=minutes)}


def random_case(seed, features):
    b = Builder(seed)
    for bus, zone in zip(b.buses, "NNSS", strict=True):
        b.add("buses", bus=bus, zone=zone)
    for name in ("AB", "BC", "CD", "DA", "AC"):
        impedance = {"reactance_pu": b.choice([0.05, 0.1, 0.2]), "resistance_pu": b.choice([0.004, 0.01])}
        b.add("branches", branch=name, from_bus=name[0], to_bus=name[1], **impedance)
    for bus in "BCD":
        b.add("aggregates", location="LAP", bus=bus, weight=b.randint(1, 4))
    peak = b.randint(150, 300)
    b.resource("town", "load", location="LAP")
    b.series("town", lambda hour: peak * (1 - abs(hour % 24 - 15) / 30), 4)
    b.resource("mill", "load")
    b.series("mill", lambda hour: 40, 2)
    b.units = [b.unit(f"G{n}", b.choice([0, 20, 40]), b.choice([80, 120, 160])) for n in range(3)]
    b.resource("peaker", "thermal", pmax_mw=150)
    b.bid("peaker", 0, 150, 70)
    for name in sorted(features):
        b.seed(f"{seed}{name}")
        FEATURES[name](b)
    tables = {name: CASE_TABLES[name].from_rows(rows) for name, rows in b.rows.items()}
    return Case(Settings(name="random", timezone="UTC", first_day=DAY, **b.settings), tables)


@feature
def limits(b):
    for branch in b.rows["branches"]:
        limit = b.choice([60, 90, 150])
        branch |= {"limit_mw": limit, "emergency_limit_mw": limit * 1.4}


@feature
def losses(b):
    b.set("network", losses="marginal")


@feature
def contingencies(b):
    b.set("network", contingencies=b.choice(["n-1", "listed"]))
    for name, element in (("one", "CD"), ("two", "AB"), ("two", "AC")):
        b.add("contingencies", contingency=name, element=element)


@feature
def controls(b):
    b.add("dc_lines", dc_line="link", from_bus="B", to_bus="D", limit_mw=25, reverse_limit_mw=10)
    b.rows["branches"][0] |= {"tap_ratio": 1.05, "shift_degrees": 1, "shift_range_degrees": b.choice([0, 2])}


@feature
def interfaces(b):
    b.add("interfaces", interface="cut", limit_mw=b.randint(40, 120), reverse_limit_mw=b.randint(20, 80))
    for branch, sign in (("BC", 1), ("AC", 1), ("DA", -1)):
        b.add("interface_branches", interface="cut", branch=branch, coefficient=sign)
    b.add("nomograms", nomogram="stability", limit_mw=b.randint(70, 120))
    b.add("nomogram_terms", nomogram="stability", element="cut", coefficient=0.5)
    b.add("nomogram_terms", nomogram="stability", element="G0", coefficient=0.6)


@feature
def line_outages(b):
    island = b.spell()
    for element, spell, mw in (("CD", island, 0), ("DA", island, 0), ("AC", b.spell(), 30), ("AB", b.spell(5), 0)):
        b.add("outages", element=element, available_mw=mw, known_at=b.choice([None, spell["interval_start"]]), **spell)


@feature
def unit_outages(b):
    for unit in b.units:
        spell = b.spell(5)
        known = b.choice([None, spell["interval_start"]])
        b.add("outages", element=unit["resource"], available_mw=b.choice([0, 50]), known_at=known, **spell)


@feature
def ramps(b):
    for unit in b.units:
        unit |= {"ramp_mw_per_minute": b.choice([0.5, 1, 4]), "ramp_down_mw_per_minute": b.choice([None, 0.7])}
        if unit["pmin_mw"]:
            unit |= {
                "startup_mw": unit["pmin_mw"] + b.choice([0, 15]),
                "shutdown_mw": unit["pmin_mw"] + b.choice([0, 15]),
            }


@feature
def commitment(b):
    for unit in b.units:
        unit |= {"min_up_minutes": b.choice([0, 45, 240]), "min_down_minutes": b.choice([20, 60, 300])}
        unit |= {"start_minutes": b.choice([5, 30, 200]), "start_cost": b.choice([0, 200]), "shutdown_cost": 20}
        unit |= {"max_starts_per_day": b.choice([None, 1]), "initial_mw": b.choice([0, 60]), "initial_minutes": 30}
        b.add("start_costs", resource=unit["resource"], after_minutes=360, start_cost=500, start_minutes=240)


@feature
def bands(b):
    b.unit("steam", 20, 100, ramp_mw_per_minute=2)
    b.add("ramp_rates", resource="steam", to_mw=50, ramp_mw_per_minute=0.6)
    b.add("forbidden_regions", resource="steam", from_mw=60, to_mw=b.choice([65, 85]))


@feature
def combined_cycle(b):
    shared = {"plant": "cc", "location": "A", "participant": "P", "min_up_minutes": 60, "min_down_minutes": 60}
    b.unit("cc1", 20, 50, ramp_mw_per_minute=2, start_cost=100, **shared)
    b.unit("cc2", 60, 110, ramp_mw_per_minute=3, transition_only=True, **shared)
    b.add("transitions", from_resource="cc1", to_resource="cc2", cost=50, minutes=30)
    b.add("transitions", from_resource="cc2", to_resource="cc1")


@feature
def wind(b):
    size = b.choice([60, 250])
    b.resource("wind", "ver", pmax_mw=size)
    b.series("wind", lambda hour: size * (0.1 + abs(hour % 17 - 8) / 14), size / 25)
    if b.random() < 0.5:
        b.add("self_schedules", resource="wind", mw=size)


@feature
def storage(b):
    b.add("connections", connection="site", limit_mw=35, withdrawal_limit_mw=20)
    site = {"location": "B", "connection": "site"}
    b.resource("battery", "storage", pmin_mw=-30, pmax_mw=30, capacity_mwh=80, charge_efficiency=0.85, **site)
    b.resource("solar", "ver", pmax_mw=40, **site)
    b.series("solar", lambda hour: max(30 - 5 * abs(hour % 24 - 12), 0), 1)
    b.add("storage_limits", resource="battery", min_mwh=50, **b.spell())
    if b.random() < 0.5:
        b.add("energy_bids", resource="battery", to_mw=0, price=22)
        b.add("energy_bids", resource="battery", to_mw=30, price=35)


@feature
def hydro(b):
    b.resource("dam", "hydro", pmax_mw=60, max_daily_mwh=b.choice([100, 500]))
    b.bid("dam", 0, 60, 0)
    modes = {"min_generation_mw": 10, "min_pump_mw": 25, "charge_efficiency": 0.8}
    b.resource("lake", "pumped_storage", pmin_mw=-30, pmax_mw=40, capacity_mwh=150, **modes)


@feature
def trade(b):
    b.resource("import", "import", pmax_mw=50, hourly_block=b.random() < 0.7)
    b.bid("import", 0, 50, 15)
    b.resource("export", "export", pmax_mw=30)
    b.bid("export", 0, 30, 25, step=-1)
    for side, price in (("supply", 28), ("demand", 33)):
        b.add("virtual_bids", participant="V", location=b.choice(["A", "LAP"]), side=side, to_mw=20, price=price)


@feature
def demand(b):
    b.add("self_schedules", resource="mill", mw=20, market="DA")
    b.add("energy_bids", resource="mill", to_mw=45, price=b.randint(20, 50), market="DA")
    b.resource("proxy", "demand_response", pmax_mw=15)
    b.bid("proxy", 0, 15, 30)
    b.resource("emergency", "demand_response", pmax_mw=15, program="reliability")
    b.add("energy_bids", resource="emergency", to_mw=15, price=950)


@feature
def self_schedules(b):
    b.add("self_schedules", resource="G1", mw=70, priority=b.randint(0, 2), **b.spell(longest=12))
    b.units[2]["must_run"] = True


@feature
def reserves(b):
    for product in ("reg_up", "spin", "non_spin", "reg_down"):
        b.add("reserve_requirements", product=product, mw=b.randint(5, 25))
        for row in b.rows["resources"]:
            if row["kind"] in ("thermal", "hydro", "storage") and b.random() < 0.7:
                b.add("reserve_bids", resource=row["resource"], product=product, mw=20, price=b.randint(0, 9))
    b.add("reserve_requirements", product="spin", mw=5, region="S")
    b.set("reserves", requirement=b.choice(["table", "rule"]), reoptimise=b.random() < 0.3)
    b.set("reserves", ramp_sharing=b.choice([0, 0, 0.5]))


@feature
def flexible_ramp(b):
    for product in ("flex_up", "flex_down"):
        b.add("reserve_requirements", product=product, mw=b.randint(3, 20))


@feature
def mitigation(b):
    b.set("mitigation", method=b.choice(["decomposition", "two-pass", "conduct-impact"]))
    b.add("default_energy_bids", resource="peaker", to_mw=150, price=b.choice([12, 45]))


@feature
def operator(b):
    b.add("load_biases", market=b.choice(["RUC", "FMM", "RTD"]), mw=b.choice([-15, 20]), **b.spell())
    b.add("exceptional_dispatches", resource="G0", min_mw=60, **b.spell(15))
    b.add("contingency_dispatches", **b.spell(5, 1))


@feature
def horizons(b):
    b.set("day_ahead", interval_minutes=b.choice([15, 60]), lookahead_hours=b.choice([0, 6]))
    b.set("ruc", horizon_hours=b.choice([24, 30]))
    b.set("real_time", forecast=b.choice(["persistence", "perfect"]))
