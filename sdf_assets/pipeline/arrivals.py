"""The record of files, and whether one that arrives must be read."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

from sdf_assets.files import signature
from sdf_assets.home import Home
from sdf_assets.ingest.fingerprint import reading_settings
from sdf_assets.ingest.settings import Input
from sdf_assets.store import snapshot
from sdf_assets.store.database import Database

_FLAGGED = "flags:"


@dataclass(frozen=True)
class Arrival:
    """A file and how to read it. One that the user `named` is tried again though it was refused before."""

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
    status: Literal["loaded", "refused"] = "loaded"
    message: str = ""
    restated_by: str | None = None
    days: list[date] = field(default_factory=list)

    def was_read_with(self, options: str) -> bool:
        """Flags stay in force for the file that they were given for."""
        return self.options == options or (self.status == "loaded" and self.options.startswith(_FLAGGED))

    def save(self, db: Database) -> None:
        db.execute("DELETE FROM files WHERE path = ?", [self.path])
        now = datetime.now(UTC).replace(tzinfo=None)
        db.execute("INSERT INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", [*vars(self).values(), now])
        snapshot.mark_outdated(db)


def records(db: Database, where: str = "true", *parameters: str) -> list[FileRecord]:
    rows = db.rows(f"SELECT * EXCLUDE (loaded_at) FROM files WHERE {where}", parameters)
    return [FileRecord(*row) for row in rows]


def options_digest(home: Home, options: Input) -> str:
    recipe = reading_settings(home.settings.market, options)
    flagged = _FLAGGED if options != home.settings.input else ""
    return flagged + hashlib.sha256(recipe.encode()).hexdigest()[:12]


def fingerprint(home: Home, arrival: Arrival, known: FileRecord | None) -> FileRecord:
    """The record that the file would get. Its content is hashed only if its size or time has changed."""
    path = arrival.path
    record = FileRecord(home.name_of(path), "", signature(path), options_digest(home, arrival.options))
    if known and known.digest and known.signature == record.signature:
        return replace(record, digest=known.digest)
    try:
        with path.open("rb") as content:
            return replace(record, digest=hashlib.file_digest(content, "sha256").hexdigest())
    except OSError:  # the reader will say why
        return record


def stands(known: FileRecord, fresh: FileRecord, arrival: Arrival, companions: set[str]) -> bool:
    """Whether there is no call to read the file again. `companions` are the files that came with it."""
    if arrival.replace or not fresh.digest or known.digest != fresh.digest:
        return False
    if not arrival.named:
        return known.was_read_with(fresh.options) or (
            known.status == "loaded" and fresh.options.startswith(_FLAGGED)
        )
    # Naming a file brings back its values, unless what overrode them is named with it.
    return (known.status, known.options) == ("loaded", fresh.options) and known.restated_by in {
        None,
        *companions,
    }


def moved_from(db: Database, fresh: FileRecord) -> FileRecord | None:
    """A file that was only moved or renamed is no new delivery, and must not undo later corrections."""
    twins = records(db, "digest = ? AND signature = ? AND status = 'loaded'", fresh.digest, fresh.signature)
    return next((twin for twin in twins if twin.was_read_with(fresh.options)), None)
