from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import sdfmon
from sdf_assets.pipeline.memory import MemoryTables
from sdf_assets.pipeline.steps import STEP_OF
from sdf_assets.pipeline.tasks import prepare
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.declaration import Period
from sdf_core.distributions.forecasts import return_distributions
from sdf_core.distributions.scores import scored_outcomes
from sdf_core.joint.fit import joint_fits
from sdf_core.signals.signal import Fits

SIGNALS = ["cvs4", "risk_neutral", "tvs4", "tvs4_published", "tvs_joint"]
FORECAST = ["trade_date", "horizon_days"]
DAY = date(2024, 4, 15)


def fits_of(tables):
    return Fits(tables.sdf_fits, tables.joint_fits)


def test_the_joint_signal_has_a_band_and_a_distribution_from_the_first_day_on_any_market(market):
    chain = market.quotes("2023-01-03", "2023-01-03")
    tables = sdfmon.analyze(
        chain, settings={"market": {"underlying": "RUT"}, "estimation": {"horizons": [60]}}
    )
    joint, martin = (
        tables.equity_premia.filter(signal=name).row(0, named=True) for name in ("tvs_joint", "martin")
    )
    assert joint["lower"] < martin["premium"] < joint["premium"] < joint["upper"]
    assert (joint["status"], joint["fit_date"]) == ("ok", date(2023, 1, 1))
    assert tables.return_distributions.select("signal", "status", pl.col("q50").is_null()).rows() == [
        ("cvs4", "no_fit_yet", True),
        ("risk_neutral", "ok", False),
        ("tvs4", "no_fit_yet", True),
        ("tvs_joint", "ok", False),
    ]
    assert tables.distribution_scores.is_empty()


def test_a_prior_of_log_utility_reproduces_martins_bound(market):
    settings = {"joint": {"sharpe_ratio": 0}, "estimation": {"horizons": [60]}}
    premia = sdfmon.analyze(market.quotes(DAY, DAY), settings=settings).equity_premia
    assert premia.filter(signal="tvs_joint")["premium"][0] == approx(
        premia.filter(signal="martin")["premium"][0], rel=0.02
    )


@pytest.mark.parametrize("signal", ["tvs4", "cvs4", "tvs4_published", "tvs_joint"])
def test_a_distributions_mean_is_its_signals_premium(tables, signal):
    densities = sdfmon.distribution(tables, DAY, 60).densities
    premium = tables.equity_premia.filter(trade_date=DAY, horizon_days=60, signal=signal)["premium"][0]
    discount = tables.term_structures.filter(trade_date=DAY, horizon_days=60)["discount"][0]
    mean = np.trapezoid(densities["return"] * densities[signal], densities["return"])
    assert mean / discount == approx(premium, rel=0.1)


def test_the_scores_are_those_of_the_outcomes_known_by_their_day(tables):
    outcomes = (
        tables.realized_returns.filter(pl.col("known_on") <= DAY, horizon_days=30)
        .join(tables.term_structures, on=FORECAST)
        .select(*FORECAST, outcome=pl.col("excess_return") * pl.col("discount"))
        .drop_nulls()
    )
    priced = tables.return_distributions.filter(signal="risk_neutral").select(*FORECAST, priced="p_down_10")
    scores = tables.distribution_scores.filter(as_of=DAY, horizon_days=30)
    assert scores["signal"].to_list() == SIGNALS
    for score in scores.iter_rows(named=True):
        rows = tables.return_distributions.filter(signal=score["signal"]).drop_nulls("q05")
        if score["signal"] == "tvs4_published":
            rows = rows.filter(pl.col("trade_date") > date(2023, 2, 28))
        rows = rows.join(outcomes, on=FORECAST).join(priced, on=FORECAST)
        outcome, p, q, low, high = rows["outcome", "p_down_10", "priced", "q05", "q95"].to_numpy().T
        fell = outcome < -0.1
        assert score["n_obs"] == len(rows)
        assert score["brier_skill_down_10"] == approx(1 - ((p - fell) ** 2).sum() / ((q - fell) ** 2).sum())
        assert score["coverage_90"] == approx(((low <= outcome) & (outcome <= high)).mean())


