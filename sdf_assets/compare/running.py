"""One comparison from start to end: copy the quotes, have the workers compute, and gather their results."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Protocol

import polars as pl
from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from sdf_assets.compare import jobs
from sdf_assets.compare.folder import Folder, Stored, file_name
from sdf_assets.compare.grid import Grid
from sdf_assets.compare.jobs import Job, Layout, short_hash
from sdf_assets.compare.results import Results, spa_tests, summarise
from sdf_assets.pipeline.periods import Coverage
from sdf_assets.pipeline.steps import QUOTES
from sdf_assets.pipeline.tasks import Source
from sdf_assets.pipeline.workers import Workers, independent_workers
from sdf_assets.settings import Compute
from sdf_assets.store.database import Database
from sdf_assets.store.headlines import with_order_of_home
from sdf_assets.tables.declaration import Period
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.schema import Table, frame_schema
from sdf_core.errors import UserError
from sdf_core.signals import headline
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.polynomial import TVS


class Progress(Protocol):
    """Receives the events of a comparison."""

    def note(self, text: str) -> None:
        """Something that the user should know."""

    def advance(self, phase: str, done: int, total: int) -> None:
        """So many of a phase's tasks are done."""


@dataclass(frozen=True)
class History:
    """The loaded tables. A comparison resumes only from an earlier one on a history of the same `name`."""

    name: str
    opened: Callable[[], AbstractContextManager[Source]]


def compare(
    history: History, grid: Grid, signals: Sequence[str], compute: Compute, progress: Progress
) -> Results:
    """Score every variant, and test the best variant of each of `signals`. If there are none, of tvs4."""
    signals = _checked_signals(grid, signals)
    name = f"sdfmon-compare-{short_hash(history.name, [each.model_dump_json() for each in grid.methods])}"
    with ExitStack() as stack:
        stack.enter_context(_alone(name, progress))
        folder = _folder(name, compute)
        with history.opened() as source:  # closed before the long work, so that no update of a home waits
            chains = source.read(Chain)
            variants = _variants(grid, chains, source)
            pool = stack.enter_context(independent_workers(compute))
            folder.create()
            existing = folder.names()
            n_quotes = dict(chains.select("trade_date", "n_quotes").iter_rows())
            periods = jobs.periods_of([QUOTES], variants[0], n_quotes, compute.chunk_quotes)
            loaded = _copy(source, periods, folder, existing, progress)
        planned, stored_scores = jobs.plan(loaded, variants, n_quotes, compute.chunk_quotes)
        _run(planned, folder, existing, pool, progress)

        distinct = {stored.name: stored for stored in stored_scores}
        if len(distinct) < len(stored_scores):
            progress.note("Some variants differ only in values that change no score on this history.")
        progress.advance("Testing the best variants", 0, 1)
        tasks = (partial(summarise, stored, signals, folder) for stored in distinct.values())
        summaries = dict(zip(distinct, pool.map(tasks), strict=True))
        scores, gains = map(
            _numbered, zip(*(summaries[stored.name] for stored in stored_scores), strict=True)
        )
        tests = spa_tests(gains, pool)
        progress.advance("Testing the best variants", 1, 1)
        folder.delete()
    if unscored := len(variants) - scores["variant"].n_unique():
        progress.note(f"{unscored} of the {len(variants)} variants scored no forecast, and so have no rows.")
    return Results(grid, signals, chains["trade_date"][0], chains["trade_date"][-1], scores, tests)


def _checked_signals(grid: Grid, signals: Sequence[str]) -> list[str]:
    known = [*dict.fromkeys(name for method in grid.methods for name in signals_of(method)), headline.NAME]
    for name in signals:
        if name not in known:
            raise UserError(f"No variant has the signal {name}. The signals are {', '.join(known)}.")
    return list(dict.fromkeys(signals)) or [TVS.name if TVS.name in known else known[0]]


