"""The real S&P 500 panel, against an independent implementation and against published series."""

import polars as pl
import pytest
from pytest import approx

import sdfmon
from benchmarks.joint.real import against_minneapolis_fed, against_skew
from sdf_core.distributions.scores import scored_outcomes
from sdf_core.joint.fit import THETAS
from sdf_core.signals.signal import Fits

FORECAST = ["trade_date", "horizon_days"]


@pytest.fixture(scope="module")
def panel(market_data):
    files = (market_data / name for name in ("spx_2003_2015.parquet", "spx_close_yahoo.csv"))
    settings = {
        "screens": {"outliers": False},
        "health": {"hold_suspect_days": False},
        "estimation": {"orders": [], "daily": False},
    }
    return sdfmon.analyze(*files, settings=settings)


def expected(market_data, name):
    return pl.read_csv(market_data / "expected" / f"{name}.csv", try_parse_dates=True)


def test_the_fits_match(panel, market_data):
    fits = expected(market_data, "joint_fits")
    assert panel.joint_fits["fit_date", "n_obs"].rows() == fits["fit_date", "n_obs"].rows()
    assert panel.joint_fits[THETAS].to_numpy() == approx(fits[THETAS].to_numpy(), abs=1e-4)


def test_the_premia_odds_and_log_scores_match(panel, market_data):
    theirs = expected(market_data, "joint_premia")

    def ours(table, signal):
        return theirs[FORECAST].join(
            table.filter(signal=signal), on=FORECAST, how="left", maintain_order="left"
        )

    premia, values = ours(panel.equity_premia, "tvs_joint"), ["premium", "std_error"]
    assert premia[values].to_numpy() == approx(theirs[values].to_numpy(), rel=1e-3)
    for signal, prefix in (("tvs_joint", "p"), ("risk_neutral", "risk_neutral")):
        odds = ours(panel.return_distributions, signal)["p_down_10", "p_down_20"].to_numpy()
        assert odds == approx(theirs[f"{prefix}_down_10", f"{prefix}_down_20"].to_numpy(), abs=1e-4)

    returns = panel.realized_returns.join(theirs, on=FORECAST, how="semi")
    fits = Fits(panel.sdf_fits, panel.joint_fits)
    scored = scored_outcomes(returns, panel.densities, panel.return_distributions, fits, panel._method)
    gains = ours(scored, "tvs_joint")["log_score_gains"].to_numpy()
    assert gains == approx(theirs["log_score_gain"].to_numpy(), abs=1e-4, nan_ok=True)


def test_the_risk_neutral_distribution_follows_the_published_series(panel, market_data):
    fall = against_minneapolis_fed(panel, market_data).filter(variable="p_down_20")
    assert fall["correlation"].to_numpy() == approx([0.97, 0.93], abs=0.006)
    assert fall["median_absolute_gap"].to_numpy() == approx([0.7, 1.5], abs=0.06)
    skew = against_skew(panel, market_data)
    assert skew["correlation"].item() > 0.7 and skew["median_absolute_gap"].item() < 2
