"""What Dagster's history costs: its size over a year of daily updates, and the UI's asset page on 27 years.

The markets are simulated with thin chains, as the size of a chain makes no difference to Dagster.
"""

import os
import re
import shutil
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

from playwright.sync_api import sync_playwright

from benchmarks.measurement import Measurement
from sdf_assets.defs import runs
from sdf_assets.defs.names import Names
from sdf_assets.defs.recording import Told, recorded_state
from sdf_assets.settings import Service
from sdf_core.simulation.market import simulate
from tests import homes
from tests.defs.service import running

SETTINGS = "[market]\nsimulated = true\n[service]\nreport = false\n"
LAST = date(2022, 12, 30)
QUOTES_PER_DAY = 200
N_PAGE_LOADS = 5


def measure() -> Iterator[Measurement]:
    with TemporaryDirectory() as scratch:
        yield from _year_of_updates(Path(scratch) / "daily")
        short, long = (_asset_page(Path(scratch) / str(years), years) for years in (3, 27))
    measured = f"{long[0]:.1f} s against {short[0]:.1f} s; dagster_home holds {long[1]:.0f} MB"
    yield Measurement(
        "the UI's page of an asset's partitions, 27 years against 3", measured, long[0] / short[0]
    )


def _year_of_updates(home: Path) -> Iterator[Measurement]:
    sizes = list(daily_sizes(home, date(LAST.year, 1, 3), LAST))
    quarter = len(sizes) // 4
    first, last = sizes[quarter] - sizes[0], sizes[-1] - sizes[-1 - quarter]
    measured = (
        f"{sizes[-1]:.0f} MB; it grew by {first:.1f} MB in the first quarter and {last:.1f} MB in the last"
    )
    yield Measurement(f"dagster_home after {len(sizes)} daily updates", measured, last / first)


def daily_sizes(home: Path, first: date, last: date) -> Iterator[float]:
    """The megabytes in dagster_home after each day's update.

    The year passes in minutes. So each fifth update, the runs are purged that a real service would have
    made more than `keep_runs_days` ago.
    """
    market, started = simulate(first, last, quotes_per_day=QUOTES_PER_DAY), {}
    homes.new_home(home, SETTINGS)
    for number, day in enumerate(market.closes["trade_date"]):
        started[day] = time.time()
        oldest_kept = min(at for then, at in started.items() if (day - then).days <= Service().keep_runs_days)
        market.quotes(day, day).drop("mid", "saved_late").write_parquet(home / "day.parquet")
        keep = {"SDFMON_SERVICE__KEEP_RUNS_DAYS": str((time.time() - oldest_kept) / 86_400)}
        with (
            patch.dict(os.environ, keep if number % 5 == 4 else {}),
            patch.object(runs, "_DAYS_BETWEEN_PURGES", 0),
        ):
            homes.sdfmon(home, "run", home / "day.parquet")
        yield _megabytes(home)


def _asset_page(home: Path, years: int) -> tuple[float, float]:
    """With all partitions recorded: the median seconds until the page shows them, and the megabytes."""
    first = date(LAST.year - years + 1, 1, 3)
    quotes = simulate(first, LAST, quotes_per_day=QUOTES_PER_DAY).quotes(first, LAST)
    quotes.drop("mid", "saved_late").write_parquet(
        homes.new_home(home, SETTINGS) / "inbox" / "chains.parquet"
    )
    homes.sdfmon(home, "run")
    with running(home) as service, sync_playwright() as playwright:
        homes.wait_for(
            lambda: not Told.model_validate_json(recorded_state(service.instance, Names())).backlog, 1800
        )
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        with playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        ) as browser:
            seconds = []
            for _ in range(N_PAGE_LOADS):
                with browser.new_page() as page:
                    page.route(lambda url: not url.startswith(service.url), lambda route: route.abort())
                    start = time.perf_counter()
                    page.goto(f"{service.url}/assets/equity_premia?view=partitions")
                    page.get_by_text(re.compile(r"Materialized \([1-9]")).wait_for(timeout=300_000)
                    seconds.append(time.perf_counter() - start)
    return median(seconds), _megabytes(home)


def _megabytes(home: Path) -> float:
    return sum(path.stat().st_size for path in (home / "dagster_home").rglob("*") if path.is_file()) / 1e6
