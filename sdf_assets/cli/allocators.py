"""Keep freed memory for the next chunk.

By default each library hands its large buffers straight back to the system, and a backfill then spends a
tenth of its time on page faults. The user's own settings win.
"""

import ctypes
import os
import sys

_JEMALLOC = "dirty_decay_ms:10000,oversize_threshold:0,narenas:1"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # glibc's malloc.h


def keep_freed_memory() -> None:
    """polars, DuckDB and Arrow read their settings when they are imported, so this must come first."""
    if sys.platform != "linux":
        return
    os.environ.setdefault("_RJEM_MALLOC_CONF", _JEMALLOC)
    os.environ.setdefault("DUCKDB_JE_MALLOC_CONF", _JEMALLOC)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt and "GLIBC_TUNABLES" not in os.environ:
        for setting, value in (
            (_M_MMAP_THRESHOLD, 32 << 20),
            (_M_TRIM_THRESHOLD, 512 << 20),
            (_M_ARENA_MAX, 1),
        ):
            mallopt(setting, value)
