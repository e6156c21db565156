"""From the declared tables to DuckDB's SQL and polars' types.

Keys are declared but not enforced by an index, which would slow loading five times over. They hold
because a partition is only ever replaced whole.
"""

from functools import cache

import polars as pl
import sqlalchemy as sa

from sdf_assets.store import records, tables
from sdf_assets.store.tables import Table
from sdf_core.columns import OPTION_TYPE, SCREEN, SETTLEMENT

TABLES: dict[str, type[Table]] = {
    model.table_name(): model
    for module in (tables, records)
    for model in vars(module).values()
    if isinstance(model, type) and issubclass(model, Table) and hasattr(model, "__table__")
}

# Views that need the bulk tables, and so exist in the private file alone.
BULK_VIEWS = {
    "screened_quotes": """
        SELECT q.*, CAST(CASE
                WHEN c.rejected_by IS NOT NULL THEN CAST(c.rejected_by AS VARCHAR)
                WHEN r.forward IS NULL THEN 'no_forward'
                WHEN s.price IS NULL THEN 'in_the_money'
                ELSE CAST(s.rejected_by AS VARCHAR) END AS VARCHAR) AS rejected_by,
            s.volatility
        FROM quotes q
        JOIN clean_chains c USING (trade_date, expiry, settlement, strike, option_type)
        LEFT JOIN smiles s USING (trade_date, expiry, settlement, strike, option_type)
        LEFT JOIN implied_rates r USING (trade_date, expiry, settlement)
    """
}

_CATEGORIES = {"settlement": SETTLEMENT, "option_type": OPTION_TYPE, "rejected_by": SCREEN}
_IN_RUNS = {"expiry", "settlement", "index_level", "saved_late"}
_COMPRESSIONS = {"DOUBLE": "alp", **dict.fromkeys(("BIGINT", "INTEGER", "ENUM"), "bitpacking")}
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
    """Left to choose, DuckDB tries every method on every block. Readers notice no difference."""
    if name == table.dated_by or (table.bulk and name in _IN_RUNS):
        return " USING COMPRESSION rle"
    method = _COMPRESSIONS.get(kind.partition("(")[0])
    return f" USING COMPRESSION {method}" if method else ""
