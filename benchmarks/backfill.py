"""Whole commands beside the last release and the plain baseline: backfills, a new day, a first result."""

import shutil
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import duckdb
import polars as pl
import pyarrow.parquet as pq

from benchmarks import day, fits
from benchmarks.commands import CURRENT, Cost, Program, released
from benchmarks.densities import compiled_and_plain
from benchmarks.measurement import Measurement
from sdf_assets.home import Home
from sdf_assets.pipeline.compute import compute
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEP_OF, STEPS, stages
from sdf_assets.pipeline.tasks import prepare
from sdf_assets.tables.basis_returns import BasisReturn
from sdf_assets.tables.declaration import Period
from sdf_assets.tables.densities import Density
from sdf_assets.tables.joint_fits import JointSdfFit
from sdf_core.simulation.market import SimulatedMarket, simulate

PAPER_FIRST, SIX_YEARS_FIRST, LAST = date(1996, 1, 2), date(2017, 1, 3), date(2022, 12, 30)
RESTATED_DAY = date(2012, 12, 12)
N_FIRST_RESULTS, N_NEW_DAYS, N_SAMPLED_DAYS = 3, 5, 40
# What no update can do without. The garbage collector is off, so that this is a floor.
IMPORTS = (
    "import gc; gc.disable(); "
    "import dagster._core.storage.event_log, duckdb, polars, pyarrow, scipy.optimize, sqlmodel; gc.freeze()"
)
CACHES = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
JOINT_AND_DISTRIBUTIONS = (
    "densities",
    "joint_fits",
    "return_distributions",
    "distribution_totals",
    "distribution_scores",
)


@dataclass(frozen=True)
class History:
    """Days of a simulated market, saved in `folder` as one Parquet file and its closes."""

    market: SimulatedMarket
    days: Sequence[date]
    folder: Path

    @classmethod
    def save(cls, market: SimulatedMarket, days: Sequence[date], folder: Path) -> "History":
        folder.mkdir(parents=True)
        batches = (days[start : start + 20] for start in range(0, len(days), 20))
        frames = (market.quotes(batch[0], batch[-1]).drop("mid", "saved_late") for batch in batches)
        tables = (frame.cast({pl.Enum: pl.String}).to_arrow() for frame in frames)
        first = next(tables)
        with pq.ParquetWriter(folder / "chains.parquet", first.schema) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)
        market.closes.filter(pl.col("trade_date").is_in(days)).write_csv(folder / "closes.csv")
        return cls(market, days, folder)

    def run(self, program: Program, home: Path, **environment: object) -> Cost:
        home.mkdir(exist_ok=True)
        (home / "sdfmon.toml").write_text("[market]\nsimulated = true\n")
        return program.sdfmon(home, "run", self.folder, **environment)

    def __str__(self) -> str:
        return (
            f"{pq.read_metadata(self.folder / 'chains.parquet').num_rows:,} quotes on {len(self.days):,} days"
        )


def measure() -> Iterator[Measurement]:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        release = released(folder / "release")
        warm_up = _history(simulate(SIX_YEARS_FIRST, LAST, quotes_per_day=100), folder / "warm-up")
        for number, program in enumerate((CURRENT, release)):  # each compiles its loops once
            warm_up.run(program, folder / f"warm {number}")
        yield from _dense_days(release, folder)
        yield from _paper_scale(release, folder)


def _dense_days(release: Program, folder: Path) -> Iterator[Measurement]:
    market = simulate(date(2021, 1, 4), LAST, quotes_per_day=20_000)
    one = _history(market, folder / "one chain", 1)
    rounds = [[_first_seconds(one, each) for each in (CURRENT, release)] for _ in range(N_FIRST_RESULTS)]
    first, old_first = map(median, zip(*rounds, strict=True))
    yield _beside_release("the first result after an install, on one chain", first, old_first, 1 / 3)

    dense = _history(market, folder / "500 days", 500)
    now, before = dense.run(CURRENT, folder / "500 now"), dense.run(release, folder / "500 before")
    yield _beside_release("500 days of 20,000 quotes", now.seconds, before.seconds)
    yield _beside_baseline("the same", now, _baseline_seconds(dense, folder / "500 now"), 5)
    for name in ("500 days", "500 now", "500 before"):
        shutil.rmtree(folder / name)


