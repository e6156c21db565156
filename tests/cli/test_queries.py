"""signal, sql, status and backup."""

import csv
import io
import json
import subprocess
import sys
from datetime import date

import polars as pl
import pytest

from sdf_assets.files import signature
from sdf_assets.home import Home
from sdf_assets.signal import day_signal
from tests import homes
from tests.homes import LAST, assert_same_tables, query, sdfmon, tables
from tests.manual import blocks

pytestmark = pytest.mark.usefixtures("unrecorded")


def test_the_three_formats_and_the_file_agree_with_the_table(simulated_home):
    stored = query(
        simulated_home, "FROM equity_premia WHERE trade_date = ? AND signal = 'cyl' ORDER BY 3", LAST
    )
    printed = json.loads(sdfmon(simulated_home, "signal", "--format", "json").out)
    assert printed == json.loads((simulated_home / "signal.json").read_text())
    assert [row["premium"] for row in printed["premia"] if row["signal"] == "cyl"] == stored[
        "premium"
    ].to_list()
    rows = csv.DictReader(io.StringIO(sdfmon(simulated_home, "signal", "--format", "csv").out))
    assert [float(row["premium"]) for row in rows if row["signal"] == "cyl"] == stored["premium"].to_list()
    table = sdfmon(simulated_home, "signal").out
    assert f"{100 * stored['annualized'][0]:.2f}" in table and "Simulated" in table


def test_before_a_fit_the_signal_says_how_much_history_one_needs(simulated_home):
    shown = sdfmon(simulated_home, "signal", "--date", "2023-03-01").out
    assert "tvs4_published" in shown and "needs 13 months of history, and the chains cover only 3" in shown


def test_an_unstable_premium_is_never_shown_and_its_stand_in_is_named(home_copy):
    with Home(home_copy).warehouse.writing() as db:
        db.set_property("begun_with_version_1", "true")  # so that tvs4 need not wait twenty years
        db.execute("UPDATE headline_premia SET signal = if(horizon_days = 30, 'tvs4', 'cyl')")
        db.execute(
            "UPDATE equity_premia SET status = 'unstable', premium = -0.98765, annualized = -0.98765, "
            "lower = -0.98765 WHERE signal = 'tvs4' AND horizon_days = 60"
        )
        signal = day_signal(db)
    assert "98765" not in signal.as_json() and "-98" not in signal.as_text()
    assert "tvs4 is unstable at 60 days, so it is not shown. The headline there is cyl." in signal.notes


def test_sql_gives_full_precision_and_reaches_the_bulk_tables(simulated_home):
    sql = "SELECT volatility, 'a,\"b' AS text FROM smiles WHERE volatility > 0 ORDER BY 1 LIMIT 50"
    expected = query(simulated_home, sql)
    assert pl.read_csv(io.StringIO(sdfmon(simulated_home, "sql", sql, "--format", "csv").out)).equals(
        expected
    )
    assert json.loads(sdfmon(simulated_home, "sql", sql, "--format", "json").out) == expected.to_dicts()
    assert "[bold]x" in sdfmon(simulated_home, "sql", "SELECT '[bold]x' AS \"[red]\"").out


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM quotes",
        "SELECT 1; DROP TABLE equity_premia",
        "EXPLAIN ANALYZE DELETE FROM quotes",
        "COPY chains TO '{home}/warehouse/private.duckdb'",
        "EXPLAIN ANALYZE COPY chains TO '{home}/warehouse/sdf.duckdb'",
        "EXPLAIN ANALYZE COPY quotes TO '{home}/warehouse/private.duckdb' (USE_TMP_FILE false)",
        "ATTACH '{home}/warehouse/private.duckdb' AS other",
        "SELECT nothing FROM nowhere",
    ],
)
def test_sql_cannot_change_the_store(simulated_home, tmp_path, statement):
    home = homes.copy_home(simulated_home / "warehouse", tmp_path / "warehouse").parent
    before = [signature(path) for path in home.glob("warehouse/*.duckdb*")]
    assert sdfmon(home, "sql", statement.format(home=home), ok=False).err
    assert [signature(path) for path in home.glob("warehouse/*.duckdb*")] == before


def test_the_view_of_screened_quotes_agrees_with_the_counts(simulated_home):
    counted = "SELECT trade_date, coalesce(rejected_by, 'kept'), count(*) FROM screened_quotes"
    counted += " GROUP BY ALL ORDER BY ALL"
    assert (
        query(simulated_home, counted).rows()
        == query(simulated_home, "FROM screen_counts ORDER BY ALL").rows()
    )


def test_the_example_queries_run(simulated_home):
    examples = blocks("warehouse/README.md", "sql")
    assert len(examples) == 4
    for example in examples:
        assert "," in sdfmon(simulated_home, "sql", example, "--format", "csv").out


def test_status_reports_a_gap_that_blocks_no_later_day(home_copy, monkeypatch):
    homes.deliver(home_copy, "later", date(2024, 7, 8), date(2024, 7, 8))
    assert "2024-07-08" in sdfmon(home_copy, "run").out
    shown = sdfmon(home_copy, "status").out
    assert "Gaps:     2024-07-01 to 2024-07-05" in shown and "Stale:    nothing" in shown
    monkeypatch.setenv("SDFMON_SCREENS__MIN_VOLUME", "5")
    assert "Stale:    clean_chains 553 partitions" in sdfmon(home_copy, "status").out


def test_a_backup_is_a_home_that_goes_on(simulated_home, home_copy, tmp_path):
    sdfmon(home_copy, "backup", tmp_path / "saved")
    assert "is not empty" in sdfmon(home_copy, "backup", tmp_path / "saved", ok=False).err
    homes.quotes(date(2024, 7, 1), date(2024, 7, 1)).write_csv(tmp_path / "day.csv")
    assert "2024-07-01" in sdfmon(tmp_path / "saved", "run", tmp_path / "day.csv").out
    assert_same_tables(tables(tmp_path / "saved", until=LAST), tables(simulated_home))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["signal"], "There is no warehouse"),
        (["status"], "There is no warehouse"),
        (["backfill"], "There is no warehouse"),
        (["run", "absent.csv"], "absent.csv"),
        (["run", "--replace"], "needs the files"),
        (["run", "--snapshot", "noon"], "--snapshot"),
        (["backfill", "--from", "2024-02-01", "--to", "2024-01-01"], "is after"),
        (["signal", "--date", "yesterday"], "--date"),
        (["ui", "--port", "70000"], "Cannot listen"),
        (["demo", "--years", "0"], "--years"),
        (["frobnicate"], "frobnicate"),
    ],
)
def test_a_mistake_is_explained_and_creates_nothing(tmp_path, arguments, message):
    result = sdfmon(tmp_path, *arguments, ok=False)
    assert message in result.err and not result.out
    assert not list(tmp_path.iterdir())


def test_a_day_without_a_signal_points_to_the_last_one(simulated_home):
    assert "is of 2024-05-03" in sdfmon(simulated_home, "signal", "--date", "2024-05-05", ok=False).err


def test_signal_imports_nothing_heavy(simulated_home):
    command = [sys.executable, "-X", "importtime", *homes.COMMAND[1:], "--home", simulated_home, "signal"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "duckdb" in imported
    assert not imported & {"dagster", "numba", "sqlalchemy", "scipy", "pandas"}
