"""Dagster's SQLite event log, made fast enough for a backfill of decades.

The stock storage builds a database engine for each event. This one keeps its engine, and writes the events
of a whole range as copies of its last one. It leans on internals, so Dagster's version is bounded.
"""

import json
import sqlite3
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa
from dagster import AssetKey, DagsterEventType, EventLogEntry, serialize_value
from dagster._core.definitions.metadata import normalize_metadata
from dagster._core.events import AssetMaterializationPlannedData
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher

# Dagster shows a partition as running or failed only if it has a planned event of its own.
MOST_PLANNED_SINGLY = 31


_PAGE_BYTES = 16_384  # an event fills little over half of SQLite's usual page, and so would waste the rest
_BLANK, _NUMBER = "\0", 1.2345678987654321e-300  # stand-ins that no real event holds


class Earlier(NamedTuple):
    """Partitions in order, the metadata of those that have their own, and the names of the last one's own."""

    partitions: Sequence[str]
    metadata: Mapping[str, Mapping[str, Any]]
    not_shared: Collection[str]


class BatchedSqliteEventLog(ConsolidatedSqliteEventLogStorage):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._announced: dict[tuple[str, AssetKey | None], Earlier] = {}
        super().__init__(*arguments, **options)
        # The stock storage takes any file for a finished one, though a killed run may have only begun it.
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
        if event.dagster_event_type == DagsterEventType.ASSET_MATERIALIZATION:
            key = event.run_id, event.get_dagster_event().asset_key
            if earlier := self._announced.pop(key, None):
                self._store_copies(event, earlier)
        for single in _planned_singly(event):
            super().store_event(single)

    def announce(self, run_id: str, asset: AssetKey, earlier: Earlier) -> None:
        """Have the run's next materialisation of the asset stand for some earlier partitions too."""
        self._announced[run_id, asset] = earlier

    def _store_copies(self, event: EventLogEntry, earlier: Earlier) -> None:
        row = self._event_to_row(event)
        shared = {name: value for name, value in row.items() if name not in ("event", "partition")}
        shared["timestamp"] = row["timestamp"].isoformat(" ", "microseconds")  # as SQLAlchemy stores it
        with self._connect() as connection:
            # A write comes first, so that no other process can take ids between it and the tags.
            connection.exec_driver_sql(
                f"INSERT INTO event_logs (event, partition, {', '.join(shared)}) "
                f"VALUES (?, ?{', ?' * len(shared)})",
                [(text, key, *shared.values()) for key, text in _serialized(event, earlier)],
            )
            for name, value in self._tags_for_asset_event(event).items():
                connection.exec_driver_sql(
                    "INSERT INTO asset_event_tags (event_id, asset_key, key, value, event_timestamp) "
                    "SELECT id, asset_key, ?, ?, timestamp FROM event_logs "
                    "WHERE id > (SELECT max(id) FROM event_logs) - ?",
                    (name, value, len(earlier.partitions)),
                )

    def watch(self, run_id: str, cursor: Any, callback: Any) -> None:
        self._poller.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._poller.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        if poller := vars(self).pop("_poller", None):
            poller.close()
        self._engine.dispose()


def _serialized(event: EventLogEntry, earlier: Earlier) -> Iterator[tuple[str, str]]:
    """Each partition's event. Those that differ only in their numbers fill in one pattern."""
    patterns: dict[tuple[str, ...], str] = {}
    for key in earlier.partitions:
        own = earlier.metadata.get(key, {})
        if not all(type(value) is float and isfinite(value) for value in own.values()):
            yield key, _with(event, key, own, earlier.not_shared)
            continue
        if (names := tuple(own)) not in patterns:
            text = _with(event, _BLANK, dict.fromkeys(names, _NUMBER), earlier.not_shared).replace("%", "%%")
            # Keys are serialised in alphabetical order, so the metadata comes before the partition.
            patterns[names] = text.replace(repr(_NUMBER), "%r").replace(json.dumps(_BLANK), '"%s"')
        yield key, patterns[names] % (*own.values(), key)


def _with(event: EventLogEntry, key: str, own: Mapping[str, Any], not_shared: Collection[str]) -> str:
    inner = event.get_dagster_event()
    data = inner.step_materialization_data
    shared = {name: value for name, value in data.materialization.metadata.items() if name not in not_shared}
    made = data.materialization._replace(partition=key, metadata={**shared, **normalize_metadata(own)})
    return serialize_value(
        event._replace(dagster_event=inner._replace(event_specific_data=data._replace(materialization=made)))
    )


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
