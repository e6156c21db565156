"""Delimited text, in any encoding and with any separator, read in blocks."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from sdf_assets.ingest.formats.remarks import SetAside, is_remark, shape
from sdf_assets.ingest.formats.table import (
    HEAD_ROWS,
    LINE,
    IsHeader,
    NotDataError,
    Origin,
    Row,
    Table,
    find_header,
    likeliest_header,
)
from sdf_assets.ingest.settings import Input
from sdf_core.errors import UserError

BLOCK_CHARACTERS = 16 << 20
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "gb18030", "cp932", "cp949", "cp950"]
_SEPARATORS = ",;\t|"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def detect_encoding(start: bytes, stated: str | None) -> str:
    """The encoding of text that begins with `start`."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    n_invalid = text.count("\ufffd")
    if not n_invalid:
        return "utf-8"
    n_valid = len(text) - len(text.encode("ascii", "ignore")) - n_invalid
    return stated or ("utf-8" if n_valid > 2 * n_invalid else _code_page(start))


def _code_page(start: bytes) -> str:
    # Western languages have an accent here and there, which is too little for statistics to go on.
    if not re.search(rb"[\x80-\xff]{3}", start):
        return "cp1252"
    from charset_normalizer import from_bytes  # slow to import

    best = from_bytes(
        b" ".join(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", start[:8000])), cp_isolation=_CODE_PAGES
    ).best()
    return best.encoding if best else "cp1252"


@contextmanager
def opened_text(file: IO[bytes], encoding: str) -> Iterator[IO[str]]:
    # A byte that cannot be decoded matters only in a column that is used, and is reported there.
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, errors="replace")
    try:
        yield text
    finally:
        if not file.closed:
            text.detach()


def text_table(name: str, file: IO[bytes], encoding: str, options: Input, is_header: IsHeader) -> Table:
    longest = options.limits.line_bytes
    # Statistics can mistake one code page for another. A header that is recognised settles it.
    is_guess = not encoding.startswith("utf") and encoding != options.encoding
    for candidate in dict.fromkeys([encoding, *(_CODE_PAGES if is_guess else [])]):
        lines = _first_lines(name, file, candidate, longest)
        splits = ((mark, [_cells(line, mark) for line in lines]) for mark in _separators(lines))
        headed = ((mark, rows, found) for mark, rows in splits if (found := find_header(rows, is_header)))
        if best := next(headed, None):
            encoding, (separator, rows, found) = candidate, best
            break
    else:
        lines = _first_lines(name, file, encoding, longest)
        separator = _separators(lines)[0]
        rows = [_cells(line, separator) for line in lines]
        found = likeliest_header(rows)
    position, header = found[0], list(found[1])
    if _has_row_names(header, rows[position + 1 :]):
        header.insert(0, "")
    n_columns = len(header)
    while header and not header[-1]:
        header.pop()
    first_rows = rows[position + 1 :]
    row_starts = {shape(row[0]) for row in first_rows if len(row) > len(header) / 2}
    body = _Body(
        name, file, encoding, separator, header, n_columns, position + 1, longest, row_starts, SetAside()
    )
    file.seek(max(file.seek(0, io.SEEK_END) - 4, 0))
    open_ended = not file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    return Table(
        name,
        "line",
        header=header,
        read=body.read,
        preamble=rows[:position],
        first_rows=first_rows,
        header_line=position + 1,
        open_ended=open_ended,
        writes_points=separator == ",",
        set_aside=body.set_aside,
        read_under=lambda other: replace(body, header=other).read,
    )


def _first_lines(name: str, file: IO[bytes], encoding: str, longest: int) -> list[str]:
    lines: list[str] = []
    with opened_text(file, encoding) as text:
        while len(lines) < HEAD_ROWS and (line := text.readline(longest + 1)):
            if "\0" in line:
                raise NotDataError(
                    f"{name}: this is not text, Parquet, JSON, a workbook, a Stata file or a known archive."
                )
            if len(line) > longest:
                raise _too_long(name, len(lines) + 1, longest)
            lines.append(line)
    if not "".join(lines).strip():
        raise NotDataError(f"{name}: the file is empty.")
    if re.match(r"\s*<(!doctype|html|\?xml)", "".join(lines[:5]), re.IGNORECASE):
        raise NotDataError(f"{name}: this is a web page or XML, not a table. Did the download fail?")
    return lines


def _separators(lines: list[str]) -> list[str]:
    """The possible separators, the most frequent first."""
    return sorted(_SEPARATORS, key="".join(lines).count, reverse=True)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _has_row_names(header: Row, rows: list[list[str]]) -> bool:
    """R's write.table numbers the rows in a first column that the header leaves out."""
    numbers = {row[0] for row in rows if len(row) == len(header) + 1 and row[-1] and row[0].isdigit()}
    return len(numbers) == len(rows) > 1


