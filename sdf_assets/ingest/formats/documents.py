"""JSON. Each list of records is a table, and what surrounds the list becomes columns of it.

In {"data": {"close": 1, "options": [{"quote": {"bid": 2}}]}} the table has the columns `quote.bid`,
`data.close` and `list`, which is "options". A key that begins with a digit or is an option's symbol is a
value and not a name. Such keys become the columns `key`, `key.1` and so on, from the outside in.
"""

import json
import re
import sys
from collections import ChainMap, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import polars as pl

from sdf_assets.ingest.formats.table import LINE, MOST_COLUMNS, IsHeader, NotDataError, Table
from sdf_core.errors import UserError

Record = dict[str, Any]
Path = tuple[str, ...]

_VALUE_KEY = re.compile(r"\W?\d|.{0,12}\d{6}[CP]\d")
_SIDE = re.compile(r"(?i)^(call|put)s?")
_SAMPLE_RECORDS = 100
# The memory that Python takes for an object or list, and for a value, and what it may take for each byte
# of input.limits.document_bytes. Vendors' documents take up to 7.
_BYTES_PER_CONTAINER, _BYTES_PER_VALUE, _MOST_GROWTH = 200, 60, 8


@dataclass(frozen=True, slots=True)
class _Segment:
    """One list of records, and the values that surround it."""

    name: str
    around: tuple[Record, ...]  # from the inside out; lists side by side share the outer ones
    records: list[Record]


def json_tables(name: str, text: str, most_bytes: int, is_chain: IsHeader) -> list[Table]:
    """`is_chain` tells a record that is a quote, and holds a list of its own, from one that wraps quotes."""
    _check_memory(name, text, most_bytes)
    lists: dict[str, list[_Segment]] = defaultdict(list)
    try:
        document = _parse(name, text)
        del text
        for segment in _segments(document, "", (), is_chain):
            lists[_SIDE.sub("side", segment.name)].append(segment)  # calls and puts make one table
        if not lists:
            raise NotDataError(f"{name}: this JSON holds no list of records.")
        if len(lists) > MOST_COLUMNS:
            raise NotDataError(f"{name}: this JSON holds more than {MOST_COLUMNS:,} different lists.")
        return [_table(name, segments) for segments in lists.values()]
    except RecursionError:
        raise UserError(f"{name}: the JSON is nested too deeply to be a table.") from None


def _check_memory(name: str, text: str, most_bytes: int) -> None:
    n_containers, n_values = text.count("{") + text.count("["), text.count(",") + text.count("\n")
    n_containers += 2 * sum(1 for _ in re.finditer(r"\[\s*\{", text))  # each list of records is a segment too
    widening = sys.getsizeof(text) - len(text)  # One rare character makes every other take up to 4 bytes.
    needed = n_containers * _BYTES_PER_CONTAINER + n_values * _BYTES_PER_VALUE + widening
    if needed > _MOST_GROWTH * most_bytes:
        raise UserError(
            f"{name}: JSON is read whole, and this one holds too many values "
            "(input.limits.document_bytes). Split it, or save it as CSV or Parquet."
        )


def _parse(name: str, text: str) -> Any:
    """One document, or a list of those that follow each other, as in JSON Lines."""
    documents: list[Any] = []
    decoder, end = json.JSONDecoder(parse_int=float), 0
    # The decoder shares equal keys only within one document, which would double the memory of JSON Lines.
    later = json.JSONDecoder(
        parse_int=float, object_pairs_hook=lambda pairs: {sys.intern(k): v for k, v in pairs}
    )
    more = re.compile(r"\S")
    try:
        while start := more.search(text, end):
            document, end = (later if documents else decoder).raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        at_end = not re.search(r"[\]}]", text[error.pos :]) or error.msg.startswith("Unterminated")
        cause = "is cut short. Fetch it again" if at_end else f"is not valid ({error.msg})"
        raise UserError(f"{name}, line {error.lineno}, column {error.colno}: the JSON {cause}.") from None
    if len(documents) == 1:
        return documents[0]
    return [
        item for document in documents for item in (document if isinstance(document, list) else [document])
    ]


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _is_keyed_records(value: Any) -> bool:
    """Whether this is an object such as {"SPXW240322C04000000": {"bid": 1}}."""
    return (
        isinstance(value, dict)
        and bool(value)
        and all(_VALUE_KEY.match(key) and isinstance(item, dict) for key, item in value.items())
    )


def _holds_records(value: Any) -> bool:
    if isinstance(value, dict):
        return _is_keyed_records(value) or any(map(_holds_records, value.values()))
    return _is_records(value)


