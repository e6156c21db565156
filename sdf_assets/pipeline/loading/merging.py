"""What a day holds once several files have given quotes for it.

A file adds and restates contracts one by one. If it is a new version of what earlier files gave, rather than
another part of the day, it also drops their contracts that it lacks.
"""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from sdf_core.columns import QUOTE_KEY, QUOTE_SCHEMA
from sdf_core.market.surfaces import is_surface

NO_QUOTES = QUOTE_SCHEMA.to_frame().with_columns(source_file=pl.lit("", pl.String)).clear()

NEARLY_ALL, MOST, HALF = 0.9, 0.75, 0.5
OTHER_UNDERLYING = 1.1  # two files whose prices put the forward further apart than this cannot both be right

_VALUES = [name for name in QUOTE_SCHEMA if name not in QUOTE_KEY]
_SIDE = ["expiry", "settlement", "option_type"]  # the calls, or the puts, of one slice


@dataclass(frozen=True)
class Given:
    """The quotes that one file gave for one day, in key order. The table `deliveries` describes `mode`."""

    file: str
    quotes: pl.DataFrame
    mode: Literal["merge", "replace", "add"]


def merge(stored: pl.DataFrame, given: Given) -> pl.DataFrame:
    """The day's quotes once the file is in. A quote that comes again unchanged keeps its source_file."""
    fresh, file = given.quotes, pl.lit(given.file)
    if stored.is_empty():
        return fresh.with_columns(source_file=file)
    if fresh.equals(stored.drop("source_file")):
        return stored
    if is_surface(stored) or is_surface(fresh):
        # A surface is always a whole day. It gives way to a chain, unless it is loaded with --replace.
        gives_way = given.mode != "replace" and not is_surface(stored)
        return stored if gives_way else fresh.with_columns(source_file=file)
    both = fresh.join(stored, on=QUOTE_KEY, how="left", suffix="_old")
    same = pl.all_horizontal(pl.col(name).eq_missing(pl.col(f"{name}_old")) for name in _VALUES)
    origin = pl.when(same).then("source_file").otherwise(file).alias("source_file")
    kept = stored.join(fresh, on=QUOTE_KEY, how="anti")
    if len(kept):
        kept = kept.filter(~pl.col("source_file").is_in(sorted(_superseded_files(stored, given))))
    return pl.concat([both.select(*QUOTE_SCHEMA, origin), kept]).sort(QUOTE_KEY)


def _superseded_files(stored: pl.DataFrame, given: Given) -> set[str]:
    """The files that lose the contracts that the new one lacks."""
    fresh, everyone = given.quotes, set(stored["source_file"].unique())
    if given.mode != "merge":
        return everyone if given.mode == "replace" else set()
    # A file that shares no side of a slice with this one is another part of the day, unless it is outdated.
    overlapping = set(stored.join(fresh, on=_SIDE, how="semi")["source_file"].unique())
    if not overlapping:
        return set()
    if _states_another_index(stored, fresh) and _is_new_version(stored, fresh):
        return everyone
    if _is_new_version(stored.filter(pl.col("source_file").is_in(sorted(overlapping))), fresh):
        return overlapping
    own = stored.filter(source_file=given.file)
    return {given.file} if given.file in overlapping and len(fresh) >= NEARLY_ALL * len(own) else set()


def _is_new_version(old: pl.DataFrame, fresh: pl.DataFrame) -> bool:
    """Whether `fresh` covers the same ground as `old`, and either repeats nearly all of it or contradicts it.

    A correction of a few quotes, of one expiry or of one side fails the first test. Another range of strikes,
    or an extract with the same prices, fails the second.
    """
    sides, another_index = old.select(_SIDE).unique(), _states_another_index(old, fresh)
    covered = len(sides.join(fresh, on=_SIDE, how="semi")) / len(sides)
    if not (covered > HALF if another_index else covered >= MOST) or len(fresh) < HALF * len(old):
        return False
    shared = old.join(fresh, on=QUOTE_KEY, suffix="_new")
    if len(shared) >= NEARLY_ALL * len(old):
        return True
    repriced = shared["mid"].ne_missing(shared["mid_new"]).sum() > HALF * len(shared)
    if (repriced or another_index) and _share_within_strikes(old, fresh) > HALF:
        return True
    return _is_far_above(old, fresh) or _is_far_above(fresh, old)


def _share_within_strikes(old: pl.DataFrame, fresh: pl.DataFrame) -> float:
    """The share of the old quotes that lie between the lowest and the highest fresh strike."""
    is_within = pl.col("strike").is_between(fresh["strike"].min(), fresh["strike"].max())
    return len(old.filter(is_within)) / len(old)


def _states_another_index(old: pl.DataFrame, fresh: pl.DataFrame) -> bool:
    before, now = old["index_level"].median(), fresh["index_level"].median()
    return before is not None and now is not None and before != now


def _is_far_above(high: pl.DataFrame, low: pl.DataFrame) -> bool:
    """Whether the prices of `high` need a forward well above any that the prices of `low` allow.

    The forward is at least K − P for every put, and at most K + C for every call. Quantiles in place of the
    extremes keep one bad quote from deciding.
    """
    strike, price = pl.col("strike"), pl.col("mid")
    floor = high.filter(price > 0, option_type="P").select((strike - price).quantile(0.9)).item()
    ceiling = low.filter(price > 0, option_type="C").select((strike + price).quantile(0.1)).item()
    return floor is not None and ceiling is not None and floor > OTHER_UNDERLYING * ceiling
