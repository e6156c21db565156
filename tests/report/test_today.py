"""The first screen, on warehouses whose every number is written out."""

from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from pytest import approx

from sdf_assets.report import history, outlook, today
from sdf_assets.report.changes import changes
from sdf_assets.report.wording import number, odds, with_labels
from sdf_assets.signal import day_signal
from sdf_assets.tables.forecast_scores import ForecastScore
from sdf_assets.tables.return_distributions import ReturnDistribution
from sdf_core.method import Method
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.polynomial import TVS
from tests.report.warehouses import FIRST, add_chain, add_premia, insert, report, words

METHOD = Method()
ONE_TO_FORTY = [percent / 100 for percent in range(1, 41)]


@pytest.fixture
def read(db, tmp_path):
    return lambda **options: words(report(db, tmp_path / "report.html", **options))


def test_the_premium_is_a_return_over_cash_with_its_band_rank_and_changes(db, read):
    add_premia(db, "tvs4", [*ONE_TO_FORTY, 0.305])
    add_premia(db, "martin", [0.5] * 41, headline=False)
    for other, value in (("cvs4", 0.2), ("tvs_joint", 0.1), ("tvs2", 0.9)):
        add_premia(db, other, [value], start=40, headline=False)
    page = read()
    assert "30.5% a year over cash" in page and "expected to beat cash by 2.51%" in page
    assert "The 95% band runs from 28.5% to 32.5% a year. Other methods give 10.0% to 20.0%." in page
    assert "lower on 75% of 40 days since January 2024. The usual range is 4.9% to 36.1%." in page
    assert "−3.50 points since last week" in page and "Whole change −3.50 +19.50" in page


def test_a_short_history_has_no_rank(db):
    add_premia(db, "martin", ONE_TO_FORTY[:20])
    assert today.readings(db, day_signal(db), METHOD)[30].rank is None


def test_an_unstable_day_is_in_neither_the_change_nor_the_rank(db):
    add_premia(db, "tvs4", ONE_TO_FORTY)
    add_premia(db, "tvs4", [-0.9], status="unstable", start=40)
    add_premia(db, "cyl", [0.03], start=40)
    add_premia(db, "tvs4", [0.001], start=53)
    signal = day_signal(db)
    assert list(changes(db, signal, METHOD)[30]) == ["month"]
    assert today.readings(db, signal, METHOD)[30].rank.share_below == 0


def test_a_bound_that_stands_in_is_called_one_and_the_unstable_premium_is_nowhere(db, tmp_path):
    add_premia(db, "tvs4", ONE_TO_FORTY)
    add_premia(db, "tvs4", [-0.87654], status="unstable", start=40)
    add_premia(db, "cyl", [0.03] * 40, headline=False)
    add_premia(db, "cyl", [0.0321], start=40)
    source = report(db, tmp_path / "report.html").split('<script type="module">')[0]
    page = words(source)
    assert "At least 3.2% a year over cash" in page and "A lower bound is not a forecast." in page
    assert "+0.21 points since last week" in page
    assert "On 3 February 2024 the Volatility-scaled forecast was shown instead." in page
    assert "Volatility-scaled forecast is unstable at 30 days" in page
    assert "87.65" not in source and "0.8765" not in source
    last = history.premia(db, [TVS]).filter(date=FIRST + timedelta(40))
    assert last.select("tvs4", "lower", "unstable").row(0) == (None, None, 1)


def test_a_suspect_day_leaves_the_last_good_signal_plainly_dated(db, read):
    add_premia(db, "martin", [0.04])
    add_premia(db, "martin", [0.9], status="suspect", start=1)
    for day in (FIRST, FIRST + timedelta(1)):
        add_chain(db, day, "a.csv")
    db.execute(
        """
        INSERT INTO day_reviews (trade_date, status, reason, n_loaded, n_kept, overnight, checksum)
        VALUES ('2024-01-02', 'suspect', 'It repeats a day.', 50, 50, false, 1)
        """
    )
    page = read(now=datetime(2024, 1, 31, tzinfo=UTC))
    assert (
        "This is the last good signal, of 1 January 2024. "
        "The newest day, 2 January 2024, is held back as suspect. It repeats a day."
    ) in page
    assert "These figures are out of date. The data is 30 days old" in page
    assert "1 suspect day is held back" in page and "At least 4.0%" in page and "90.0" not in page


