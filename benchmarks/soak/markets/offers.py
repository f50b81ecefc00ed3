"""Random offers that change through the day, and the costs that others are made from."""

from benchmarks.soak.markets.sketch import Row, Sketch

_FUELS = ("gas", "oil")


def add_commitment_bids(s: Sketch) -> None:
    banded = s.names("ramp_rates", "resource") + s.names("forbidden_regions", "resource")
    for row in s.some(s.of_kind("thermal", "hydro", "import"), s.one(0, 0, 0.3, 0.8)):
        columns = s.some(["pmin_mw", "pmax_mw", "min_load_cost", "start_cost"], 0.5)
        columns = [name for name in columns if name != "pmin_mw" or row["resource"] not in banded] or ["start_cost"]
        for market in s.one([None], [None], ["DA"], ["RT"], [None, "RT"]):
            for when in s.spells():
                values = _commitment_bid(s, row, columns)
                s.add("commitment_bids", resource=row["resource"], market=market, **values, **when)


def _commitment_bid(s: Sketch, row: Row, columns: list[str]) -> Row:
    low, high = row.get("pmin_mw") or 0, row["pmax_mw"]
    pmin = s.one(0, low / 2, low, min((low + high) / 2, low + s.mw(200))) if "pmin_mw" in columns else low
    values = {
        "pmin_mw": pmin,
        "pmax_mw": s.one(0, pmin, (pmin + high) / 2, high, 1.2 * high),
        "min_load_cost": pmin * s.price(),
        "start_cost": s.mw(0, 50, 4000),
    }
    return {name: values[name] for name in columns}


def add_use_limits(s: Sketch) -> None:
    on_rivers = s.names("hydro_plants", "resource")
    free = [row for row in s.of_kind("thermal", "hydro") if not row.keys() & {"plant", "must_run"}]
    for row in s.some([row for row in free if row["resource"] not in on_rivers], s.one(0, 0, 0, 0, 0.5)):
        limits = {
            "max_mwh": row["pmax_mw"] * s.one(0, 3, 200),
            "max_hours": s.one(0, 2.5, 100),
            "max_starts": s.one(0, 1, 20),
        }
        for period in s.one(["month"], ["year"], ["month", "year"]):
            chosen = {name: limits[name] for name in s.sample(sorted(limits), s.one(1, 1, 3))}
            s.add("use_limits", resource=row["resource"], period=period, **chosen)


def add_costs(s: Sketch) -> None:
    if not s.chance(0.35):
        return
    s.overrides["bids.missing"] = s.one("cost", "cost", "minimum")
    for row in s.some(s.of_kind("thermal"), 0.8):
        _burn_fuel(s, row)
    for row in s.of_kind("thermal", "hydro", "ver", "storage"):
        row |= {"variable_cost": s.one(None, 0, 3, 25), "co2_tonnes_per_mwh": s.one(None, None, 0.4)}
        row["default_bid_option"] = s.one(None, None, None, "cost", "past_bids", "past_lmps", "opportunity")
    for row in s.some(s.of_kind("thermal", "hydro", "ver"), 0.7):
        row["markup"] = s.one(None, None, 0.1, 5, -0.5)
        _bid_less(s, row["resource"])
    for fuel in sorted({row["fuel"] for row in s.rows["resources"] if "fuel" in row}):
        for when in s.one([{}], s.throughout()):
            s.add("fuel_prices", fuel=fuel, price=s.one(3, 3, 4.5, 12, 0, -1, 150), **when)
    s.overrides["costs.carbon_price"] = s.one(0, 0, 30)
    for when in s.spells() if s.chance(0.2) else ():
        s.add("carbon_prices", price=s.one(0, 15, 90), **when)


def _burn_fuel(s: Sketch, row: Row) -> None:
    name, low, high = row["resource"], row["pmin_mw"], row["pmax_mw"]
    row["fuel"] = s.choice(_FUELS)
    for share in s.one([], [1], [0.5, 1], [0.3, 0.6]) if high > low else ():
        rate = s.one(7, 7, 8.5, 11)
        s.add("heat_rates", resource=name, to_mw=low + share * (high - low), heat_rate_mmbtu_per_mwh=rate)
    row |= {"min_load_mmbtu_per_hour": s.one(None, 10 * low), "start_mmbtu": s.one(None, s.mw(40))}
    for colder in s.some([each for each in s.rows["start_costs"] if each["resource"] == name], 0.5):
        colder["start_mmbtu"] = s.mw(90)


def _bid_less(s: Sketch, name: str) -> None:
    """It keeps none of its standing energy bid, or keeps it for one market or for a time."""
    kept = s.one(None, None, {"market": "DA"}, s.spell(60))
    standing = [
        row for row in s.rows["energy_bids"] if row["resource"] == name and not row.keys() & {"market", "interval_end"}
    ]
    s.rows["energy_bids"] = [row for row in s.rows["energy_bids"] if row["resource"] != name]
    s.rows["energy_bids"] += [row | kept for row in standing] if kept else []