def _variants(grid: Grid, chains: pl.DataFrame, source: Source) -> list[Coverage]:
    methods = [
        with_order_of_home(source, each) if isinstance(source, Database) else each for each in grid.methods
    ]
    last_close = max(source.read(IndexLevel)["trade_date"], default=None)
    variants = [Coverage(chains["trade_date"], last_close, method) for method in methods]
    if not any(variant.first_fit and variant.first_fit <= chains["trade_date"][-1] for variant in variants):
        months = chains["trade_date"].dt.month_start().n_unique()
        raise UserError(
            f"There is nothing to compare: scores begin with the first fit, and no variant has one in these "
            f"{months} months of chains. The settings estimation.min_history_months and estimation.first_fit "
            "say when it is."
        )
    return variants


def _folder(name: str, compute: Compute) -> Folder:
    parent = compute.shared_folder or str(_own_cache())
    if "://" in parent:
        return Folder(f"{parent.rstrip('/')}/{name}")
    return Folder(str(Path(parent).expanduser().resolve() / name))


def _own_cache() -> Path:
    return user_cache_path("sdfmon") / "compare"


@contextmanager
def _alone(name: str, progress: Progress) -> Iterator[None]:
    """The same comparison, started twice on one machine, would delete its files under the other's hands."""
    lock = FileLock(_own_cache() / f"{name}.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        progress.note("Waiting for the same comparison to end in another process.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _copy(
    source: Source, periods: Sequence[Period], folder: Folder, existing: set[str], progress: Progress
) -> Layout:
    """Write the loaded tables to the folder, the quotes in `periods` and each other table whole.

    Their names hash their rows, so a comparison never resumes from the results of other data.
    """
    loaded = {}
    for table in jobs.LOADED:
        files, columns = {}, jobs.kept_columns(table)
        for period in periods if table.bulk else [Period(date.min, date.max)]:
            rows = source.read(table, *period, columns) if table.bulk else _whole(source, table)[columns]
            digest = short_hash(len(rows), rows.select(pl.all().to_physical()).hash_rows().bitwise_xor())
            files[period] = file_name(f"{table.table_name()}-{digest}", period)
            if files[period] not in existing:
                folder.write(files[period], rows)
            if table.bulk:
                progress.advance(f"Copying {table.table_name()}", len(files), len(periods))
        loaded[table] = Stored(f"{table.table_name()}-{short_hash(*files.values())}", files)
    return loaded


def _whole(source: Source, table: type[Table]) -> pl.DataFrame:
    """With every declared column, although the rows of an analysis in memory have no file name."""
    schema = frame_schema(table)
    return pl.concat([schema.to_frame(), source.read(table)], how="diagonal_relaxed").cast(schema)


def _run(planned: list[Job], folder: Folder, existing: set[str], pool: Workers, progress: Progress) -> None:
    """Hand out the tasks of each job as soon as the jobs that it reads are done."""
    writer = {stored.name: job for job in planned for stored in job.writes.values()}
    order = TopologicalSorter(
        {job: [writer[each.name] for each in job.reads.values() if each.name in writer] for job in planned}
    )
    tasks = {job: job.tasks(folder, existing) for job in planned}
    left = Counter({job: len(own) for job, own in tasks.items()})
    total = sum(len(job.tasks(folder, set())) for job in planned)
    if done := total - left.total():
        progress.note(f"Resuming: an earlier run finished {done:,} of the {total:,} tasks.")
    queue: deque[tuple[Job, Callable[[], object]]] = deque()

    def queue_ready_jobs() -> None:
        while ready := order.get_ready():
            queue.extend((job, task) for job in ready for task in tasks[job])
            order.done(*(job for job in ready if not tasks[job]))

    order.prepare()
    queue_ready_jobs()
    progress.advance("Computing tables", done, total)
    for job in pool.drain(queue):
        done += 1
        progress.advance("Computing tables", done, total)
        left[job] -= 1
        if not left[job]:
            order.done(job)
            queue_ready_jobs()


def _numbered(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(rows.select(pl.lit(n).alias("variant"), pl.all()) for n, rows in enumerate(frames))
