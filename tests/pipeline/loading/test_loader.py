"""Files that overlap, come again, or are refused."""

import os
from datetime import UTC, date, datetime

import polars as pl
import pytest

from sdf_assets.home import Home
from sdf_assets.ingest.settings import Input
from sdf_assets.pipeline.loading import intake
from tests import homes
from tests.homes import query, sdfmon
from tests.pipeline.loading.steps import CHAIN, DAY, arrive, put, read_inbox

pytestmark = pytest.mark.usefixtures("unrecorded")


def counts(home):
    return dict(query(home.folder, "SELECT source_file[7:], count(*) FROM quotes GROUP BY 1").rows())


def test_calls_and_puts_may_come_apart(home):
    put(home, "calls.csv", CHAIN.filter(option_type="C"))
    put(home, "puts.csv", CHAIN.filter(option_type="P"))
    assert counts(home) == {"calls.csv": 100, "puts.csv": 100}
    assert query(home.folder, "SELECT n_quotes, source_files FROM chains").row(0) == (
        200, "inbox/calls.csv\ninbox/puts.csv",
    )  # fmt: skip


@pytest.mark.parametrize(
    ("name", "n_rows", "replace", "left"),
    [
        ("other.csv", 190, False, 190),
        ("other.csv", 160, False, 200),
        ("day.csv", 60, False, 200),
        ("day.csv", 190, False, 190),
        ("other.csv", 60, True, 60),
    ],
)
def test_contracts_are_dropped_only_by_a_whole_new_copy_or_on_request(home, name, n_rows, replace, left):
    put(home, "day.csv", CHAIN)
    put(home, name, CHAIN.head(n_rows), replace)
    assert counts(home) == {"day.csv": left}


def test_a_whole_new_copy_drops_no_contract_of_another_file(home):
    put(home, "calls.csv", CHAIN.filter(option_type="C"))
    put(home, "puts.csv", CHAIN.filter(option_type="P"))
    put(home, "calls.csv", CHAIN.filter(option_type="C").head(95))
    assert counts(home) == {"calls.csv": 95, "puts.csv": 100}


def test_naming_a_restated_file_brings_its_values_back(home):
    put(home, "first.csv", CHAIN)
    put(home, "second.csv", CHAIN.with_columns(pl.col("ask") + 0.05))
    assert arrive(home, home.inbox / "first.csv", ["inbox/second.csv"], named=True).status == "unchanged"
    assert counts(home) == {"second.csv": 200}
    assert put(home, "first.csv").status == "loaded"
    assert counts(home) == {"first.csv": 200}


def test_closes_and_settlement_values_from_two_files_are_both_kept(home):
    levels = homes.closes(date(2024, 3, 14), date(2024, 3, 15))
    put(home, "closes.csv", levels.drop("settlement_value"))
    put(home, "settlements.csv", levels.drop("close").drop_nulls())
    assert query(
        home.folder, "SELECT trade_date, close, settlement_value FROM index_levels ORDER BY 1"
    ).equals(levels)


def test_a_refused_file_loads_nothing_and_stops_no_other(home):
    CHAIN.write_csv(home.inbox / "good.csv")
    lines = homes.quotes(date(2024, 3, 5), date(2024, 3, 6)).write_csv().splitlines()
    fields = lines[300].split(",")
    fields[3] = "4.2OO"
    text = "\n".join([*lines[:300], ",".join(fields), *lines[301:]]) + "\n"
    bad = home.inbox / "[red]bad's.csv"
    bad.write_text(text)

    result = sdfmon(home.folder, "run", ok=False)
    assert "[red]bad's.csv, line 301" in result.err and "Nothing was loaded" in result.err
    assert str(DAY) in result.out and "Traceback" not in result.err
    assert counts(home) == {"good.csv": 200} and bad.read_text() == text
    assert "[red]bad's.csv, line 301" in sdfmon(home.folder, "status").out

    bad.unlink()
    sdfmon(home.folder, "run")
    assert "bad's" not in sdfmon(home.folder, "status").out


