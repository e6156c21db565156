"""Dagster's SQLite event log, made fast enough for a backfill of decades.

The stock storage builds a database engine for each event. This one keeps its engine and writes a batch in
one transaction, as Dagster's PostgreSQL storage does. It leans on internals, so Dagster's version is bounded.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sqlalchemy as sa
from dagster import DagsterEventType, EventLogEntry, FloatMetadataValue
from dagster._core.events import AssetMaterializationPlannedData
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable

# Dagster shows a partition as running or failed only if it has a planned event of its own.
MOST_PLANNED_SINGLY = 31


class BatchedSqliteEventLog(ConsolidatedSqliteEventLogStorage):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # The stock storage takes any file for a finished one, though a killed run may have only begun it.
        if not self.has_table("alembic_version"):
            self._init_db()
            del self._tables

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
        """The stock watcher waits for the main file to change, which a kept connection puts off."""
        return SqlPollingEventWatcher(self)

    @contextmanager
    def _connect(self) -> Iterator[sa.Connection]:
        with self._engine.begin() as connection:
            yield connection

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables

    @property
    def supports_partition_subset_in_asset_materialization_planned_events(self) -> bool:
        return True

    def store_event(self, event: EventLogEntry) -> None:
        for single in _planned_singly(event):
            super().store_event(single)

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        """Dagster batches the materialisations of one asset in one step, or a run's planned events."""
        if events[0].dagster_event_type != DagsterEventType.ASSET_MATERIALIZATION:
            super().store_event_batch(events)
            return
        insert = SqlEventLogStorageTable.insert().returning(SqlEventLogStorageTable.c.id)
        with self._connect() as connection:
            ids = sorted(connection.execute(insert, list(self._rows(events))).scalars())
            self._store_asset_event_tags(connection, events, ids)
            self._store_asset_event(connection, events[-1], ids[-1])

    def _rows(self, events: Sequence[EventLogEntry]) -> Iterator[dict[str, Any]]:
        """The stock rows. Serialising is half of an event's cost, so events that differ only in their
        partition, time and numbers are written by filling in the first of their kind."""
        patterns: dict[tuple[str, ...], tuple[Any, dict[str, Any], dict[str, Any]]] = {}
        for event in events:
            made = event.get_dagster_event().event_specific_data.materialization  # type: ignore[union-attr]
            fixed = [value for value in made.metadata.values() if not isinstance(value, FloatMetadataValue)]
            kind, labels = (
                (event.run_id, made.asset_key, made.tags, made.description, fixed),
                tuple(made.metadata),
            )
            if labels not in patterns or patterns[labels][0] != kind:
                row = self._event_to_row(event)
                patterns[labels] = kind, row, json.loads(row["event"])
            _, row, packed = patterns[labels]
            inner = packed["dagster_event"]["event_specific_data"]["materialization"]
            packed["timestamp"], inner["partition"] = event.timestamp, made.partition
            for entry, value in zip(inner["metadata_entries"], made.metadata.values(), strict=True):
                if isinstance(value, FloatMetadataValue):
                    entry["entry_data"]["value"] = value.value
            time = self._event_insert_timestamp(event)
            yield row | {"event": json.dumps(packed), "partition": made.partition, "timestamp": time}

    def watch(self, run_id: str, cursor: Any, callback: Any) -> None:
        self._poller.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._poller.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        if poller := vars(self).pop("_poller", None):
            poller.close()
        self._engine.dispose()


def _planned_singly(event: EventLogEntry) -> list[EventLogEntry]:
    """The plan of a short range as one event for each partition; any other event as it is."""
    if event.dagster_event_type != DagsterEventType.ASSET_MATERIALIZATION_PLANNED:
        return [event]
    planned = event.get_dagster_event()
    data = planned.asset_materialization_planned_data
    if data.partitions_subset is None or len(data.partitions_subset) > MOST_PLANNED_SINGLY:
        return [event]
    singles = (
        AssetMaterializationPlannedData(data.asset_key, key)
        for key in data.partitions_subset.get_partition_keys()
    )
    return [event._replace(dagster_event=planned._replace(event_specific_data=single)) for single in singles]
