"""`sdfmon compare` on a Dask cluster of single-threaded worker processes on this machine.

python -m benchmarks.compare [--paper-scale]
"""

import argparse
import resource
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from distributed import Client, LocalCluster

import sdfmon
from benchmarks.backfill import History
from benchmarks.commands import CURRENT
from benchmarks.measurement import Measurement
from sdf_assets.compare import running
from sdf_assets.compare.grid import make_grid
from sdf_assets.home import Home
from sdf_assets.pipeline.workers import ONE_THREAD
from sdf_assets.settings import Compute
from sdf_core.method import Method
from sdf_core.simulation.market import simulate

LONG_FIRST, SHORT_FIRST, LAST = date(1996, 1, 2), date(2017, 1, 3), date(2022, 12, 30)  # 27 and 6 years
QUOTES_PER_DAY, PAPER_QUOTES_PER_DAY = 600, (120, 20_000)

WARM_UP = {"estimation.min_history_months": [25, 26], "estimation.horizons": [[30]]}
ONE = {"screens.min_volume": [1]}
SCREENS = {"screens.min_volume": [1, 5]}
ESTIMATION = {
    "estimation.coefficient_bound": [50, 30],
    "estimation.min_observations": [24, 36],
    "estimation.lag_factor": [1.5, 1],
}
N_VARIANTS, N_WORKERS = 100, 50


@dataclass
class Cost:
    """Of one comparison, whose progress it receives. `own` is the command and the scheduler together."""

    seconds: float = 0
    own_cpu: float = 0
    workers_cpu: float = 0
    peak: int = 0  # the largest memory that any worker has had so far
    n_tasks: int = 0
    copying_seconds: float = 0
    handing_out_cpu: float = 0

    def __post_init__(self) -> None:
        self.started = time.perf_counter()

    def note(self, text: str) -> None:
        pass

    def advance(self, phase: str, done: int, total: int) -> None:
        if phase == "Computing tables":
            if not done:
                self.copying_seconds, self.handing_out_cpu = (
                    time.perf_counter() - self.started,
                    -time.process_time(),
                )
            if done == total:
                self.n_tasks = total
                self.handing_out_cpu += time.process_time()


def _usage() -> tuple[float, int]:
    """This process's CPU time, and its peak memory in bytes. The peak is Linux's, which starts afresh."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    peaks = [1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM")]
    return time.process_time(), peaks[0] if peaks else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _cost(client: Client, history: running.History, vary: dict, folder: Path) -> Cost:
    compute = Compute(scheduler=client.scheduler.address, shared_folder=str(folder), chunk_quotes=200_000)
    grid = make_grid(Method(market={"simulated": True}), vary)
    before, own, cost = client.run(_usage), time.process_time(), Cost()
    running.compare(history, grid, [], compute, cost)
    cost.seconds, cost.own_cpu = time.perf_counter() - cost.started, time.process_time() - own
    after = client.run(_usage)
    cost.workers_cpu = sum(after[worker][0] - before[worker][0] for worker in after)
    cost.peak = max(peak for _, peak in after.values())
    return cost


@contextmanager
def _cluster() -> Iterator[tuple[LocalCluster, Client]]:
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "env": ONE_THREAD}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield cluster, client


def _in_memory(first: date, quotes_per_day: int | tuple[int, int]) -> tuple[running.History, int]:
    """A simulated history, and the number of its quotes."""
    analysis = sdfmon.analyze(sdfmon.simulate(first, LAST, quotes_per_day=quotes_per_day))
    return running.History(str(first), partial(nullcontext, analysis._tables)), len(analysis.quotes)


def measure(paper_scale: bool = False) -> Iterator[Measurement]:
    with TemporaryDirectory() as temporary, _cluster() as (cluster, client):
        folder = Path(temporary)
        market = simulate(SHORT_FIRST, LAST, quotes_per_day=QUOTES_PER_DAY)
        saved = History.save(market, market.closes["trade_date"].to_list(), folder / "files")
        run = saved.run(CURRENT, folder / "home")
        short = running.History("short", Home(folder / "home").warehouse.reading_unchanged)
        cost = partial(_cost, client, folder=folder)

        # Both workers import the program and load its compiled loops.
        client.run(lambda: bool(import_module("arch.bootstrap")))
        cost(_in_memory(date(2020, 7, 1), 200)[0], WARM_UP)
        two = cost(short, SCREENS)
        eight = cost(short, ESTIMATION)
        cluster.scale(1)
        while len(client.nthreads()) > 1:
            time.sleep(0.1)
        one = cost(short, SCREENS)

        quotes_per_day = PAPER_QUOTES_PER_DAY if paper_scale else QUOTES_PER_DAY
        history, n_quotes = _in_memory(LONG_FIRST, quotes_per_day)
        long = cost(history, ONE)

    yield Measurement(
        "Share of the CPU time on the workers, for 2 variants of 6 years",
        f"{two.workers_cpu:.1f} s, and {two.own_cpu:.1f} s in the command and the scheduler",
        two.workers_cpu / (two.workers_cpu + two.own_cpu),
        0.9,
    )
    yield Measurement(
        "Two workers against one",
        f"{two.seconds:.1f} s against {one.seconds:.1f} s",
        one.seconds / two.seconds,
        1.7,
    )
    yield Measurement(
        "A worker's peak memory on 27 years against 6",
        f"{long.peak / 2**20:.0f} MiB against {one.peak / 2**20:.0f} MiB",
        long.peak / one.peak,
        1.25,
        at_most=True,
    )
    eight_cpu, single_cpu = eight.workers_cpu + eight.own_cpu, (one.workers_cpu + one.own_cpu) / 2
    for name, cpu, target in [("`sdfmon run`", run.cpu_seconds, 4), ("one variant", single_cpu, None)]:
        yield Measurement(
            f"Eight variants of the estimation against {name}",
            f"{eight_cpu:.1f} s of CPU against {cpu:.1f} s",
            eight_cpu / cpu,
            target,
            at_most=True,
        )
    yield _projection(long, eight, n_quotes, efficiency=min(1, one.seconds / two.seconds / 2))


def _projection(long: Cost, several: Cost, n_quotes: int, efficiency: float) -> Measurement:
    """For variants that share nothing. The workers and the handing out of tasks overlap; copying does not."""
    working = N_VARIANTS * long.workers_cpu / N_WORKERS / efficiency
    handing_out = N_VARIANTS * long.n_tasks * several.handing_out_cpu / several.n_tasks
    seconds = long.copying_seconds + max(working, handing_out)
    return Measurement(
        f"Projected: {N_VARIANTS} variants of 27 years on {N_WORKERS} workers, against one worker",
        f"{seconds:.0f} s for {n_quotes:,} quotes: {long.copying_seconds:.0f} s of copying, then the "
        f"longer of {working:.0f} s of work ({long.workers_cpu:.0f} s of CPU a variant) and "
        f"{handing_out:.0f} s of handing out {N_VARIANTS * long.n_tasks:,} tasks",
        N_VARIANTS * long.workers_cpu / seconds,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--paper-scale", action="store_true", help="27 years with as many quotes as the paper's"
    )
    for row in measure(parser.parse_args().paper_scale):
        print(f"{row.work}: {row.ratio:.3g} ({row.measured})", flush=True)
