"""The SQLite files in which Dagster keeps its run history: finding damage in them, and starting afresh.

They hold no data and no result, so nothing is lost with them. This file imports no Dagster.
"""

import shlex
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from sdf_assets.home import Home
from sdf_core.errors import UserError

_SET_ASIDE = "old_history"


def damage(home: Home) -> list[str]:
    """A sentence for each damaged database in the home's dagster_home, with what to do about it."""
    return [
        f"{path} is damaged: {fault}. It holds only Dagster's run history, so no data or result is lost. "
        f"Start a new history with: sdfmon --home {shlex.quote(str(home.folder))} reset-history"
        for path in _databases(home)
        if (fault := _fault(path))
    ]


def refuse_damage(home: Home) -> None:
    if sentences := damage(home):
        raise UserError("\n".join(sentences)) from None


@contextmanager
def explaining_damage(home: Home) -> Iterator[None]:
    """Damage makes Dagster fail in many ways, so the files are examined after any unexpected error."""
    try:
        yield
    except UserError:
        raise
    except Exception:
        refuse_damage(home)
        raise


@contextmanager
def sole_service(home: Home) -> Iterator[None]:
    """Make sure that no `sdfmon ui` is using the home's dagster_home, and that none starts."""
    home.dagster_home.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.dagster_home / ".service.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise UserError(f"`sdfmon ui` is already running on {home.dagster_home}. Stop it first.") from None
    try:
        yield
    finally:
        lock.release()


def set_aside(home: Home) -> Path | None:
    """Move the databases to a new folder, and give it. Dagster makes new ones when it next starts."""
    databases = _databases(home)
    aside = home.dagster_home / _SET_ASIDE / f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%f}"
    for database in databases:
        for path in database.parent.glob(f"{database.name}*"):  # with SQLite's -wal and -shm files
            target = aside / path.relative_to(home.dagster_home)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.rename(target)
    return aside if databases else None


def _databases(home: Home) -> list[Path]:
    places = ("*.db", "history/**/*.db", "schedules/*.db")
    return sorted(path for place in places for path in home.dagster_home.glob(place))


def _fault(path: Path) -> str | None:
    try:
        with closing(sqlite3.connect(path, timeout=60)) as link:
            [verdict] = link.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.OperationalError:  # a full disk or a lock, which says nothing of the file
        return None
    except sqlite3.DatabaseError as error:
        return str(error)
    return None if verdict == "ok" else "its pages do not fit together"
