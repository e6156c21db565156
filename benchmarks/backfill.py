"""Whole commands, each in a process of its own: backfills, a new day, and start-up."""

import os
import re
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import duckdb
import polars as pl
import pyarrow.parquet as pq

from benchmarks import day, fits
from benchmarks.measurement import Measurement
from sdf_assets.home import Home
from sdf_assets.pipeline import compute
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEPS, stages
from sdf_assets.settings import Compute
from sdf_assets.tables.basis_returns import BasisReturn
from sdf_core.simulation.market import SimulatedMarket, simulate

SDFMON = Path(sys.executable).with_name("sdfmon")
PAPER_FIRST, SIX_YEARS_FIRST, LAST = date(1996, 1, 2), date(2017, 1, 3), date(2022, 12, 30)
N_NEW_DAYS, N_SAMPLED_DAYS = 3, 40
GIB = 2**30


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak: int


@dataclass(frozen=True)
class Backfill:
    market: SimulatedMarket
    home: Path
    days: list[date]
    n_quotes: int
    cost: Cost

    def __str__(self) -> str:
        return f"{self.cost.seconds:.1f} s for {self.n_quotes:,} quotes on {len(self.days):,} days"


def _cost(*command: object) -> Cost:
    """Through a small launcher, as a child's peak memory starts from its parent's."""
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter()\n"
        "done = subprocess.run(sys.argv[1:], capture_output=True)\n"
        "assert not done.returncode, done.stderr.decode()\n"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN)\n"
        "print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    seconds, cpu, peak = subprocess.check_output([sys.executable, "-c", launcher, *map(str, command)]).split()
    return Cost(float(seconds), float(cpu), int(peak) * (1 if sys.platform == "darwin" else 1024))


def _deliver(market: SimulatedMarket, days: list[date], home: Path) -> int:
    """Put the days in the inbox as one Parquet file, with their closes."""
    path = home / "inbox" / f"{days[0]}.parquet"
    batches = (days[start : start + 20] for start in range(0, len(days), 20))
    frames = (market.quotes(batch[0], batch[-1]).drop("mid", "saved_late") for batch in batches)
    tables = (frame.cast({pl.Enum: pl.String}).to_arrow() for frame in frames)
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    market.closes.filter(pl.col("trade_date").is_in(days)).write_csv(path.with_suffix(".csv"))
    return pq.read_metadata(path).num_rows


def _backfill(home: Path, market: SimulatedMarket, n_days: int = -N_NEW_DAYS) -> Backfill:
    (home / "inbox").mkdir(parents=True)
    (home / "sdfmon.toml").write_text("[market]\nsimulated = true\n")
    days = market.closes["trade_date"].to_list()[:n_days]
    n_quotes = _deliver(market, days, home)
    return Backfill(market, home, days, n_quotes, _cost(SDFMON, "--home", home, "run"))