def _first_seconds(history: History, program: Program) -> float:
    """The time of a run in a new home, with nothing in the caches."""
    with TemporaryDirectory() as scratch:
        return history.run(program, Path(scratch, "home"), **dict.fromkeys(CACHES, scratch)).seconds


def _paper_scale(release: Program, folder: Path) -> Iterator[Measurement]:
    paper = _history(simulate(PAPER_FIRST, LAST, quotes_per_day=(120, 20_000)), folder / "27 years")
    home, old_home = folder / "27 now", folder / "27 before"
    before, now = paper.run(release, old_home), paper.run(CURRENT, home)
    yield _beside_release(f"the paper-scale backfill, {paper}", now.seconds, before.seconds, 1)
    yield _beside_baseline("the same", now, _baseline_seconds(paper, home), 15)
    loading = _duckdb_seconds(paper, folder)
    yield Measurement(
        "the same, over DuckDB merely loading the file", f"DuckDB {loading:.1f} s", now.seconds / loading
    )
    unscreened = paper.run(CURRENT, folder / "27 unscreened", SDFMON_SCREENS__OUTLIERS="false")
    shutil.rmtree(folder / "27 unscreened")
    measured = f"{now.seconds:.1f} s against {unscreened.seconds:.1f} s"
    yield Measurement(
        "the same, over a run without the outlier screen",
        measured,
        now.seconds / unscreened.seconds,
        1.1,
        True,
    )

    # The short history has the same chain sizes as the long one's last years, so only its length differs.
    growth = (20_000 / 120) ** ((LAST - SIX_YEARS_FIRST) / (LAST - PAPER_FIRST))
    short = _history(
        simulate(SIX_YEARS_FIRST, LAST, quotes_per_day=(int(20_000 / growth), 20_000)), folder / "6 years"
    )
    six = short.run(CURRENT, folder / "6 now")
    measured = f"the release {before.peak_gib:.2f}; on 6 years {six.peak_gib:.2f}"
    yield Measurement("peak memory of the paper-scale backfill, in GiB", measured, now.peak_gib, 2, True)

    # The programs take turns, so that a slow spell of the machine falls on all of them.
    rounds = [
        (
            long_day.run(CURRENT, home).seconds,
            long_day.run(release, old_home).seconds,
            short_day.run(CURRENT, folder / "6 now").seconds,
            CURRENT.python("-c", IMPORTS).seconds,
        )
        for long_day, short_day in zip(_new_days(paper), _new_days(short), strict=True)
    ]
    new_day, old_new_day, short_new_day, importing = map(median, zip(*rounds, strict=True))
    yield _beside_release("one new day on 27 years, report included", new_day, old_new_day, 0.5)
    measured = f"{new_day:.1f} s against {short_new_day:.1f} s"
    yield Measurement("the same, over one on 6 years", measured, new_day / short_new_day, 1.5, True)
    yield Measurement(
        "merely importing the libraries, over the release's new day",
        f"{importing:.1f} s against {old_new_day:.1f} s",
        importing / old_new_day,
    )

    restated = paper.market.quotes(RESTATED_DAY, RESTATED_DAY).drop("mid", "saved_late")
    restated.with_columns(pl.col("bid", "ask") * 1.001).write_csv(folder / "restated.csv")
    seconds = CURRENT.sdfmon(home, "run", folder / "restated.csv").seconds
    yield Measurement(
        "one restated day ten years back, over the whole backfill", f"{seconds:.1f} s", seconds / now.seconds
    )

    signal, old_signal = (
        min(program.sdfmon(own, "signal").seconds for _ in range(3))
        for program, own in ((CURRENT, home), (release, old_home))
    )
    yield _beside_release("`sdfmon signal`", signal, old_signal)

    added = _seconds_of_tables(Home(home), JOINT_AND_DISTRIBUTIONS)
    yield Measurement(
        "the densities, joint fits and distributions, over the rest of the backfill",
        f"{added:.1f} s against {now.seconds - added:.1f} s",
        added / (now.seconds - added),
        1 / 3,
        True,
    )