def test_the_log_score_gain_is_the_log_ratio_of_the_densities_at_the_outcome(tables):
    returns = tables.realized_returns.filter(trade_date=DAY, horizon_days=30)
    scored = scored_outcomes(
        returns, tables.densities, tables.return_distributions, fits_of(tables), tables._method
    )
    densities = sdfmon.distribution(tables, DAY, 30).densities.filter(pl.col("return").abs() < 0.1)
    outcome = returns["excess_return"][0] * tables.densities.filter(trade_date=DAY)["discount"][0]
    assert sorted(scored["signal"]) == SIGNALS
    for signal, gain in scored["signal", "log_score_gains"].rows():
        ratios = (densities[signal] / densities["risk_neutral"]).log()
        assert gain == approx(np.interp(outcome, densities["return"], ratios), abs=0.02, rel=0.02)


def test_an_overnight_day_is_marked_and_not_scored(tables):
    densities = tables.densities.filter(trade_date=DAY).with_columns(overnight=True)
    rows = return_distributions(densities, tables.equity_premia.clear(), fits_of(tables), tables._method)
    assert set(rows["status"]) == {"overnight"} and rows["q50"].null_count() == 0
    assert scored_outcomes(
        tables.realized_returns, densities, rows, fits_of(tables), tables._method
    ).is_empty()


def test_a_missing_density_gives_null_rows_with_its_status(tables):
    densities = tables.densities.filter(trade_date=DAY).with_columns(
        shares=pl.when(horizon_days=60).then("shares"),
        status=pl.when(horizon_days=60).then("status").otherwise(pl.lit("no_density")),
    )
    rows = return_distributions(densities, tables.equity_premia, fits_of(tables), tables._method)
    assert rows.filter(horizon_days=30)["status", "q50"].rows() == [("no_density", None)] * len(SIGNALS)
    assert rows.filter(horizon_days=60)["q50"].null_count() == 0


def test_later_data_changes_nothing(market, quotes, settings, tables):
    known = pl.col("trade_date") <= DAY
    earlier = sdfmon.analyze(quotes.filter(known), market.closes.filter(known), settings=settings)
    for name in ("densities", "joint_fits", "equity_premia", "return_distributions", "distribution_scores"):
        until_then = getattr(tables, name).filter(pl.col(TABLES[name].dated_by) <= DAY)
        assert_frame_equal(getattr(earlier, name), until_then, check_exact=True)


def test_a_fit_uses_no_outcome_of_its_own_day_and_does_not_depend_on_the_other_months(tables):
    month = date(2023, 3, 1)
    assert len(tables.realized_returns.filter(known_on=month, trade_date=date(2023, 1, 30))) == 1  # a Monday
    before = tables.realized_returns.filter(pl.col("known_on") < month)
    alone = joint_fits(tables.densities, before, [month], tables._method)
    stored = tables.joint_fits.filter(fit_date=month)
    assert_frame_equal(alone[stored.columns], stored, check_exact=True, check_dtypes=False)


def test_a_new_day_continues_the_totals_and_reads_only_recent_rows(tables, monkeypatch):
    totals, source, starts = tables.distribution_totals, tables._tables, []

    def read(table, first=None, *others):
        starts.append(first)
        return MemoryTables.read(source, table, first, *others)

    monkeypatch.setattr(source, "read", read)
    monkeypatch.setattr(source, "read_previous", lambda *_: totals.filter(as_of=date(2024, 4, 12)))
    stage = (STEP_OF[TABLES["distribution_totals"]], STEP_OF[TABLES["distribution_scores"]])
    _, scores = prepare(stage, source, Period(DAY, DAY), source.coverage)()
    assert_frame_equal(scores, tables.distribution_scores.filter(as_of=DAY), check_exact=True)
    assert min(starts) == date(2024, 2, 1)