def _segments(node: Any, name: str, around: tuple[Record, ...], is_chain: IsHeader) -> Iterator[_Segment]:
    """`name` is the nearest key above the node that is a name, and `around` holds the values above it."""
    if _is_records(node):
        sample = node[:_SAMPLE_RECORDS]
        if any(map(_holds_records, sample)) and not is_chain([*_paths(sample), *ChainMap(*around)]):
            for item in node:
                yield from _segments(item, name, around, is_chain)
        else:
            yield _Segment(name, around, node)
    elif _is_keyed_records(node) and not any(map(_holds_records, node.values())):
        column = _next_key_column(around)
        for key, record in node.items():
            record[column] = key
        yield _Segment(name, around, list(node.values()))
    elif isinstance(node, dict):
        if not name and (records := _columnar(node)):
            yield _Segment(name, around, records)
            return
        holders = {key: child for key, child in node.items() if _holds_records(child)}
        around = (_surroundings({key: node[key] for key in node if key not in holders}, name), *around)
        for key, child in holders.items():
            if _VALUE_KEY.match(key):
                yield from _segments(child, name, ({_next_key_column(around): key}, *around), is_chain)
            else:
                yield from _segments(child, key, around, is_chain)


def _next_key_column(around: tuple[Record, ...]) -> str:
    columns = (f"key.{depth}" if depth else "key" for depth in count())
    return next(column for column in columns if not any(column in values for values in around))


def _surroundings(node: Record, name: str) -> Record:
    """The values that stand beside a list. Each is named after the object that holds it."""
    values = {}
    for column, path in _paths([node]).items():
        if not isinstance(value := _value_at(node, path), list):
            values[sys.intern(f"{name}.{column}" if name and len(path) == 1 else column)] = value
    return values


def _paths(records: Iterable[Record]) -> dict[str, Path]:
    """The way to each value of the records, by its column's name. It stops soon after MOST_COLUMNS."""
    keys: Record = {}
    inner: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        keys |= record
        if len(keys) > MOST_COLUMNS:
            break
        for key, value in record.items():
            if type(value) is dict and "raw" not in value:
                inner[key].append(value)
    paths: dict[str, Path] = {}
    for key in keys:
        if key not in inner:
            paths[key] = (key,)
        elif len(paths) <= MOST_COLUMNS:
            paths |= {f"{key}.{column}": (key, *path) for column, path in _paths(inner[key]).items()}
    return paths


def _value_at(node: Any, path: Path, default: Any = None) -> Any:
    for key in path:
        if not isinstance(node, dict) or key not in node:
            return default
        node = node[key]
    # Yahoo can give a number as {"raw": 1200.5, "fmt": "1,200.50"}.
    return node.get("raw") if isinstance(node, dict) else node


def _columnar(node: Record) -> list[Record] | None:
    """The records of a table saved by column, or as names and rows, as pandas does."""
    values = list(node.values())
    if len(values) < 2 or any(map(_is_records, values)):
        return None
    names, rows = node.get("columns"), node.get("data")
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return [dict(zip(map(str, names), row, strict=False)) for row in rows]
    if all(isinstance(column, list) and len(column) == len(values[0]) for column in values):
        return [dict(zip(node, row, strict=True)) for row in zip(*values, strict=True)]
    is_indexed = all(isinstance(column, dict) and column.keys() == values[0].keys() for column in values)
    if is_indexed and not _holds_records(node):
        return [{name: column[row] for name, column in node.items()} for row in values[0]]
    return None


def _table(name: str, segments: list[_Segment]) -> Table:
    paths = _paths(record for segment in segments for record in segment.records)
    levels = {id(values): values for segment in segments for values in reversed(segment.around)}
    surrounding = {column: (column,) for values in levels.values() for column in values}
    paths |= {
        column: path for column, path in (surrounding | {"list": ("list",)}).items() if column not in paths
    }
    if len(paths) > MOST_COLUMNS:
        raise NotDataError(f"{name}: its records have more than {MOST_COLUMNS:,} different keys.")
    header = list(paths)

    def read(positions: list[int]) -> Iterator[pl.DataFrame]:
        columns = [_column(header[at], paths[header[at]], segments).alias(str(at)) for at in positions]
        yield pl.DataFrame(columns).with_row_index(LINE, offset=1)

    return Table(name, "record", header=header, read=read)


def _column(name: str, path: Path, segments: list[_Segment]) -> pl.Series:
    values = []
    for segment in segments:
        shared = (
            segment.name if name == "list" else next((v[name] for v in segment.around if name in v), None)
        )
        values += [_value_at(record, path, shared) for record in segment.records]
    if set(map(type, values)) <= {float, type(None)}:
        return pl.Series(values, dtype=pl.Float64)
    texts = [None if value is None else _as_text(value) for value in values]
    return pl.Series(texts, dtype=pl.String)


def _as_text(value: object) -> str:
    return "[...]" if isinstance(value, list) else str(value).encode(errors="replace").decode()
