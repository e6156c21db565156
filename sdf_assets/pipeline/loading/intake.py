"""Find the files to load: those that the user names, those in the inbox, and what the feeds bring."""

import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sdf_assets.feeds.fetch import Fetch, fetch_missing
from sdf_assets.files import changed_within, open_for_writing, signature
from sdf_assets.home import Home
from sdf_assets.ingest.reader import find_files
from sdf_assets.ingest.settings import Input
from sdf_assets.pipeline.loading.arrivals import Arrival, options_digest, records
from sdf_assets.store import snapshot
from sdf_assets.store.database import Database

REMEMBER_REFUSALS = timedelta(days=30)


def named(paths: Iterable[Path], options: Input, replace: bool) -> list[Arrival]:
    return [Arrival(path, options, named=True, replace=replace) for path in find_files(paths)]


def inbox_files(home: Home) -> list[Path]:
    return find_files([home.inbox]) if home.inbox.is_dir() else []


def new_in_inbox(
    db: Database, home: Home, options: Input, quiet_seconds: float
) -> tuple[list[Arrival], list[Path]]:
    """The new and changed files that are ready to load, and those that are still being written.

    A file is ready once it has not changed for `quiet_seconds`. The oldest comes first, so that the
    newest has the last word.
    """
    digest = options_digest(home, options)
    known = {file.path: file.signature for file in records(db) if file.digest and file.stands_with(digest)}
    changed = [path for path in inbox_files(home) if known.get(home.name_of(path)) != signature(path)]
    being_written = open_for_writing(changed)
    ready, waiting = [], []
    for path in changed:
        with suppress(FileNotFoundError):
            status = path.stat()
            if path in being_written or changed_within(status, quiet_seconds):
                waiting.append(path)
            else:
                ready.append((status.st_mtime_ns, path))
    return [Arrival(path, options) for _, path in sorted(ready)], waiting


def from_feeds(db: Database, home: Home) -> tuple[list[Arrival], list[Fetch]]:
    """Poll the feeds. Gives the files that they fetched, and a report of each day that they could not."""
    settings = home.settings
    have = set(db.query("SELECT trade_date FROM chains").to_series())
    recorded = set(db.query("SELECT path FROM files").to_series())
    unloaded = {path for path in home.downloads.glob("[!.]*") if home.name_of(path) not in recorded}
    fetches = fetch_missing(
        settings.feeds, settings.market, have, home.downloads, datetime.now(UTC), unloaded
    )
    arrivals = [
        Arrival(path, settings.input.model_copy(update={"trade_date": fetch.trade_date}))
        for fetch in fetches
        for path in fetch.paths
    ]
    return arrivals, [fetch for fetch in fetches if fetch.outcome != "fetched"]


def forgotten_refusals(db: Database, home: Home) -> list[str]:
    """The refusals to stop reporting: the file is outside the inbox, and is gone or was refused long ago."""
    long_ago = datetime.now(UTC).replace(tzinfo=None) - REMEMBER_REFUSALS
    in_inbox = {home.name_of(path) for path in inbox_files(home)}
    return [
        name
        for name, when in db.rows("SELECT path, loaded_at FROM files WHERE status = 'refused'")
        if name not in in_inbox and (when < long_ago or not os.path.lexists(home.folder / name))
    ]


def forget_refusals(db: Database, home: Home) -> None:
    for name in forgotten_refusals(db, home):
        with db.transaction():
            db.execute("DELETE FROM files WHERE path = ?", [name])
            snapshot.mark_outdated(db)
