"""Reading on one thread while another works."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


@contextmanager
def drawn_ahead(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """The same items, each drawn on another thread while the one before is in use. None ends them."""

    def drawing() -> Iterator[Item]:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item

    with ThreadPoolExecutor(1) as reader:
        yield drawing()
