"""Rules for reserves and prices that contradict each other, and their tables."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from data.checks.draft import Check, Draft, shown, suggest
from data.checks.kinds import UNITS, with_limits
from data.problems import Problem
from data.settings.reserve_rules import has_adders, has_ordc
from data.stages import Stages


def settings_agree(draft: Draft) -> Iterator[Problem]:
    settings = draft.settings
    reserves, ordc, factors = settings.reserves, settings.ordc, settings.penalty_factors
    with_energy, shedding = has_ordc(settings), settings.penalties.shortage
    contradictions = {
        'A co-optimised ORDC values all reserves together, which reserves.cascade = "none" forbids. '
        'Set it to "reserves", or ordc.form to "adders".': with_energy and reserves.cascade == "none",
        "ordc.margin_threshold goes by real-time prices that the day-ahead market can't wait for. "
        'Leave it out, or set ordc.form to "adders".': with_energy and ordc.margin_threshold is not None,
        "ordc.ruc_shift moves a day-ahead curve, and adders have none. "
        'Leave it out, or set ordc.form to "co-optimised".': has_adders(settings) and ordc.ruc_shift,
        'With day_ahead.sequence = "ruc-ifm" reserves clear against the forecast already, so ordc.ruc_shift has '
        "nothing to add. Leave it out.": with_energy and ordc.ruc_shift and settings.day_ahead.sequence == "ruc-ifm",
        f"ordc.value_of_lost_load must be below penalties.shortage, {shedding:g}, or load would be shed to hold "
        "reserves. Raise the penalty.": with_energy and ordc.value_of_lost_load >= shedding,
        f"ordc.value_of_lost_load must not be above penalties.branch, {settings.penalties.branch:g}, or an interface "
        "of ordc_zones would be overloaded to count as reserve. Raise the penalty.": with_energy
        and draft["ordc_zones"]["interface"].count() > 0
        and ordc.value_of_lost_load > settings.penalties.branch,
        f"The penalty_factors must add up to less than penalties.shortage, {shedding:g}, or load would be shed to "
        "hold reserves. Raise the penalty.": settings.pricing.scarcity == "factors"
        and factors.spin + factors.non_spin + factors.secondary >= shedding,
        "With reserves.day_ahead_paid = false nobody would be paid for reserves that real time keeps. "
        "Set reserves.five_minute = true.": not reserves.day_ahead_paid
        and not any(stage.buys_afresh for stage in Stages(settings)),
        "reserves.secondary_minutes is less than reserves.response_minutes. Raise it.": reserves.secondary_minutes
        < reserves.response_minutes
        and "secondary_minutes" in reserves.model_fields_set,
        "reserves.contingency_primary includes the spinning reserve, so it can't be less than "
        "reserves.contingency_spin. Raise it.": reserves.contingency_primary < reserves.contingency_spin,
    }
    yield from (Problem(message, "market.toml") for message, holds in contradictions.items() if holds)


def voltage_support_is_by_units(draft: Draft) -> Iterator[Problem]:
    for table in draft.having(["voltage_commitments"]):
        rows = with_limits(draft, table).filter(~pl.col("role").is_in(UNITS))
        message = '"{resource}" is {role}, and only thermal and hydro units are committed for voltage. Delete the row.'
        yield from draft.report(rows, "resource", message)


def regulation_is_offered(draft: Draft) -> Iterator[Problem]:
    for table in draft.having(["regulation_resources", "regulation_performance"]):
        offers = pl.concat(
            draft[name].select("resource", "product") for name in ("reserve_bids", "reserve_self_provision")
        )
        regulation = draft.products.named(draft.products.regulation)
        sellers = offers.filter(pl.col("product").is_in(regulation))["resource"].to_list()
        rows = draft.with_resource(table).filter(~pl.col("resource").is_in(sellers))
        message = '"{resource}" offers no regulation. Give it a row in reserve_bids, or delete this one.'
        yield from draft.report(rows.unique("resource", keep="first", maintain_order=True), "resource", message)


def ordc_zones_are_regions(draft: Draft) -> Iterator[Problem]:
    if not draft.having(["ordc_zones"]) or draft.unread & {"buses", "reserve_regions", "interfaces"}:
        return
    rows, known = draft["ordc_zones"], sorted(draft.names("buses.zone", "reserve_regions.region") - {"system"})

    def message(row: dict[str, Any]) -> str:
        cure = suggest(row["region"], known) or " Name one. The system's curves are the settings of [ordc]."
        return f'"{shown(row["region"])}" is not a zone or in reserve_regions.{cure}'

    yield from draft.report(rows.filter(~pl.col("region").is_in(known)), "region", message)
    tied, unlimited = rows.drop_nulls("interface"), draft["interfaces"].filter(pl.col("limit_mw").is_null())
    yield from draft.report(
        tied.filter(~pl.col("interface").is_first_distinct()),
        "interface",
        '"{interface}" leads into another region already. Give each region its own.',
    )
    yield from draft.report(
        tied.join(unlimited, on="interface", how="semi"),
        "interface",
        '"{interface}" has no limit_mw, so its room has no end. Give it one.',
    )


CHECKS: tuple[Check, ...] = (settings_agree, ordc_zones_are_regions, voltage_support_is_by_units, regulation_is_offered)
