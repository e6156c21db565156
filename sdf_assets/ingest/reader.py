"""Reads a file or a frame, and gives its validated quotes and index levels."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import IO, Any

import polars as pl

from sdf_assets.ingest.formats.containers import Unpacker, is_clutter
from sdf_assets.ingest.formats.detection import tables_in
from sdf_assets.ingest.formats.frames import frame_table
from sdf_assets.ingest.formats.table import NotDataError, Row, Table, printable
from sdf_assets.ingest.parse.proposal import propose_mapping
from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.parse.recognition import Recogniser, UnknownLayoutError
from sdf_assets.ingest.settings import Input
from sdf_assets.ingest.source import Source
from sdf_assets.ingest.spool import Spool
from sdf_assets.ingest.surfaces.recognition import is_surface_header, surface_layout
from sdf_core.errors import UserError
from sdf_core.market.calendar import LAST_DAY, Market

__all__ = ["Source", "find_files", "read_frame", "read_index_frame", "read_source"]

DEFAULTS = Input()
_MOST_SKIPS_NAMED = 5


def find_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those in the folders named in order of name, each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        if not path.exists():
            raise UserError(f"{path}: no such file or folder.")
        inside = (
            p for p in path.rglob("*") if p.is_file() and not is_clutter(p.relative_to(path).as_posix())
        )
        for file in sorted(inside) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


@contextmanager
def read_source(
    path: Path,
    market: Market,
    options: Input = DEFAULTS,
    scratch: Path | None = None,
    known_levels: pl.DataFrame | None = None,
    replacing: bool = False,
) -> Iterator[Source]:
    """Read a file of any known kind. What does not fit in memory waits in nameless files under `scratch`.

    `known_levels` (trade_date, close) exposes a file of another underlying that names no ticker. With
    `replacing`, the file may contradict them, as it is meant to take their place.
    """
    name = printable(path.name)
    latest_day = LAST_DAY if market.simulated else date.today() + timedelta(1)  # somewhere it is tomorrow
    reading = Reading(market, options, latest_day, known_levels, replacing)
    if scratch is not None:
        scratch.mkdir(parents=True, exist_ok=True)
    with closing(Spool(scratch)) as spool:
        source = Source(name, reading, spool)
        with _opened(path) as file:
            unpacker = Unpacker(path.stat().st_size, options.limits, scratch)
            skipped = _add_tables(source, unpacker.plain_files(name, file), reading)
        if not source.layouts:
            proposed = [error for error in skipped if getattr(error, "proposal", None)]
            raise next(iter(proposed or skipped), UserError(f"{name}: it holds no table."))
        for reason in skipped[:_MOST_SKIPS_NAMED]:
            reading.warn(f"Passed over {str(reason).partition(' Its header is')[0]}")
        if len(skipped) > _MOST_SKIPS_NAMED:
            reading.warn(f"Passed over {len(skipped) - _MOST_SKIPS_NAMED:,} more that hold no known table.")
        source.finish(path)
        yield source


def read_frame(frame: Any, market: Market, options: Input = DEFAULTS) -> pl.DataFrame:
    """A pandas or polars frame of quotes, in any known layout, as QUOTE_SCHEMA."""
    with _frame_source(frame, market, options) as source:
        if not source.n_quotes:
            raise UserError("the frame: it holds index levels, not option quotes.")
        return pl.concat(source.chunks())


def read_index_frame(frame: Any, market: Market, options: Input = DEFAULTS) -> pl.DataFrame:
    """A pandas or polars frame of closes or settlement values as INDEX_SCHEMA."""
    with _frame_source(frame, market, options) as source:
        if source.n_quotes:
            raise UserError("the frame: it holds option quotes, not index levels.")
        return source.index_levels


def _opened(path: Path) -> IO[bytes]:
    if path.exists() and not path.is_file():
        raise UserError(f"{path}: this is not a regular file.")
    try:
        return path.open("rb")
    except OSError as error:
        raise UserError(f"{path}: it cannot be opened ({error.strerror}).") from None


def _add_tables(
    source: Source, files: Iterable[tuple[str, IO[bytes]]], reading: Reading
) -> list[NotDataError]:
    """Add each table of a known layout, and give the reasons why the others were not."""
    recogniser = Recogniser(reading.options, reading.tickers)
    skipped: list[NotDataError] = []

    def add(table: Table) -> None:
        try:
            _add_table(source, table, recogniser)
        except NotDataError as error:
            if (
                isinstance(error, UnknownLayoutError)
                and not source.layouts
                and len(skipped) < _MOST_SKIPS_NAMED
            ):
                error.proposal = propose_mapping(table, reading)
            skipped.append(error.with_traceback(None))  # the traceback would keep the table in memory

    def is_header(row: Row) -> bool:
        return recogniser.is_header(row) or is_surface_header(row)

    for name, file in files:
        try:
            for table in tables_in(name, file, reading.options, is_header, recogniser.is_chain):
                add(table)
        except NotDataError as error:
            skipped.append(error.with_traceback(None))
    return skipped


def _add_table(source: Source, table: Table, recogniser: Recogniser) -> None:
    """A table is tried as option quotes, as a surface, as index levels and last as carry."""
    layout = None if recogniser.is_chain(table.header) else surface_layout(table.header)
    if layout and (layout.is_surface or not recogniser.is_header(table.header)):
        source.add_surface(table, layout)
    else:
        source.add(*recogniser.bind(table))


@contextmanager
def _frame_source(frame: Any, market: Market, options: Input) -> Iterator[Source]:
    reading, table = Reading(market, options), frame_table(frame)
    with closing(Spool(None)) as spool:
        source = Source(table.name, reading, spool)
        table.set_aside.skips_bad_rows = options.skip_bad_rows
        _add_table(source, table, Recogniser(options, reading.tickers))
        source.finish()
        yield source
    for note in source.notes:
        warnings.warn(note, stacklevel=4)
