"""Small simulated homes, and the command line as tests call it."""

import io
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import date
from functools import cache
from unittest.mock import patch

import polars as pl
from polars.testing import assert_frame_equal

from sdf_assets.cli.main import main
from sdf_assets.defs.runs import instance_of
from sdf_assets.home import Home
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.tables.quotes import Chain
from sdf_core.simulation.market import simulate
from sdfmon import analyze

FIRST, LAST = date(2023, 1, 3), date(2024, 6, 28)
FIRST_FIT = date(2024, 2, 1)
SETTINGS = """
[market]
simulated = true
[estimation]
horizons = [30, 60]
orders = [2, 4]
min_history_months = 13
min_observations = 9
[service]
report = false
settle_seconds = 1
"""
AS_IN_THE_PAPER = {"screens": {"outliers": False}, "health": {"hold_suspect_days": False}}
COMMAND = [sys.executable, "-c", "from sdf_assets.cli.main import main; main()"]


@dataclass
class Result:
    code: int
    out: str
    err: str


def sdfmon(home, *arguments, ok=True):
    """Run a command in this process, which spares importing Dagster each time."""
    out, err = io.StringIO(), io.StringIO()
    argv = ["sdfmon", "--home", str(home), *map(str, arguments)]
    with (
        patch.object(sys, "argv", argv),
        patch.dict("os.environ"),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            result = Result(stop.code, out.getvalue(), err.getvalue())
    assert (result.code == 0) == ok, result.err
    return result


def start(home, *arguments, **options):
    """Start a command in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, "--home", str(home), *map(str, arguments)], **(pipes | options))


@cache
def market():
    return simulate(FIRST, date(2024, 12, 31), seed=2, quotes_per_day=200)


@cache
def quotes(first=FIRST, last=LAST):
    return market().quotes(first, last).drop("mid", "saved_late")


def closes(first=FIRST, last=LAST):
    days = market().closes["trade_date"]
    return market().closes.filter(days.is_between(first, last))


def new_home(folder, settings=SETTINGS):
    (folder / "inbox").mkdir(parents=True)
    (folder / "sdfmon.toml").write_text(settings)
    return folder


def deliver(home, name, first=FIRST, last=LAST):
    """Put the chains and closes of a period in the inbox."""
    quotes(first, last).write_parquet(home / "inbox" / f"{name}.parquet")
    closes(first, last).write_csv(home / "inbox" / f"{name}_closes.csv")


def copy_home(home, folder):
    return shutil.copytree(home, folder, symlinks=True)


def query(home, sql, *parameters):
    with Home(home).warehouse.reading(bulk=True) as db:
        return db.query(sql, parameters)


def tables(home, until=None):
    """Every table of data and results, without the names of files."""
    with Home(home).warehouse.reading(bulk=True) as db:
        return _tables_in(db, until)


def tables_from_scratch(home, chains):
    """The tables of a new home with these chains and the settings of `home`, computed in memory.

    tests/library/test_warehouse.py checks that this gives the digits that a run stores.
    """
    found = _tables_in(analyze(chains, closes(), settings=home / "sdfmon.toml")._tables)
    return found | {"chains": found["chains"].cast({"n_quotes": pl.Int32})}


def _tables_in(source, until=None):
    return {
        table.table_name(): source.read(table, last=until).drop("source_file", "source_files", strict=False)
        for table in (Chain, *(step.table for step in STEPS))
    }


def assert_same_tables(found, expected):
    assert found.keys() == expected.keys()
    for name in expected:
        try:
            assert_frame_equal(found[name], expected[name], check_exact=True)
        except AssertionError as error:
            raise AssertionError(f"{name}: {error}") from None


@contextmanager
def instance(home):
    with patch.dict("os.environ"), instance_of(Home(home)) as opened:
        yield opened


def run_count(home):
    with instance(home) as dagster:
        return dagster.get_runs_count()


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"{condition} did not come true"
        time.sleep(0.25)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
