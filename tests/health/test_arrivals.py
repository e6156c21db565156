from datetime import UTC, date, datetime

import pytest

from sdf_assets.health.arrivals import gaps
from sdf_core.market.calendar import Market
from sdf_core.method import Method
from sdf_core.review.settings import Health
from tests.health.judging import failures, findings


def remove(db, *days):
    db.execute("DELETE FROM chains WHERE list_contains(?, trade_date::VARCHAR)", [list(days)])


@pytest.mark.parametrize(
    ("now", "behind"),
    [
        (datetime(2024, 2, 11, 23), 0),  # Sunday
        (datetime(2024, 2, 12, 20, 59), 0),
        (datetime(2024, 2, 12, 21), 1),  # Monday's close
        (datetime(2024, 2, 13, 21), 2),
        (datetime(2024, 2, 19, 23), 5),  # a holiday
    ],
)
def test_freshness_counts_closed_trading_days(db, now, behind):
    finding = findings(db, now=now.replace(tzinfo=UTC))["freshness"]
    assert (finding.numbers, finding.passed) == ({"days_behind": behind}, behind <= 1)


def test_a_slow_vendor_or_a_simulated_market_is_not_stale(db):
    now = datetime(2024, 2, 19, 23, tzinfo=UTC)
    assert failures(db, now=now, health=Health(max_days_behind=5)) == {}
    assert failures(db, now=now, method=Method(market=Market(simulated=True))) == {}


def test_an_empty_warehouse_fails_freshness_alone(empty):
    assert {name: finding.message for name, finding in failures(empty).items()} == {
        "freshness": "No chain has been loaded."
    }
    assert gaps(empty, Market()) == []


def test_a_gap_runs_over_closed_days(db):
    assert gaps(db, Market()) == []
    remove(db, "2024-01-12", "2024-01-16", "2024-02-07")
    assert gaps(db, Market()) == [(date(2024, 1, 12), date(2024, 1, 16)), (date(2024, 2, 7),) * 2]
    ((name, finding),) = failures(db).items()
    assert (name, finding.message) == (
        "gaps",
        "There is no chain for 3 trading days, most recently 2024-02-07.",
    )


def test_gaps_follow_the_markets_calendar(db):
    assert gaps(db, Market(calendar="XETR")) == [(date(2024, 1, 15),) * 2]


def test_an_old_gap_is_listed_but_no_longer_fails(db):
    remove(db, "2024-01-04")
    assert gaps(db, Market()) == [(date(2024, 1, 4),) * 2]
    assert failures(db) == {}
    assert list(failures(db, since=date(2024, 1, 22))) == ["gaps"]


def test_a_refused_file_fails_with_its_reason(db):
    db.execute(
        "INSERT INTO files VALUES ('may.csv', '', '', '', 'refused', 'No puts.', NULL, [], "
        "'2024-02-01', NULL, NULL)"
    )
    ((name, finding),) = failures(db).items()
    assert (name, finding.check.severity) == ("refused_files", "error")
    assert finding.message == "1 file could not be loaded, most recently may.csv: No puts."