def test_results_from_a_surface_say_so(db, read):
    add_premia(db, "martin", [0.04])
    add_chain(db, FIRST, "a.csv")
    assert "surface" not in read()
    db.execute("UPDATE chains SET from_surface = true")
    page = read()
    assert "From a volatility surface" in page and "SPX (from volatility surfaces). Return to expiry" in page


def add_distribution(db, signal, horizon, p_down_10, status="ok"):
    row = {"trade_date": FIRST, "signal": signal, "horizon_days": horizon, "status": status}
    values = {"q05": -0.08, "q95": 0.06, "shortfall_05": -0.12, "p_down_10": p_down_10, "p_down_20": 0.0004}
    insert(db, ReturnDistribution, [row | values])


def test_the_odds_stand_beside_those_that_options_charge_for(db, read):
    add_premia(db, "tvs4", [0.05])
    for signal, probability in [("tvs4", 0.021), ("tvs_joint", 0.5), ("risk_neutral", 0.034)]:
        add_distribution(db, signal, 30, probability)
    page = read()
    assert "−8% to +6% in 30 days" in page and "it loses 12% on average" in page
    assert "Priced into options 10% down or worse 2.1% 3.4% 20% down or worse <0.1% <0.1%" in page


def test_one_signal_serves_the_whole_fan_and_never_an_unstable_one(db):
    add_premia(db, "tvs4", [0.05])
    for horizon, status in [(30, "ok"), (360, "unstable")]:
        add_distribution(db, "tvs4", horizon, 0.1, status)
        add_distribution(db, "tvs_joint", horizon, 0.2)
    ahead = outlook.outlook(db, day_signal(db), METHOD)
    assert (ahead.signal.name, list(ahead.forecast)) == ("tvs_joint", [30, 360])


def test_the_record_is_judged_by_the_corrected_p_value(db, read):
    add_premia(db, "tvs4", [0.05])
    key = {"as_of": FIRST, "signal": "tvs4", "benchmark": "historical_average", "horizon_days": 30}
    sums = dict.fromkeys(["signal_sse", "benchmark_sse", "loss_sum", "loss_products", "loss_weighted"], 1.0)
    score = {
        "n_obs": 504,
        "lag": 45,
        "r2_os": 0.012,
        "p_value": 0.03,
        "corrected_p_value": 0.11,
        "status": "ok",
    }
    insert(db, ForecastScore, [key | sums | score])
    assert (
        "were 1.2% smaller. That could be luck (p = 0.11). Those days hold only about 24 separate" in read()
    )


def test_the_causes_of_a_change_add_up_to_the_stored_change(stored, method):
    signal = day_signal(stored)
    row, change = signal.headlines[0], changes(stored, signal, method)[30]["month"]
    before = stored.query("FROM equity_premia WHERE trade_date = ?", [change.since])
    before = before.filter(pl.col("signal") == row.signal, horizon_days=30)["annualized"].item()
    assert 30 <= (signal.trade_date - change.since).days < 35
    assert sum(change.causes[1:]) == approx(change.total) == approx(row.annualized - before)
    assert change.causes.refit != 0 and abs(change.causes.other) < abs(change.causes.volatility) / 10


def test_a_warehouse_with_no_chain_has_a_page_that_says_so(read):
    assert "No option chain has been loaded" in read()


def test_numbers_and_names_are_written_for_reading():
    assert [number(value, "+.1%") for value in (None, -0.0001, -0.012, 0.012)] == [
        "–",
        "0.0%",
        "−1.2%",
        "+1.2%",
    ]
    assert [number(value, ".2%") for value in (-2.301, -230.0)] == ["−230%", "−2.3e+04%"]
    assert [odds(value) for value in (None, 0.0, 0.0312, 0.312)] == ["–", "<0.1%", "3.1%", "31%"]
    said = with_labels("tvs4_daily, cyl. See martin.csv and /cyl/a.", signals_of(METHOD))
    assert said == "Daily-sampled forecast, CYL lower bound. See martin.csv and /cyl/a."
