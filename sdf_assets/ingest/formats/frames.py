"""Tables whose columns have types: Parquet files, and pandas or polars frames."""

from collections.abc import Iterator
from typing import IO, Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet

from sdf_assets.ingest.formats.containers import refusing_damage
from sdf_assets.ingest.formats.table import LINE, Table
from sdf_core.errors import UserError

BATCH_ROWS = 450_000
_FEW_WORDS = 100


def parquet_table(name: str, file: IO[bytes]) -> Table:
    with refusing_damage(name):
        metadata = pyarrow.parquet.read_metadata(file)
        schema = metadata.schema.to_arrow_schema()
        # A value inside a column of objects is named as in JSON: last_quote.bid.
        header = [inner.name for column in schema for inner in column.flatten()]
        texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
        parquet = pyarrow.parquet.ParquetFile(
            file,
            metadata=metadata,
            read_dictionary=[text for text in texts if text in schema.names],
            buffer_size=1 << 20,
            pre_buffer=False,
        )

    def read(positions: list[int]) -> Iterator[pl.DataFrame]:
        names, first = [header[position] for position in positions], 1
        with refusing_damage(name, KeyError):  # pyarrow cannot tell two columns of one name apart
            for batch in parquet.iter_batches(BATCH_ROWS, columns=names, use_threads=False):
                flat = pa.Table.from_batches([batch]).flatten()
                columns = [_from_arrow(flat[header[at]].chunk(0)).alias(str(at)) for at in positions]
                yield pl.DataFrame(columns).with_row_index(LINE, offset=first)
                first += batch.num_rows

    return Table(name, header=header, read=read)


def _from_arrow(column: pa.Array) -> pl.Series:
    """A few words, such as C and P, keep their codes, which saves comparing every row's text."""
    if not pa.types.is_dictionary(column.type):
        return pl.Series(column)
    if len(column.dictionary) <= _FEW_WORDS:
        words = column.dictionary.to_pylist()
        if len(set(words)) == len(words) and all(isinstance(w, str) and w.isalpha() for w in words):
            return pl.Series(column.indices.cast(pa.uint8(), safe=False)).cat.to(pl.Enum(words))
    return pl.Series(column.dictionary_decode())


def frame_table(frame: Any) -> Table:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        header, columns = frame.columns, frame.get_columns()
    elif hasattr(frame, "reset_index"):
        header, columns = _pandas_columns(frame)
    else:
        raise UserError(f"Expected a pandas or polars DataFrame, not {type(frame).__name__}.")

    def read(positions: list[int]) -> Iterator[pl.DataFrame]:
        chosen = [as_polars(columns[position]).alias(str(position)) for position in positions]
        yield pl.DataFrame(chosen).with_row_index(LINE, offset=1)

    return Table("the frame", header=header, read=read)


def _pandas_columns(frame: Any) -> tuple[list[str], list[Any]]:
    """The columns, and the levels of the index that have a name or hold dates."""
    frame = frame.to_frame(frame.name or "close") if frame.ndim == 1 else frame
    named = [(" ".join(map(str, n)) if isinstance(n, tuple) else str(n), c) for n, c in frame.items()]
    for position, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(position)
        name = name or ("date" if level.inferred_type.startswith("date") else None)
        if name is not None and name not in frame.columns:
            named.append((str(name), level.to_series()))
    return [name for name, _ in named], [column for _, column in named]


def as_polars(column: Any) -> pl.Series:
    if isinstance(column, pl.Series):
        if column.dtype == pl.Object:
            return pl.Series([str(value) for value in column])
        return column.cast(pl.String) if column.dtype == pl.Categorical else column
    try:
        return as_polars(pl.Series(pa.array(column, from_pandas=True)))
    except (pa.ArrowException, pl.exceptions.PolarsError):  # mixed types, or a zone that is only an offset
        return pl.Series([str(value) for value in column], dtype=pl.String)
