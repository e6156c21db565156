"""Excel workbooks. Each sheet is a table."""

import logging
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import IO

import fastexcel
import polars as pl

from sdf_assets.ingest.formats.containers import refusing_damage
from sdf_assets.ingest.formats.remarks import SetAside
from sdf_assets.ingest.formats.table import (
    HEAD_ROWS,
    LINE,
    IsHeader,
    Origin,
    Table,
    find_header,
    likeliest_header,
    quoted,
)
from sdf_core.errors import UserError

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')
_BYTES_PER_CELL = 8
# Among numbers, fastexcel reports as faults the words for no value, such as NULL and Bloomberg's #N/A N/A.
_NO_VALUE = re.compile(r"got '(String\(|Error\(NA\))")

logging.getLogger("fastexcel.types.dtype").setLevel(logging.ERROR)  # it remarks on every empty column


def sheet_tables(name: str, file: IO[bytes], most_bytes: int, is_header: IsHeader) -> Iterator[Table]:
    with refusing_damage(name, fastexcel.FastExcelError):
        if zipfile.is_zipfile(file):
            _check_size(name, file, most_bytes)
        file.seek(0)
        book = fastexcel.read_excel(file.read())
        heads = {sheet: _head(book, sheet) for sheet in book.sheet_names}
    for sheet, rows in heads.items():
        if any(map(any, rows)):
            position, header = find_header(rows, is_header) or likeliest_header(rows)
            place = f"{name}, sheet {quoted(sheet)}"
            set_aside = SetAside()
            yield Table(
                place,
                header=header,
                read=partial(_read, place, book, sheet, position + 1, set_aside),
                preamble=rows[:position],
                first_rows=rows[position + 1 :],
                header_line=position + 1,
                set_aside=set_aside,
            )


def _check_size(name: str, file: IO[bytes], most_bytes: int) -> None:
    """A sheet is held as a full rectangle, so one distant cell costs as much as filling it."""
    with zipfile.ZipFile(file) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        for part in archive.namelist():
            if size <= most_bytes and part.startswith("xl/worksheets/"):
                last_row, columns = b"0", {b"A"}
                for cell in _FILLED_CELL.finditer(archive.read(part)):
                    columns.add(cell[1])
                    last_row = cell[2]
                width = max(sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])) for letters in columns)
                size = max(size, width * int(last_row) * _BYTES_PER_CELL)
    if size > most_bytes:
        raise UserError(
            f"{name}: the workbook unpacks to more than {most_bytes:,} bytes (input.limits.document_bytes). "
            "Save it as CSV."
        )


def _head(book: fastexcel.ExcelReader, sheet: str) -> list[list[str]]:
    rows = book.load_sheet(sheet, header_row=None, skip_rows=0, n_rows=HEAD_ROWS, dtypes="string").to_polars()
    return [[(cell or "").strip() for cell in row] for row in rows.iter_rows()]


def _read(
    place: str,
    book: fastexcel.ExcelReader,
    sheet: str,
    header_line: int,
    set_aside: SetAside,
    positions: list[int],
) -> Iterator[pl.DataFrame]:
    with refusing_damage(place, fastexcel.FastExcelError):
        loaded = book.load_sheet(sheet, header_row=None, skip_rows=header_line, schema_sample_rows=None)
        cells, faults = loaded.to_arrow_with_errors()
    bad_lines = []
    for fault in faults.errors if faults else ():
        row, column = fault.offset_position
        if column in positions and not _NO_VALUE.search(fault.detail):
            bad_lines.append(header_line + row + 1)
            cause = f"a cell holds an error ({fault.detail})."
            set_aside.skip_or_raise(Origin(place).bad_rows(cause, bad_lines[-1:]))
    columns = [
        pl.Series(str(at), cells.column(at) if at < cells.num_columns else [None] * cells.num_rows)
        for at in positions
    ]
    rows = pl.DataFrame(columns).with_row_index(LINE, offset=header_line + 1)
    yield rows.filter(~pl.col(LINE).is_in(bad_lines))
