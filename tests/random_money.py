"""Random market results to settle, with no market solved.

They obey no physics, and so reach corners of settlement that a cleared day seldom does. Values come from short lists,
which makes ties and zeros common.
"""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue import CASE_TABLES, RESULT_TABLES
from data.commitment_bids import minimum_mw
from data.products import Products
from data.results import MemoryResults
from data.settings import Settings
from data.stages import Stages
from solvers.running import run_in_memory
from solvers.steps import STEPS
from tests.cases import make_case, with_tables

MONEY_STEPS = [STEPS[name] for name in ("price_validation", "settlement", "crr_balancing", "month_close")]
LAST = date(2026, 3, 31)
CHOICES = {
    "day_ahead.sequence": ("ifm-ruc", "ifm-ruc", "ruc-ifm"),
    "day_ahead.interval_minutes": (60, 15),
    "settlement.design": ("standard", "two", "multi"),
    "settlement.uplift": ("demand", "causation"),
    "settlement.eligible_costs": ("scheduled", "incurred"),
    "settlement.real_time_prices": ("interval", "15-minute", "hourly", "hourly-weighted"),
    "settlement.real_time_floor": (None, -5),
    "settlement.load_prices": ("weighted", "interval"),
    "settlement.loss_surplus": ("demand", "crr_balancing"),
    "ordc.form": ("adders", "co-optimised"),
    "pricing.scarcity": ("ordc", "penalty"),
    "crr.shortfall": ("demand", "short-pay", "short-pay-refund", "planning-period"),
    "crr.first_month": (1, 3, 4),
    "crr.season_months": (3, 12),
    "contracts.reference": ("location", "system"),
    **dict.fromkeys(("settlement.virtual_uplift", "settlement.reservoir_recovery"), (True, False)),
    **dict.fromkeys(("reserves.reoptimise", "reserves.five_minute", "reserves.day_ahead_paid"), (True, False)),
    **dict.fromkeys(("regulation.performance", "real_time.intraday_commitment"), (True, False)),
}
"""The settings that are drawn, unless given."""
_ALWAYS = {
    "settlement.deviation_penalty_share": 0.5,
    "settlement.baseline_days": 2,
    "settlement.lost_opportunity": "both",
    "crr.virtual_cap": True,
    "settlement.validate_prices": True,
    "regulation.energy_up": 0.2,
    "regulation.energy_down": 0.1,
    "capacity.market": "sealed-bid",
    "capacity.availability_penalty": 1.5,
    **{f"capacity.{name}": True for name in ("reliability_options", "pay_for_performance", "failure_to_cover")},
    **{f"contracts.{name}": True for name in ("differences", "standardised")},
}
_TABLES = {
    "buses": "bus,zone\nA,north\nB,south\nC,south",
    "aggregates": "location,bus,weight,kind\nLAP,A,1,lap\nLAP,B,3,lap",
    "reserve_regions": "region,zone\nall,north\nall,south",
    "reserve_products": "product,direction,response_minutes,offline\nfast,up,1,false",
    "resources": """
        resource,kind,location,participant,pmin_mw,pmax_mw,min_up_minutes,plant,hourly_block,rmr_price,program
        coal,thermal,A,P,40,100,180,,,45,
        cc1,thermal,B,Q,20,60,,cc,,,
        cc2,thermal,B,Q,50,120,60,cc,,,
        dam,hydro,C,Q,10,80,,,,,
        pond,storage,B,W,-10,10,,,,,
        wind,ver,A,W,,100,,,,,
        cell,storage,C,W,-30,30,,,,,
        tie,import,A,T,,50,,,true,,
        out,export,B,T,,50,,,,,
        homes,demand_response,LAP,R,,20,,,,,proxy
        mill,demand_response,C,S,,20,,,,,reliability
        city,load,LAP,R,,200,,,,,
        town,load,LAP,S,,100,,,,,
        farm,load,C,S,,50,,,,,""",
    "energy_bids": "resource,to_mw,price\ncell,30,20",
    "commitment_bids": "resource,pmin_mw,market\ncoal,25,RT\ndam,30,RT\ncc1,30,DA",
    "hydro_plants": "resource,reservoir,mw_per_m3s\ndam,lake,1",
    "regulation_resources": "resource,mileage,score,benefits_factor\ncoal,2,0.8,1\ncell,10,0.9,2",
    "planning_resources": "resource,demonstrated_mw\ncoal,70\ndam,",
    "trades": """trade,seller,buyer,mw,product,location,market
        ahead,P,R,10,,LAP,
        late,Q,broker,7,,C,RT
        swap,S,R,3,spin,,""",
    "contracts": """contract,seller,buyer,location,price,mw,resource,share,kind,premium,market
        fixed,P,R,A,30,10,,,,,
        spike,Q,S,LAP,40,,cc2,0.5,cap,2,RT
        feed,W,S,A,25,,wind,,floor,,DA""",
    "crrs": """crr,participant,source,sink,mw,kind,time_of_use
        hedge,R,A,LAP,300,,
        call,T,C,A,40,option,on
        counter,P,B,A,20,,off""",
    "credit_accounts": "participant,collateral,unsecured_limit\nR,5000,100\nT,0,",
    "defaults": "participant,day,amount\nR,2026-03-08,3000\nR,2026-03-31,9000\nW,2026-03-31,70",
    "voltage_commitments": "resource\ncc2",
    "forward_reserve_requirements": "product,mw\nnon_spin,30\nsecondary,25",
    "forward_reserve_offers": "resource,product,mw,price\ncoal,non_spin,40,3000\ncc2,secondary,70,4000",
    "crr_transfers": "crr,seller,buyer,mw\nhedge,R,S,100\nhedge,S,T,150\nright,R,S,5",
    "supply_plans": """month,participant,resource,mw,flexible_mw,flexible_category,revision
        2026-03,R,coal,10,,,
        2026-03,R,coal,70,90,peak,1
        2026-03,S,coal,50,30,1,1
        2026-03,S,dam,30,50,super_peak,
        2026-03,S,wind,5,,,""",
}
_MONTHLY = {
    "crr_awards": """term,process,crr,participant,source,sink,time_of_use,mw,price
        seasonal,auction,bought,T,A,B,on,25,9000
        monthly,auction,sold,R,A,C,all,-10,300
        monthly,allocation,given,S,A,C,off,15,0""",
    "arr_values": """term,crr,participant,source,sink,time_of_use,mw,target_price,price
        seasonal,right,R,A,B,all,20,4000,1000
        monthly,unfunded,S,A,C,on,10,500,0""",
    "backstop_designations": "resource,participant,mw,price,inserted\ncc2,Q,10,4000,true\ncell,W,5,7340,true",
    "backstop_needs": "participant,requirement,local_area,mw,cost\nR,system,,9,50000\nS,local,cape,6,26700",
    "capacity_prices": "auction,zone,price\nbase,system,50000\nbase,south,70000\nfirst,system,60000\nfirst,south,60000",
    "capacity_awards": """auction,resource,participant,zone,mw,price
        base,coal,P,system,90,50000
        base,cc2,Q,south,100,70000
        first,cc2,Q,south,-10,60000
        first,dam,Q,south,20,60000""",
    "capacity_obligations": """resource,participant,zone,mw,self_supplied_mw,committed_mw
        coal,P,system,90,0,95
        cc2,Q,south,90,0,100
        dam,Q,south,20,15,60""",
    # $10,100,000 a year over all 200 MW, and 2,000,000 more over the 50 in the south.
    "capacity_charges": "participant,zone,peak_mw,obligation_mw,price\nR,system,120,150,50500\nS,south,40,50,90500",
    "strike_price": "strike_price\n50",
    "contract_awards": """contract,participant,location,side,mw,clearing_price,price
        one,R,LAP,buy,10,30,33
        two,P,A,sell,10,30,29""",
}
_CARRIED = {
    "crr_fund": "opening,closing\n0,20000",
    "crr_claims": "participant,crr,earned,unpaid,arr_unpaid\nR,hedge,9000,700,0\nS,old,-50,0,120.5",
}
"""From the close of the month before the first."""
_PRICES = (-20, 0, 15, 15, 30, 31.37, 60, 900)