def _seconds_of_tables(home: Home, names: Sequence[str]) -> float:
    """Empty these tables, and time computing and storing them again."""
    with home.warehouse.writing() as db:
        for name in names:
            db.execute(f"DELETE FROM {name}")
            db.execute("DELETE FROM partitions WHERE asset = ?", [name])
        plan, start = Plan(db, home.settings.method), time.perf_counter()
        for stage in stages(step for step in STEPS if step.name in names):
            compute(plan, stage, plan.wanted(stage[0]), home.settings.compute, lambda *_: None)
        return time.perf_counter() - start


def _history(market: SimulatedMarket, folder: Path, n_days: int = -N_NEW_DAYS) -> History:
    return History.save(market, market.closes["trade_date"].to_list()[:n_days], folder)


def _new_days(history: History) -> list[History]:
    days = history.market.closes["trade_date"].to_list()[-N_NEW_DAYS:]
    return [History.save(history.market, [each], Path(f"{history.folder} {each}")) for each in days]


def _beside_release(work: str, now: float, before: float, target: float | None = None) -> Measurement:
    return Measurement(
        f"{work}, over the release", f"{now:.1f} s against {before:.1f} s", now / before, target, True
    )


def _beside_baseline(work: str, now: Cost, baseline: dict[str, float], target: float) -> Measurement:
    parts = ", ".join(f"{name} {seconds:.0f} s" for name, seconds in baseline.items())
    total = sum(baseline.values())
    return Measurement(
        f"{work}: times as fast as the baseline",
        f"the baseline {total:.0f} s ({parts})",
        total / now.seconds,
        target,
    )


def _baseline_seconds(history: History, folder: Path) -> dict[str, float]:
    """The plain code's time for the mathematics of a history. Most of it is scaled up from even samples."""
    home = Home(folder)
    sample = history.days[len(history.days) // N_SAMPLED_DAYS // 2 :: len(history.days) // N_SAMPLED_DAYS]
    scale = len(history.days) / len(sample)
    with home.warehouse.reading(bulk=True) as db:
        coverage = Plan(db, home.settings.method).coverage
        dates = db.query("SELECT DISTINCT fit_date FROM sdf_fits ORDER BY 1").to_series().to_list()
        fitting = fits.baseline_seconds(db.read(BasisReturn), dates, coverage.method) if dates else 0.0
        # Four weeks at a time, so that the fixed cost of a call is not counted for every day.
        starts = range(0, len(history.days) - 20, len(history.days) // 5)
        periods = [Period(history.days[start], history.days[start + 19]) for start in starts]
        densities = sum(
            compiled_and_plain(prepare((STEP_OF[Density],), db, period, coverage))[3] for period in periods
        )
        whole = Period(history.days[0], history.days[-1])
        joint = compiled_and_plain(prepare((STEP_OF[JointSdfFit],), db, whole, coverage))[3]
    days = sum(
        day.baseline_seconds(history.market.quotes(each, each), fitted=bool(dates) and each >= dates[0])
        for each in sample
    )
    return {
        "days": days * scale,
        "the paper's fits": fitting,
        "densities": densities * len(history.days) / (20 * len(periods)),
        "joint fits": joint,
    }


def _duckdb_seconds(history: History, folder: Path) -> float:
    start = time.perf_counter()
    with duckdb.connect(folder / "plain.duckdb") as db:
        db.execute("CREATE TABLE quotes AS FROM read_parquet(?)", [str(history.folder / "chains.parquet")])
    seconds = time.perf_counter() - start
    (folder / "plain.duckdb").unlink()
    return seconds
