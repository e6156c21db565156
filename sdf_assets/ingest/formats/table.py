"""What every file format is turned into: a header, and rows that can be read in batches."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Self

import polars as pl

from sdf_assets.ingest.formats.remarks import BadRowsError, SetAside
from sdf_core.errors import UserError

HEAD_ROWS = 100  # how far down a header is looked for
MOST_COLUMNS = 10_000
LINE = "line"

Row = Sequence[str]
IsHeader = Callable[[Row], bool]
Read = Callable[[list[int]], Iterator[pl.DataFrame]]


@dataclass(frozen=True)
class Origin:
    """Where rows came from. It is kept for messages after the table, which can be large, is dropped."""

    name: str
    unit: str = "row"

    def place(self, line: int | None = None) -> str:
        return self.name if line is None else f"{self.name}, {self.unit} {line}"

    def refusal(self, cause: str, line: int | None = None) -> UserError:
        return UserError(f"{self.place(line)}: {cause}")

    def bad_rows(self, cause: str, lines: Sequence[int]) -> BadRowsError:
        return BadRowsError(self.name, self.unit, lines, cause)


@dataclass(frozen=True, kw_only=True)
class Table(Origin):
    """`read(positions)` gives those columns, each named by its position, and LINE. It can be called again."""

    header: Row
    read: Read
    # The rows just above and below the header, in text and workbooks.
    preamble: Sequence[Row] = ()
    first_rows: Sequence[Row] = ()
    header_line: int | None = None
    # Text whose last line has no line break, so that its last value may have been cut short.
    open_ended: bool = False
    # False for text separated by semicolons or tabs, where 1.234 may well be a thousand and more.
    writes_points: bool = True
    set_aside: SetAside = field(default_factory=SetAside)
    # Text compares each line with the header, so another header needs another `read`.
    read_under: Callable[[Row], Read] | None = None

    def with_header(self, header: Row) -> Self:
        return replace(self, header=header, read=self.read_under(header) if self.read_under else self.read)

    def find(self, pattern: str) -> dict[int, str]:
        """The titles and footers that match a pattern, by line. This reads the whole table."""
        found = {line: ", ".join(filter(None, row)) for line, row in enumerate(self.preamble, 1)}
        n_columns = min(max(map(len, [self.header, *self.first_rows])), MOST_COLUMNS)  # nameless ones too
        for rows in self.read(list(range(n_columns))):
            for column in rows.select(pl.col(pl.String)):
                matches = column.str.replace_all(r"\s", " ").str.contains(pattern)
                found |= dict(rows.filter(matches).select(LINE, column.name).iter_rows())
        texts = {line: " ".join(text.split()) for line, text in (found | self.set_aside.remarks).items()}
        return {line: texts[line] for line in sorted(texts) if re.search(pattern, texts[line])}


class NotDataError(UserError):
    """A file, sheet or list that holds no table of a known layout. Inside an archive it is passed over."""


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def printable(text: object, most: int = 200) -> str:
    """Users' text for a message: short, and with nothing that a terminal would act on."""
    shown = "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in str(text)[: most + 1])
    return shown if len(shown) <= most else f"{shown[:most]}..."


def quoted(value: object) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return f'"{printable(f"{value:.0f}" if whole else value, 60).strip()}"'


def find_header(rows: Sequence[Row], is_header: IsHeader) -> tuple[int, Row] | None:
    """The position of the header's last row, and the header."""
    for position, row in enumerate(rows):
        # A history from Bloomberg that pandas has saved has no heading over its dates.
        if set(map(str.upper, row[1:])) == {"PX_LAST"} and not row[0]:
            return position, ["Date", *row[1:]]
        if sum(map(bool, row)) < 2:
            continue
        # yfinance saves a history under three rows: the prices' names, the tickers, and the word Date.
        corner = [plain_name(below[0]) if below else "" for below in rows[position : position + 3]]
        if corner in (["price", "ticker", "date"], ["ticker", "price", "date"]):
            pairs = zip(row[1:], rows[position + 1][1:], strict=False)
            return position + 2, ["Date", *(" ".join(p if corner[0] == "price" else p[::-1]) for p in pairs)]
        if is_header(row):
            return position, row
    return None


def likeliest_header(rows: Sequence[Row]) -> tuple[int, Row]:
    """The row to show when none is recognised: the first that is about as wide as the widest."""
    widths = [sum(map(bool, row)) for row in rows]
    position = next(i for i, width in enumerate(widths) if width >= 0.7 * max(widths))
    return position, rows[position]