def settle_random_days(seed, days=(LAST,), timezone="UTC", **given):
    """The case, and its results with these days settled in turn. A setting is given as `section__key`."""
    random = np.random.default_rng(seed)
    values = {name: each[random.integers(len(each))] for name, each in CHOICES.items()} | _ALWAYS
    values |= {name.replace("__", "."): value for name, value in given.items()}
    values["real_time.intraday_commitment"] |= values["settlement.design"] == "multi"
    if values["crr.shortfall"] == "short-pay-refund":
        values.setdefault("crr.fund_cap", 500)
    sections = defaultdict(dict)
    for (section, key), value in ((name.split("."), value) for name, value in values.items()):
        sections[section][key] = value
    settings = Settings(name="random", timezone=timezone, first_day=days[0], **sections)
    case, results = replace(make_case(**_TABLES), settings=settings), MemoryResults()
    case = with_tables(case, resources=case["resources"].with_columns(variable_cost=25.0))

    results.write("earlier", days[0].replace(day=1) - timedelta(days=1), _read(_CARRIED))
    timed = defaultdict(list)
    for day in days:
        drawn = _Draws(random, case, day)
        results.write("markets", day, drawn.results())
        results.write("forward", day.replace(day=1), _read(_MONTHLY))
        for name, rows in drawn.case_rows():
            timed[name].append(CASE_TABLES[name].conform(rows))
    case = Case(settings, {**case.tables, **{name: pl.concat([case[name], *parts]) for name, parts in timed.items()}})
    for day in days:
        run_in_memory(MONEY_STEPS, case, day, results)
    return case, results


