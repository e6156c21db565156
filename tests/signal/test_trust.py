"""What the commands say when the newest day is doubtful, and what had been published before."""

import json
from datetime import UTC, date, datetime

import polars as pl
import pytest

from sdf_assets.home import Home
from sdf_assets.signal import day_signal
from tests import homes
from tests.homes import LAST, query, sdfmon

pytestmark = pytest.mark.usefixtures("unrecorded")

NEW_DAY = date(2024, 7, 1)


def signal(home, *options):
    return json.loads(sdfmon(home, "signal", "--format", "json", *options).out)


def headlines(found):
    return [(row["signal"], row["premium"], row["upper"]) for row in found["premia"] if row["headline"]]


def load(home, chain):
    chain.write_csv(home / "day.csv")
    result = sdfmon(home, "run", home / "day.csv")
    return result, datetime.now(UTC).isoformat()


def test_a_repeated_day_is_held_until_it_is_accepted_or_replaced(home_copy):
    home, good = home_copy, signal(home_copy)
    sdfmon(home, "status", "--check")
    repeated = homes.quotes(LAST, LAST).with_columns(trade_date=NEW_DAY).filter(pl.col("expiry") > NEW_DAY)
    result, when_held = load(home, repeated)
    assert f"This is the last good signal, of {LAST}. The newest day, {NEW_DAY}, is suspect." in result.out
    held = json.loads((home / "signal.json").read_text())
    assert held == signal(home) and held["premia"] == good["premia"]
    assert held["age_days"] == (datetime.now(UTC).date() - LAST).days
    assert ("repeated_day", "error") in [
        (check["name"], check["severity"]) for check in held["failed_checks"]
    ]
    assert [day["trade_date"] for day in held["skipped_days"]] == [str(NEW_DAY)]
    assert headlines(signal(home, "--date", NEW_DAY)) == []
    assert f"{NEW_DAY}: The chain repeats" in sdfmon(home, "status").out
    sdfmon(home, "status", "--check", ok=False)

    assert "not suspect" in sdfmon(home, "accept", "--date", LAST, ok=False).err
    sdfmon(home, "accept", "--date", NEW_DAY)
    accepted, when_accepted = signal(home), datetime.now(UTC).isoformat()
    assert accepted["trade_date"] == str(NEW_DAY) and len(headlines(accepted)) == 2
    sdfmon(home, "status", "--check")

    load(home, homes.quotes(NEW_DAY, NEW_DAY))
    assert query(home, "SELECT status FROM day_reviews WHERE trade_date = ?", NEW_DAY).item() == "ok"
    assert headlines(signal(home)) != headlines(accepted)

    assert signal(home, "--as-of", when_held)["premia"] == good["premia"]
    then = signal(home, "--as-of", when_accepted)
    assert headlines(then) == headlines(accepted)
    assert [row["premium"] for row in then["premia"]] == [row["premium"] for row in accepted["premia"]]
    history = signal(home, "--from", LAST, "--as-of", when_held)
    assert [row["status"] for row in history] == ["ok", "ok", "suspect", "suspect"]


def test_the_history_is_the_table_of_headlines(simulated_home):
    period = ["--from", "2024-06-24", "--to", "2024-06-26"]
    stored = query(simulated_home, "FROM headline_premia WHERE trade_date BETWEEN ? AND ?", *period[1::2])
    assert [row["premium"] for row in signal(simulated_home, *period)] == stored["premium"].to_list()
    assert len(stored) == 6
    table = sdfmon(simulated_home, "signal", *period)
    assert f"{100 * stored['annualized'][0]:.2f} {stored['signal'][0]}" in table.out
    assert "simulated" in table.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--as-of", "2001-01-01"], "No signal stood published at 2001-01-01 23:59:59 UTC. The first was"),
        (["--as-of", "2001-01-01T20:00-05:00"], "at 2001-01-02 01:00:00 UTC"),
        (["--as-of", "noon"], "is not a time"),
        (["--from", "2024-02-01", "--to", "2024-01-01"], "is after"),
        (["--to", "2001-01-01"], "No headline was published"),
    ],
)
def test_an_impossible_request_is_explained(simulated_home, options, words):
    assert words in sdfmon(simulated_home, "signal", *options, ok=False).err


def test_data_of_a_real_market_becomes_overdue(home_copy):
    with Home(home_copy).warehouse.writing() as db:
        db.set_property("method", db.property("method").replace('"simulated":true', '"simulated":false'))
        monday, wednesday = (day_signal(db, now=datetime(2024, 7, day, 12, tzinfo=UTC)) for day in (1, 3))
    assert (monday.age_days, monday.overdue, wednesday.overdue) == (3, False, True)
    assert "The data is 5 days old, and newer data is overdue." in wednesday.as_text()
    assert "Check freshness failed (warn)" in wednesday.as_text()
    settings = home_copy / "sdfmon.toml"
    settings.write_text(settings.read_text().replace("simulated = true", ""))
    sdfmon(home_copy, "status")
    sdfmon(home_copy, "status", "--check", ok=False)
