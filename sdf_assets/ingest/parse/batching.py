"""Goes through a table batch by batch, and hands each to a parser with all that is known about its rows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.remarks import BadRowsError
from sdf_assets.ingest.formats.table import LINE, Table, printable
from sdf_assets.ingest.parse.cells import Cells, batches, plain_word
from sdf_assets.ingest.parse.other_rows import only_data
from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.parse.recognition import Binding
from sdf_assets.ingest.parse.spelling import find_spelling
from sdf_assets.ingest.vendors.layout import Fields

Parsed = TypeVar("Parsed")


def parsed_batches(
    table: Table, binding: Binding, reading: Reading, parse: Callable[[Cells], Parsed]
) -> Iterator[Parsed]:
    layout = binding.layout
    constants = _table_fields(table, binding, reading)
    sections = layout.section_fields(table) if layout.section_fields else {}
    spelling = None
    for cells in batches(table, binding.positions):
        cells = only_data(_filtered(cells, binding, reading), binding, reading)
        if not len(cells):
            continue
        cells = _with_sections(cells, sections).with_constants(constants)
        if layout.rewrite:
            cells = replace(cells, frame=layout.rewrite(cells.frame))
        if binding.is_mapped and reading.options.trade_date and "saved_at" not in binding.positions:
            cells = replace(cells, frame=cells.frame.drop("saved_at", strict=False))
        spelling = spelling or find_spelling(cells, binding, reading)
        yield from without_bad_rows(replace(cells, spelling=spelling), reading, parse)


def without_bad_rows(cells: Cells, reading: Reading, parse: Callable[[Cells], Parsed]) -> list[Parsed]:
    """Parse the batch. With --skip-bad-rows, try again without the rows that it is refused for."""
    while len(cells):
        counts = reading.counts()
        try:
            return [parse(cells)]
        except BadRowsError as error:
            cells.table.set_aside.skip_or_raise(error)
            reading.restore(counts)
            cells = cells.where(~np.isin(cells.frame[LINE].to_numpy(), error.lines))
    return []


def _table_fields(table: Table, binding: Binding, reading: Reading) -> Fields:
    layout = binding.layout
    fields = layout.table_fields(table) if layout.table_fields else {}
    for field, value in (layout.name_fields(table.name) if layout.name_fields else {}).items():
        if not any(known.endswith((field, "symbol")) for known in binding.positions | fields):
            fields[field] = value
            reading.warn(f"It states no {field}, so {printable(value)} was taken from the file's name.")
    return fields


def _filtered(cells: Cells, binding: Binding, reading: Reading) -> Cells:
    """The rows that pass the layout's `keep_rows` and `drop_rows`."""
    for rule in binding.filters:
        values, places = cells.distinct(rule.field)
        words = {plain_word(value) for value in rule.values}
        listed = np.array([plain_word("" if value is None else value) in words for value in values])
        kept = listed[places] == rule.keeps
        reading.leave_out(rule.what_it_drops, np.count_nonzero(~kept))
        cells = cells.where(kept)
    return replace(cells, frame=cells.frame.drop(rule.field for rule in binding.filters))


def _with_sections(cells: Cells, sections: dict[int, Fields]) -> Cells:
    """Give each row the fields of the last section that starts on or before its line."""
    if not sections:
        return cells
    starts = sorted(sections)
    fields = pl.DataFrame([{}, *(sections[start] for start in starts)], infer_schema_length=None)
    places = np.searchsorted(starts, cells.frame[LINE].to_numpy(), side="right")
    columns = [column.gather(places) for column in fields if column.name not in cells]
    return replace(cells, frame=cells.frame.with_columns(columns))
