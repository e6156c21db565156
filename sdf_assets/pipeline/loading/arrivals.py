"""Keep a record of each file that was read, and decide whether a file that arrives must be read."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from sdf_assets.files import signature
from sdf_assets.home import Home
from sdf_assets.ingest.fingerprint import reading_settings
from sdf_assets.ingest.settings import Input
from sdf_assets.store import snapshot
from sdf_assets.store.database import Database

_FLAGGED = "flags:"  # starts the options digest of a file that was read with command-line flags


@cache
def this_release() -> str:
    return version("sdf-monitor")


@dataclass(frozen=True)
class Arrival:
    """A file to load, and how to read it. `named` means that the user gave it on the command line."""

    path: Path
    options: Input
    named: bool = False
    replace: bool = False


@dataclass(frozen=True)
class FileRecord:
    """A row of `files`. The digest is empty if the file could not be opened."""

    path: str
    digest: str
    signature: str
    options: str
    status: Literal["loaded", "refused", "removed"] = "loaded"
    message: str = ""
    restated_by: str | None = None
    days: list[date] = field(default_factory=list)
    loaded_as: str | None = None
    release: str | None = None

    @property
    def source_file(self) -> str:
        """The name that the file's rows carry."""
        return self.loaded_as or self.path

    def stands_with(self, options: str) -> bool:
        """Whether the outcome still holds under these settings, so that the file need not be read again.

        A refused file gets one more try after each upgrade. A file that was loaded with flags keeps them.
        """
        if self.status == "refused":
            return self.options == options and self.release == this_release()
        return self.status == "removed" or self.options == options or self.options.startswith(_FLAGGED)

    def save(self, db: Database) -> None:
        db.execute("DELETE FROM files WHERE path = ?", [self.path])
        row = vars(self) | {"loaded_at": datetime.now(UTC).replace(tzinfo=None)}
        db.execute(
            f"INSERT INTO files ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", [*row.values()]
        )
        snapshot.mark_outdated(db)


def records(db: Database, where: str = "true", *parameters: str) -> list[FileRecord]:
    rows = db.rows(f"SELECT * EXCLUDE (loaded_at) FROM files WHERE {where}", parameters)
    return [FileRecord(*row) for row in rows]


def options_digest(home: Home, options: Input) -> str:
    """A hash of all the settings that affect how a file is read."""
    recipe = reading_settings(home.settings.market, options)
    flagged = _FLAGGED if options != home.settings.input else ""
    return flagged + hashlib.sha256(recipe.encode()).hexdigest()[:12]


def new_record(home: Home, arrival: Arrival, known: FileRecord | None) -> FileRecord:
    """The record that the file would get. Its content is hashed only if its size or time has changed."""
    path = arrival.path
    options = options_digest(home, arrival.options)
    record = FileRecord(home.name_of(path), "", signature(path), options, release=this_release())
    if known and known.digest and known.signature == record.signature:
        return replace(record, digest=known.digest)
    try:
        with path.open("rb") as content:
            return replace(record, digest=hashlib.file_digest(content, "sha256").hexdigest())
    except OSError:  # reading the file fails next, with a message that gives the cause
        return record


def is_up_to_date(known: FileRecord, fresh: FileRecord, arrival: Arrival, companions: set[str]) -> bool:
    """Whether the file can be skipped. `companions` names the other files that the same run loads."""
    if arrival.replace or not fresh.digest or known.digest != fresh.digest:
        return False
    if not arrival.named:
        return known.stands_with(fresh.options) or (
            known.status == "loaded" and fresh.options.startswith(_FLAGGED)
        )
    # Naming a file brings back its values, unless the file that restated them is named too.
    return (known.status, known.options) == ("loaded", fresh.options) and known.restated_by in {
        None,
        *companions,
    }


def moved_from(db: Database, fresh: FileRecord) -> FileRecord | None:
    """The file's record under an earlier name. Loading a renamed file again would undo later corrections."""
    same_file = records(
        db, "digest = ? AND signature = ? AND status = 'loaded'", fresh.digest, fresh.signature
    )
    return next((record for record in same_file if record.stands_with(fresh.options)), None)
