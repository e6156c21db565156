"""Where tasks run: on this machine's cores, or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import psutil

from sdf_assets.extras import require
from sdf_assets.settings import Compute
from sdf_core.errors import UserError

Result = TypeVar("Result")
Label = TypeVar("Label")

# In an update, one process reads and writes all chunks, so it cannot feed more than a few workers.
MOST_THREADS, MOST_IN_FLIGHT = 4, 16
# Tasks that carry no data can wait at the scheduler in numbers, ready for workers that join late.
FEWEST_QUEUED = 256
PATIENCE_SECONDS = 60

# Each worker process has one core, so its libraries should not start a thread for every core.
ONE_THREAD = dict.fromkeys(["POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Workers:
    """Runs tasks, which are calls without arguments. At most `in_flight` are handed out at a time."""

    executor: Executor
    in_flight: int
    check: Callable[[], None] = lambda: None  # raises if no result can come any more

    def map(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """The results in order. Tasks are taken only as results are, which keeps memory flat."""
        pending: deque[Future[Result]] = deque()
        for task in tasks:
            pending.append(self.executor.submit(task))
            if len(pending) > self.in_flight:
                yield self._first_done([pending.popleft()]).result()
        while pending:
            yield self._first_done([pending.popleft()]).result()

    def drain(self, queue: deque[tuple[Label, Callable[[], object]]]) -> Iterator[Label]:
        """Run the queue's tasks, and give the label of each as it ends. The caller may add more meanwhile."""
        running: dict[Future[object], Label] = {}
        while queue or running:
            while queue and len(running) <= self.in_flight:
                label, task = queue.popleft()
                running[self.executor.submit(task)] = label
            future = self._first_done(list(running))
            future.result()
            yield running.pop(future)

    def _first_done(self, futures: list[Future[Any]]) -> Future[Any]:
        while not (done := wait(futures, PATIENCE_SECONDS, FIRST_COMPLETED).done):
            self.check()
        return done.pop()


@contextmanager
def workers(compute: Compute) -> Iterator[Workers]:
    """Workers for tasks that carry their data with them: threads of this process, or the cluster."""
    if compute.scheduler is None:
        threads = compute.workers or min(os.cpu_count() or 1, MOST_THREADS)
        with ThreadPoolExecutor(threads) as pool:
            yield Workers(pool, threads)
    else:
        with _cluster(compute.scheduler) as cluster:
            yield replace(cluster, in_flight=min(cluster.in_flight + 1, MOST_IN_FLIGHT))


@contextmanager
def independent_workers(compute: Compute) -> Iterator[Workers]:
    """Workers for tasks that read or simulate their own data: a process for each core, or the cluster."""
    import loky  # unlike the standard library's processes, loky's do not run the user's script again

    if compute.scheduler is not None:
        with _cluster(compute.scheduler) as cluster:
            yield replace(cluster, in_flight=max(2 * cluster.in_flight, FEWEST_QUEUED))
    elif (count := compute.workers or loky.cpu_count()) == 1:
        with workers(Compute(workers=1)) as thread:
            yield thread
    else:
        pool = loky.ProcessPoolExecutor(count, initializer=_end_with, initargs=(os.getpid(),), env=ONE_THREAD)
        try:
            yield Workers(pool, 2 * count)
        except BrokenExecutor as error:
            raise UserError(
                "A worker process died, perhaps for lack of memory. The setting compute.workers starts fewer."
            ) from error
        finally:
            pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    """The workers of a Dask scheduler, with one task in flight for each of their threads."""
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(f"compute.scheduler: no Dask scheduler answers at {address}: {error}") from None

    def check() -> None:
        try:
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        except TimeoutError:
            raise UserError(f"The Dask scheduler at {address} has no worker.") from None

    with client, warnings.catch_warnings():
        # An update's data travels inside the tasks on purpose, so that the scheduler can redo those of a
        # lost worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        check()
        try:
            yield Workers(client.get_executor(pure=False), sum(client.nthreads().values()), check)
        except CancelledError:
            raise UserError(f"The Dask scheduler at {address} went away.") from None
        except distributed.KilledWorker:
            raise UserError(
                f"Several workers of {address} died on the same task, perhaps for lack of memory. "
                "The setting compute.chunk_quotes makes tasks smaller."
            ) from None


def _end_with(parent: int) -> None:
    """Make this worker process exit when its parent has been killed, which it would otherwise outlive."""

    def watch() -> None:
        # An orphan gets a new parent, except on Windows, where the old one must be looked up.
        while os.getppid() == parent and psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
