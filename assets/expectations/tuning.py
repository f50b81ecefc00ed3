"""Keeps Great Expectations from working the same things out again, which is most of a small suite's time.

It builds an expectation's configuration some 75 times in one validation, and hashes every frame twice for a label.
No verdict depends on any of this.
"""

from collections.abc import Callable
from typing import Any

from great_expectations.core.id_dict import IDDict
from great_expectations.execution_engine import pandas_execution_engine
from great_expectations.expectations.expectation import Expectation
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

_remembered: dict[Any, tuple[Any, Any]] = {}


def _once(function: Callable[..., Any], key: Callable[..., Any]) -> Callable[..., Any]:
    def recall(owner: Any, *arguments: Any, **options: Any) -> Any:
        known = function, key(owner), repr((arguments, options))
        if known not in _remembered:
            # Holding the owner keeps its `id` from passing to another.
            _remembered[known] = owner, function(owner, *arguments, **options)
        return _remembered[known][1]

    return recall


def tune() -> None:
    patches = (
        (Expectation, "configuration", property(_once(vars(Expectation)["configuration"].fget, id))),
        (ExpectationConfiguration, "to_domain_obj", _once(ExpectationConfiguration.to_domain_obj, _contents)),
        (IDDict, "to_id", _once(IDDict.to_id, dict.__repr__)),
        (pandas_execution_engine, "HASH_THRESHOLD", 0),
    )
    for owner, name, replacement in patches:
        setattr(owner, name, replacement)


def forget() -> None:
    _remembered.clear()


def _contents(configuration: ExpectationConfiguration) -> tuple[int, str]:
    """The batch's name is added to a configuration after it is made."""
    return id(configuration), repr(configuration.kwargs)
