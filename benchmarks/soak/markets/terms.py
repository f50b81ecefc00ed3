"""Random terms on which resources take part, and dealings outside the daily markets."""

from datetime import timedelta

from benchmarks.soak.markets.sketch import Sketch


def add_terms(s: Sketch) -> None:
    for row in s.some(s.of_kind("import"), 0.4):
        row["block_hours"] = s.one(2, 4, 16)
    for row in s.some(s.of_kind("demand_response"), 0.6):
        row[s.one("hourly_block", "quarter_hour_block")] = True
    if s.rows["water_values"] and s.chance(0.4):
        s.rows["water_values"] = []
        for when in s.throughout():
            s.add("expected_prices", price=s.price(), **when)
    for row in s.some(s.rows["connections"], 0.5):
        row["hybrid"] = True
        for part in (each for each in s.rows["resources"] if each.get("connection")):
            part["participant"] = "P"
    if s.chance(0.1):
        _own_product(s)
    if s.chance(0.05):
        s.overrides |= {"pricing.scarcity": "ordc", "ordc.form": "co-optimised"}
        way_in = s.one(None, *s.names("interfaces", "interface"))
        s.add("ordc_zones", region=s.choice(s.names("buses", "zone")), error_deviation_mw=s.mw(5, 40), interface=way_in)
    for bid in s.some(s.rows["reserve_bids"], s.one(0, 0, 0.5)):
        limits = {"mw": bid["mw"] * s.one(0, 0.5, 2), "ramp_mw_per_minute": s.one(None, s.mw(0.2, 3))}
        s.add("reserve_certifications", resource=bid["resource"], product=bid["product"], **limits)
    regulating = dict.fromkeys(bid["resource"] for bid in s.rows["reserve_bids"] if bid["product"].startswith("reg"))
    for name in s.some(list(regulating), 0.3):
        terms = {"mileage_price": s.one(0, 0.5), "mileage": s.one(1, 10), "score": s.one(1, 0.6)}
        s.add("regulation_resources", resource=name, benefits_factor=s.one(1, 2.5), **terms)


def _own_product(s: Sketch) -> None:
    terms = s.one(
        {"direction": "up", "offline": s.chance(0.5), "substitutes_for": s.one(None, "non_spin")},
        {"direction": "down"},
    )
    terms |= {"sustain_minutes": s.one(None, 120), "shortage_price": s.one(None, 40)}
    s.add("reserve_products", product="own", response_minutes=s.one(0.5, 10, 60), **terms)
    s.add("reserve_requirements", product="own", mw=s.mw(5, 50))
    for row in s.some(s.of_kind("thermal", "hydro", "storage"), 0.7):
        s.add("reserve_bids", resource=row["resource"], product="own", mw=s.mw(5, 40), price=s.one(0, 4))


def add_dealings(s: Sketch) -> None:
    if s.chance(0.1):
        period = {"first_day": s.first_day.replace(day=1), "last_day": s.first_day + timedelta(days=40)}
        for product in s.sample(["non_spin", "secondary"], s.one(1, 2)):
            s.add("forward_reserve_requirements", product=product, mw=s.mw(10, 500), **period)
        for row in s.some(s.of_kind("thermal"), 0.7):
            offer = {"product": s.one("non_spin", "secondary"), "mw": row["pmax_mw"] / 4, "price": s.one(0, 900)}
            s.add("forward_reserve_offers", resource=row["resource"], **offer, **period)
    for participant in s.some(list("PQRSTV"), s.one(0, 0, 0, 0.6)):
        s.add("credit_accounts", participant=participant, collateral=s.mw(0, 500, 1e6), unsecured_limit=s.one(0, 100))
    if s.chance(0.05):
        s.add("defaults", participant=s.participant(), day=s.first_day, amount=s.mw(100, 1e5))
    for table in s.some(["trades", "contracts"], 0.08):
        seller, buyer = s.sample("PQRST", 2)
        terms = {"location": s.location(), "mw": s.mw(10), "market": s.one("DA", "RT"), **s.one({}, s.spell(60))}
        row = s.add(table, seller=seller, buyer=buyer, **terms)
        if table == "trades":
            row["trade"] = "trade"
        else:
            row |= {"contract": "contract", "price": s.price(), "kind": s.one(None, "cap", "floor")}
            s.overrides["contracts.differences"] = True
