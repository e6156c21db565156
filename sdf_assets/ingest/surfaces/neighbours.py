"""The carry in the files that lie in the same folder as a surface."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import polars as pl

from sdf_assets.ingest.formats.containers import Unpacker, is_clutter
from sdf_assets.ingest.formats.detection import tables_in
from sdf_assets.ingest.formats.table import Table, printable
from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.settings import Input
from sdf_assets.ingest.surfaces.recognition import is_surface_header, surface_layout
from sdf_assets.ingest.surfaces.tables import read_table
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market


class Carry(NamedTuple):
    """The rows of one table, which name their `file`, and what its reader had to say of them."""

    rows: pl.DataFrame
    notes: list[str]


def carry_beside(path: Path, reading: Reading) -> list[Carry]:
    """A neighbour that cannot be read is passed over. It is refused in its own right when it is loaded."""
    found: list[Carry] = []
    for other in sorted(path.parent.iterdir()):
        try:
            if other != path and other.is_file() and not is_clutter(other.name):
                facts = other.stat()
                found += _carry_in(other, facts.st_size, facts.st_mtime_ns, reading.market, reading.options)
        except (OSError, UserError):
            continue
    return found


@lru_cache(maxsize=1 << 15)
def _carry_in(path: Path, size: int, changed_at: int, market: Market, options: Input) -> list[Carry]:
    """Cached by the file's size and time, since a folder of daily surfaces asks once for each of them."""
    found: list[Carry] = []
    if size > options.limits.document_bytes:
        return found
    for table in _tables(path, size, options):
        layout = surface_layout(table.header)
        if layout is None or layout.is_surface:
            break  # An archive of other things is not searched to its end.
        reading = Reading(market, options)
        rows = read_table(table, layout, reading).with_columns(file=pl.lit(table.name))
        found.append(Carry(rows, [note for note in reading.notes() if table.name in note]))
    return found


def _tables(path: Path, size: int, options: Input) -> Iterator[Table]:
    with path.open("rb") as whole:
        for name, file in Unpacker(size, options.limits, None).plain_files(printable(path.name), whole):
            yield from tables_in(name, file, options, is_surface_header, is_surface_header)
