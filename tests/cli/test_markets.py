"""`sdfmon markets`: several homes side by side."""

import csv
import io
import json
import os
import threading

import duckdb
import pytest

from sdf_assets.alerts.announcing import announce_failure, retract
from sdf_assets.home import Home
from tests import homes
from tests.homes import LAST, query, sdfmon


def test_the_figures_are_those_of_each_home_s_tables(simulated_home, tmp_path):
    rows = json.loads(sdfmon(tmp_path, "markets", f"one={simulated_home}", "--format", "json").out)
    headlines = query(simulated_home, "FROM headline_premia WHERE trade_date = ? ORDER BY horizon_days", LAST)
    columns = ["horizon_days", "signal", "annualized"]
    assert [tuple(row[name] for name in columns) for row in rows] == headlines.select(columns).rows()
    odds = query(simulated_home, "FROM return_distributions WHERE trade_date = ? AND horizon_days = 30", LAST)
    assert rows[0]["p_down_10"] == odds.filter(signal=rows[0]["odds_signal"])["p_down_10"].item()
    assert rows[0]["risk_neutral_p_down_20"] == odds.filter(signal="risk_neutral")["p_down_20"].item()
    assert (rows[0]["market"], rows[0]["trade_date"], rows[0]["simulated"]) == ("one", str(LAST), True)

    shown = f"{abs(headlines['annualized'][0]):.2%}"
    page = (tmp_path / "markets.html").read_text(encoding="utf-8")
    assert shown in page and "Simulated market" in page
    assert shown in sdfmon(tmp_path, "markets", simulated_home).out


def test_a_home_that_is_locked_damaged_or_misconfigured_hides_no_other(simulated_home, home_copy, tmp_path):
    damaged, misconfigured = (homes.new_home(tmp_path / name) for name in ("damaged", "misconfigured"))
    (damaged / "warehouse").mkdir()
    (damaged / "warehouse" / "sdf.duckdb").write_text("not a database")
    homes.copy_home(simulated_home / "warehouse", misconfigured / "warehouse")
    (misconfigured / "sdfmon.toml").write_text('["<b>"]\n')
    results = []
    arguments = [
        "markets",
        f"locked={home_copy}",
        damaged,
        misconfigured,
        tmp_path / "absent",
        "--format",
        "csv",
    ]
    other = threading.Thread(target=lambda: results.append(sdfmon(tmp_path, *arguments, ok=False)))
    with Home(home_copy).warehouse.writing():
        other.start()
        other.join(60)
        [result] = results
    rows = {row["market"]: row for row in csv.DictReader(io.StringIO(result.out))}
    assert rows["locked"]["annualized"] == rows["misconfigured"]["annualized"] != ""
    assert [name for name, row in rows.items() if row["health"] != "fault"] == ["locked"]
    assert "is damaged" in rows["damaged"]["problems"] and "Nothing has been" in rows["absent"]["problems"]
    assert "&lt;b&gt;: unknown key" in (tmp_path / "markets.html").read_text(encoding="utf-8")


def test_check_fails_on_overdue_data(home_copy, tmp_path):
    """The snapshot is relabelled as a real market, whose last chain is then years old."""
    with duckdb.connect(Home(home_copy).warehouse.snapshot) as snapshot:
        snapshot.execute(
            "UPDATE properties SET value = replace(value, ?, ?)", ['lated":true', 'lated":false']
        )
    assert "Check freshness failed" in sdfmon(tmp_path, "markets", f"old={home_copy}").out
    sdfmon(tmp_path, "markets", f"old={home_copy}", "--check", ok=False)


@pytest.mark.parametrize("ending", ["a run with no news", "a later publication"])
def test_a_failed_run_is_shown_at_once_and_until_it_is_over(home_copy, tmp_path, ending):
    home, command = Home(home_copy), ["markets", f"spx={home_copy}", "--check"]
    announce_failure(home, "The feed refused the password.")
    assert "spx: The last run failed: The feed refused" in sdfmon(tmp_path, *command, ok=False).out
    assert "The feed refused" in (tmp_path / "markets.html").read_text(encoding="utf-8")
    if ending == "a run with no news":
        retract(home, {"failure"})
    else:
        os.utime(home.warehouse.snapshot)
    assert "run failed" not in sdfmon(tmp_path, *command).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["markets"], "Name each market's home"),
        (["markets", "a/spx", "b/spx"], "Two homes are called spx"),
        (["markets", "a=spx", "b=spx"], "is given twice"),
        (["markets", "500"], "'500' cannot name a market"),
        (["markets", "spx", "--output", "absent/page.html"], "cannot be written"),
        (["ui", "absent", "--port", "0"], "There is no folder"),
    ],
)
def test_a_mistake_in_naming_the_homes_is_explained(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in sdfmon(tmp_path, *arguments, ok=False).err
