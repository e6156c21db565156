"""Turns a declaration into a call: reads the inputs of a period, and binds them to the formula."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any, Protocol

import polars as pl

from sdf_assets.pipeline.periods import Coverage, longest_reach
from sdf_assets.pipeline.steps import STEP_OF, Stage
from sdf_assets.tables.declaration import Formula, Input, Period, Reach
from sdf_assets.tables.schema import Table, frame_schema

Task = Callable[[], list[pl.DataFrame]]


class Source(Protocol):
    """Where inputs are read from: the warehouse, or the frames of an analysis in memory."""

    def read(
        self,
        table: type[Table],
        first: date | None = None,
        last: date | None = None,
        columns: Sequence[str] | None = None,
        matching: pl.DataFrame | None = None,
    ) -> pl.DataFrame: ...

    def read_previous(self, table: type[Table], day: date) -> pl.DataFrame: ...


def prepare(stage: Stage, source: Source, period: Period, coverage: Coverage) -> Task:
    """Read what the stage needs for a period, and give the call that computes the rows of each of its steps.

    Unless a step reads on demand, the call touches no file and can be pickled, so it may run on another
    thread or machine.
    """
    tables = [step.table for step in stage]
    arguments: dict[str, Any] = {"method": coverage.method, "period": period, "first_fit": coverage.first_fit}
    bound: dict[type[Table], dict[str, Any]] = {}
    already_read: dict[tuple[Input, tuple[str, ...]], Any] = {}
    for formula in dict.fromkeys(step.formula for step in stage if step.formula):
        given = {name: value for name, value in arguments.items() if name in formula.parameters}
        for name, used in formula.inputs.items():
            if used.table not in tables or used.reach is Reach.PREVIOUS:
                request = used, tuple(formula.columns.get(used.table, ()))
                if request not in already_read:
                    already_read[request] = _read(source, formula, used, period, coverage)
                given[name] = already_read[request]
        bound[formula.tables[0]] = given
    return partial(_compute, tables, bound)


def _compute(tables: list[type[Table]], bound: dict[type[Table], dict[str, Any]]) -> list[pl.DataFrame]:
    """Call each formula in turn. An input that was not read is the result of an earlier one."""
    results: dict[type[Table], pl.DataFrame] = {}
    for table, given in bound.items():
        formula = STEP_OF[table].formula
        assert formula is not None
        computed = {name: results[used.table] for name, used in formula.inputs.items() if name not in given}
        frames = formula.function(**given, **computed)
        for each, rows in zip(formula.tables, frames if isinstance(frames, tuple) else [frames], strict=True):
            schema = frame_schema(each)
            results[each] = rows.select(schema.names()).cast(schema)
    return [results[table] for table in tables]


def _read(source: Source, formula: Formula, used: Input, period: Period, coverage: Coverage) -> Any:
    if used.reach is Reach.PREVIOUS:
        return source.read_previous(used.table, period.first)
    first, last = _reach(formula, used, period, coverage)

    def reader(since: date | None = None, matching: pl.DataFrame | None = None) -> pl.DataFrame:
        start = max(since, first) if since and first else since or first
        return source.read(used.table, start, last, formula.columns.get(used.table), matching)

    return reader if used.on_demand else reader()


def _reach(formula: Formula, used: Input, period: Period, coverage: Coverage) -> tuple[date | None, date]:
    """The first and the last day of the rows that an input holds. None stands for the start of the data."""
    is_monthly = used.table in STEP_OF and STEP_OF[used.table].monthly
    last = period.last - timedelta(days=1) if formula.months_per_chunk and not is_monthly else period.last
    if used.reach is Reach.HISTORY or (used.reach is Reach.RECENT and "first_fit" in formula.parameters):
        return None, last
    first = period.first if used.reach is Reach.SAME_DAY else period.first - longest_reach(coverage.method)
    return first.replace(day=1) if is_monthly else first, last
