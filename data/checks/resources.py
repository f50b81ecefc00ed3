"""Contradictions in what a resource can do."""

from collections.abc import Iterator

import polars as pl

from data.checks.draft import ROW, Check, Draft, of_rows_in
from data.checks.kinds import COMMITTED, DEMAND, LOAD_SHIFT, STORES, TWO_WAY, resources, with_limits
from data.problems import Problem

_role, _pmin, _pmax = pl.col("role"), pl.col("pmin_mw").fill_null(0), pl.col("pmax_mw")
_initial = pl.col("initial_mw")


def minimum_has_the_right_sign(draft: Draft) -> Iterator[Problem]:
    rows = resources(draft)
    draws_nothing = (_role.is_in(STORES) & (_pmin > 0)) | ((_role == LOAD_SHIFT) & (pl.col("pmin_mw") >= 0))
    message = '"{resource}" is {role}, so this is minus the most that it draws, not {pmin_mw}. Make it negative.'
    yield from draft.report(rows.filter(draws_nothing), "pmin_mw", message)
    message = 'is {pmin_mw}, but "{resource}" is {role} and draws nothing. Make it 0 or more, or the kind storage.'
    yield from draft.report(rows.filter(_role.is_in(COMMITTED), _pmin < 0), "pmin_mw", message)


def minimum_is_below_maximum(draft: Draft) -> Iterator[Problem]:
    message = 'the minimum of "{resource}", {pmin_mw} MW, is above its pmax_mw of {pmax_mw}. Correct one of them.'
    yield from draft.report(resources(draft).filter(_pmin > _pmax, _pmax >= 0), "pmin_mw", message)


def initial_output_is_possible(draft: Draft) -> Iterator[Problem]:
    rows, starts = resources(draft), '"{resource}" starts at {initial_mw} MW, '
    above = starts + "above its pmax_mw of {pmax_mw}. Lower it, or leave it blank."
    yield from draft.report(rows.filter(_initial > _pmax), "initial_mw", above)
    below = (_initial != 0) & (_initial < _pmin) & ~_role.is_in(DEMAND)
    message = starts + "below its pmin_mw of {pmin_mw}. Raise it, or write 0 for off."
    yield from draft.report(rows.filter(below).with_columns(_pmin), "initial_mw", message)
    stateless = rows.filter(pl.col("initial_minutes") > 0, _initial.is_null())
    message = 'is blank, so initial_minutes does not say whether "{resource}" has been on or off. Write 0 for off.'
    yield from draft.report(stateless, "initial_mw", message)


def start_and_stop_limits_reach_the_minimum(draft: Draft) -> Iterator[Problem]:
    for name, verb in (("startup_mw", "start"), ("shutdown_mw", "stop")):
        rows = resources(draft).filter(_role.is_in(COMMITTED), pl.col(name) < _pmin)
        message = f'{{{name}}} MW is below the pmin_mw of {{pmin_mw}}, so "{{resource}}" could never {verb}. Raise it.'
        yield from draft.report(rows, name, message)


def must_run_units_have_the_energy(draft: Draft) -> Iterator[Problem]:
    rows = resources(draft).filter(pl.col("must_run"), pl.col("max_daily_mwh") < 24 * _pmin)
    message = '"{resource}" must run at {pmin_mw} MW or more all day, which is over {max_daily_mwh} MWh. Raise it.'
    yield from draft.report(rows, "max_daily_mwh", message)


def blocks_can_be_flat(draft: Draft) -> Iterator[Problem]:
    rows = resources(draft)
    both = rows.filter("hourly_block", "quarter_hour_block")
    yield from draft.report(both, "quarter_hour_block", '"{resource}" is an hourly block too. Clear one of the two.')
    blocks = rows.drop_nulls("block_hours")
    message = '"{resource}" bids blocks of hours, so it needs a size. Give its maximum.'
    yield from draft.report(blocks.filter(_pmax.is_null()), "pmax_mw", message)
    for name in ("ramp_mw_per_minute", "ramp_down_mw_per_minute", "min_up_minutes", "min_down_minutes", "must_run"):
        message = 'would fight the block_hours of "{resource}". Clear one of the two.'
        yield from draft.report(blocks.filter(pl.col(name).cast(pl.Float64) > 0), name, message)


def stored_energy_fits(draft: Draft) -> Iterator[Problem]:
    stores = resources(draft).filter(_role.is_in(STORES))
    limits = with_limits(draft, "storage_limits", "capacity_mwh")
    for rows, name in ((stores, "initial_mwh"), (stores, "final_mwh"), (limits, "min_mwh")):
        message = f'{{{name}}} MWh is more than the capacity_mwh of "{{resource}}", {{capacity_mwh}}. Lower it.'
        yield from draft.report(rows.filter(pl.col(name) > pl.col("capacity_mwh")), name, message)


def pumped_storage_can_reach_its_minimums(draft: Draft) -> Iterator[Problem]:
    rows = resources(draft).filter(_role.is_in(TWO_WAY))
    for name, most, limit in (("min_generation_mw", _pmax, "pmax_mw"), ("min_pump_mw", _pmin.abs(), "pmin_mw")):
        message = f'{{{name}}} MW is beyond the {limit} of "{{resource}}", {{{limit}}}. Lower it.'
        yield from draft.report(rows.filter(pl.col(name) > most), name, message)


