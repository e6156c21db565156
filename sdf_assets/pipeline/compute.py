"""Bring some partitions of one table up to date, a chunk at a time."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

import polars as pl

from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import Step
from sdf_assets.pipeline.tasks import Task
from sdf_assets.pipeline.workers import workers
from sdf_assets.settings import Compute
from sdf_assets.store import ledger
from sdf_assets.store.schema import frame_schema
from sdf_assets.store.tables import Table

Progress = Callable[[str, int], None]
Result = tuple[pl.DataFrame, pl.DataFrame]  # each partition's digest, and the rows

MOST_DAYS_PER_CHUNK = 732


def compute(plan: Plan, step: Step, days: pl.Series, options: Compute, progress: Progress) -> None:
    """Compute and store the partitions `days`. Each chunk is one transaction, and is stale until settled."""
    if step.prepare is None:
        ledger.enter(plan.db, step.name, days.to_list())
        progress(step.name, len(days))
        return
    tasks = chunk_tasks(plan, step, days, options)
    with workers(options) as pool:
        # A cumulative chunk reads what the one before it has stored.
        for digests, rows in (task() for task in tasks) if step.cumulative else pool.map(tasks):
            _store(plan, step, digests, rows)
            progress(step.name, len(digests))


def chunk_tasks(plan: Plan, step: Step, days: pl.Series, options: Compute) -> Iterator[Callable[[], Result]]:
    """Each reads its inputs only when it is drawn. Partitions that are no longer called for are emptied."""
    assert step.prepare
    is_wanted = days.is_in(plan.wanted(step).implode())
    if unwanted := days.filter(~is_wanted).to_list():
        yield partial(_run, frame_schema(step.table).to_frame().clone, step.table, unwanted)
    for chunk in _chunks(plan, step, days.filter(is_wanted), options.chunk_quotes):
        yield partial(_run, step.prepare(plan.db, chunk[0], chunk[-1], plan.method), step.table, chunk)


def _run(task: Task, table: type[Table], days: list[date]) -> Result:
    rows = task()
    return ledger.digests(table, days, rows), rows


def _store(plan: Plan, step: Step, digests: pl.DataFrame, rows: pl.DataFrame) -> None:
    with plan.db.transaction():
        plan.invalidate_dependents(step, ledger.write(plan.db, step.table, digests, rows))


def _chunks(plan: Plan, step: Step, days: pl.Series, most_quotes: int) -> Iterator[list[date]]:
    """Unbroken runs of `days`, each of about `most_quotes` at most, or of a few months."""
    n_quotes = {} if step.cumulative else dict(plan.db.rows("SELECT trade_date, n_quotes FROM chains"))
    longest = step.months_per_chunk or MOST_DAYS_PER_CHUNK
    chunk: list[date] = []
    size = 0
    for day in days:
        weight = 0 if step.monthly else n_quotes.get(day, 0)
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
