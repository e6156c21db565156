"""The same tables as in a warehouse, computed in memory from the same declarations."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from sdf_assets.pipeline.periods import Coverage
from sdf_assets.pipeline.steps import STEP_OF
from sdf_assets.pipeline.tasks import prepare
from sdf_assets.tables.declaration import Period
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain, Quote, chains_of
from sdf_assets.tables.schema import Table, frame_schema
from sdf_core.method import Method


def chosen_rows(
    rows: pl.DataFrame,
    table: type[Table],
    first: date | None,
    last: date | None,
    matching: pl.DataFrame | None,
) -> pl.DataFrame:
    """Those of a table's `rows` that are dated from `first` to `last` and agree with a row of `matching`."""
    is_within = rows[table.dated_by].is_between(first or date.min, last or date.max)
    rows = rows if is_within.all() else rows.filter(is_within)
    if matching is None:
        return rows
    return rows.join(matching, on=matching.columns, how="semi", maintain_order="left")


class MemoryTables:
    """Each table is computed when it is first read, and then kept."""

    def __init__(self, quotes: pl.DataFrame, index_levels: pl.DataFrame, method: Method) -> None:
        chains = chains_of(quotes.with_columns(source_file=pl.lit("", pl.Enum([""]))))
        self._frames: dict[type[Table], pl.DataFrame] = {
            Quote: quotes,
            Chain: chains,
            IndexLevel: index_levels,
        }
        last_close = max(index_levels["trade_date"], default=None)
        self.coverage = Coverage(chains["trade_date"], last_close, method)

    def whole(self, table: type[Table]) -> pl.DataFrame:
        if table not in self._frames:
            wanted = self.coverage.wanted(STEP_OF[table])
            self._frames |= self._compute(table, Period(wanted[0], wanted[-1]))
        return self._frames[table]

    def read(
        self,
        table: type[Table],
        first: date | None = None,
        last: date | None = None,
        columns: Sequence[str] | None = None,
        matching: pl.DataFrame | None = None,
    ) -> pl.DataFrame:
        """The rows dated from `first` to `last`.

        A single partition of a table that has not been computed yet is computed alone, so that one day's
        premia need not wait for the fits of all history.
        """
        step = STEP_OF.get(table)
        if step is None:  # one of the warehouse's own records
            return frame_schema(table).to_frame()
        is_single = first and last and first == (last.replace(day=1) if step.monthly else last)
        if first and is_single and table not in self._frames and not (step.cumulative or table.bulk):
            rows = self._compute(table, Period(first, first))[table]
        else:
            rows = self.whole(table)
        rows = chosen_rows(rows, table, first, last, matching)
        return rows.select(columns) if columns else rows

    def read_previous(self, table: type[Table], day: date) -> pl.DataFrame:
        """A cumulative table is always computed from its start, so no rows come before."""
        return frame_schema(table).to_frame()

    def _compute(self, table: type[Table], period: Period) -> dict[type[Table], pl.DataFrame]:
        stage = tuple(step for step in STEP_OF.values() if step.formula is STEP_OF[table].formula)
        frames = prepare(stage, self, period, self.coverage)()
        return {step.table: rows for step, rows in zip(stage, frames, strict=True)}
