"""Open the warehouse's two files, for writing or for reading.

DuckDB lets no process write a file that another has open. So the one writer works on `private.duckdb`
under a lock, and everyone else reads `sdf.duckdb`, a snapshot that is replaced by an atomic rename.
"""

import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
from filelock import FileLock, Timeout

from sdf_assets.files import replacing
from sdf_assets.store import damage, migrations
from sdf_assets.store.database import Database
from sdf_core.errors import UserError

_NO_DOWNLOADS = {"autoinstall_known_extensions": "false"}
_MEMORY_LIMIT = "500MB"  # keeps memory flat: without it DuckDB caches all that it reads and writes
_WRITER_CONFIG: dict[str, Any] = {"memory_limit": _MEMORY_LIMIT, "checkpoint_threshold": "64MB"}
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
    except duckdb.Error:
        return None


@contextmanager
def _explaining(find_fault: Callable[[], str | None]) -> Iterator[None]:
    """If DuckDB fails in a way that damage could cause, look for damage, and report that instead."""
    try:
        yield
    except Exception as error:
        if damage.may_be_behind(error) and (fault := find_fault()):
            raise UserError(fault) from None
        raise


def wal_of(path: Path) -> Path:
    """The file's write-ahead log. Delete it with the file, or DuckDB replays it into a new one."""
    return path.with_name(path.name + ".wal")


class Warehouse:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.private = self.folder / "private.duckdb"
        self.snapshot = self.folder / "sdf.duckdb"

    @contextmanager
    def reading_unchanged(self) -> Iterator[Database]:
        """As `reading(bulk=True)`, but a file of an older format stays as it is, and a copy is migrated."""
        self.require()
        with TemporaryDirectory() as temporary:
            source = self
            with self.locked():
                if self._version() < migrations.current_version():
                    source = Warehouse(Path(temporary))
                    for path in filter(Path.exists, [self.private, wal_of(self.private)]):
                        shutil.copyfile(path, source.folder / path.name)
            with source.reading(bulk=True) as db:
                yield db

    @contextmanager
    def writing(self, *, wait: bool = True) -> Iterator[Database]:
        """The private file, created or migrated as needed. Nested calls share the lock and connection."""
        held = vars(_writers)
        if str(self.private) in held:
            yield held[str(self.private)]
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.locked(wait), _explaining(self._private_fault):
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
            with _explaining(self._snapshot_fault), self.open_snapshot() as db:
                if db and migrations.stored_version(db, self.snapshot) == migrations.current_version():
                    yield db
                    return
        self.require()
        with self.locked(), _explaining(self._private_fault):
            if (version := self._version()) < migrations.current_version():
                with closing(connect(self.private)) as connection:
                    migrations.migrate(Database(connection), version)
            with closing(connect(self.private, read_only=True, enable_external_access="false")) as connection:
                yield Database(connection)

    def faults(self) -> list[str]:
        """Read both files through, and give a message for each that is damaged. Hold the lock meanwhile."""
        return [fault for fault in (self._private_fault(), self._snapshot_fault()) if fault]

    def _private_fault(self) -> str | None:
        try:
            with closing(connect(self.private, read_only=True, memory_limit=_MEMORY_LIMIT)) as connection:
                db = Database(connection)
                if not (fault := damage.unreadable_tables(db)):
                    migrations.stored_version(db, self.private)
                    fault = damage.missing_rows(db)
        except duckdb.Error as error:
            if not damage.may_be_behind(error):
                raise
            if damage.is_unavailable(error):
                return self._cannot_open(error)
            fault = f"it cannot be read ({damage.cause(error)})"
        return fault and damage.of_private_file(self.private, fault)

    def _snapshot_fault(self) -> str | None:
        if not self.snapshot.exists():
            return None
        with self.open_snapshot() as db:
            fault = damage.unreadable_tables(db) if db else "it cannot be opened"
        return fault and damage.of_snapshot(self.snapshot, fault)

    def _cannot_open(self, error: duckdb.Error) -> str:
        return (
            f"{self.private} cannot be opened: {error}\nIf another program has it open, close it there "
            f"and read {self.snapshot.name} instead."
        )

    def require(self) -> None:
        if not self.private.exists():
            self._refuse_lone_snapshot()
            raise UserError(
                f"There is no warehouse in {self.folder}. Load option chains with `sdfmon run FILE`, "
                "or name another home with --home."
            )

    def _refuse_lone_snapshot(self) -> None:
        if self.snapshot.exists():
            raise UserError(
                f"{self.private} is missing, and {self.snapshot.name} alone holds no quotes. Restore it "
                f"from a backup, or move {self.snapshot.name} away to start an empty warehouse."
            )

    @contextmanager
    def open_snapshot(self) -> Iterator[Database | None]:
        """Gives None if the snapshot is damaged. If an analyst has it open for writing, a copy is read."""
        with ExitStack() as stack:
            connection = _try_reading(self.snapshot)
            if connection is None:
                folder = stack.enter_context(TemporaryDirectory())
                with suppress(PermissionError):  # Windows does not let such a file be copied
                    connection = _try_reading(Path(shutil.copy(self.snapshot, folder)))
            yield None if connection is None else Database(stack.enter_context(closing(connection)))

    def _version(self) -> int:
        """The private file's format version, read without changing the file. A missing file is created."""
        if not self.private.exists():
            self._refuse_lone_snapshot()
            wal_of(self.private).unlink(missing_ok=True)
            with replacing(self.private) as draft:
                wal_of(draft).unlink(missing_ok=True)
                with closing(connect(draft)) as connection:
                    migrations.create(Database(connection))
                    connection.checkpoint()
        with closing(connect(self.private, read_only=True)) as connection:
            return migrations.stored_version(Database(connection), self.private)

    @contextmanager
    def locked(self, wait: bool = True) -> Iterator[None]:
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