@of_rows_in("start_costs")
def colder_starts_cost_more(draft: Draft) -> Iterator[Problem]:
    hot = resources(draft).select("resource", hot=pl.col("start_cost").fill_null(0))
    rows = draft["start_costs"].join(hot, on="resource").sort("after_minutes")
    rows = rows.with_columns(hotter=pl.col("start_cost").shift().over("resource").fill_null(pl.col("hot")))
    message = 'a start of "{resource}" costs {start_cost}, less than the hotter one at {hotter}. Raise it.'
    yield from draft.report(rows.filter(pl.col("start_cost") < pl.col("hotter")), "start_cost", message)


@of_rows_in("forbidden_regions")
def forbidden_regions_are_inside_the_range(draft: Draft) -> Iterator[Problem]:
    low, high = pl.col("from_mw"), pl.col("to_mw")
    rows = with_limits(draft, "forbidden_regions").sort("from_mw")
    yield from draft.report(rows.filter(high <= low), "to_mw", "{to_mw} is not above from_mw, {from_mw}. Swap them.")
    message = '{from_mw} to {to_mw} MW reaches outside the range of "{resource}", {pmin_mw} to {pmax_mw}. Narrow it.'
    yield from draft.report(rows.filter((low < _pmin) | (high > _pmax)), "from_mw", message)
    again = rows.with_columns(other=pl.col(ROW).shift().over("resource")).filter(low < high.shift().over("resource"))
    yield from draft.report(again, "from_mw", 'overlaps the region of "{resource}" in row {other}. Merge them.')


@of_rows_in("ramp_rates")
def ramp_bands_are_above_the_minimum(draft: Draft) -> Iterator[Problem]:
    rows = with_limits(draft, "ramp_rates").filter(pl.col("to_mw") <= _pmin)
    message = 'the band ends at {to_mw} MW, and "{resource}" only ramps above its pmin_mw of {pmin_mw}. Delete it.'
    yield from draft.report(rows, "to_mw", message)


def configurations_make_one_plant(draft: Draft) -> Iterator[Problem]:
    rows = resources(draft).drop_nulls("plant")
    for name in ("location", "participant"):
        differing = rows.with_columns(first=pl.col(name).first().over("plant")).filter(pl.col(name) != pl.col("first"))
        yield from draft.report(differing, name, 'plant "{plant}" has "{first}" in an earlier row. Make them the same.')
    for name, on in (("initial_mw", _initial > 0), ("must_run", pl.col("must_run"))):
        second = rows.filter(on).filter(~pl.col("plant").is_first_distinct())
        message = 'puts "{resource}" on with another configuration of "{plant}". Only one can be on: clear the others.'
        yield from draft.report(second, name, message)


@of_rows_in("transitions")
def transitions_stay_within_a_plant(draft: Draft) -> Iterator[Problem]:
    plants = resources(draft).select("resource", "plant")
    rows = draft["transitions"].join(plants, left_on="from_resource", right_on="resource")
    rows = rows.join(plants, left_on="to_resource", right_on="resource", suffix="_to")
    within = (pl.col("plant") == pl.col("plant_to")) & (pl.col("from_resource") != pl.col("to_resource"))
    message = '"{from_resource}" and "{to_resource}" are not two configurations of one plant. Give both the same plant.'
    yield from draft.report(rows.filter(~within.fill_null(False)), "to_resource", message)


def configurations_can_be_reached(draft: Draft) -> Iterator[Problem]:
    if "transitions" not in draft.unread:
        ways = draft.names("transitions.to_resource") & draft.names("transitions.from_resource")
        rows = resources(draft).filter(pl.col("transition_only"), ~pl.col("resource").is_in(list(ways)))
        message = '"{resource}" needs a transition into it and one out of it. Add them to transitions.'
        yield from draft.report(rows, "transition_only", message)


def default_bids_have_their_data(draft: Draft) -> Iterator[Problem]:
    if draft.unread & {"default_energy_bids", "fuel_prices"}:
        return
    rows = resources(draft).filter(~pl.col("resource").is_in(list(draft.names("default_energy_bids.resource"))))
    message = '"{resource}" has no negotiated bid. Add it to default_energy_bids.'
    yield from draft.report(rows.filter(default_bid_option="negotiated"), "default_bid_option", message)
    burners = rows.filter(pl.col("resource").is_in(list(draft.names("heat_rates.resource"))))
    priced = pl.col("fuel").is_in(list(draft.names("fuel_prices.fuel"))).fill_null(False)
    message = '"{resource}" has heat rates, but no fuel with a price. Name its fuel, and add that to fuel_prices.'
    yield from draft.report(burners.filter(~priced), "fuel", message)


CHECKS: tuple[Check, ...] = (
    minimum_has_the_right_sign,
    minimum_is_below_maximum,
    initial_output_is_possible,
    start_and_stop_limits_reach_the_minimum,
    must_run_units_have_the_energy,
    blocks_can_be_flat,
    stored_energy_fits,
    pumped_storage_can_reach_its_minimums,
    colder_starts_cost_more,
    forbidden_regions_are_inside_the_range,
    ramp_bands_are_above_the_minimum,
    configurations_make_one_plant,
    transitions_stay_within_a_plant,
    configurations_can_be_reached,
    default_bids_have_their_data,
)
