"""Which format a file is in, by its content."""

import io
import re
from collections.abc import Iterable
from typing import IO

from sdf_assets.ingest.formats.documents import json_tables
from sdf_assets.ingest.formats.frames import parquet_table
from sdf_assets.ingest.formats.stata import is_stata, stata_table
from sdf_assets.ingest.formats.table import IsHeader, NotDataError, Table
from sdf_assets.ingest.formats.text import detect_encoding, opened_text, text_table
from sdf_assets.ingest.settings import Input
from sdf_core.errors import UserError

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# OptionsDX's header begins with a bracket too. JSON under a comment or a code fence is refused as JSON.
_JSON = re.compile(r'\s*((//|```).*\n\s*)*(\{|\[\s*[\[\]{"\d])')


def tables_in(
    name: str, file: IO[bytes], options: Input, is_header: IsHeader, is_chain: IsHeader
) -> Iterable[Table]:
    """The file's tables. The last two arguments tell the header of any known table, and of option quotes."""
    for table in _tables(name, file, options, is_header, is_chain):
        table.set_aside.skips_bad_rows = options.skip_bad_rows
        yield table


def _tables(
    name: str, file: IO[bytes], options: Input, is_header: IsHeader, is_chain: IsHeader
) -> Iterable[Table]:
    most_bytes = options.limits.document_bytes
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    start = file.read(1 << 16)
    if start.startswith(b"PAR1"):
        return [parquet_table(name, file)]
    if is_stata(start):
        return [stata_table(name, file, most_bytes)]
    if re.match(rb"DBN[\x01-\x08]", start):
        raise NotDataError(f"{name}: this is Databento's binary encoding. Ask for CSV or JSON, with symbols.")
    if start.startswith(_WORKBOOKS):
        from sdf_assets.ingest.formats.workbooks import sheet_tables  # slow to import

        _check_size(name, size, most_bytes)
        return sheet_tables(name, file, most_bytes, is_header)
    encoding = detect_encoding(start, options.encoding)
    if not _JSON.match(start.decode(encoding, errors="replace")):
        return [text_table(name, file, encoding, options, is_header)]
    _check_size(name, size, most_bytes)
    with opened_text(file, encoding) as text:
        return json_tables(name, text.read(), most_bytes, is_chain)


def _check_size(name: str, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise UserError(
            f"{name}: JSON and workbooks are read whole, and this one is over {most_bytes:,} bytes "
            "(input.limits.document_bytes). Split it, or save it as CSV or Parquet."
        )
