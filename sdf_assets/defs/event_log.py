"""Dagster's SQLite event log, made fast enough for decades of partitions, and the purge of old events.

The stock storage builds a database engine for each event. This one keeps its engine, and can store many
events in one transaction. Only this file imports Dagster's internals, which is why its version is bounded.
"""

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from datetime import datetime
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from dagster import AssetKey, DagsterEventType, DagsterInstance, EventLogEntry
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage, SqlEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable as CHECKS
from dagster._core.storage.event_log.schema import AssetEventTagsTable as TAGS
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable as EVENTS

BATCH_SIZE = 1000

_PAGE_BYTES = 16_384  # an event fills just over half of SQLite's usual page, and would waste the rest
_BATCHED = (DagsterEventType.ASSET_MATERIALIZATION, DagsterEventType.ASSET_MATERIALIZATION_PLANNED)


def batching(instance: DagsterInstance) -> AbstractContextManager[None]:
    """Within this block, materialisations are stored in batches if the instance's event log can do that."""
    log = instance.event_log_storage
    return log.batching() if isinstance(log, BatchedSqliteEventLog) else nullcontext()


def can_purge(instance: DagsterInstance) -> bool:
    """Whether all events are in one SQL database. Dagster's default storage keeps a file for each run."""
    log = instance.event_log_storage
    return isinstance(log, SqlEventLogStorage) and not log.is_run_sharded


def purge(
    instance: DagsterInstance, run_ids: Sequence[str], assets: Collection[AssetKey], before: datetime
) -> None:
    """Delete the logs of some runs, and the assets' old materialisations that later ones have replaced.

    Dagster's own `delete_run` would take a run's materialisations too, and their partitions would be missing.
    """
    log, kind = instance.event_log_storage, EVENTS.c.dagster_event_type
    assert isinstance(log, SqlEventLogStorage)
    materialization = DagsterEventType.ASSET_MATERIALIZATION.value
    with log.index_transaction() as connection:
        for run_id in run_ids:
            is_log = sa.or_(kind.is_(None), kind != materialization)
            connection.execute(EVENTS.delete().where(EVENTS.c.run_id == run_id, is_log))
            connection.execute(CHECKS.delete().where(CHECKS.c.run_id == run_id))
        for asset in assets:
            of_asset = sa.and_(EVENTS.c.asset_key == asset.to_string(), kind == materialization)
            newest = sa.select(sa.func.max(EVENTS.c.id)).where(of_asset).group_by(EVENTS.c.partition)
            replaced = sa.select(EVENTS.c.id).where(
                of_asset, EVENTS.c.id.not_in(newest), EVENTS.c.timestamp < before.replace(tzinfo=None)
            )
            connection.execute(TAGS.delete().where(TAGS.c.event_id.in_(replaced)))
            connection.execute(EVENTS.delete().where(EVENTS.c.id.in_(replaced)))


class BatchedSqliteEventLog(ConsolidatedSqliteEventLogStorage):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._batch: list[EventLogEntry] | None = None
        super().__init__(*arguments, **options)
        # The stock storage takes any existing file as complete, though a killed run may have only begun it.
        if not self.has_table("alembic_version"):
            self._init_db()
            del self._tables

    def _init_db(self) -> None:
        Path(self._base_dir).mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(self.get_db_path(), timeout=60)) as link:
            link.executescript(f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA journal_mode = WAL")
        super()._init_db()

    @cached_property
    def _engine(self) -> sa.Engine:
        engine = sa.create_engine(self._conn_string, connect_args={"timeout": 60}, max_overflow=-1)
        # In WAL mode this can lose the last events to a power cut, but never corrupts the file.
        sa.event.listen(engine, "connect", lambda link, _: link.execute("PRAGMA synchronous = NORMAL"))
        return engine

    @cached_property
    def _tables(self) -> set[str]:
        return set(sa.inspect(self._engine).get_table_names())

    @cached_property
    def _poller(self) -> SqlPollingEventWatcher:
        """The stock watcher waits for the main file to change, which is late while a connection is open."""
        return SqlPollingEventWatcher(self)

    @contextmanager
    def _connect(self) -> Iterator[sa.Connection]:
        with self._engine.begin() as connection:
            yield connection

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables

    @contextmanager
    def batching(self) -> Iterator[None]:
        self._batch = []
        try:
            yield
            self._store_batch()
        finally:
            self._batch = None

    def store_event(self, event: EventLogEntry) -> None:
        if self._batch is not None and event.dagster_event_type in _BATCHED:
            self._batch.append(event)
            if len(self._batch) >= BATCH_SIZE:
                self._store_batch()
        else:
            self._store_batch()  # first, so that events stay in order
            super().store_event(event)

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        for is_batched, group in groupby(events, lambda event: event.dagster_event_type in _BATCHED):
            if is_batched:
                self._insert_together(list(group))
            else:
                for event in group:
                    super().store_event(event)

    def _store_batch(self) -> None:
        if events := self._batch:
            self._batch = []
            self._insert_together(events)

    def _insert_together(self, events: list[EventLogEntry]) -> None:
        rows = [self._event_to_row(event) for event in events]
        with self._connect() as connection:
            connection.execute(EVENTS.insert(), rows)
            # SQLite has one writer at a time, so the new rows have the last ids, with no gap.
            last_id = connection.execute(sa.select(sa.func.max(EVENTS.c.id))).scalar_one()
            ids = range(last_id - len(rows) + 1, last_id + 1)
            self._store_asset_event_tags(connection, events, ids)
            newest = {(row["asset_key"], row["dagster_event_type"]): place for place, row in enumerate(rows)}
            for place in sorted(newest.values()):
                self._store_asset_event(connection, events[place], ids[place])

    def watch(self, run_id: str, cursor: Any, callback: Any) -> None:
        self._poller.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._poller.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        if poller := vars(self).pop("_poller", None):
            poller.close()
        self._engine.dispose()
