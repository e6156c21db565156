"""Stata's .dta files, read in batches by pandas."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import polars as pl

from sdf_assets.ingest.formats.containers import refusing_damage
from sdf_assets.ingest.formats.frames import as_polars
from sdf_assets.ingest.formats.table import LINE, NotDataError, Table
from sdf_core.errors import UserError

BATCH_ROWS = 200_000
_BATCH_BYTES, _WIDEST_TEXT = 200_000_000, 2045
_START, _END = b"<stata_dta>", b"</stata_dta>"
_OLD_RELEASES = range(104, 116)
# pandas trusts the counts and offsets in a file, so a damaged one can fail in any of these ways.
_DAMAGE = (
    *(ValueError, LookupError, TypeError, AttributeError),
    *(ArithmeticError, AssertionError, MemoryError, struct.error),
)


def is_stata(start: bytes) -> bool:
    """Before Stata 13, a file began with its release, its byte order, and the bytes 1 and 0."""
    return start.startswith(_START) or (start[1:4] in (b"\1\1\0", b"\2\1\0") and start[0] in _OLD_RELEASES)


def stata_table(name: str, file: IO[bytes], most_bytes: int) -> Table:
    _check_sections(name, file, most_bytes)
    with _opened(name, file) as reader, warnings.catch_warnings(action="ignore"):
        header = list(reader.variable_labels())
        try:
            first_row = reader.read(1, convert_dates=False, convert_categoricals=False)
        except StopIteration:
            raise NotDataError(f"{name}: it has a header, but no rows with values.") from None
    # pandas reads all columns, whichever are asked for, so a batch is sized for the widest row possible.
    widest = sum(8 if kind.kind in "iuf" else _WIDEST_TEXT for kind in first_row.dtypes)
    n_rows = min(_BATCH_BYTES // max(widest, 1) + 1, BATCH_ROWS)

    def read(positions: list[int]) -> Iterator[pl.DataFrame]:
        names, first = [header[position] for position in positions], 1
        with _opened(name, file) as reader:
            while (batch := _next_batch(reader, n_rows, names)) is not None:
                columns = [as_polars(batch[header[position]]).alias(str(position)) for position in positions]
                yield pl.DataFrame(columns).with_row_index(LINE, offset=first)
                first += len(batch)

    return Table(name, "observation", header=header, read=read)


def _next_batch(reader: Any, n_rows: int, names: list[str]) -> Any:
    with warnings.catch_warnings(action="ignore"):  # pandas remarks on labels and on the encoding of text
        try:
            return reader.read(n_rows, columns=names)
        except StopIteration:
            return None


@contextmanager
def _opened(name: str, file: IO[bytes]) -> Iterator[Any]:
    from pandas.io.stata import StataReader  # slow to import

    file.seek(0)
    with refusing_damage(name, *_DAMAGE), StataReader(file) as reader:
        yield reader


def _check_sections(name: str, file: IO[bytes], most_bytes: int) -> None:
    """The rows are streamed, but the long texts and the labels that follow them are read whole."""
    file.seek(0)
    start = file.read(1000)
    if not start.startswith(_START):
        return
    size = file.seek(0, io.SEEK_END)
    file.seek(max(size - 100, 0))
    offsets = start.partition(b"<map>")[2][: 14 * 8]
    if _END not in file.read() or len(offsets) < 14 * 8:
        raise UserError(f"{name}: the Stata file is damaged or cut short. Fetch it again.")
    end_of_rows = struct.unpack(">14Q" if b"<byteorder>MSF" in start else "<14Q", offsets)[10]
    if size - end_of_rows > most_bytes:
        raise UserError(
            f"{name}: its long texts and labels take more than {most_bytes:,} bytes "
            "(input.limits.document_bytes). Drop those variables, or export it as CSV."
        )
