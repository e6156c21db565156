from datetime import date, datetime

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import sdfmon
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.schema import frame_schema
from sdf_core.simulation.market import simulate

NAMES = ["quotes", *(step.name for step in STEPS if step.inputs)]


@pytest.mark.parametrize("name", NAMES)
def test_tables_are_shaped_as_in_a_warehouse(analysis, name):
    table, schema = getattr(analysis, name), dict(frame_schema(TABLES[name]))
    schema.pop("source_file", None)
    assert dict(table.drop("source_file", strict=False).schema) == schema
    assert len(table) > 0 or name == "outlier_quotes"  # The simulated market has no faulty price.
    assert_frame_equal(table, table.sort(TABLES[name].key_columns()))


def test_a_frictionless_chain_gives_back_its_rates_and_forwards():
    day = date(2021, 3, 1)
    truth = simulate(day, day, frictionless=True)
    rates = sdfmon.analyze(truth.quotes()).implied_rates
    assert len(rates) > 6
    assert rates["discount"].to_numpy() == approx(truth.discount(day, rates["days"]), rel=1e-7)
    assert rates["forward"].to_numpy() == approx(truth.forward(day, rates["days"]), rel=1e-7)


def test_one_day_gives_the_signals_that_need_no_fit(chain):
    analysis = sdfmon.analyze(chain)
    valued = analysis.equity_premia.drop_nulls("premium")
    assert dict(valued["signal"].value_counts().rows()) == dict.fromkeys(
        ["martin", "cyl", "tvs4_published", "tvs_joint"], 7
    )
    for name in ("basis_returns", "sdf_fits", "realized_returns", "forecast_scores"):
        assert getattr(analysis, name).is_empty()
    assert "Missing, no_fit_yet: tvs4." in analysis.summary()


def test_a_real_chain_gives_the_independent_values(market_data):
    analysis = sdfmon.analyze(market_data / "vendor" / "optionmetrics_2016-03-17.csv")
    expected = pl.read_csv(market_data / "expected" / "premia.csv").filter(trade_date="2016-03-17")
    for signal in ("martin", "cyl", "tvs4_published"):
        premia = analysis.equity_premia.filter(signal=signal)["premium"]
        assert premia.to_list() == approx(expected[signal].to_list(), rel=1e-6)


def test_later_data_changes_nothing_earlier(market, analysis, settings):
    cut = date(2014, 11, 12)
    closes = market.closes.filter(pl.col("trade_date") <= cut)
    earlier = sdfmon.analyze(market.quotes(last=cut), closes, settings=settings)
    for name in NAMES:
        known = getattr(analysis, name).filter(pl.col(TABLES[name].dated_by) <= cut)
        assert len(known) > 0 or name == "outlier_quotes"
        assert_frame_equal(getattr(earlier, name), known, check_exact=True)


def test_closes_settle_returns_after_the_last_chain(market, chain):
    analysis = sdfmon.analyze(chain, market.closes)
    term = analysis.term_structures.filter(horizon_days=30).row(0, named=True)
    close = market.closes.filter(trade_date=date(2014, 7, 2))["close"].item()
    assert analysis.realized_returns["horizon_days"].to_list() == [30, 60, 90, 120, 180]
    assert analysis.realized_returns["excess_return"][0] == approx(
        (close / term["forward"] - 1) / term["discount"]
    )


def test_settings_come_from_a_dict_or_a_file(chain, tmp_path):
    path = tmp_path / "sdfmon.toml"
    path.write_text("[screens]\nmin_days = 100\n[compute]\nworkers = 1\n")
    assert sdfmon.analyze(chain).implied_rates["days"].min() < 100
    for settings in ({"screens": {"min_days": 100}}, path, str(path)):
        assert sdfmon.analyze(chain, settings=settings).implied_rates["days"].min() >= 100


def test_the_environment_does_not_override_a_dict(chain, monkeypatch):
    monkeypatch.setenv("SDFMON_SCREENS__MIN_DAYS", "100")
    assert sdfmon.analyze(chain, settings={"screens": {"min_days": 10}}).implied_rates["days"].min() < 100


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"screens": {"min_day": 7}}, "settings.screens.min_day: unknown key"),
        ({"min_days": 7}, "settings.min_days: unknown key. The tables are market, screens"),
        ({"screens": {"min_days": -1}}, "settings.screens.min_days: Input should be greater than 0"),
        ("absent.toml", "absent.toml: no such file"),
    ],
)
def test_bad_settings_are_named(chain, settings, message):
    with pytest.raises(sdfmon.UserError, match=message):
        sdfmon.analyze(chain, settings=settings)


@pytest.mark.parametrize(
    "day",
    ["2014-12-10", date(2014, 12, 10), datetime(2014, 12, 10, 16), pd.Timestamp("2014-12-10 23:00-05:00")],
)
def test_a_summary_shows_the_days_premia(analysis, day):
    premia = analysis.equity_premia.filter(trade_date=date(2014, 12, 10), horizon_days=30)
    annualized = dict(premia.select("signal", "annualized").rows())
    summary = analysis.summary(day)
    header, row = (line.split() for line in summary.splitlines() if line.startswith(("days", "30")))
    assert "2014-12-10, simulated market" in summary
    assert "tvs4_published is in-sample" in summary
    assert dict(zip(header[4:], row[4:], strict=True)) == {
        signal: f"{annualized[signal]:.2%}"
        for signal in ("martin", "cyl", "tvs_joint", "tvs4_published", "tvs4")
    }
    assert repr(summary) == str(summary)


def test_a_summary_withholds_an_unstable_premium(chain):
    analysis = sdfmon.analyze(chain, settings={"guard": {"max_instability": 1e-300}})
    published = analysis.equity_premia.filter(signal="tvs4_published")
    assert set(published["status"]) == {"unstable"}
    assert analysis.summary().count(" unstable  ") == 7
    assert not any(f"{value:.2%}" in analysis.summary() for value in published["annualized"])


def test_a_chain_with_no_bids_says_so(chain):
    summary = sdfmon.analyze(chain.with_columns(bid=0.0, ask=0.0)).summary()
    assert "Missing, too_few_quotes: cyl, martin, tvs4_published, tvs_joint." in summary
    assert "Of 240 quotes, the first screens rejected: no_bid 240." in summary
    assert "%" not in summary


@pytest.mark.parametrize(
    ("day", "message"), [("2014-12-25", "no chain of 2014-12-25"), ("1/2/14", "not a date")]
)
def test_a_summary_needs_a_day_with_a_chain(analysis, day, message):
    with pytest.raises(sdfmon.UserError, match=message):
        analysis.summary(day)


def test_a_simulation_refuses_what_makes_no_sense(market):
    with pytest.raises(sdfmon.UserError, match="its own closes"):
        sdfmon.analyze(market, market.closes)
    with pytest.raises(sdfmon.UserError, match="`market` settings"):
        sdfmon.analyze(market, settings={"market": {"calendar": "XTKS"}})
    with pytest.raises(sdfmon.UserError, match="whole numbers of days"):
        market.true_premia([0.5])
