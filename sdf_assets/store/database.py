"""A DuckDB connection that speaks polars."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from typing import TYPE_CHECKING, Any, cast

import duckdb
import polars as pl

if TYPE_CHECKING:
    from sdf_assets.tables.schema import Table


class _Loan:
    """Lends rows to DuckDB in a way that lets their memory be freed afterwards.

    DuckDB holds on to every registered object until the transaction ends, which can be after a whole file.
    """

    def __init__(self, table: Any) -> None:
        self.table = table

    def __arrow_c_schema__(self) -> object:
        return self.table.schema.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.__arrow_c_stream__(requested_schema)


class Database:
    """Reads and writes frames.

    Methods that take a table import the schema when they are called, so that `sdfmon signal` starts quickly.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> pl.DataFrame:
        rows = self.connection.sql(sql, params=list(parameters) or None).to_arrow_table()
        return cast(pl.DataFrame, pl.from_arrow(rows))

    def rows(self, sql: str, parameters: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        return self.connection.execute(sql, list(parameters)).fetchall()

    def value(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        """The first column of the first row, or None."""
        return next((row[0] for row in self.rows(sql, parameters)), None)

    def execute(self, sql: str, parameters: Sequence[Any] = ()) -> None:
        self.connection.execute(sql, list(parameters))

    def property(self, name: str) -> str | None:
        return self.value("SELECT value FROM properties WHERE name = ?", [name])

    def set_property(self, name: str, value: str) -> None:
        if not self.value("UPDATE properties SET value = ? WHERE name = ?", [value, name]):
            self.execute("INSERT INTO properties VALUES (?, ?)", [name, value])

    def read(
        self,
        table: type[Table],
        first: date | None = None,
        last: date | None = None,
        columns: Sequence[str] | None = None,
        matching: pl.DataFrame | None = None,
    ) -> pl.DataFrame:
        """The rows dated from `first` to `last`, sorted by key. `matching` keeps only the rows that agree
        with one of its own in all its columns."""
        from sdf_assets.tables.schema import frame_schema

        schema = frame_schema(table)
        names = list(columns or schema)
        bounds = [
            f"{table.dated_by} {comparison} DATE '{day:%Y-%m-%d}'"
            for comparison, day in ((">=", first), ("<=", last))
            if day
        ]
        # A day of a bulk table is always written whole and sorted, and DuckDB keeps the order of
        # insertion, so only the days themselves can be out of order.
        order = "" if table.bulk and matching is None else f"ORDER BY {', '.join(table.key_columns())}"
        # Enums travel as their codes, which halves the cost of a read.
        coded = {name: kind for name in names if table.bulk and isinstance(kind := schema[name], pl.Enum)}
        selection = ", ".join(
            f"enum_code({name}) AS {name}" if name in coded else f'"{name}"' for name in names
        )
        with ExitStack() as stack:
            rows = table.table_name()
            if matching is not None:
                stack.enter_context(self.registered("matching", matching))
                rows += f" SEMI JOIN matching USING ({', '.join(matching.columns)})"
            frame = self.query(
                f"SELECT {selection} FROM {rows} WHERE {' AND '.join(['true', *bounds])} {order}"
            )
        frame = frame.with_columns(
            kind.categories.cast(kind).gather(frame[name]).alias(name) for name, kind in coded.items()
        ).cast({name: schema[name] for name in names})
        if table.bulk and "trade_date" in names and not frame["trade_date"].is_sorted():
            return frame.sort("trade_date", maintain_order=True)
        return frame

    def read_previous(self, table: type[Table], day: date) -> pl.DataFrame:
        """The rows of the table's last day before `day`; none if it has no earlier rows."""
        dated = table.dated_by
        previous = self.value(f"SELECT max({dated}) FROM {table.table_name()} WHERE {dated} < ?", [day])
        return self.read(table, previous or date.max, previous)

    def insert(self, table: type[Table], rows: pl.DataFrame) -> None:
        from sdf_assets.tables.schema import frame_schema, sql_types

        if rows.is_empty():
            return
        rows, selection = rows.select(frame_schema(table).names()), []
        for column, kind in zip(rows, sql_types(table).values(), strict=True):
            # As codes, or DuckDB would look up each row's text.
            if kind.startswith("ENUM") and isinstance(column.dtype, pl.Enum):
                selection.append(
                    f"CAST(enum_range(NULL::{kind}) AS {kind}[])[{column.name} + 1] AS {column.name}"
                )
                rows = rows.with_columns(column.cast(frame_schema(table)[column.name]).to_physical())
            else:
                selection.append(f'"{column.name}"')
        with self.registered("incoming", rows):
            # By name, because a column that a later version added is the last of an older table.
            self.execute(
                f"INSERT INTO {table.table_name()} BY NAME SELECT {', '.join(selection)} FROM incoming"
            )

    def replace(self, table: type[Table], days: Sequence[date], rows: pl.DataFrame) -> None:
        """Make `rows` the whole content of the partitions `days`."""
        with self.among(table.dated_by, pl.Series(days, dtype=pl.Date)) as is_replaced:
            self.execute(f"DELETE FROM {table.table_name()} WHERE {is_replaced}")
        self.insert(table, rows)

    @contextmanager
    def among(self, column: str, days: pl.Series) -> Iterator[str]:
        """The SQL condition that `column` is one of `days`. Days with no gap between them need no join."""
        if days.is_empty():
            yield "false"
            return
        first, last = cast(tuple[date, date], (days.min(), days.max()))
        between = f"{column} BETWEEN DATE '{first}' AND DATE '{last}'"
        if days.n_unique() == (last - first).days + 1:
            yield between
        else:
            with self.registered("days", days.to_frame("day")):
                yield f"{between} AND {column} IN (FROM days)"

    @contextmanager
    def registered(self, name: str, frame: pl.DataFrame) -> Iterator[None]:
        """Let SQL refer to `frame` by `name`."""
        loan = _Loan(frame.to_arrow())
        self.connection.register(name, loan)
        try:
            yield
        finally:
            with suppress(duckdb.Error):  # a failed transaction refuses even this, and has its own error
                self.connection.unregister(name)
            del loan.table

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()
