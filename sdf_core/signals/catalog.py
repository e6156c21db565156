"""The list of all signals."""

from collections.abc import Iterable
from functools import lru_cache, reduce
from importlib import import_module
from typing import Any

from sdf_core.estimation.fits import Specification
from sdf_core.method import Method
from sdf_core.signals.signal import Signal

# The files of this folder that define signals, in the order in which they are shown. Each has a function
# `signals(method)`, which gives the signals that exist under those settings.
FAMILIES = [
    "polynomial",
    "published",
    "joint",
    "bounds",
    "average",
]


@lru_cache(maxsize=16)
def signals_of(method: Method) -> dict[str, Signal]:
    """The signals that have rows in `equity_premia`, by name."""
    families = (import_module(f"sdf_core.signals.{family}") for family in FAMILIES)
    return {signal.name: signal for family in families for signal in family.signals(method)}


def shown_signals(method: Method) -> list[Signal]:
    """The signals that summaries and charts show."""
    return [signal for signal in signals_of(method).values() if signal.is_shown]


def benchmark_names() -> list[str]:
    """The signals that all others are scored against. They are the same under any settings."""
    return [signal.name for signal in signals_of(Method()).values() if signal.is_benchmark]


def specifications(method: Method) -> dict[str, Specification]:
    """How each signal that has rows in `sdf_fits` is fitted, by name."""
    return {name: each.specification for name, each in signals_of(method).items() if each.specification}


def settings_of_signals(method: Method) -> dict[str, list[Any]]:
    """Each signal's name, with the values of the settings that it reads. The premia depend on this."""
    stored = method.model_dump(mode="json")
    return {name: _values(stored, signal.settings) for name, signal in signals_of(method).items()}


def _values(stored: dict[str, Any], paths: Iterable[str]) -> list[Any]:
    return [reduce(lambda section, name: section[name], path.split("."), stored) for path in paths]
