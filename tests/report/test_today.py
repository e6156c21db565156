from datetime import timedelta

from pytest import approx

from sdf_assets.report import history, today
from sdf_assets.report.wording import number, ordinal
from sdf_assets.signal import day_signal
from tests.report.warehouses import FIRST, add_premia, report

ONE_TO_FORTY = [percent / 100 for percent in range(1, 41)]


def reading(db):
    (only,) = today.readings(db, day_signal(db))
    return only


def test_today_is_ranked_among_earlier_days_and_compared_with_the_last(db):
    add_premia(db, "tvs4", [*ONE_TO_FORTY, 0.305])
    add_premia(db, "martin", [0.5] * 41)
    latest = reading(db)
    assert (latest.percentile, latest.n_earlier, latest.since) == (75, 40, FIRST)
    assert (latest.change, latest.lower, latest.upper) == approx((-0.095, 0.285, 0.325))
    assert (latest.usual_low, latest.usual_high) == approx((0.049, 0.361))


def test_a_short_history_has_no_percentile(db):
    add_premia(db, "martin", ONE_TO_FORTY[:20])
    assert (reading(db).percentile, reading(db).change) == (None, approx(0.01))


def test_an_unstable_yesterday_is_in_neither_the_change_nor_the_rank(db):
    add_premia(db, "tvs4", ONE_TO_FORTY)
    add_premia(db, "tvs4", [-0.9], status="unstable", start=40)
    add_premia(db, "tvs4", [0.001], start=41)
    assert (reading(db).change, reading(db).percentile) == (None, 0)


def test_an_unstable_premium_is_nowhere_on_the_page(db, tmp_path):
    add_premia(db, "tvs4", ONE_TO_FORTY)
    add_premia(db, "tvs4", [-0.87654], status="unstable", start=40)
    add_premia(db, "cyl", [0.03] * 40 + [0.0321])
    page = report(db, tmp_path / "report.html").split('<script type="module">')[0]
    assert "3.21% <small>a year over 30 days" in page
    assert "+0.21 points since 2024-02-09" in page
    assert "tvs4 is unstable at 30 days" in page
    assert "87.65" not in page
    assert "0.8765" not in page
    last = history.premia(db).filter(date=FIRST + timedelta(40))
    assert last.select("tvs4", "lower", "unstable").row(0) == (None, None, 1)


def test_a_warehouse_with_no_chain_has_a_page_that_says_so(db, tmp_path):
    assert "No option chain has been loaded" in report(db, tmp_path / "report.html")


def test_numbers_are_written_for_reading():
    assert [number(value, "+.1%") for value in (None, -0.0001, -0.012, 0.012)] == [
        "–",
        "0.0%",
        "−1.2%",
        "+1.2%",
    ]
    assert [number(value, ".2%") for value in (-2.301, -230.0)] == ["−230%", "−2.3e+04%"]
    assert [ordinal(rank) for rank in (1, 11, 22, 83, 100)] == ["1st", "11th", "22nd", "83rd", "100th"]
