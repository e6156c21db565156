"""What a table's columns are declared with, and their types in DuckDB and in polars.

Keys are declared but not enforced by an index, which would slow loading five times over. They hold
because a partition is only ever replaced whole.
"""

from datetime import date
from functools import cache
from typing import Any, ClassVar

import polars as pl
import sqlalchemy as sa
from sqlmodel import Field, SQLModel

from sdf_core.columns import OPTION_TYPE, SCREEN, SETTLEMENT

# SQL aggregates over one partition, by name. In both, {near} stands for the shortest horizon.
Plotted = dict[str, str]


def key(description: str) -> Any:
    return Field(primary_key=True, description=description)


def column(description: str, **options: Any) -> Any:
    return Field(description=description, **options)


class Table(SQLModel):
    """The base of every table.

    `dated_by` names the column that assigns a row to a partition. A `bulk` table has a row for each quote,
    and is left out of the snapshot. `plotted` gives the numbers that the Dagster UI plots for each partition.
    """

    # Rows travel in frames and are never validated one by one, so no validator has to be built.
    model_config = {"defer_build": True}

    dated_by: ClassVar[str] = "trade_date"
    bulk: ClassVar[bool] = False
    plotted: ClassVar[Plotted] = {}

    @classmethod
    def table_name(cls) -> str:
        return str(cls.__tablename__)

    @classmethod
    def key_columns(cls) -> list[str]:
        return [column.name for column in cls.metadata.tables[cls.table_name()].primary_key]


class DayRow(Table):
    trade_date: date = key("The trading day.")


class SliceRow(DayRow):
    expiry: date = key("The day of settlement.")
    settlement: str = key("AM or PM; surface for a constant maturity of a volatility surface.")


class ContractRow(SliceRow):
    bulk: ClassVar[bool] = True

    strike: float = key("In index points.")
    option_type: str = key("C or P.")


_CATEGORIES = {"settlement": SETTLEMENT, "option_type": OPTION_TYPE, "rejected_by": SCREEN}
_IN_RUNS = {"expiry", "settlement", "index_level", "saved_late"}
_SHORT_DECIMALS = {"strike", "bid", "ask", "mid", "price"}
# A computed number uses all its digits, so compressing it takes time and saves no space.
_COMPRESSIONS = {"DOUBLE": "uncompressed", **dict.fromkeys(("BIGINT", "INTEGER", "ENUM"), "bitpacking")}
_TYPES: list[tuple[type, str, pl.DataType]] = [
    (sa.BigInteger, "BIGINT", pl.Int64()),
    (sa.Integer, "INTEGER", pl.Int32()),
    (sa.Float, "DOUBLE", pl.Float64()),
    (sa.Boolean, "BOOLEAN", pl.Boolean()),
    (sa.DateTime, "TIMESTAMP", pl.Datetime("us")),
    (sa.Date, "DATE", pl.Date()),
    (object, "VARCHAR", pl.String()),
]


def _types(table: type[Table], name: str) -> tuple[str, pl.DataType]:
    if categories := _CATEGORIES.get(name):
        # Enums make the bulk tables a third faster to write and read; elsewhere text is friendlier.
        labels = ", ".join(f"'{label}'" for label in categories.categories)
        return f"ENUM({labels})" if table.bulk else "VARCHAR", categories
    declared = table.metadata.tables[table.table_name()].columns[name].type
    return _translated(declared)


def _translated(declared: object) -> tuple[str, pl.DataType]:
    if isinstance(declared, sa.ARRAY):
        sql, dtype = _translated(declared.item_type)
        return f"{sql}[]", pl.List(dtype)
    return next((sql, dtype) for kind, sql, dtype in _TYPES if isinstance(declared, kind))


@cache
def sql_types(table: type[Table]) -> dict[str, str]:
    return {name: _types(table, name)[0] for name in table.model_fields}


@cache
def frame_schema(table: type[Table]) -> pl.Schema:
    return pl.Schema({name: _types(table, name)[1] for name in table.model_fields})


def create_table(table: type[Table]) -> str:
    declared = table.metadata.tables[table.table_name()].columns
    columns = ", ".join(
        f'"{name}" {kind}{"" if declared[name].nullable else " NOT NULL"}{_compression(table, name, kind)}'
        for name, kind in sql_types(table).items()
    )
    return f"CREATE TABLE {table.table_name()} ({columns})"


def _compression(table: type[Table], name: str, kind: str) -> str:
    """Naming a method saves DuckDB from trying every one on every block. Readers notice no difference."""
    if name == table.dated_by or (table.bulk and name in _IN_RUNS):
        return " USING COMPRESSION rle"
    method = "alp" if name in _SHORT_DECIMALS else _COMPRESSIONS.get(kind.partition("(")[0])
    return f" USING COMPRESSION {method}" if method else ""
