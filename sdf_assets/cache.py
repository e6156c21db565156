"""What is slow to make and seldom changes. Any of it may be deleted, and none of it has to be writable."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from platformdirs import user_cache_path

from sdf_core.market import exchanges


def recall_exchange(code: str) -> None:
    """Take an exchange's sessions from the user's cache, which spares building its calendar."""
    if code not in exchanges.EXCHANGES:
        stored = kept(
            user_cache_path("sdfmon") / f"calendar-{quote(code, safe='')}",
            code + version("exchange-calendars") + inspect.getsource(exchanges),
            lambda: exchanges.exchange_of(code).model_dump_json().encode(),
        )
        exchanges.EXCHANGES[code] = exchanges.Exchange.model_validate_json(stored)


def kept(path: Path, inputs: str, make: Callable[[], bytes]) -> bytes:
    """The result of `make`, which is kept in the file `path` for as long as `inputs` stay the same.

    The file starts with a hash of the inputs and the content, so a stale, torn or damaged one is made anew.
    """

    def seal(content: bytes) -> bytes:
        return hashlib.sha256(inputs.encode() + content).digest()

    with suppress(OSError):
        stored = path.read_bytes()
        if seal(stored[32:]) == stored[:32]:
            return stored[32:]
    content = make()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(seal(content) + content)
    return content
