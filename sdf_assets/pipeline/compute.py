"""Bring some partitions of one table up to date, a chunk at a time."""

from collections.abc import Callable, Iterator
from contextlib import closing
from copy import copy
from datetime import date
from functools import partial

import polars as pl

from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import Step
from sdf_assets.pipeline.tasks import Task
from sdf_assets.pipeline.workers import drawn_ahead, workers
from sdf_assets.settings import Compute
from sdf_assets.store import ledger
from sdf_assets.store.database import Database
from sdf_assets.store.schema import frame_schema
from sdf_assets.store.tables import Table

Progress = Callable[[str, int], None]
Result = tuple[pl.DataFrame, pl.DataFrame]  # each partition's digest, and the rows

MOST_DAYS_PER_CHUNK = 732
BYTES_PER_WRITE = 24_000_000  # DuckDB writes small transactions twice: to its log, and then to the file


def compute(plan: Plan, step: Step, days: pl.Series, options: Compute, progress: Progress) -> None:
    """Compute and store the partitions `days`. Each is written whole, and is stale until settled."""
    if step.prepare is None:
        ledger.enter(plan.db, step.name, days.to_list())
        progress(step.name, len(days))
        return
    if step.cumulative:  # each chunk reads what the one before it has stored
        for task in chunk_tasks(plan, step, days, options):
            _store(plan, step, [result := task()])
            progress(step.name, len(result[0]))
        return
    # One thread reads, the workers compute and this thread writes, all at once.
    reading, waiting = copy(plan), []
    reading.db = Database(plan.db.connection.cursor())
    with (
        closing(reading.db.connection),
        drawn_ahead(chunk_tasks(reading, step, days, options)) as tasks,
        workers(options) as pool,
    ):
        for result in pool.map(tasks):
            waiting.append(result)
            progress(step.name, len(result[0]))
            if sum(rows.estimated_size() for _, rows in waiting) >= BYTES_PER_WRITE:
                _store(plan, step, waiting)
                waiting.clear()
    if waiting:
        _store(plan, step, waiting)


def chunk_tasks(plan: Plan, step: Step, days: pl.Series, options: Compute) -> Iterator[Callable[[], Result]]:
    """Each reads its inputs only when it is drawn. Partitions that are no longer called for are emptied."""
    assert step.prepare
    is_wanted = days.is_in(plan.wanted(step).implode())
    if unwanted := days.filter(~is_wanted).to_list():
        yield partial(_run, frame_schema(step.table).to_frame().clone, step.table, unwanted)
    for chunk in _chunks(plan, step, days.filter(is_wanted), options.chunk_quotes):
        yield partial(_run, step.prepare(plan.db, chunk[0], chunk[-1], plan.method), step.table, chunk)


def _run(task: Task, table: type[Table], days: list[date]) -> Result:
    rows = task().select(frame_schema(table).names())
    return ledger.digests(table, days, rows), rows


def _store(plan: Plan, step: Step, results: list[Result]) -> None:
    digests, rows = (pl.concat(parts, how="vertical_relaxed") for parts in zip(*results, strict=True))
    with plan.db.transaction():
        plan.invalidate_dependents(step, ledger.write(plan.db, step.table, digests, rows))


def _chunks(plan: Plan, step: Step, days: pl.Series, most_quotes: int) -> Iterator[list[date]]:
    """Unbroken runs of `days`, each of about `most_quotes` at most, or of a few months."""
    n_quotes = dict(plan.db.rows("SELECT trade_date, n_quotes FROM chains")) if step.reads_quotes else {}
    longest = step.months_per_chunk or MOST_DAYS_PER_CHUNK
    chunk: list[date] = []
    size = 0
    for day in days:
        weight = n_quotes.get(day, 0)
        if chunk and (
            (day - chunk[-1]).days > (31 if step.monthly else 1)
            or len(chunk) == longest
            or (weight and size + weight > most_quotes)
        ):
            yield chunk
            chunk, size = [], 0
        chunk.append(day)
        size += weight
    if chunk:
        yield chunk