def _baseline_seconds(done: Backfill) -> tuple[float, float]:
    """The plain version's time for all days and for all fits, each extrapolated from an even sample."""
    home = Home(done.home)
    with home.warehouse.reading() as db:
        dates = db.query("SELECT DISTINCT fit_date FROM sdf_fits ORDER BY 1").to_series().to_list()
        fitting = fits.baseline_seconds(db.read(BasisReturn), dates, home.settings.method) if dates else 0.0
    step = len(done.days) // N_SAMPLED_DAYS
    sample = [
        day.baseline_seconds(done.market.quotes(each, each), fitted=bool(dates) and each >= dates[0])
        for each in done.days[step // 2 :: step]
    ]
    return sum(sample) / len(sample) * len(done.days), fitting


def _duckdb_seconds(done: Backfill) -> float:
    start = time.perf_counter()
    with duckdb.connect(done.home / "plain.duckdb") as db:
        db.execute("CREATE TABLE quotes AS FROM read_parquet(?)", [str(done.home / "inbox" / "*.parquet")])
    return time.perf_counter() - start


def _new_day_seconds(done: Backfill) -> float:
    costs = []
    for new_day in done.market.closes["trade_date"].to_list()[-N_NEW_DAYS:]:
        _deliver(done.market, [new_day], done.home)
        costs.append(_cost(SDFMON, "--home", done.home, "run").seconds)
    return median(costs)


def _distributable_seconds(done: Backfill) -> float:
    """The time that one core needs for all the tasks that a cluster would be sent."""
    home, total = Home(done.home), 0.0
    with home.warehouse.reading(bulk=True) as db:
        plan = Plan(db, home.settings.method)
        for stage in stages(STEPS):
            if stage[0].inputs and not stage[0].cumulative:
                for task in compute.chunk_tasks(plan, stage, plan.wanted(stage[0]), Compute()):
                    start = time.process_time()
                    task()
                    total += time.process_time() - start
    return total


def _start_up(home: Path) -> list[Measurement]:
    def quickest(*command: object) -> float:
        return min(_cost(*command).seconds for _ in range(3))

    dagster = quickest(sys.executable, "-c", "import dagster")
    rows = []
    for command in ("signal", "--help"):
        seconds = quickest(SDFMON, "--home", home, command)
        measured = f"{seconds:.2f} s against {dagster:.2f} s"
        rows.append(
            Measurement(f"`sdfmon {command}` against importing Dagster", measured, seconds / dagster, 1, True)
        )
    log = subprocess.run(
        [SDFMON, "--home", home, "backfill", "--from", str(LAST)],
        env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    compiled, loaded = (len(re.findall(rf"\[cache\] data {verb}", log)) for verb in ("saved", "loaded"))
    return [
        *rows,
        Measurement("kernels compiled on a second run", f"{loaded} came from the cache", compiled, 0, True),
    ]


def measure() -> list[Measurement]:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        short = simulate(date(2021, 1, 4), LAST, quotes_per_day=20_000)
        _backfill(folder / "warm", short, 2)  # compiles what a day needs
        _backfill(folder / "warm fits", simulate(SIX_YEARS_FIRST, LAST, quotes_per_day=100))
        fifty, dense = _backfill(folder / "50", short, 50), _backfill(folder / "500", short, 500)
        thin = _backfill(folder / "thin", simulate(date(2021, 1, 4), LAST, quotes_per_day=2000), 500)
        dense_baseline, _ = _baseline_seconds(dense)
        floor = _duckdb_seconds(dense) + _cost(sys.executable, "-c", "import dagster").seconds
        shutil.rmtree(dense.home)

        paper = _backfill(folder / "27", simulate(PAPER_FIRST, LAST, quotes_per_day=(120, 20_000)))
        (days, fitting), loading = _baseline_seconds(paper), _duckdb_seconds(paper)
        # The same last six years of chain sizes, so that only the history differs.
        growth = (20_000 / 120) ** ((LAST - SIX_YEARS_FIRST) / (LAST - PAPER_FIRST))
        six = _backfill(
            folder / "6", simulate(SIX_YEARS_FIRST, LAST, quotes_per_day=(int(20_000 / growth), 20_000))
        )
        long_day, short_day = _new_day_seconds(paper), _new_day_seconds(six)
        remote, seconds = _distributable_seconds(paper), paper.cost.seconds
        peaks = f"{paper.cost.peak / GIB:.2f} GiB for 27 years, {six.cost.peak / GIB:.2f} GiB for 6"
        return [
            Measurement(
                "`sdfmon run` at paper scale against the baseline's mathematics",
                f"{paper}; baseline {days:.0f} s for the days and {fitting:.0f} s for the fits",
                (days + fitting) / seconds,
                10,
            ),
            Measurement(
                "its time over DuckDB's for loading the file", f"DuckDB: {loading:.1f} s", seconds / loading
            ),
            Measurement(
                "`sdfmon run` on 500 days of 20,000 quotes against the baseline",
                f"{dense}; baseline {dense_baseline:.0f} s",
                dense_baseline / dense.cost.seconds,
                5,
            ),
            Measurement(
                "the same ratio for merely importing Dagster and having DuckDB load the file",
                f"{floor:.1f} s",
                dense_baseline / floor,
            ),
            Measurement(
                "one new day on 27 years against 6",
                f"{long_day:.1f} s and {short_day:.1f} s",
                long_day / short_day,
                1.5,
                True,
            ),
            Measurement("peak memory at paper scale, in GiB", peaks, paper.cost.peak / GIB, 2, True),
            Measurement(
                "a run of ten times the days",
                f"a tenth: {fifty}",
                dense.cost.seconds / fifty.cost.seconds,
                12,
                True,
            ),
            Measurement(
                "a run of ten times the quotes a day",
                f"a tenth: {thin}",
                dense.cost.seconds / thin.cost.seconds,
                12,
                True,
            ),
            Measurement(
                "share of the CPU time at paper scale that a cluster can take",
                f"{remote:.0f} s of {paper.cost.cpu_seconds:.0f} s",
                remote / paper.cost.cpu_seconds,
            ),
            *_start_up(paper.home),
        ]
