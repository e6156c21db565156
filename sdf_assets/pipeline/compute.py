"""Bring some partitions of a stage's tables up to date, a chunk at a time."""

from collections.abc import Callable, Iterator
from contextlib import closing
from copy import copy
from datetime import date
from functools import partial

import polars as pl

from sdf_assets.pipeline.chunks import chunks
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import Stage, Step
from sdf_assets.pipeline.tasks import Task, prepare
from sdf_assets.pipeline.workers import workers
from sdf_assets.settings import Compute
from sdf_assets.store import ledger
from sdf_assets.store.database import Database
from sdf_assets.tables.declaration import Period
from sdf_assets.tables.schema import Table, frame_schema
from sdf_assets.threads import drawn_ahead

Progress = Callable[[str, int], None]
Result = tuple[pl.DataFrame, pl.DataFrame]  # each partition's digest, and the rows

BYTES_PER_WRITE = 24_000_000  # DuckDB writes small transactions twice: to its log, and then to the file


def compute(plan: Plan, stage: Stage, days: pl.Series, options: Compute, progress: Progress) -> None:
    """Compute and store the partitions `days`. Each is written whole, and stays stale until it is marked."""
    first = stage[0]
    if not first.inputs:
        ledger.enter(plan.db, first.name, days)
        progress(first.name, len(days))
        return
    if first.cumulative or first.reads_on_demand:  # such a task needs the warehouse while it runs
        for task in chunk_tasks(plan, stage, days, options):
            for step, result in zip(stage, task(), strict=True):
                _store(plan, step, [result])
                progress(step.name, len(result[0]))
        return
    # One thread reads, the workers compute and this thread writes, all at once.
    reading = copy(plan)
    reading.db = Database(plan.db.connection.cursor())
    waiting: dict[Step, list[Result]] = {step: [] for step in stage}
    with (
        closing(reading.db.connection),
        drawn_ahead(chunk_tasks(reading, stage, days, options)) as tasks,
        workers(options) as pool,
    ):
        for results in pool.map(tasks):
            for step, result in zip(stage, results, strict=True):
                waiting[step].append(result)
                progress(step.name, len(result[0]))
                if sum(rows.estimated_size() for _, rows in waiting[step]) >= BYTES_PER_WRITE:
                    _store(plan, step, waiting[step])
                    waiting[step].clear()
    for step, results in waiting.items():
        if results:
            _store(plan, step, results)


def chunk_tasks(
    plan: Plan, stage: Stage, days: pl.Series, options: Compute
) -> Iterator[Callable[[], list[Result]]]:
    """A task for each chunk of `days`. A chunk's inputs are read when its task is taken from the iterator.

    Partitions that are no longer called for get a task that empties them.
    """
    tables = [step.table for step in stage]
    is_wanted = days.is_in(plan.wanted(stage[0]).implode())
    if unwanted := days.filter(~is_wanted).to_list():
        yield partial(_run, [frame_schema(table).to_frame() for table in tables].copy, tables, unwanted)
    n_quotes = dict(plan.db.rows("SELECT trade_date, n_quotes FROM chains"))
    for chunk in chunks(stage, days.filter(is_wanted), n_quotes, options.chunk_quotes):
        yield partial(
            _run, prepare(stage, plan.db, Period(chunk[0], chunk[-1]), plan.coverage), tables, chunk
        )


def _run(task: Task, tables: list[type[Table]], days: list[date]) -> list[Result]:
    results = []
    for table, rows in zip(tables, task(), strict=True):
        if (days[-1] - days[0]).days >= len(days):  # the formula has also computed the days in between
            rows = rows.filter(pl.col(table.dated_by).is_in(days))
        results.append((ledger.digests(table, days, rows), rows))
    return results


def _store(plan: Plan, step: Step, results: list[Result]) -> None:
    digests, rows = (pl.concat(parts, how="vertical_relaxed") for parts in zip(*results, strict=True))
    with plan.db.transaction():
        plan.invalidate_dependents(step, ledger.write(plan.db, step.table, digests, rows))
