"""Where tasks run: on this machine's cores, or on a Dask cluster."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from sdf_assets.extras import require
from sdf_assets.settings import Compute
from sdf_core.errors import UserError

Result = TypeVar("Result")

# One process reads and writes all chunks, so it cannot feed more than a few workers.
MOST_THREADS, MOST_IN_FLIGHT = 4, 16
PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class Workers:
    executor: Executor
    in_flight: int
    check: Callable[[], None] = lambda: None  # raises if no result can come any more

    def map(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """Results in order. Tasks are drawn only as results are taken, which keeps memory flat."""
        pending: deque[Future[Result]] = deque()
        for task in tasks:
            pending.append(self.executor.submit(task))
            if len(pending) > self.in_flight:
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def _result(self, future: Future[Result]) -> Result:
        while not wait([future], timeout=PATIENCE_SECONDS).done:
            self.check()
        return future.result()


@contextmanager
def workers(compute: Compute) -> Iterator[Workers]:
    if compute.scheduler is None:
        threads = compute.workers or min(os.cpu_count() or 1, MOST_THREADS)
        with ThreadPoolExecutor(threads) as pool:
            yield Workers(pool, threads)
        return
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(compute.scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"compute.scheduler: no Dask scheduler answers at {compute.scheduler}: {error}"
        ) from None

    def check() -> None:
        try:
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        except TimeoutError:
            raise UserError(f"The Dask scheduler at {compute.scheduler} has no worker.") from None

    with client, warnings.catch_warnings():
        # Data travels inside the tasks on purpose: the scheduler can then redo those of a lost worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        check()
        threads = sum(client.nthreads().values())
        try:
            yield Workers(client.get_executor(pure=False), min(threads + 1, MOST_IN_FLIGHT), check)
        except CancelledError:
            raise UserError(f"The Dask scheduler at {compute.scheduler} went away.") from None
