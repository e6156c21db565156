"""A table as a CSV, Parquet or Excel file, a month of quotes at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from sdf_assets.files import replacing
from sdf_assets.store.database import Database
from sdf_assets.store.warehouse import Warehouse
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.quotes import Quote
from sdf_assets.tables.schema import Table
from sdf_assets.tables.views import BULK_VIEWS
from sdf_core.errors import UserError

SHEET_ROWS = 1_048_575  # below the header
CELL_CHARACTERS = 32_767

Frames = Iterator[pl.DataFrame]


def export_table(
    warehouse: Warehouse, name: str, path: Path, first: date | None = None, last: date | None = None
) -> int:
    """Write the rows dated from `first` to `last` in the order of their key, and say how many they are."""
    table = Quote if name in BULK_VIEWS else TABLES.get(name)
    if table is None:
        known = ", ".join(sorted([*TABLES, *BULK_VIEWS]))
        raise UserError(f'There is no table "{name}". The tables are {known}.')
    write = _WRITERS.get(path.suffix.lower())
    if write is None:
        raise UserError(f"{path} must end in one of {', '.join(_WRITERS)}, which chooses the format.")
    chosen = _dated(table, first, last)
    with warehouse.reading(bulk=table.bulk) as db:
        count = db.value(f"SELECT count(*) FROM {name} WHERE {chosen}")
        if write is _write_xlsx and count > SHEET_ROWS:
            raise UserError(
                f"{name} has {count:,} rows, and a sheet holds {SHEET_ROWS:,}. Export it as .parquet or "
                ".csv, or choose fewer days with --from and --to. Nothing was written."
            )
        with replacing(path) as draft:
            write(_frames(db, name, table, chosen), draft, name)
    return count


def _dated(table: type[Table], first: date | None, last: date | None) -> str:
    if not (first or last):
        return "true"
    if table.dated_by not in table.model_fields:
        raise UserError(f"The rows of {table.table_name()} have no trade date: leave out --from and --to.")
    if first and last and first > last:
        raise UserError(f"--from {first} is after --to {last}.")
    return f"{table.dated_by} BETWEEN DATE '{first or date.min}' AND DATE '{last or date.max}'"


def _frames(db: Database, name: str, table: type[Table], chosen: str) -> Frames:
    """At least one frame, so that an empty table still has its columns."""
    parts = [chosen]
    if table.dated_by in table.model_fields:
        day = table.dated_by
        stored = f"FROM {table.table_name()} WHERE {chosen}"
        period = "month" if table.bulk else "year"
        periods = db.rows(
            f"SELECT min({day}), max({day}) {stored} GROUP BY date_trunc('{period}', {day}) ORDER BY 1"
        )
        # Only a key that starts with the date stays in order when it is read in parts.
        if periods and table.key_columns()[0] == day:
            parts = [_dated(table, *period) for period in periods]
    for part in parts:
        frame = db.query(f"FROM {name} WHERE {part} ORDER BY {', '.join(table.key_columns())}")
        yield frame.cast({pl.Categorical: pl.String, pl.Enum: pl.String})


def _flat(frame: pl.DataFrame) -> pl.DataFrame:
    """A list, such as a fit's covariance, becomes JSON text."""
    lists = [name for name, kind in frame.schema.items() if kind == pl.List]
    return frame.with_columns(
        ("[" + pl.col(name).cast(pl.List(pl.String)).list.join(", ") + "]").alias(name) for name in lists
    )


def _write_csv(frames: Frames, path: Path, name: str) -> None:
    # A spreadsheet runs text that starts like a formula, quoted or not, unless an apostrophe leads it.
    defused = pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}")
    with path.open("wb") as file:
        for part, frame in enumerate(frames):
            _flat(frame).with_columns(defused).write_csv(file, include_header=part == 0)


def _write_parquet(frames: Frames, path: Path, name: str) -> None:
    from pyarrow.parquet import ParquetWriter

    opening = next(frames).to_arrow()
    with path.open("wb") as file, ParquetWriter(file, opening.schema, compression="zstd") as writer:
        writer.write_table(opening)
        for frame in frames:
            writer.write_table(frame.to_arrow())


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    try:
        with Workbook(path, {"constant_memory": True, "use_zip64": True}) as book:
            yield book
    except FileCreateError as error:  # it wraps the system's own, such as a full disk
        raise error.args[0] from None


def _write_xlsx(frames: Frames, path: Path, name: str) -> None:
    with _workbook(path) as book:
        sheet, line = book.add_worksheet(name), 0
        sheet.freeze_panes(1, 0)
        # Each type has its own call: the general one would take some text for a formula or a link.
        kinds: dict[type, tuple[Callable, object]] = {
            pl.String: (sheet.write_string, None),
            pl.Boolean: (sheet.write_boolean, None),
            pl.Date: (sheet.write_datetime, book.add_format({"num_format": "yyyy-mm-dd"})),
            pl.Datetime: (sheet.write_datetime, book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})),
        }
        for frame in map(_flat, frames):
            _check_lengths(frame)
            if line == 0:
                sheet.set_column(0, frame.width - 1, 19)
                sheet.write_row(0, 0, frame.columns, book.add_format({"bold": True}))
            writers = [kinds.get(kind.base_type(), (sheet.write_number, None)) for kind in frame.dtypes]
            for row in frame.iter_rows():
                line += 1
                for column, (value, (write, style)) in enumerate(zip(row, writers, strict=True)):
                    if value is not None:
                        write(line, column, value, style)


def _check_lengths(frame: pl.DataFrame) -> None:
    for column in frame.select(pl.col(pl.String)):
        if (column.str.len_chars() > CELL_CHARACTERS).any():
            raise UserError(
                f"A value of {column.name} is longer than a cell's {CELL_CHARACTERS:,} characters. "
                "Export the table as .parquet or .csv. Nothing was written."
            )


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".xlsx": _write_xlsx}