def _too_long(name: str, line: int, longest: int) -> UserError:
    return UserError(
        f"{name}, line {line}: the line is longer than {longest:,} bytes (input.limits.line_bytes)."
    )


@dataclass(frozen=True)
class _Body:
    """The lines below the header."""

    name: str
    file: IO[bytes]
    encoding: str
    separator: str
    header: Row
    n_columns: int  # with the nameless ones at the end, which a row may fill or leave out
    header_line: int
    longest: int
    row_starts: set[str]  # the shapes of the rows' first cells
    set_aside: SetAside

    def read(self, positions: list[int]) -> Iterator[pl.DataFrame]:
        with opened_text(self.file, self.encoding) as text:
            header = [text.readline() for _ in range(self.header_line)][-1].strip()
            first_line = self.header_line + 1
            while block := self._next_block(text, first_line):
                n_lines = block.count("\n") + (not block.endswith("\n"))
                # Files that were joined end to end repeat their header.
                regular = None if header in block else self._regular(block, positions, n_lines)
                if regular is None:
                    yield self._line_by_line(block, positions, first_line)
                else:
                    yield regular.with_columns(pl.Series(LINE, np.arange(first_line, first_line + n_lines)))
                first_line += n_lines

    def _next_block(self, text: IO[str], first_line: int) -> str:
        block = text.read(BLOCK_CHARACTERS) + text.readline(self.longest + 1)
        if '"' in block and block.count('"') % 2:  # the block ends inside a quoted field
            more, room = [], self.longest
            while room > 0 and (line := text.readline(self.longest + 1)):
                more.append(line)
                room = 0 if line.count('"') % 2 else room - len(line)
            block += "".join(more)
        start = 0
        while len(block) - start > self.longest:
            end = block.rfind("\n", start, start + self.longest + 1)
            if end < 0:
                raise _too_long(self.name, first_line + block.count("\n", 0, start), self.longest)
            start = end + 1
        return block

    def _regular(self, block: str, positions: list[int], n_lines: int) -> pl.DataFrame | None:
        """The fast way, for a block in which each line is one whole row."""
        width = len(_cells(block[: block.find("\n") + 1] or block, self.separator))
        if width < len(self.header) or width <= max(positions, default=0):
            return None
        wanted, surplus = list(map(str, positions)), list(map(str, range(self.n_columns, width)))
        try:
            rows = pyarrow.csv.read_csv(
                pa.py_buffer(block.encode()),
                pyarrow.csv.ReadOptions(column_names=list(map(str, range(width))), use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self.separator),
                pyarrow.csv.ConvertOptions(
                    include_columns=list(dict.fromkeys(wanted + surplus)),
                    column_types=dict.fromkeys(wanted + surplus, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if rows.num_rows != n_lines or any(rows[name].null_count < n_lines for name in surplus):
            return None
        return pl.DataFrame(rows.select(wanted))

    def _line_by_line(self, block: str, positions: list[int], first_line: int) -> pl.DataFrame:
        reader = csv.reader(io.StringIO(block), delimiter=self.separator, skipinitialspace=True)
        width, rows, lines, n_read = len(self.header), [], [], 0
        last_position = max(positions, default=0)
        last_name, n_lines = self.header[-1], block.rstrip().count("\n") + 1
        try:
            for cells in reader:
                line, n_read = first_line + n_read, reader.line_num
                if len(cells) != width:
                    if not "".join(cells).strip(" \t\x1a") or cells[0].startswith("#"):
                        continue
                    if len(cells) < width or "".join(cells[self.n_columns :]).strip():
                        if first_line + n_read > line + 1:
                            raise csv.Error
                        self._set_aside(line, cells, is_last=n_read >= n_lines)
                        continue
                if cells[width - 1].strip() != last_name:
                    cells += [""] * (last_position + 1 - len(cells))
                    rows.append([cells[position] or None for position in positions])
                    lines.append(line)
        except csv.Error:
            raise UserError(
                f"{self.name}, line {first_line + n_read}: a quotation mark is never closed."
            ) from None
        frame = pl.DataFrame(rows, dict.fromkeys(map(str, positions), pl.String), orient="row")
        return frame.with_columns(pl.Series(LINE, lines, pl.Int64))

    def _set_aside(self, line: int, cells: Row, is_last: bool) -> None:
        """Deal with a line that has too few or too many cells."""
        if is_remark(cells, self.row_starts, is_last):
            self.set_aside.add_remark(self.name, line, ", ".join(filter(None, cells)))
            return
        advice = (
            "The file may be cut short: fetch it again, or remove the line."
            if len(cells) < len(self.header)
            else "A value that holds the separator needs quotation marks."
        )
        cause = f"the header has {len(self.header)} fields and this line {len(cells)}. {advice}"
        self.set_aside.skip_or_raise(Origin(self.name, "line").bad_rows(cause, [line]))
