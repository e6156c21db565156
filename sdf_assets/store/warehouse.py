"""Open the warehouse's two files, for writing or for reading.

DuckDB lets no process write a file that another has open. So the one writer works on `private.duckdb`
under a lock, and everyone else reads `sdf.duckdb`, a snapshot that is replaced by an atomic rename.
"""

import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
from filelock import FileLock, Timeout

from sdf_assets.files import replacing
from sdf_assets.store import migrations
from sdf_assets.store.database import Database
from sdf_core.errors import UserError

_NO_DOWNLOADS = {"autoinstall_known_extensions": "false"}
_WRITER_CONFIG: dict[str, Any] = {
    "memory_limit": "500MB",  # keeps a backfill's memory flat: without it DuckDB caches all that it writes
    "checkpoint_threshold": "64MB",
}
_writers = threading.local()  # the connections that this thread has open for writing, by path


class BusyError(Exception):
    """Another process is writing, and the caller chose not to wait."""


def connect(path: Path, *, read_only: bool = False, **config: str) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(str(path), read_only=read_only, config={**_NO_DOWNLOADS, **config})
    connection.execute("SET enable_progress_bar = false")
    return connection


def _try_reading(path: Path) -> duckdb.DuckDBPyConnection | None:
    try:
        return connect(path, read_only=True, enable_external_access="false")
    except (duckdb.IOException, duckdb.ConnectionException, duckdb.ResourceInUseException):
        return None


def wal_of(path: Path) -> Path:
    """The file's write-ahead log. Delete it with the file, or DuckDB replays it into a new one."""
    return path.with_name(path.name + ".wal")


class Warehouse:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.private = self.folder / "private.duckdb"
        self.snapshot = self.folder / "sdf.duckdb"

    @contextmanager
    def writing(self, *, wait: bool = True) -> Iterator[Database]:
        """The private file, created or migrated as needed. Nested calls share the lock and connection."""
        held = vars(_writers)
        if str(self.private) in held:
            yield held[str(self.private)]
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        with self._locked(wait):
            version = self._version()
            with closing(connect(self.private, **_WRITER_CONFIG)) as connection:
                db = Database(connection)
                if version < migrations.current_version():
                    migrations.migrate(db, version)
                migrations.add_declared(db)
                held[str(self.private)] = db
                try:
                    yield db
                finally:
                    del held[str(self.private)]

    @contextmanager
    def reading(self, *, bulk: bool = False) -> Iterator[Database]:
        """A read-only connection to the snapshot, which never waits for a run.

        With `bulk`, or if the snapshot cannot be used, this waits for any run and opens the private file.
        """
        if held := vars(_writers).get(str(self.private)):
            yield held
            return
        if not bulk and self.snapshot.exists():
            with self.open_snapshot() as db:
                if db and migrations.stored_version(db, self.snapshot) == migrations.current_version():
                    yield db
                    return
        self.require()
        with self._locked(wait=True):
            if (version := self._version()) < migrations.current_version():
                with closing(connect(self.private)) as connection:
                    migrations.migrate(Database(connection), version)
            with closing(connect(self.private, read_only=True, enable_external_access="false")) as connection:
                yield Database(connection)

    def require(self) -> None:
        if not self.private.exists():
            raise UserError(
                f"There is no warehouse in {self.folder}. Load option chains with `sdfmon run FILE`, "
                "or name another home with --home."
            )

    @contextmanager
    def open_snapshot(self) -> Iterator[Database | None]:
        """Gives None if the snapshot is damaged. If an analyst has it open for writing, a copy is read."""
        with ExitStack() as stack:
            connection = _try_reading(self.snapshot)
            if connection is None:
                connection = _try_reading(
                    Path(shutil.copy(self.snapshot, stack.enter_context(TemporaryDirectory())))
                )
            yield None if connection is None else Database(stack.enter_context(closing(connection)))

    def _version(self) -> int:
        """The private file's format version, read without changing the file. A missing file is created."""
        if not self.private.exists():
            if self.snapshot.exists():
                raise UserError(
                    f"{self.private} is missing, and {self.snapshot.name} alone holds no quotes. Restore it "
                    f"from a backup, or move {self.snapshot.name} away to start an empty warehouse."
                )
            wal_of(self.private).unlink(missing_ok=True)
            with replacing(self.private) as draft:
                wal_of(draft).unlink(missing_ok=True)
                with closing(connect(draft)) as connection:
                    migrations.create(Database(connection))
                    connection.checkpoint()
        try:
            connection = connect(self.private, read_only=True)
        except duckdb.IOException as error:
            raise UserError(
                f"{self.private} cannot be opened: {error}\nIf another program has it open, close it there "
                f"and read {self.snapshot.name} instead."
            ) from None
        with closing(connection):
            return migrations.stored_version(Database(connection), self.private)

    @contextmanager
    def _locked(self, wait: bool) -> Iterator[None]:
        """Hold the write lock. The operating system releases it if the process dies."""
        lock = FileLock(self.folder / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            if not wait:
                raise BusyError from None
            print(f"Waiting for another run to finish with {self.folder} ...", file=sys.stderr, flush=True)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
