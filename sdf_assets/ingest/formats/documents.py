"""JSON. Each list of records is a table, and what surrounds the list becomes columns of it.

In {"data": {"close": 1, "options": [...]}} the records gain `data.close`, and `list`, which is "options".
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import polars as pl

from sdf_assets.ingest.formats.table import LINE, NotDataError, Table
from sdf_core.errors import UserError

Record = dict[str, Any]
Segment = tuple[Record, list[Record]]  # the surroundings, and the records

_SIDES = {"calls": "options", "puts": "options"}  # two lists that make one table


def json_tables(name: str, text: str) -> list[Table]:
    lists: dict[str, list[Segment]] = defaultdict(list)
    try:
        for key, segment in _segments(_parse(name, text), "", {}):
            lists[_SIDES.get(key.lower(), key)].append(segment)
    except RecursionError:
        raise UserError(f"{name}: the JSON is nested too deeply to be a table.") from None
    if not lists:
        raise NotDataError(f"{name}: this JSON holds no list of records.")
    return [_table(name, segments) for segments in lists.values()]


def _parse(name: str, text: str) -> Any:
    """One document, or a list of those that follow each other, as in JSON Lines."""
    decoder, documents, end = json.JSONDecoder(parse_int=float), [], 0
    more = re.compile(r"\S")
    try:
        while start := more.search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        at_end = not re.search(r"[\]}]", text[error.pos :]) or error.msg.startswith("Unterminated")
        cause = "is cut short. Fetch it again" if at_end else f"is not valid ({error.msg})"
        raise UserError(f"{name}, line {error.lineno}, column {error.colno}: the JSON {cause}.") from None
    return documents[0] if len(documents) == 1 else documents


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _holds_records(value: Any) -> bool:
    return _is_records(value) or (isinstance(value, dict) and any(map(_holds_records, value.values())))


def _segments(node: Any, key: str, around: Record) -> Iterator[tuple[str, Segment]]:
    if _is_records(node):
        if any(map(_holds_records, node[:100])):
            for item in node:
                yield from _segments(item, key, around)
        else:
            yield key, (around | {"list": key}, node)
    elif isinstance(node, dict):
        if not key and (records := _columnar(node)):
            yield key, (around, records)
            return
        around = around | _scalars(node, key)
        for child_key, child in node.items():
            if isinstance(child, dict) and not _holds_records(child):
                around |= _scalars(child, child_key)
        for child_key, child in node.items():
            if _holds_records(child):
                yield from _segments(child, child_key, around)


def _scalars(node: Record, key: str) -> Record:
    prefix = f"{key}." if key else ""
    return {prefix + name: value for name, value in node.items() if not isinstance(value, dict | list)}


def _columnar(node: Record) -> list[Record] | None:
    """The records of a table saved by column, or as names and rows, as pandas does."""
    values = list(node.values())
    if len(values) < 2 or _holds_records(node):
        return None
    names, rows = node.get("columns"), node.get("data")
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return [dict(zip(map(str, names), row, strict=False)) for row in rows]
    if all(isinstance(column, list) and len(column) == len(values[0]) for column in values):
        return [dict(zip(node, row, strict=True)) for row in zip(*values, strict=True)]
    if all(isinstance(column, dict) and column.keys() == values[0].keys() for column in values):
        return [{name: column[row] for name, column in node.items()} for row in values[0]]
    return None


def _table(name: str, segments: list[Segment]) -> Table:
    names: Record = {}
    for around, records in segments:
        for record in (*records, around):
            names |= record
    header = list(names)

    def read(positions: list[int]) -> Iterator[pl.DataFrame]:
        columns = [_column(header[position], segments).alias(str(position)) for position in positions]
        yield pl.DataFrame(columns).with_row_index(LINE, offset=1)

    return Table(name, "record", header=header, read=read)


def _column(name: str, segments: list[Segment]) -> pl.Series:
    values = [record.get(name, around.get(name)) for around, records in segments for record in records]
    # Yahoo can give a number as {"raw": 1200.5, "fmt": "1,200.50"}.
    values = [value.get("raw") if isinstance(value, dict) else value for value in values]
    if set(map(type, values)) <= {float, type(None)}:
        return pl.Series(values, dtype=pl.Float64)
    texts = [None if value is None else str(value).encode(errors="replace").decode() for value in values]
    return pl.Series(texts, dtype=pl.String)
