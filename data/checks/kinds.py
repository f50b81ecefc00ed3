"""A column or a row that would have no effect on that kind of resource is refused, not ignored."""

from collections.abc import Iterator

import polars as pl

from data.checks.draft import Check, Draft
from data.kinds import RESOURCE_KINDS, Trait, kinds_with
from data.problems import Problem

PROXY, RELIABILITY, LOAD_SHIFT = (f"{name} demand_response" for name in ("proxy", "reliability", "load_shift"))
ROLE = (
    pl.when(pl.col("kind") == "demand_response")
    .then(pl.col("program").fill_null("proxy") + " demand_response")
    .otherwise("kind")
    .alias("role")
)
"""A resource's kind, with demand response told apart by its program."""
_ROLES = (*(kind for kind in RESOURCE_KINDS if kind != "demand_response"), PROXY, RELIABILITY, LOAD_SHIFT)


def _having(trait: Trait) -> tuple[str, ...]:
    """Demand response is left out: its programs differ, so each is a role of its own."""
    return tuple(role for role in _ROLES if role in kinds_with(trait))


UNITS = _having(Trait.SYNCHRONOUS)
COMMITTED = (*_having(Trait.COMMITTABLE), PROXY)
STORES = _having(Trait.STORES)
TWO_WAY = (*STORES, LOAD_SHIFT)
DEMAND = _having(Trait.WITHDRAWS)
FORECAST = _having(Trait.FORECAST)


def _all_but(*roles: str) -> tuple[str, ...]:
    return tuple(role for role in _ROLES if role not in roles)


_COLUMNS = {
    COMMITTED: (
        *("start_cost", "shutdown_cost", "min_load_cost", "min_up_minutes", "min_down_minutes", "start_minutes"),
        *("startup_mw", "shutdown_mw", "max_starts_per_day", "must_run"),
    ),
    (*COMMITTED, *TWO_WAY): ("pmin_mw",),
    UNITS: ("plant", "transition_only", "rmr_price", "min_load_mmbtu_per_hour", "start_mmbtu"),
    _having(Trait.GENERATES): ("markup",),
    STORES: ("capacity_mwh", "initial_mwh", "final_mwh", "charge_efficiency"),
    ("pumped_storage",): ("min_generation_mw", "min_pump_mw", "pump_cost"),
    (PROXY, RELIABILITY, LOAD_SHIFT): ("program",),
    (*_having(Trait.INTERTIE), PROXY): ("hourly_block",),
    (PROXY, LOAD_SHIFT): ("quarter_hour_block",),
    ("import",): ("intertie", "block_hours"),
    _all_but("load"): ("ramp_mw_per_minute", "ramp_down_mw_per_minute", "initial_mw", "max_daily_mwh", "connection"),
    _all_but(*DEMAND): ("default_bid_option", "variable_cost", "qualifying_mw"),
}
_TABLES = {
    COMMITTED: (
        "start_costs",
        "reference_costs",
        "ruc_bids",
        "commitment_bids",
        "use_limits",
        "forward_reserve_offers",
    ),
    UNITS: ("ramp_rates", "forbidden_regions"),
    STORES: ("storage_limits",),
    ("hydro",): ("hydro_plants",),
    FORECAST: ("forecasts", "actuals"),
    _all_but("load"): ("exceptional_dispatches",),
    _all_but(*DEMAND): ("default_energy_bids", "heat_rates"),
    _all_but(*DEMAND, RELIABILITY): ("reserve_bids", "reserve_self_provision", "reserve_certifications"),
}


def resources(draft: Draft) -> pl.DataFrame:
    """The resources whose kind is known, with their `role`."""
    return draft.once(_with_roles)


def _with_roles(draft: Draft) -> pl.DataFrame:
    rows = draft.every_row("resources").with_columns(ROLE)
    return rows.filter(pl.col("role").is_in(_ROLES), pl.col("resource").is_not_null())


def with_limits(draft: Draft, table: str, *columns: str) -> pl.DataFrame:
    """A table's rows with their resource's `role`, and the widest `pmin_mw` (0 for a blank) and `pmax_mw` it bids."""
    limits = resources(draft).select("resource", "role", pl.col("pmin_mw").fill_null(0), "pmax_mw", *columns)
    if draft.having(["commitment_bids"]):
        bid = draft["commitment_bids"].group_by("resource").agg(lowest=pl.min("pmin_mw"), highest=pl.max("pmax_mw"))
        limits = limits.join(bid, on="resource", how="left", maintain_order="left").with_columns(
            pl.min_horizontal("pmin_mw", "lowest"),
            pl.when(pl.col("highest") > pl.col("pmax_mw")).then("highest").otherwise("pmax_mw").alias("pmax_mw"),
        )
    return draft[table].join(limits.unique("resource", keep="first"), on="resource", maintain_order="left")


def _only_for(roles: tuple[str, ...]) -> str:
    return f"It is for {', '.join(roles)}. " if len(roles) <= len(_ROLES) / 2 else ""


def columns_apply_to_the_kind(draft: Draft) -> Iterator[Problem]:
    rows = resources(draft)
    for roles, names in _COLUMNS.items():
        for name in (name for name in names if rows[name].count()):
            harmless = 1 if name == "charge_efficiency" else 0
            cell = pl.col(name)
            given = cell.is_not_null() if rows.schema[name] == pl.String else cell.cast(pl.Float64) != harmless
            message = f'has no effect on "{{resource}}", which is {{role}}. {_only_for(roles)}Leave it blank.'
            yield from draft.report(rows.filter(given, ~pl.col("role").is_in(roles)), name, message)


def rows_apply_to_the_kind(draft: Draft) -> Iterator[Problem]:
    for roles, tables in _TABLES.items():
        for table in draft.having(tables):
            others = resources(draft).filter(~pl.col("role").is_in(roles)).select("resource", "role")
            rows = draft[table].filter(pl.col("resource").is_in(others["resource"].to_list()))
            rows = rows.unique("resource", keep="first", maintain_order=True).join(others, on="resource")
            message = f'"{{resource}}" is {{role}}, on which {table} has no effect. {_only_for(roles)}Delete its rows.'
            yield from draft.report(rows, "resource", message)


def needed_columns_are_given(draft: Draft) -> Iterator[Problem]:
    needs = {
        "pmax_mw": (_all_but(*DEMAND, "ver", "import"), "its maximum output"),
        "pmin_mw": (TWO_WAY, "minus the most that it draws"),
        "capacity_mwh": (STORES, "the energy that it holds"),
    }
    for name, (roles, meaning) in needs.items():
        blank = resources(draft).filter(pl.col("role").is_in(roles), pl.col(name).is_null())
        yield from draft.report(blank, name, f'is blank, but "{{resource}}" is {{role}}. Give {meaning}.')


CHECKS: tuple[Check, ...] = (columns_apply_to_the_kind, rows_apply_to_the_kind, needed_columns_are_given)
