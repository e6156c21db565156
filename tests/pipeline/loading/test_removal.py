"""After a removal, the home equals one that never had the rows, and they do not come back by themselves."""

import shutil
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from sdf_assets.home import Home
from sdf_assets.pipeline.loading import removal
from sdf_core.errors import UserError
from tests import homes
from tests.homes import assert_same_tables, new_home, query, sdfmon
from tests.pipeline.loading.steps import (
    CHAIN,
    DAY,
    NEXT_DAY,
    arrive,
    loaded,
    put,
    read_inbox,
    remove,
    repriced,
    stored_days,
)  # fmt: skip

TWO_DAYS = homes.quotes(DAY, NEXT_DAY)
LEVELS = homes.closes(date(2024, 3, 13), date(2024, 3, 18))
FILES = {
    "first.csv": TWO_DAYS,
    "copy.csv": CHAIN,
    "correction.csv": repriced(CHAIN.head(10)),
    "whole.csv": repriced(CHAIN, 1.04).head(170),
    "forced.csv": homes.quotes(NEXT_DAY, NEXT_DAY).head(30),
    "puts.csv": repriced(TWO_DAYS.filter(option_type="P"), 1.01),
    "closes.csv": LEVELS.drop("settlement_value"),
    "settlements.csv": LEVELS.drop("close").drop_nulls(),
    "restated.csv": LEVELS.tail(3).with_columns(pl.col("close", "settlement_value") + 1),
}


def put_all(home, but=()):
    for name, rows in FILES.items():
        if name not in but:
            put(home, name, rows, replace=name == "forced.csv")


@pytest.mark.parametrize(
    "names",
    [
        ["first.csv", "closes.csv"],
        ["whole.csv", "restated.csv", "forced.csv"],
        ["puts.csv", "whole.csv", "first.csv", "correction.csv", "restated.csv", "settlements.csv"],
    ],
)
def test_removing_files_equals_never_having_loaded_them(home, tmp_path, names):
    put_all(home)
    for name in names:
        remove(home, file=Path(name))
    never = Home(new_home(tmp_path / "never"))
    with never.warehouse.writing():
        put_all(never, but=names)
        assert_same_tables(loaded(home), loaded(never))


def test_days_that_are_given_once_or_in_parts_or_twice_alike_are_not_copied(home):
    put(home, "first.csv", CHAIN)
    assert query(home.folder, "FROM deliveries").is_empty()
    put(home, "copy.csv", CHAIN)
    for side, quotes in homes.quotes(NEXT_DAY, NEXT_DAY).group_by("option_type"):
        put(home, f"{side[0]}.csv", quotes)
    assert query(home.folder, "FROM delivered_quotes").is_empty()


def test_a_preview_says_what_will_change_and_changes_nothing(home):
    put(home, "first.csv", CHAIN)
    put(home, "second.csv", repriced(TWO_DAYS))
    before = loaded(home)
    with home.warehouse.writing() as db:
        assert removal.preview(db, home, removal.Selection(file=home.inbox / "second.csv"))[:4] == [
            "This removes the chain of 2024-03-05, loaded from inbox/second.csv.",
            "This puts the chain of 2024-03-04 back to what files other than inbox/second.csv gave.",
            "The warehouse will hold 200 quotes in place of 400.",
            "The latest chain will be that of 2024-03-04.",
        ]
    assert_same_tables(loaded(home), before)


@pytest.mark.parametrize(("only", "left"), [(None, (0, 0)), ("chains", (0, 1)), ("closes", (1, 0))])
def test_a_day_goes_with_its_close_unless_one_kind_is_named(home, only, left):
    put(home, "day.csv", CHAIN)
    put(home, "close.csv", homes.closes(DAY, DAY))
    remove(home, first=DAY, last=DAY, only=only)
    assert (len(loaded(home)["chains"]), len(loaded(home)["index_levels"])) == left


def test_a_removed_day_loses_its_acceptance_and_other_days_keep_theirs(home):
    put(home, "days.csv", TWO_DAYS)
    with home.warehouse.writing() as db:
        db.execute("INSERT INTO accepted_days SELECT trade_date, 1, now() FROM chains")
    remove(home, first=DAY, last=DAY)
    assert query(home.folder, "FROM accepted_days")["trade_date"].to_list() == [NEXT_DAY]


@pytest.mark.parametrize("selection", [{"first": NEXT_DAY}, {"file": Path("other.csv")}])
def test_removing_what_is_not_there_is_an_error(home, selection):
    put(home, "day.csv", CHAIN)
    with pytest.raises(UserError, match=r"No rows are stored|never loaded"):
        remove(home, **selection)


