"""Replacing a file in one step, and telling whether one has changed or is still being written."""

import os
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from sdf_core.errors import UserError

PATIENCE_SECONDS = 10  # for another program to close a file that must be replaced

_ACCESS_DENIED, _SHARING_VIOLATION = 5, 32  # Windows gives these error codes for a file that is open


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, and put it in place of `path` at the end. Readers see the old or the new."""
    draft = path.with_name(f".draft-{path.name}")
    draft.unlink(missing_ok=True)
    try:
        yield draft
        flush_to_disk(draft)
        _rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


def _rename(draft: Path, path: Path) -> None:
    """Windows cannot replace a file that is open, as it is for a moment in a reader or a virus scanner."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            draft.replace(path)
            return
        except PermissionError as error:
            if _windows_code(error) not in (_ACCESS_DENIED, _SHARING_VIOLATION):
                raise
            if time.monotonic() >= deadline:
                raise UserError(
                    f"{path} cannot be replaced, because another program has it open or it is read-only. "
                    "Close it there, and run the command again."
                ) from None
            time.sleep(0.1)


def _windows_code(error: OSError) -> int | None:
    return getattr(error, "winerror", None)


def signature(path: Path) -> str:
    """Size and modification time; empty if there is no such file."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return ""
    return f"{status.st_size}:{status.st_mtime_ns}"


def changed_within(status: os.stat_result, seconds: float) -> bool:
    """Both of a file's times count. A copy may keep its source's modification time, and the change time is
    the time of creation on Windows.
    """
    return any(0 <= time.time() - moment < seconds for moment in (status.st_ctime, status.st_mtime))


def open_for_writing(paths: Collection[Path]) -> set[Path]:
    """Those of the files that a local process is writing. Outside Linux, a reader counts too."""
    if not paths:
        return set()
    if sys.platform == "win32":  # listing the open files of all processes can take minutes there
        return {path for path in paths if _cannot_be_renamed(path)}
    import psutil

    written = {
        Path(file.path)
        for process in psutil.process_iter(["open_files"])
        for file in process.info["open_files"] or ()
        if getattr(file, "mode", "w") != "r"
    }
    return {path for path in paths if path.resolve() in written}


def _cannot_be_renamed(path: Path) -> bool:
    try:
        path.rename(path)
    except OSError as error:
        return _windows_code(error) == _SHARING_VIOLATION
    return False
