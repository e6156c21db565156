"""Quotes and index closes, from files or from frames."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from sdf_assets.ingest.reader import find_files, read_frame, read_index_frame, read_source
from sdf_core.columns import INDEX_SCHEMA, QUOTE_KEY, QUOTE_SCHEMA
from sdf_core.errors import UserError
from sdf_core.market.surfaces import chains_before_surfaces
from sdfmon._arguments import Location, Options, Settings, as_options

Data = Any  # a pandas or polars frame, or the path of a file or folder
Frames = dict[str, pl.DataFrame]  # by where each came from


def read_quotes(path: Location, *, settings: Settings = None) -> pl.DataFrame:
    """The option quotes of a file, archive or folder, in any layout that `sdfmon run` reads, as a tidy frame.

    What the reader changed or left out is given as warnings. Files that contradict each other are refused.
    """
    return market_data(path, None, as_options(settings))[0]


def market_data(quotes: Data, closes: Data, options: Options) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Validated quotes and index levels, sorted by key. The files of `quotes` may hold closes too."""
    chains: Frames = {}
    levels: Frames = {}
    if isinstance(quotes, str | PathLike):
        chains, levels = _read_files(quotes, options)
        if not chains:
            raise UserError(f"{quotes} holds no option quotes.")
    else:
        chains["quotes"] = read_frame(quotes, options.market, options.input)

    if isinstance(closes, str | PathLike):
        if not (found := _read_files(closes, options)[1]):
            raise UserError(f"{closes} holds no index closes.")
        levels |= found
    elif closes is not None:
        levels["closes"] = read_index_frame(closes, options.market, options.input)
    return chains_before_surfaces(_merge(chains, QUOTE_KEY, QUOTE_SCHEMA)), _merge(
        levels, ["trade_date"], INDEX_SCHEMA
    )


def _read_files(location: Location, options: Options) -> tuple[Frames, Frames]:
    """The quotes, and the index levels, of each file that has any."""
    chains, levels = {}, {}
    paths = find_files([Path(location).expanduser()])
    if not paths:
        raise UserError(f"{location} holds no files.")
    for path in paths:
        with read_source(path, options.market, options.input) as source:
            if source.n_quotes:
                chains[str(path)] = pl.concat(source.chunks())
            if not source.index_levels.is_empty():
                levels[str(path)] = source.index_levels
            for note in source.notes:
                warnings.warn(f"{path.name}: {note}", stacklevel=4)
    return chains, levels


def _merge(frames: Frames, key: list[str], schema: pl.Schema) -> pl.DataFrame:
    """One row for each key. Sources may overlap and fill each other's gaps, but not disagree.

    A warehouse lets the later file restate the earlier. Here all arrive at once, so none is later.
    """
    if len(frames) < 2:
        return next(iter(frames.values()), schema.to_frame()).select(schema.names())
    rows = pl.concat(frame.select(*schema, origin=pl.lit(name)) for name, frame in frames.items())
    repeated = pl.struct(key).is_duplicated()
    values = [name for name in schema if name not in key]
    overlap = rows.filter(repeated).group_by(key, maintain_order=True)
    seen = overlap.agg("origin", pl.col(values).drop_nulls().unique(maintain_order=True))
    for name in values:
        if name != "saved_late" and len(conflicts := seen.filter(pl.col(name).list.len() > 1)):
            row = conflicts.row(0, named=True)
            raise UserError(
                f"{' and '.join(row['origin'])} disagree on the {name} of "
                f"{' '.join(str(row[part]) for part in key)}: {' and '.join(map(str, row[name]))}. "
                "Leave one out, or load them in order with `sdfmon run`."
            )
    merged = seen.select(*key, pl.col(values).list.max())
    return pl.concat([rows.filter(~repeated).drop("origin"), merged.select(schema.names())]).sort(key)
