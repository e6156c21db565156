"""Whatever happens to a run, no day is half-written and the next run ends where an undisturbed one would."""

import errno
import random
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import date
from functools import partial

import dagster as dg
import duckdb
import pytest

from sdf_assets.home import Home
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.store import ledger, snapshot
from tests import homes
from tests.homes import LAST, assert_same_tables, copy_home, deliver, sdfmon, start, tables, wait_for

LATER = date(2024, 7, 1), date(2024, 8, 9)


@pytest.fixture(scope="module")
def undisturbed(simulated_home, tmp_path_factory):
    home = copy_home(simulated_home, tmp_path_factory.mktemp("undisturbed") / "home")
    deliver(home, "later", *LATER)
    sdfmon(home, "run")
    return tables(home)


@pytest.fixture
def home(home_copy):
    deliver(home_copy, "later", *LATER)
    return home_copy


def assert_whole(home):
    """Each partition has the rows that the ledger says, and the snapshot is of one finished run."""
    with Home(home).warehouse.reading(bulk=True) as db:
        for step in STEPS:
            entries, rows = ledger.entries(db, step.name), db.read(step.table)
            assert rows[step.table.dated_by].is_in(entries["day"].implode()).all()
            assert ledger.digests(step.table, entries["day"], rows)["digest"].equals(entries["digest"])
    with duckdb.connect(home / "warehouse" / "sdf.duckdb", read_only=True) as published:
        ends = published.sql(
            "SELECT max(trade_date) FROM chains UNION SELECT max(trade_date) FROM equity_premia "
            "UNION SELECT max(as_of) FROM forecast_scores"
        ).fetchall()
    assert ends in ([(LAST,)], [(LATER[1],)])


def assert_recovers(home, undisturbed):
    assert_whole(home)
    sdfmon(home, "run")
    assert_same_tables(tables(home), undisturbed)
    assert str(LATER[1]) in (home / "signal.json").read_text()
    with homes.instance(home) as dagster:
        assert not dagster.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED]))
        for step in STEPS:
            assert "2024-08-01" in dagster.get_materialized_partitions(dg.AssetKey(step.name))


def test_runs_killed_at_random_moments(home, undisturbed):
    chance, n_killed = random.Random(7), 0
    for _ in range(6):
        log = home / "warehouse" / "private.duckdb.wal"
        before = log.exists() and log.stat().st_mtime_ns
        run = start(home, "run")
        wait_for(lambda: run.poll() is not None or (log.exists() and log.stat().st_mtime_ns != before))  # noqa: B023
        time.sleep(chance.uniform(0, 1))
        run.kill()
        run.communicate()
        assert_whole(home)
        if run.returncode == 0:  # nothing is left to interrupt
            break
        n_killed += run.returncode == -signal.SIGKILL
    assert n_killed >= 2
    assert_recovers(home, undisturbed)


def test_a_disk_that_takes_no_more(home, undisturbed):
    """A limit on file size fails writes as a full disk does: at once, or only when the large files grow."""
    for most_bytes in (100_000, 3_000_000):
        limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
        run = start(home, "run", preexec_fn=limit)
        _, errors = run.communicate()
        assert run.returncode == 1
        assert "run the command again" in errors and "Traceback" not in errors
        assert_whole(home)
    assert_recovers(home, undisturbed)


def test_a_disk_that_fills_while_publishing(home, undisturbed, monkeypatch):
    def half_a_copy(source, target):
        target.write_bytes(source.read_bytes()[:5000])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(snapshot.shutil, "copyfile", half_a_copy)
        assert "No space left" in sdfmon(home, "run", ok=False).err
    assert not list(home.glob("warehouse/.draft*"))
    assert_recovers(home, undisturbed)


@contextmanager
def analyst(home, read_only):
    """Another process holds the snapshot open during the block, and sees none of what happens in it."""
    script = (
        f"import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only={read_only})\n"
        "for _ in sys.stdin:\n"
        "    print(db.sql('SELECT max(trade_date) FROM equity_premia').fetchall()[0][0], flush=True)"
    )
    command = [sys.executable, "-c", script, home / "warehouse" / "sdf.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def sees():
            print(file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        assert sees() == str(LAST)
        assert str(LAST) in sdfmon(home, "signal").out
        yield
        assert sees() == str(LAST)
        assert str(LATER[1]) in sdfmon(home, "signal").out


def test_a_run_queues_behind_another_and_says_so_but_never_waits_for_an_analyst(home, undisturbed):
    with analyst(home, read_only=True):
        with Home(home).warehouse.writing():
            waiting = start(home, "run")
            assert "Waiting for another run" in waiting.stderr.readline()
            assert waiting.poll() is None
        waiting.communicate()
        assert waiting.returncode == 0
    assert_same_tables(tables(home), undisturbed)


def test_an_analyst_who_opens_the_snapshot_for_writing_blocks_no_run_either(home, unrecorded):
    with analyst(home, read_only=False):
        sdfmon(home, "run")
