"""Which changes to a published premium go on record."""

from datetime import date, datetime

import duckdb
import pytest

from sdf_assets.store import revisions
from sdf_assets.store.database import Database
from sdf_assets.tables.equity_premia import EquityPremium
from sdf_assets.tables.records import Partition, SignalRevision
from sdf_assets.tables.schema import create_table

DAY = date(2024, 3, 4)
PUBLISHED, REVISED = datetime(2024, 3, 4, 22), datetime(2024, 3, 5, 22)


@pytest.fixture
def db():
    with duckdb.connect() as connection:
        for table in (EquityPremium, Partition, SignalRevision):
            connection.execute(create_table(table))
        connection.execute(
            "INSERT INTO partitions (asset, day, digest, published_at, first_published_at) "
            "VALUES ('equity_premia', $1, 1, $2, $2)",
            [DAY, PUBLISHED],
        )
        yield Database(connection)


def store(db, premium, status):
    db.execute("DELETE FROM equity_premia")
    db.execute(
        "INSERT INTO equity_premia (trade_date, signal, horizon_days, premium, status, in_sample, overnight) "
        "VALUES (?, 'tvs4', 30, ?, ?, false, false)",
        [DAY, premium, status],
    )


def revise(db, old, new):
    store(db, *old)
    revisions.remember(db, [DAY])
    store(db, *new)
    first = revisions.confirm(db, REVISED)
    columns = "premium, status, revised_premium, revised_status, published_at, revised_at"
    return first, db.rows(f"SELECT {columns} FROM signal_revisions")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ((0.01, "ok"), (0.02, "ok")),
        ((0.01, "ok"), (0.01, "unstable")),
        ((0.01, "ok"), (None, "out_of_reach")),
        ((None, "no_fit_yet"), (0.01, "ok")),
    ],
    ids=["another value", "withheld", "lost", "gained"],
)
def test_a_change_in_what_was_said_is_a_revision(db, old, new):
    assert revise(db, old, new) == (DAY, [(*old, *new, PUBLISHED, REVISED)])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ((0.01, "ok"), (0.01, "ok")),
        ((0.01, "ok"), (0.01 + 1e-10, "ok")),
        ((None, "no_fit_yet"), (None, "too_few_observations")),
    ],
    ids=["the same value", "other last digits", "still none"],
)
def test_saying_the_same_again_is_not(db, old, new):
    assert revise(db, old, new) == (None, [])
