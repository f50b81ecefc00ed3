"""The year as a case: New York's own buses and interfaces, with its borders and its other plants as they ran."""

import polars as pl

from benchmarks.new_york.fleet import add_fleet
from benchmarks.new_york.source import FIRST, TIMES, ZONE, Source, Tables
from data.case import Case
from data.importers.nyiso.offers import merged

CENTRAL_EAST = "CENTRAL EAST - VC"
_INTERFACES = {
    "DYSINGER EAST": {0: 1.0},
    "MOSES SOUTH": {3: 1.0},
    # The reduced network lacks its lines. Under the units' real output, these shares of the flows out of zone E
    # come closest to its published flow.
    CENTRAL_EAST: {4: 0.65, 5: 0.48},
    "UPNY CONED": {7: 1.0},
    "SPR/DUN-SOUTH": {9: 1.0},
}
"""Those with a published hourly limit, as shares of the reduced network's numbered interfaces."""
_LONG_ISLAND = 10
_MARGIN_MW = 100
"""Central East's real flow levels off this far below its limit."""
_BORDERS = {
    "HQ - NY": {48: 1},
    "HQ_CEDARS": {48: 1},
    "NE - NY": {37: 0.5, 73: 0.5},
    "NPX_1385": {80: 1},
    "NPX_CSC": {80: 1},
    "OH - NY": {56: 0.5, 57: 0.5},
    "PJ - NY": {75: 0.5, 66: 0.25, 59: 0.25},
    "PJM_HTP": {81: 1},
    "PJM_NEPTUNE": {79: 1},
    "PJM_VFT": {81: 1},
}
"""Each scheduled flow's share at each bus."""
_REACTORS = {"Ginna": 53, "IndianPoint": 74, "FitzPatrick": 50, "NineMilePoint": 50}
_ST_LAWRENCE_BUS = 48
_RULES = {
    # The published load has the losses in it.
    "network": {"losses": "none", "contingencies": "none"},
    "mitigation": {"method": "none"},
    "reserves": {"flexible_ramp": "none"},
    "bids": {"missing": "cost"},
    # Twice as quick as whole units, and no worse on a sample of days.
    "solver": {"commitment": "relaxed"},
}
_mw, _bus = pl.col("mw"), pl.col("bus")


def build(source: Source) -> Case:
    draft = Tables()
    _add_network(draft, source)
    _add_load(draft, source)
    _add_borders(draft, source)
    _add_other_plants(draft, source)
    add_fleet(draft, source)
    draft.extend("observed_prices", source.prices.sort("location", "interval_start"), market="DA")
    return draft.case(name="new-york-2019", timezone=ZONE, first_day=FIRST, **_RULES)


def _buses(source: Source) -> pl.DataFrame:
    rows = source.table("grid/bus_prop").select(bus=pl.col("BUS_I").cast(pl.String), zone="BUS_ZONE", weight="PD")
    return rows.filter(pl.col("zone").str.len_chars() == 1)


def _add_network(draft: Tables, source: Source) -> None:
    draft.extend("buses", buses := _buses(source))
    ends = {"from_bus": pl.col("F_BUS").cast(pl.String), "to_bus": pl.col("T_BUS").cast(pl.String)}
    branches = source.table("grid/branch_prop").with_row_index("BR_IDX")
    branches = branches.select("BR_IDX", branch=pl.format("L{}", "BR_IDX"), **ends, reactance_pu="BR_X")
    branches = branches.filter(pl.all_horizontal(pl.col(*ends).is_in(buses["bus"].to_list())))
    draft.extend("branches", branches)
    members = source.table("grid/if_map_prop").join(branches, on="BR_IDX").rename({"BR_DIR": "coefficient"})
    flows = source.hourly("interface_flow")
    for name, shares in _INTERFACES.items():
        limit = (pl.col("PositiveLimitMWH") - _MARGIN_MW).round().clip(1)
        limits = flows.filter(InterfaceName=name).select(*TIMES, element=pl.lit(name), available_mw=limit)
        draft.add("interfaces", interface=name, limit_mw=limits["available_mw"].max())
        for number, share in shares.items():
            own = members.filter(IF_I=number).with_columns(pl.col("coefficient") * share)
            draft.extend("interface_branches", own, interface=name)
        draft.extend("outages", merged(limits, ["element"]))
    most = source.table("grid/if_lims_prop").filter(IF_I=_LONG_ISLAND)["IF_MAX"].item()
    draft.add("interfaces", interface="LONG ISLAND", limit_mw=most)
    draft.extend("interface_branches", members.filter(IF_I=_LONG_ISLAND), interface="LONG ISLAND")


