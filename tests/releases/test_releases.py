"""A home that a release wrote goes on working, and this code computes the numbers that the release did.

Each archive here is a simulated home as the release of that commit wrote it. Never write one again.
"""

import json
import tarfile
from datetime import UTC, date, datetime
from pathlib import Path

import duckdb
import polars as pl
import pytest

from benchmarks.comparison import differences, read_tables
from sdf_assets.home import Home
from sdf_assets.pipeline import compute
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.settings import Compute
from sdf_core.scoring import corrected
from tests import homes
from tests.homes import query, sdfmon

NEW_DAY = date(2024, 7, 1)


@pytest.fixture
def home(untouched_home):
    """The released home, set to go on without the outlier screen."""
    with (untouched_home / "sdfmon.toml").open("a") as settings:
        settings.write("[screens]\noutliers = false\n")
    return untouched_home


@pytest.fixture
def untouched_home(tmp_path):
    with tarfile.open(Path(__file__).with_name("4594de6.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def test_computing_all_history_again_gives_the_released_tables_and_revises_nothing(home, unrecorded):
    released = read_tables(home)
    assert all(len(rows) for rows in released.values())
    sdfmon(home, "backfill")
    assert list(differences(released, read_tables(home))) == []
    assert query(home, "FROM signal_revisions").is_empty()


def test_the_comparison_finds_a_moved_value_and_a_lost_row(home):
    released = read_tables(home)
    changed = released | {
        "variance_swaps": released["variance_swaps"].with_columns(pl.col("variance") + 1e-8),
        "screen_counts": released["screen_counts"][1:],
    }
    found = [sentence.split(":")[0] for sentence in differences(released, changed)]
    assert found == ["screen_counts.n_quotes", "variance_swaps.variance"]


def test_a_released_home_takes_a_new_day_without_computing_its_history_again(home):
    released = read_tables(home)
    with Home(home).warehouse.writing() as db:
        plan = Plan(db, Home(home).settings.method)
        stale = {step.name for step in STEPS if step.name in released and len(plan.stale(step))}
    assert stale == {"equity_premia", "forecast_scores"}  # these two gain rows for new signals
    configuration = (home / "dagster_home" / "dagster.yaml").read_text()
    homes.quotes(NEW_DAY, NEW_DAY).write_csv(home / "day.csv")
    assert str(NEW_DAY) in sdfmon(home, "run", home / "day.csv").out
    assert query(home, "FROM signal_revisions").is_empty()
    assert (home / "dagster_home" / "dagster.yaml").read_text() == configuration


def test_a_released_home_keeps_its_headline_and_knows_what_it_had_published(home, unrecorded):
    def headlines(*options):
        premia = json.loads(sdfmon(home, "signal", "--format", "json", *options).out)["premia"]
        return [(row["signal"], pytest.approx(row["premium"])) for row in premia if row["headline"]]

    released = json.loads((home / "signal.json").read_text())["premia"]
    shown = [(row["signal"], row["premium"]) for row in released if row["headline"]]
    assert shown and headlines() == shown
    upgraded_at = datetime.now(UTC).isoformat()
    sdfmon(home, "run")
    assert headlines() == shown
    with (home / "sdfmon.toml").open("a") as settings:
        settings.write('[signal]\nheadline = ["martin"]\n')
    assert 'the setting signal.headline is ["martin"]' in sdfmon(home, "run").err
    assert {signal for signal, _ in headlines()} == {"martin"}
    assert headlines("--as-of", upgraded_at) == shown


def test_a_formula_cannot_change_unless_its_version_does(home):
    """A table that the ledger holds to be up to date must come out the same from its stored inputs."""
    released, again = read_tables(home), {}
    with Home(home).warehouse.writing() as db:
        plan = Plan(db, Home(home).settings.method)
        for step in STEPS:
            if step.inputs and plan.stale(step).is_empty():
                tasks = compute.chunk_tasks(plan, (step,), plan.wanted(step), Compute())
                again[step.name] = pl.concat(task()[0][1] for task in tasks).cast({pl.Enum: pl.String})
    assert "smiles" in again
    found = list(differences({name: released[name] for name in again}, again))
    assert found == [], "raise the version of these tables, so that existing homes compute them again"


def test_a_released_home_gains_corrected_p_values_from_its_stored_statistics(home):
    fits = query(home, "SELECT j_statistic, 7 - signal[4]::INT, n_obs, lag, corrected_j_pvalue FROM sdf_fits")
    *statistics, filled = fits.to_numpy().T
    assert fits["corrected_j_pvalue"].count() > 5
    assert filled == pytest.approx(corrected.j_pvalues(*statistics), nan_ok=True)


def test_an_upgraded_home_gets_the_outlier_screen_and_lists_what_that_revises(untouched_home, unrecorded):
    home = untouched_home
    with duckdb.connect(home / "warehouse" / "private.duckdb") as db:
        day, expiry, strike = db.sql("""
            SELECT trade_date, expiry, strike FROM smiles WHERE option_type = 'P' AND rejected_by IS NULL
                AND expiry - trade_date > 25 ORDER BY trade_date DESC, expiry, strike DESC LIMIT 1
        """).fetchall()[0]
        db.execute(
            "UPDATE clean_chains SET price = price / 10 "
            "WHERE (trade_date, expiry, strike, option_type) = (?, ?, ?, 'P')",
            [day, expiry, strike],
        )
    said = sdfmon(home, "run")
    assert "Recomputing history, because the setting screens.outliers is true" in said.out + said.err
    verdicts = query(home, "FROM screened_quotes").filter(trade_date=day, expiry=expiry, strike=strike)
    assert verdicts.filter(option_type="P")["rejected_by"].item() == "outlier"
    assert query(home, "FROM outlier_quotes").filter(trade_date=day, expiry=expiry)["strike"].to_list() == [
        strike
    ]
    assert day in query(home, "FROM signal_revisions")["trade_date"]
