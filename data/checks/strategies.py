"""The participants that `[strategies]` names. The case's own code is parsed, and never run."""

import ast
from collections import Counter
from collections.abc import Iterator

import polars as pl

from data.checks.draft import Check, Draft, shown, suggest
from data.kinds import Trait, kinds_with
from data.problems import Problem
from data.settings.strategies import CODE_FILE

_FILE = "market.toml"
_SUPPLY = ("plant or import", (*kinds_with(Trait.GENERATES), "import"))
_BIDS_FOR = {
    **dict.fromkeys(("markup", "withholding", "learner"), _SUPPLY),
    "storage": ("storage", kinds_with(Trait.STORES)),
}


def bidders_have_something_to_bid(draft: Draft) -> Iterator[Problem]:
    if "resources" in draft.unread:
        return
    for strategy, participant in draft.settings.strategies.bidders:
        if strategy in _BIDS_FOR:
            noun, kinds = _BIDS_FOR[strategy]
            owners = draft["resources"].filter(pl.col("kind").is_in(kinds))["participant"].unique().sort()
            if participant not in owners:
                cure = suggest(participant, owners) or " Name a participant of resources that has."
                yield Problem(f'strategies.{strategy} names "{shown(participant)}", who has no {noun}.{cure}', _FILE)


def no_bid_has_two_strategies(draft: Draft) -> Iterator[Problem]:
    rules = draft.settings.strategies
    named = Counter(who for _, who in rules.bidders)
    supply = Counter(who for strategy, who in rules.bidders if _BIDS_FOR.get(strategy) is _SUPPLY)
    for who in (who for who in named if supply[who] > 1 or (who in rules.own and named[who] > 1)):
        keys = " and ".join(f"strategies.{strategy}" for strategy, each in rules.bidders if each == who)
        yield Problem(f'"{shown(who)}" is in {keys}, which would make the same bids. Keep one.', _FILE)


def virtual_locations_are_known(draft: Draft) -> Iterator[Problem]:
    if (wanted := draft.settings.strategies.virtual_locations) and not draft.unread & {"buses", "aggregates"}:
        known = sorted(draft.names("buses.bus", "aggregates.location"))
        for name in (name for name in wanted if name not in known):
            message = f'strategies.virtual_locations has "{shown(name)}", which is no bus or aggregate.'
            yield Problem(message + suggest(name, known), _FILE)


def own_code_is_there(draft: Draft) -> Iterator[Problem]:
    rules = draft.settings.strategies
    if rules.own and rules.source is None:
        message = f"is missing, but strategies.own needs it. Put `def {shown(rules.function)}(situation):` in it."
        yield Problem(message, CODE_FILE)
    elif rules.own:
        try:
            ast.parse(rules.source or "")
        except (SyntaxError, ValueError, RecursionError) as error:
            reason = getattr(error, "msg", error)
            yield Problem(f"is not valid Python: {reason}.", CODE_FILE, getattr(error, "lineno", None))


CHECKS: tuple[Check, ...] = (
    bidders_have_something_to_bid,
    no_bid_has_two_strategies,
    virtual_locations_are_known,
    own_code_is_there,
)