def test_a_file_that_is_still_being_written_waits(home):
    def ready(quiet_seconds):
        with home.warehouse.writing() as db:
            return [a.path.name for a in intake.new_in_inbox(db, home, Input(), quiet_seconds)[0]]

    (home.inbox / "download.csv.part").write_text(CHAIN.write_csv())
    with (home.inbox / "day.csv").open("w") as file:
        file.write(CHAIN.write_csv())
        assert ready(0) == []
    assert ready(3600) == []
    assert ready(0) == ["day.csv"]


def test_the_inbox_is_read_oldest_first(home):
    for age, name in enumerate(["a.csv", "b.csv"]):
        CHAIN.write_csv(home.inbox / name)
        os.utime(home.inbox / name, (1e9 - age, 1e9 - age))
    with home.warehouse.writing() as db:
        assert [a.path.name for a in intake.new_in_inbox(db, home, Input(), 0)[0]] == ["b.csv", "a.csv"]


def test_one_home_holds_one_underlying(home, monkeypatch):
    put(home, "day.csv", CHAIN)
    monkeypatch.setenv("SDFMON_MARKET__UNDERLYING", "NDX")
    assert "One home holds one underlying" in sdfmon(home.folder, "run", ok=False).err


@pytest.mark.parametrize("event", ["moved", "read_with_other_settings"])
def test_an_old_file_does_not_undo_a_correction(home, monkeypatch, event):
    put(home, "first.csv", CHAIN)
    put(home, "second.csv", CHAIN.head(10).with_columns(pl.col("ask") + 0.05))
    if event == "moved":
        (home.inbox / "first.csv").rename(home.inbox / "z.csv")
    else:
        (home.inbox / "second.csv").unlink()
        monkeypatch.setenv("SDFMON_INPUT__DATE_ORDER", "dmy")
    assert read_inbox(Home(home.folder))
    assert counts(home) == {"first.csv": 190, "second.csv": 10}


def test_a_wrong_trade_date_can_be_mended_and_the_flag_stays_in_force(home):
    path = home.inbox / "undated.csv"
    CHAIN.drop("trade_date").write_csv(path)
    sdfmon(home.folder, "run", path, "--trade-date", "2024-03-05")
    sdfmon(home.folder, "run", path, "--trade-date", DAY)
    assert f"premia on {DAY}" in sdfmon(home.folder, "run").out
    for name, rows in homes.tables(home.folder).items():
        assert "trade_date" not in rows or set(rows["trade_date"]) <= {DAY}, name
    assert query(home.folder, "SELECT status FROM files").item() == "loaded"


def test_a_revision_says_since_when_the_old_value_had_stood(home, monkeypatch):
    def restate(factor):
        CHAIN.with_columns(pl.col("bid", "ask") * factor).write_csv(home.inbox / "day.csv")
        sdfmon(home.folder, "run")

    restate(1)
    between = datetime.now(UTC).replace(tzinfo=None)
    monkeypatch.setenv("SDFMON_ESTIMATION__HORIZONS", "[30, 90]")  # publishes the day again
    sdfmon(home.folder, "run")
    restate(1.01)
    restate(1.02)
    first, second = query(
        home.folder, "FROM signal_revisions WHERE signal = 'martin' AND horizon_days = 30 ORDER BY revised_at"
    ).iter_rows(named=True)
    assert first["published_at"] < between < first["revised_at"] == second["published_at"]
    assert first["premium"] != first["revised_premium"] == second["premium"]


def test_a_name_that_is_used_for_each_new_day_keeps_them_all(home, monkeypatch):
    put(home, "quotedata.csv", CHAIN)
    put(home, "quotedata.csv", homes.quotes(date(2024, 3, 5), date(2024, 3, 5)))
    monkeypatch.setenv("SDFMON_INPUT__DATE_ORDER", "dmy")
    assert put(Home(home.folder), "quotedata.csv").status == "loaded"
    assert counts(home) == {"quotedata.csv": 400}
