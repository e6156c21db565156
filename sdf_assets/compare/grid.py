"""The variants of a comparison: every combination of the values given for some settings."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import product
from typing import Any

import polars as pl
from pydantic import ValidationError

from sdf_assets.settings import Settings
from sdf_core.errors import UserError
from sdf_core.method import Method

MOST_VARIANTS = 1000

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


@dataclass(frozen=True)
class Grid:
    """`methods` has each variant's settings, and `table` a row for each with a column for each varied key."""

    base: Method
    methods: list[Method]
    table: pl.DataFrame

    @property
    def keys(self) -> list[str]:
        return self.table.columns

    @cached_property
    def own_variant(self) -> int | None:
        """The place of the variant that changes nothing, if there is one."""
        return self.methods.index(self.base) if self.base in self.methods else None

    @property
    def labels(self) -> list[list[str]]:
        """Each variant's values, as they are written on the command line."""
        return [list(row) for row in self.table.cast(pl.String).fill_null("none").iter_rows()]


def parse(options: Iterable[str]) -> dict[str, list[Any]]:
    """The values of each key, from texts like `screens.min_volume=1,500` or `estimation.orders=[4],[2,4]`."""
    vary: dict[str, list[Any]] = {}
    for option in options:
        key, _, values = (part.strip() for part in option.partition("="))
        if not (key and values):
            raise UserError(
                f"--vary {option}: write a setting and its values, as in --vary screens.min_volume=1,500."
            )
        if key in vary:
            raise UserError(f"--vary names {key} twice. Give all its values at once, with commas between.")
        vary[key] = [_parsed(value) for value in _COMMA_OUTSIDE_BRACKETS.split(values)]
    return vary


def make_grid(base: Method, vary: Mapping[str, Iterable[Any]]) -> Grid:
    """All combinations of the values in `vary`, with the settings of `base` for everything else."""
    if not vary:
        raise UserError("Name at least one setting to vary, such as screens.min_volume.")
    base = Method(**{name: getattr(base, name) for name in Method.model_fields})  # without any other tables
    choices = {key: _choices(key, values) for key, values in vary.items()}
    if (count := math.prod(map(len, choices.values()))) > MOST_VARIANTS:
        sizes = " × ".join(f"{len(values):,}" for values in choices.values())
        raise UserError(
            f"The grid has {count:,} variants ({sizes}), and each is a whole history. "
            f"Compare at most {MOST_VARIANTS:,} at a time."
        )
    methods = [_changed(base, dict(zip(choices, each, strict=True))) for each in product(*choices.values())]
    table = pl.DataFrame([_column(key, methods) for key in choices])
    for key, values in choices.items():
        if table[key].n_unique() < len(values):
            raise UserError(f"{key}: a value is given twice in {', '.join(map(str, values))}.")
    return Grid(base, methods, table)


def _parsed(text: str) -> Any:
    """A list, None, or the text itself, which the setting converts to its own type."""
    text = text.strip().strip("\"'")
    if text.startswith("[") and text.endswith("]"):
        return [_parsed(item) for item in text[1:-1].split(",") if item.strip()]
    return None if text.lower() in ("none", "null") else text


def _choices(key: str, values: Iterable[Any]) -> list[Any]:
    """The values of a key that may be varied."""
    keys = [f"{name}.{field}" for name, section in Method() for field in type(section).model_fields]
    if key not in keys:
        section = str(key).partition(".")[0]
        if section in Settings.model_fields.keys() - Method.model_fields.keys():
            raise UserError(f"{key} cannot be varied: no setting of [{section}] is used to compute a score.")
        alike = [each for each in keys if each.endswith(f".{key}")] or get_close_matches(str(key), keys, 1)
        hint = f"Did you mean {alike[0]}?" if alike else f"The tables are {', '.join(Method.model_fields)}."
        raise UserError(f"{key}: unknown key. {hint}")
    if key.startswith("market.") and key != "market.am_hours":
        raise UserError(f"{key} cannot be varied: it describes the market whose quotes were loaded.")
    if isinstance(values, str) or not isinstance(values, Iterable) or not (listed := list(values)):
        raise UserError(f"{key}: give a list of one or more values, not {values!r}.")
    return listed


def _changed(base: Method, changes: Mapping[str, Any]) -> Method:
    sections = base.model_dump()
    for key, value in changes.items():
        section, name = key.split(".")
        sections[section][name] = value
    try:
        return Method.model_validate(sections)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"][:2]))
        blamed = {key: changes[key]} if key in changes else changes
        is_list = fault["type"] == "tuple_type"
        reason = "each value of this setting is a list, as in [30,90],[30,180]" if is_list else fault["msg"]
        raise UserError(f"{', '.join(f'{k}={v}' for k, v in blamed.items())}: {reason}.") from None


def _column(key: str, methods: Sequence[Method]) -> pl.Series:
    """Each variant's value of `key`. A list is written as text, and whole numbers without a decimal point."""
    section, name = key.split(".")
    values = [getattr(method, section).model_dump(mode="json")[name] for method in methods]
    if any(isinstance(value, list | dict) for value in values):
        values = [json.dumps(value, separators=(",", ":")).replace('"', "") for value in values]
    elif all(isinstance(value, float) and value.is_integer() and abs(value) < 1e15 for value in values):
        values = list(map(int, values))
    return pl.Series(key, values, strict=False)
