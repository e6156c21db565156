"""The command `sql`. It waits for an update only if the query needs the bulk tables."""

import json
import math
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

import duckdb

from sdf_assets.cli.arguments import Format, HomeArgument
from sdf_assets.cli.output import print_csv, print_table, warn
from sdf_core.errors import UserError

MOST_TABLE_ROWS = 1000

_PRIVATE_TABLES = re.compile(
    r"\b(quotes|clean_chains|smiles|screened_quotes|partitions|deliver(ies|ed_\w+)|removals)\b", re.IGNORECASE
)
_CATALOG = re.compile(r"\b(information_schema|duckdb_\w+|show)\b", re.IGNORECASE)


def sql(query: str, /, *, format: Format = "table", home: HomeArgument) -> None:
    """Run a read-only query.

    Parameters
    ----------
    query
        One statement of DuckDB's SQL.
    format
        json and csv are at full precision and have no limit on rows.
    """
    with home.warehouse.reading(bulk=bool(_PRIVATE_TABLES.search(query) or _CATALOG.search(query))) as db:
        try:
            kinds = [statement.type.name for statement in db.connection.extract_statements(query)]
            if len(kinds) != 1 or kinds[0] not in ("SELECT", "EXPLAIN", "PRAGMA", "MULTI"):
                raise UserError("`sdfmon sql` is read-only: it takes one query, such as a SELECT.")
            result = db.connection.execute(query)
            _print([column[0] for column in result.description], _rows(result), format)
        except duckdb.Error as error:
            raise UserError(str(error)) from None


def _rows(result: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(10_000):
        yield from batch


def _print(columns: list[str], rows: Iterator[tuple[Any, ...]], format: Format) -> None:
    if format == "csv":
        print_csv(columns, rows)
    elif format == "json":
        print("[", end="")
        # Repeated names are numbered as DuckDB numbers them in a subquery.
        keys = [f"{name}_{n}" if (n := columns[:at].count(name)) else name for at, name in enumerate(columns)]
        for position, row in enumerate(rows):
            record = dict(zip(keys, map(_json_value, row), strict=True))
            print("," if position else "", json.dumps(record, default=str), sep="\n", end="")
        print("\n]")
    else:
        print_table(columns, ([_cell(value) for value in row] for row in islice(rows, MOST_TABLE_ROWS)))
        if next(rows, None):
            warn(f"Only the first {MOST_TABLE_ROWS:,} rows are shown. Use --format csv for all.")


def _json_value(value: Any) -> Any:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    return value


def _cell(value: Any) -> str:
    return "NULL" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