@pytest.mark.parametrize("by", ["date", "file"])
def test_the_inbox_does_not_bring_rows_back_but_naming_the_file_does(home, monkeypatch, by):
    path = home.inbox / "days.csv"
    put(home, path.name, TWO_DAYS)
    remove(home, **({"first": DAY, "last": DAY} if by == "date" else {"file": path}))
    left = [NEXT_DAY] if by == "date" else []
    path.touch()
    read_inbox(home)
    shutil.copyfile(path, home.inbox / "copy.csv")
    read_inbox(home)
    monkeypatch.setenv("SDFMON_INPUT__DATE_ORDER", "dmy")
    read_inbox(Home(home.folder))
    assert stored_days(home) == left
    put(Home(home.folder), path.name)
    assert stored_days(home) == [DAY, NEXT_DAY]


def test_a_file_that_grows_brings_only_its_new_days(home):
    put(home, "days.csv", CHAIN)
    put(home, "closes.csv", homes.closes(DAY, DAY))
    remove(home, first=DAY, last=DAY)
    TWO_DAYS.write_csv(home.inbox / "days.csv")
    homes.closes(DAY, NEXT_DAY).write_csv(home.inbox / "closes.csv")
    assert all("removed rows of 2024-03-04 were left out" in each.message for each in read_inbox(home))
    assert stored_days(home) == loaded(home)["index_levels"]["trade_date"].to_list() == [NEXT_DAY]


def test_a_feed_does_not_bring_a_removed_chain_back_but_may_bring_a_corrected_one(home):
    put(home, "day.csv", CHAIN)
    remove(home, first=DAY, last=DAY)
    home.downloads.mkdir()
    fetched = home.downloads / "2024-03-04.parquet"
    CHAIN.write_parquet(fetched)
    arrive(home, fetched)
    assert stored_days(home) == []
    repriced(CHAIN).write_parquet(fetched)
    arrive(home, fetched)
    assert stored_days(home) == [DAY]


def test_a_renamed_file_is_removed_by_its_new_name(home):
    put(home, "quotedata.csv", CHAIN)
    (home.inbox / "quotedata.csv").rename(home.inbox / "monday.csv")
    read_inbox(home)
    put(home, "quotedata.csv", homes.quotes(NEXT_DAY, NEXT_DAY))
    remove(home, file=Path("inbox/monday.csv"))
    read_inbox(home)
    assert stored_days(home) == [NEXT_DAY]


def test_a_replaced_chain_stays_replaced_when_the_settings_change(home, monkeypatch):
    put(home, "first.csv", CHAIN)
    put(home, "whole.csv", FILES["whole.csv"])
    before = loaded(home)
    (home.inbox / "whole.csv").unlink()
    monkeypatch.setenv("SDFMON_INPUT__DATE_ORDER", "dmy")
    assert [outcome.status for outcome in read_inbox(Home(home.folder))] == ["loaded"]
    assert_same_tables(loaded(home), before)


def test_a_file_that_an_older_release_refused_is_tried_once(home):
    (home.inbox / "bad.csv").write_text("no,known\nlayout,here\n")
    assert len(read_inbox(home)) == 1 and read_inbox(home) == []
    with home.warehouse.writing() as db:
        db.execute("UPDATE files SET release = NULL")  # as version 1.0 left it
    assert [outcome.status for outcome in read_inbox(home)] == ["refused"]
    assert read_inbox(home) == []


@pytest.mark.usefixtures("always_compiled", "unrecorded")
def test_the_command_undoes_a_restatement_and_a_ghost_day_in_every_table(home_copy):
    before, restated, ghost = homes.tables(home_copy), date(2024, 5, 15), date(2024, 8, 28)
    wrong = [repriced(homes.quotes(restated, restated), 1.01), homes.quotes(ghost, ghost)]
    pl.concat(wrong).write_csv(home_copy / "inbox" / "wrong.csv")
    sdfmon(home_copy, "run")
    asked = sdfmon(home_copy, "remove", "--file", "wrong.csv", ok=False)
    assert f"This removes the chain of {ghost}" in asked.out and "add --yes" in asked.err

    sdfmon(home_copy, "remove", "--file", "wrong.csv", "--yes")
    assert_same_tables(homes.tables(home_copy), before)
    assert str(ghost) not in (home_copy / "signal.json").read_text()
    revisions = query(home_copy, "FROM signal_revisions WHERE signal = 'martin' AND horizon_days = 30")
    assert len(revisions.filter(trade_date=restated)) == 2
    assert revisions.filter(trade_date=ghost)["revised_premium"].to_list() == [None]


def test_removing_everything_leaves_an_empty_home(blank_home, tmp_path, unrecorded):
    folder = homes.copy_home(blank_home, tmp_path / "home")
    CHAIN.write_csv(folder / "inbox" / "day.csv")
    sdfmon(folder, "run")
    sdfmon(folder, "remove", "--from", DAY, "--to", NEXT_DAY, "--yes")
    assert all(rows.is_empty() for rows in homes.tables(folder).values())
    assert not (folder / "signal.json").exists()