def _add_load(draft: Tables, source: Source) -> None:
    zones = source.load.select("zone", "location").unique().sort("zone")
    draft.extend(
        "aggregates", _buses(source).filter(pl.col("weight") > 1e-6).join(zones, on="zone").sort("zone", "bus")
    )
    name = pl.format("{} load", "location").alias("resource")
    draft.extend("resources", zones.with_columns(name), kind="load")
    draft.extend("forecasts", source.load.with_columns(name).sort("resource", "interval_start"))


def _add_borders(draft: Tables, source: Source) -> None:
    """Their flows are fixed: offers at the real border prices would give the answer away."""
    shares = [(f"SCH - {name}", str(bus), float(s)) for name, at in _BORDERS.items() for bus, s in at.items()]
    rows = source.hourly("interface_flow").join(
        pl.DataFrame(shares, ["InterfaceName", "location", "share"], orient="row"), on="InterfaceName"
    )
    net = rows.group_by("location", *TIMES).agg(mw=(pl.col("FlowMWH") * pl.col("share")).sum().round(3))
    for kind, sign in (("import", 1), ("export", -1)):
        own = net.with_columns(_mw * sign, resource=f"{kind}s at " + pl.col("location")).filter(_mw > 0)
        draft.extend("resources", own.select("resource", "location").unique().sort("resource"), kind=kind)
        draft.extend("self_schedules", own.sort("resource", "interval_start"))


def _add_other_plants(draft: Tables, source: Source) -> None:
    """The state's output of each other fuel, shared among its buses. It is offered at 0, so it can be turned down."""
    mix, plants = source.fuel_mix, source.table("grid/gen_prop").rename({"GEN_BUS": "bus"})
    plants = plants.group_by("UNIT_TYPE", "bus").agg(weight=pl.sum("PMAX"))

    def shared(total: pl.Expr, *types: str, where: pl.Expr | bool = True) -> pl.DataFrame:
        own = plants.filter(pl.col("UNIT_TYPE").is_in(types), where).with_columns(pl.col("weight") / pl.sum("weight"))
        return mix.join(own, how="cross").select(*TIMES, "bus", mw=total * pl.col("weight"))

    rating = plants.filter(UNIT_TYPE="HY", bus=_ST_LAWRENCE_BUS)["weight"].item()
    mix = mix.with_columns(st_lawrence=source.dated("units/hydroGenMonthly_2019")["stlCF"] * rating)
    daily = source.dated("units/nuclearGenDaily_2019").select(pl.selectors.ends_with("Gen"))
    by_reactor = daily.select(pl.all() / pl.sum_horizontal(pl.all()) * mix["Nuclear"])
    outputs = {
        "wind": [shared(pl.col("Wind"), "WT")],
        "other": [shared(pl.col("Other Renewables"), "Other", "PV")],
        "hydro": [
            shared(pl.col("st_lawrence"), "HY", where=_bus == _ST_LAWRENCE_BUS),
            shared(pl.col("Hydro") - pl.col("st_lawrence"), "HY", where=_bus != _ST_LAWRENCE_BUS),
        ],
        "nuclear": [
            mix.select(*TIMES, bus=pl.lit(bus, pl.Int64), mw=by_reactor[name])
            for name in by_reactor.columns
            for plant, bus in _REACTORS.items()
            if name.startswith(plant)
        ],
    }
    for fuel, parts in outputs.items():
        rows = pl.concat(parts).group_by(*TIMES, location=_bus.cast(pl.String)).agg(_mw.sum().round(3))
        rows = rows.with_columns(resource=f"{fuel} at " + pl.col("location")).sort("resource", "interval_start")
        sizes = rows.group_by("resource", "location", maintain_order=True).agg(pmax_mw=_mw.max())
        draft.extend("resources", sizes, kind="ver", fuel=fuel)
        draft.extend("energy_bids", sizes.rename({"pmax_mw": "to_mw"}), price=0.0)
        draft.extend("forecasts", rows)
