"""Tables as Parquet files, in a folder or an object store that every worker can reach.

A file's name says exactly what it holds, and a file appears whole or not at all. So a task may safely run
twice, and the files that exist are all the record that resuming needs.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version
from typing import Any, NamedTuple
from uuid import uuid4

import fsspec
import polars as pl

from sdf_assets.extras import require
from sdf_assets.pipeline.memory import chosen_rows
from sdf_assets.tables.catalog import FORMULAS
from sdf_assets.tables.declaration import Period
from sdf_assets.tables.schema import Table, frame_schema
from sdf_core.errors import UserError

_VERSION_FILE = "version.txt"
_OBJECT_STORES = ("s3://", "s3a://")


class Stored(NamedTuple):
    """A table under one choice of settings, and the file of each of its periods, in order."""

    name: str
    files: dict[Period, str]


def file_name(name: str, period: Period) -> str:
    return f"{name}-{period.first}-{period.last}.parquet"


def program_version() -> str:
    """Differs between two installations that could compute different tables."""
    formulas = ", ".join(f"{formula.tables[0].table_name()} {formula.version}" for formula in FORMULAS)
    return f"{version('sdf-monitor')} ({formulas})"


@dataclass(frozen=True)
class Folder:
    """A path or an fsspec URL. Each machine finds its own credentials, so none are sent to the workers."""

    url: str

    def create(self) -> None:
        with self._opened() as (files, path):
            if not self.url.startswith(_OBJECT_STORES):  # there it would create a mistyped bucket
                files.makedirs(path, exist_ok=True)
        self._put(_VERSION_FILE, program_version().encode())

    def check(self) -> None:
        """Raise unless this worker sees the folder that `create` made, and runs the same program."""
        with self._opened() as (files, path):
            try:
                expected = files.cat_file(f"{path}/{_VERSION_FILE}").decode()
            except FileNotFoundError:
                raise UserError(
                    f"A worker cannot see {files.unstrip_protocol(path)}. Set compute.shared_folder to a "
                    "folder that has the same path on every machine, or to an address like s3://bucket/folder."
                ) from None
        if expected != program_version():
            raise UserError(f"A worker has sdf-monitor {program_version()}, but needs {expected}.")

    def names(self) -> set[str]:
        with self._opened() as (files, path):
            return {name.rpartition("/")[2] for name in files.ls(path, detail=False)}

    def write(self, name: str, rows: pl.DataFrame) -> None:
        content = io.BytesIO()
        rows.write_parquet(content, compression="lz4", statistics=False)
        self._put(name, content.getvalue())

    def read(self, name: str, columns: list[str] | None = None) -> pl.DataFrame:
        with self._opened() as (files, path):
            try:
                return pl.read_parquet(files.cat_file(f"{path}/{name}"), columns=columns)
            except pl.exceptions.ComputeError:
                raise UserError(
                    f"{files.unstrip_protocol(path)}/{name} is damaged. Delete it, and compare again."
                ) from None

    def delete(self) -> None:
        with self._opened() as (files, path):
            files.rm(path, recursive=True)

    def _put(self, name: str, content: bytes) -> None:
        with self._opened() as (files, path):
            if self.url.startswith(_OBJECT_STORES):  # an object appears whole by itself
                files.pipe_file(f"{path}/{name}", content)
            else:
                draft = f"{path}/draft-{uuid4().hex}"
                files.pipe_file(draft, content)
                files.mv(draft, f"{path}/{name}")

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, str]]:
        """The file system and the path in it. Each kind of store fails with exceptions of its own."""
        if self.url.startswith(_OBJECT_STORES):
            require("s3fs", "s3")
        place = "compute.shared_folder"
        try:
            files, path = fsspec.url_to_fs(self.url, use_listings_cache=False)
            place = files.unstrip_protocol(path)  # without any password that the URL holds
            yield files, path
        except UserError:
            raise
        except Exception as error:
            raise UserError(f"The shared folder cannot be used ({place}): {error}") from error


@dataclass
class FolderTables:
    """The source from which a worker reads a formula's inputs. It holds one file in memory at a time."""

    folder: Folder
    stored: Mapping[type[Table], Stored]
    previous: dict[type[Table], pl.DataFrame] = field(default_factory=dict)

    def read(
        self,
        table: type[Table],
        first: date | None = None,
        last: date | None = None,
        columns: Sequence[str] | None = None,
        matching: pl.DataFrame | None = None,
    ) -> pl.DataFrame:
        """The rows dated from `first` to `last`, in the order in which a warehouse gives them."""
        first, last, stored = first or date.min, last or date.max, self.stored[table]
        schema = frame_schema(table)
        wanted = list(columns or schema)
        matched = [] if matching is None else matching.columns
        needed = list(dict.fromkeys([*wanted, table.dated_by, *table.key_columns(), *matched]))
        parts = [schema.to_frame().select(needed)]
        for period, name in stored.files.items():
            if period.first <= last and first <= period.last:
                rows = self.folder.read(name, needed).select(needed)
                parts.append(chosen_rows(rows, table, first, last, matching))
        rows = pl.concat(parts, rechunk=True)
        return (rows if table.bulk else rows.sort(table.key_columns())).select(wanted)

    def read_previous(self, table: type[Table], day: date) -> pl.DataFrame:
        return self.previous.get(table, frame_schema(table).to_frame())

    def remember(self, table: type[Table], rows: pl.DataFrame) -> None:
        """Keep the last day of a cumulative table's `rows`, from which its next period goes on."""
        if len(rows):
            self.previous[table] = rows.filter(pl.col(table.dated_by) == pl.col(table.dated_by).max())