def _read(texts):
    lines = {name: "\n".join(line.strip() for line in text.splitlines()) for name, text in texts.items()}
    return {name: _whole(name, [pl.read_csv(text.encode())]) for name, text in lines.items()}


def _whole(table, parts):
    """The columns that settlement does not read are blank."""
    empty = RESULT_TABLES[table].empty()
    return pl.concat([empty, *parts], how="diagonal_relaxed").select(empty.columns)


class _Draws:
    def __init__(self, random, case, day):
        self.random, self.case, self.day = random, case, day
        self.stages = Stages(case.settings, 2 if case.settings.real_time.intraday_commitment else 0)
        self.tables = defaultdict(list)
        self.ticks = case.intervals(day, 5)

    def series(self, values, names, intervals, minutes=None):
        """By name and interval. Each value holds for some minutes, by default from one interval to two hours."""
        length = max((minutes or self.random.choice([5, 60, 120])) // intervals.minutes, 1)
        return self.random.choice(values, (len(names), intervals.count))[:, np.arange(intervals.count) // length]

    def add(self, table, stage, intervals, key, names, kept=True, **columns):
        shape = len(names), intervals.count
        name, t = np.nonzero(np.broadcast_to(kept, shape))
        flat = {
            column: pl.lit(value) if isinstance(value, str) else np.broadcast_to(value, shape)[name, t]
            for column, value in columns.items()
        }
        rows = intervals.frame(t).with_columns(pl.Series(key, names).gather(name), market=pl.lit(stage.name), **flat)
        self.tables[table].append(rows)

    def results(self):
        stages, before = self.stages, None
        for stage in dict.fromkeys([stages.ifm, stages.ruc, *stages.intraday, stages.fmm, stages.rtd]):
            intervals = self.case.intervals(self.day, stage.interval_minutes)
            if stage.is_intraday:
                first = (4 + 9 * stages.intraday.index(stage)) * 60 // intervals.minutes
                intervals = intervals.part(first, intervals.count - first)
            self._prices(stage, intervals)
            before = self._schedules(stage, intervals, before)
            if stage.is_residual:
                self._ruc(stage, intervals)
            elif stage.commits or stage.is_real_time:
                self._reserves(stage, intervals)
            if stage.is_real_time:
                self._real_time(stage, intervals)
        profits = {"resource": ["coal", "cc", "dam", "out"], "participant": ["P", "Q", "Q", "T"]}
        profits |= {"profit": [-70.0, 20, 0, 0], "best_profit": [30.0, 95, 8, 8], "make_whole": [70.0, 0, 0, 0]}
        lost = {"market": pl.lit(stages.committing.name), "lost_opportunity": pl.col("best_profit") - pl.col("profit")}
        self.tables["opportunity_costs"].append(pl.DataFrame(profits).with_columns(**lost))
        return {name: _whole(name, parts) for name, parts in self.tables.items()}

    def _prices(self, stage, intervals):
        places = ["A", "B", "C", "LAP"]
        energy = self.series(_PRICES, [0], intervals)
        congestion = self.series((0, 0, -4, 7.77), places, intervals) * self.series((0, 1), [0], intervals)
        # Rights to the LAP are oversold, so this leaves the account short on most days.
        congestion[-1] += self.series((0, 20), [0], intervals)[0]
        loss = self.series((0, 0.5, -1.23), places, intervals)
        parts = {"lmp": energy + congestion + loss, "energy": energy, "congestion": congestion, "loss": loss}
        self.add(
            "lmp", stage, intervals, "location", places, location_type=np.array([["bus"]] * 3 + [["lap"]]), **parts
        )

    def _schedules(self, stage, intervals, before):
        """Most commitments and many schedules carry on from the market before, whose `on` and `mw` are by tick."""
        rows = self.case["resources"]
        if stage is self.stages.ifm:
            sides = {"kind": ["virtual_supply", "virtual_demand"], "resource": ["V/A/supply", "R/C/demand"]}
            virtual = pl.DataFrame(sides | {"participant": ["V", "R"], "location": ["A", "C"], "pmax_mw": [30.0] * 2})
            rows = pl.concat([rows, virtual], how="diagonal")
        names, high = rows["resource"].to_list(), rows["pmax_mw"].to_numpy()[:, None]
        low = minimum_mw(self.case, rows, intervals, stage.bids_for)
        sign = np.where(rows["kind"].is_in(["load", "export", "virtual_demand"]).to_numpy(), -1, 1)[:, None]

        def draw(*values, minutes=None):
            return self.series(values, names, intervals, minutes)

        on = draw(True, True, False, minutes=180)
        level = sign * (low + (high - low) * draw(0, 0.25, 0.61234, 1))
        ticks = self.ticks.position(intervals.starts()).astype(int)
        if before:
            on = np.where(draw(0, 1, 1, minutes=120), before[0][: len(names), ticks], on)
            level = np.where(draw(0, 1), before[1][: len(names), ticks], level)
        changed = on != np.column_stack([draw(True, False)[:, 0], on[:, :-1]])
        mw = level * np.where(on, 1, draw(0, 0, 0, 0.1) * stage.is_real_time)
        labels = {
            column: rows[column].to_numpy().astype(str)[:, None] for column in ("kind", "participant", "location")
        }
        self.add(
            *("schedules", stage, intervals, "resource", names),
            **labels,
            mw=mw,
            committed=on,
            available_mw=high * draw(1, 1, 1, 1, 0.7, 0, minutes=60),
            self_committed=on & draw(*[False] * 9, True, minutes=60),
            bias_mw=draw(0, 0, 2) * (labels["kind"] == "load"),
            start_cost=changed * np.where(on, 30_000, 50),
            min_load_cost=on * low.clip(0) * 300 * intervals.hours,
            energy_cost=on * (mw - low) * 22 * intervals.hours,
        )
        if stage in (self.stages.ifm, self.stages.ruc, self.stages.fmm):
            for start, end, price in ((low, (low + high) / 2, draw(10, 20)), ((low + high) / 2, high, draw(35, 500))):
                step, bids = {"from_mw": start, "to_mw": end, "price": price}, np.array(names)[:, None] != "pond"
                self.add("effective_bids", stage, intervals, "resource", names, bids, **step)
        place = np.searchsorted(ticks, np.arange(self.ticks.count), "right").clip(1) - 1
        return on[:, place], level[:, place]

    def _ruc(self, stage, intervals):
        names = ["coal", "cc1", "dam"]
        mw, ra, price, bid, required = (
            self.series(values, names, intervals) for values in ((0, 10, 45), (0, 0, 8), (0, 3.3), (0, 2), (0, 0, 60))
        )
        awards = {"mw": mw, "ra_mw": np.minimum(ra, mw), "price": price, "bid_price": bid}
        self.add("ruc_awards", stage, intervals, "resource", names, mw > 0, **awards)
        self.add("rmr_requirements", stage, intervals, "resource", names, required > 0, mw=required)

    def _reserves(self, stage, intervals):
        names, regions = ["coal", "cc2", "cell", "tie", "mill"], ["system", "south"]
        for product in Products.of(self.case):
            mw, bought, price, bid, own, yielded, deployed = (
                self.series(values, names, intervals)
                for values in ((0, 4, 12.5), (0, 0.5, 1), (0, 6, 11.11), (0, 5), (0, 1), (0, 0, 0, 3), (0, 0, 0, 2))
            )
            self.add(
                *("reserve_awards", stage, intervals, "resource", names, mw > 0),
                product=product.name,
                mw=mw,
                price=price,
                bought_mw=mw * bought,
                bid_price=bid,
                self_provided_mw=mw * (1 - bought) * own,
                yielded_mw=yielded * stage.is_real_time,
                deployed_mw=deployed * stage.is_real_time,
            )
            prices = self.series((0, 4, 9), regions, intervals), self.series((0, 1.5), [0], intervals)
            columns = {"product": product.name, "price": prices[0], "mileage_price": prices[1]}
            self.add("reserve_prices", stage, intervals, "region", regions, **columns)

    def _real_time(self, stage, intervals):
        names = ["coal", "wind", "cell", "mill", "city"]
        movement, on_line, off_line = (self.series(each, names, intervals) for each in ((-6, 0, 9), (0, 25), (0, 10)))
        self.add("forecasted_movement", stage, intervals, "resource", names, mw=movement)
        self.add("available_reserves", stage, intervals, "resource", names, on_line_mw=on_line, off_line_mw=off_line)
        adders = {f"{kind}_price": self.series((0, 0.001, 12.3), [0], intervals) for kind in ("on_line", "off_line")}
        self.add("ordc_prices", stage, intervals, "curves", ["system"], **adders)
        for kind, names in (
            ("reserve", ["south/non_spin", "system/secondary", "system/spin", "coal/spin", "coal/reg_up"]),
            ("shortage", ["system"]),
            ("surplus", ["system"]),
        ):
            mw = self.series((*[0] * 9, 8), names, intervals, 15)
            self.add("relaxations", stage, intervals, "element", names, mw > 0, kind=kind, mw=mw)

    def spans(self, key, names, count, **columns):
        """Case rows that don't overlap, with edges on any minute. Each column's value is drawn from a list."""
        edges = np.sort(self.random.choice(self.ticks.count * 5, 2 * count, replace=False))
        edges = edges if self.random.integers(2) else np.unique(edges // 60 * 60)
        count = len(edges) // 2
        times = [self.ticks.start + timedelta(minutes=int(minute)) for minute in edges[: 2 * count]]
        drawn = {name: [each[n] for n in self.random.integers(len(each), size=count)] for name, each in columns.items()}
        rows = pl.DataFrame({"interval_start": times[::2], "interval_end": times[1::2], **drawn}, strict=False)
        return rows.with_columns(pl.Series(key, self.random.choice(names, count)))

    def case_rows(self):
        for name in ("coal", "cc2", "dam", "wind", "cell", "tie", "out", "city", "farm"):
            for revision in (None, 2):
                yield "meters", self.spans("resource", [name], 4, mw=(0, 12, 55.5, 110), revision=[revision])
        markets = [stage.name for stage in self.stages if stage.is_settled or stage.is_residual]
        for market in markets:
            parts = {"lmp": (-50, 70), "congestion": (None, 3.0), "loss": (None, 1.0), "market": [market]}
            yield "price_corrections", self.spans("location", ["A", "B", "LAP"], 2, **parts)
            parts = {"price": (1, 20), "region": (None, "south", "all"), "market": [market]}
            yield "reserve_price_corrections", self.spans("product", ["reg_up", "spin", "flex_up"], 3, **parts)
        yield (
            "regulation_performance",
            self.spans("resource", ["coal", "cell"], 4, mileage=(None, 3.0), score=(0.4, 1.0)),
        )
        yield "exceptional_dispatches", self.spans("resource", ["coal", "cc1"], 2)
        yield "outages", self.spans("element", ["coal"], 5, available_mw=(None, 20.0))
        yield "ra_substitutions", self.spans("resource", ["coal"], 2, substitute=["cc1"], mw=(10, 90))
        yield "trades", self.spans("trade", ["swap"], 2, seller="S", buyer="R", mw=(0, 9), product=["spin"])
        terms = {"seller": "P", "buyer": "R", "location": "A", "price": (10, 80), "mw": (0, 25)}
        yield "contracts", self.spans("contract", ["fixed"], 2, **terms)
        for back in (0, 1, 2, 7, 14):
            hours = self.case.intervals(self.day - timedelta(days=back), 60)
            rows = hours.frame().with_columns(resource=pl.lit("homes"), mw=self.series((50, 60, 80), [0], hours)[0])
            yield "demand_response_loads", rows
