"""How a computed table is declared.

    @derived(ImpliedRate, group="market", settings=["rates"], version=1)
    def implied_rates(clean: SameDay[CleanQuote], method: Method) -> pl.DataFrame: ...

The function computes the rows of a period. The annotation of each parameter says which table it reads and
how far back, and the pipeline derives everything else from that: the order of computing, what a change makes
stale, and the Dagster asset's dependencies. No input ever holds a row dated after the period.

A function may also take `method`, `period` and `first_fit`, by those names.
"""

import hashlib
import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from functools import cached_property, reduce
from operator import getitem
from typing import Any, NamedTuple, Protocol, TypeVar, get_args, get_origin

import polars as pl
from typing_extensions import TypeAliasType

from sdf_assets.tables.schema import Table
from sdf_core.method import Method


class Period(NamedTuple):
    """The days from `first` to `last`, both included."""

    first: date
    last: date

    def months(self) -> list[date]:
        """The first day of each month that the period touches."""
        return pl.date_range(self.first.replace(day=1), self.last, "1mo", eager=True).to_list()


class Reader(Protocol):
    """Reads part of an input: the rows dated from `since` on, or those that match a frame of key columns."""

    def __call__(self, since: date | None = None, matching: pl.DataFrame | None = None) -> pl.DataFrame: ...


T = TypeVar("T")

SameDay = TypeAliasType("SameDay", pl.DataFrame, type_params=(T,))
"""The rows of the period itself. Of a monthly table, the rows of the period's months."""

Recent = TypeAliasType("Recent", pl.DataFrame, type_params=(T,))
"""Also earlier rows, as far back as a contract that has just settled can have been quoted.

A formula that takes `first_fit` may also use the rows of all days before the first fit.
"""

History = TypeAliasType("History", pl.DataFrame, type_params=(T,))
"""All rows up to the end of the period."""

Previous = TypeAliasType("Previous", pl.DataFrame, type_params=(T,))
"""The table's own rows of its last day before the period, for running totals."""

OnDemand = TypeAliasType("OnDemand", Reader, type_params=(T,))
"""Wraps an input that is too large to read whole, as in `OnDemand[History[EquityPremium]]`."""


class Reach(Enum):
    """Which partitions of an input a partition reads."""

    SAME_DAY = auto()
    RECENT = auto()
    HISTORY = auto()
    PREVIOUS = auto()


_REACHES = dict(zip((SameDay, Recent, History, Previous), Reach, strict=True))
_GIVEN_BY_NAME = ("method", "period", "first_fit")

# The dotted path of a setting or of a section, or a function that gives plain values from the settings.
Setting = str | Callable[[Method], Any]


class Input(NamedTuple):
    table: type[Table]
    reach: Reach
    on_demand: bool = False


@dataclass(frozen=True, eq=False)
class Formula:
    """What `derived` makes of a function. Its fields are described there."""

    function: Callable[..., Any]
    tables: tuple[type[Table], ...]
    group: str
    version: int
    settings: Sequence[Setting] = ()
    columns: Mapping[type[Table], Sequence[str]] = field(default_factory=dict)
    months_per_chunk: int | None = None
    outlives_chains: bool = False

    @cached_property
    def parameters(self) -> list[str]:
        return list(inspect.signature(self.function).parameters)

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """The tables that the function reads, by the name of the parameter."""
        annotations = inspect.get_annotations(self.function, eval_str=True)
        return {name: _input(annotations[name]) for name in self.parameters if name not in _GIVEN_BY_NAME}

    def fingerprint(self, method: Method, first_fit: date | None) -> str:
        """A hash of all that the rows depend on besides the inputs. A partition with another one is stale.

        It hashes the values of settings, so that renaming a class in the code makes nothing stale.
        """
        stored = json.loads(method.model_dump_json())
        values = [
            reduce(getitem, setting.split("."), stored) if isinstance(setting, str) else setting(method)
            for setting in self.settings
        ]
        recipe = json.dumps(
            [self.version, values, first_fit if "first_fit" in self.parameters else None], default=str
        )
        canonical = json.dumps(json.loads(recipe, parse_int=float), sort_keys=True)  # 10 is the same as 10.0
        return hashlib.sha256(canonical.encode()).hexdigest()[:12]


def derived(
    *tables: type[Table],
    group: str,
    version: int,
    settings: Sequence[Setting] = (),
    columns: Mapping[type[Table], Sequence[str]] | None = None,
    months_per_chunk: int | None = None,
    outlives_chains: bool = False,
) -> Callable[[Callable[..., Any]], Formula]:
    """Declare the function that computes a table. For several tables, it returns a tuple of frames.

    Parameters
    ----------
    group
        The group in which the Dagster UI draws the asset.
    version
        Raise it when the function's results change, so that existing homes compute the table again.
    settings
        The settings that the results depend on. Changing one makes every partition stale.
    columns
        For an input of which only some columns are needed, those columns.
    months_per_chunk
        Makes the table monthly, and says how many months one call computes. A month's partition is dated its
        first day, and reads only the days before that.
    outlives_chains
        The table goes on after the last chain, for as long as index closes bring new outcomes.
    """
    return lambda function: Formula(
        function, tables, group, version, settings, columns or {}, months_per_chunk, outlives_chains
    )


def _input(annotation: Any) -> Input:
    kind = get_origin(annotation)
    if kind is OnDemand:
        return _input(get_args(annotation)[0])._replace(on_demand=True)
    if kind not in _REACHES:
        raise TypeError(
            f"An input must be SameDay, Recent, History or Previous of a table, not {annotation}."
        )
    return Input(get_args(annotation)[0], _REACHES[kind])
