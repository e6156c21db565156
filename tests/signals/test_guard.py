from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from sdf_core.estimation.basis import basis_returns, choose_observations
from sdf_core.estimation.fits import sdf_fits
from sdf_core.estimation.schedule import first_fit_date
from sdf_core.market.calendar import trading_calendar
from sdf_core.method import Method
from sdf_core.signals.catalog import specifications
from sdf_core.signals.premia import equity_premia
from sdf_core.simulation.dynamics import INDEX_LIKE, Economy
from sdf_core.simulation.market import simulate
from tests.market.chains import METHOD, analyse, black_slice, chain, fit_rows, read_closes, read_quotes, row


def premium(coefficients, volatility=0.2, method=METHOD):
    strikes = 1000 * np.exp(volatility * np.linspace(-1.5, 1.5, 31))
    fits = fit_rows("tvs6", np.pad(coefficients, (0, 7 - len(coefficients))), horizons=[180])
    return row(
        analyse(black_slice(180, volatility, strikes), method, fits).premia, signal="tvs6", horizon_days=180
    )


@pytest.mark.parametrize("volatility", [0.05, 0.2, 0.6])
@pytest.mark.parametrize(("sharpe", "status"), [(0, "ok"), (0.78, "ok"), (0.9, "unstable")])
def test_the_limit_is_the_same_sharpe_ratio_at_any_volatility(volatility, sharpe, status):
    found = premium([0, -sharpe], volatility)
    assert found["status"] == status
    assert found["instability"] == approx(np.expm1(sharpe**2), rel=0.05, abs=1e-9)


@pytest.mark.parametrize(
    "coefficients",
    [[0, -0.3, -0.9], [0, 0, -1.4, -1.2], [0, -7, -9, 5, 7], [0, 50, -50, 50, -50, 50, -50]],
    ids=["both tails", "call tail", "spike inside", "at the bounds"],
)
def test_an_exploding_sdf_is_unstable_and_keeps_its_value(coefficients):
    found = premium(coefficients)
    assert found["status"] == "unstable" and np.isfinite(found["premium"])


def test_weight_that_has_moved_into_the_tails_is_unstable_before_it_is_concentrated():
    z = np.linspace(-4, 4, 801)
    weight, density = np.exp(0.475 * np.where(abs(z) < 1, z * z, 2 * abs(z) - 1)), np.exp(-z * z / 2)
    weight /= np.average(weight, weights=density)
    widening = np.average(weight * z * z, weights=density) - 1
    assert np.average(weight**2, weights=density) - 1 < 1 < widening
    found = premium([0, 0, -0.475], volatility=0.05)
    assert (found["instability"], found["status"]) == (approx(widening, rel=0.05), "unstable")


@pytest.mark.parametrize(("steepness", "status"), [(10, "unstable"), (50, "degenerate_kernel")])
def test_a_spike_on_a_negative_state_price_is_never_ok(steepness, status):
    # One dear strike has a negative butterfly. 1/n peaks on it, at z = −0.4, so E*[w²] comes out below one;
    # under a sharper peak E*[1/n] itself is negative.
    strikes = np.arange(900.0, 1101.0, 10.0)
    quotes = chain(*(black_slice(30, 0.23 if strike == 980 else 0.2, [strike]) for strike in strikes))
    fits = fit_rows("tvs2", [0, 0.8 * steepness, steepness])
    found = row(
        analyse(quotes, fits=fits, method=Method(screens={"outliers": False})).premia,
        signal="tvs2",
        horizon_days=30,
    )
    assert (found["instability"], found["status"]) == (None, status)


def test_the_limit_is_a_setting():
    assert premium([0, -0.5], method=Method(guard={"max_instability": 0.2}))["status"] == "unstable"


def test_either_of_a_horizons_slices_can_make_it_unstable():
    # Under a constant scale the Sharpe ratio is 0.5 at a volatility of 20%, and 1 at 40%.
    fits = fit_rows("cvs2", [0, -0.5, 0], sigma_bar=0.2)
    for near, far, status in [(0.2, 0.2, "ok"), (0.4, 0.2, "unstable"), (0.2, 0.4, "unstable")]:
        premia = analyse(chain(black_slice(20, near), black_slice(40, far)), fits=fits).premia
        assert row(premia, signal="cvs2", horizon_days=30)["status"] == status


def fitted_premia(quotes, closes, **estimation):
    method = Method(estimation={"orders": [4], "daily": False} | estimation)
    found = analyse(quotes, method, closes=closes)
    days = found.terms["trade_date"].unique().sort()
    months, first_fit = days.dt.month_start().unique().sort().to_list(), first_fit_date(days, method)
    observations = choose_observations(found.slices, found.terms, found.levels, months, first_fit, method)
    fits = sdf_fits(
        basis_returns(observations, found.smiles, method),
        months[months.index(first_fit) :],
        {"tvs4": specifications(method)["tvs4"]},
        method,
    )
    premia = equity_premia(days, found.smiles, found.slices, fits, pl.DataFrame(), method)
    premia = premia.filter(signal="tvs4").drop_nulls("premium")
    return premia.join(
        found.terms["trade_date", "horizon_days", "variance"], on=["trade_date", "horizon_days"]
    )


def rescaled(law, factor):
    """The same law at `factor` times the volatility."""
    powers = {"floor": 2, "mean_variance": 2, "jump_rate_slope": -2, "premium_slope": -1}
    powers |= dict.fromkeys(["variance_volatility", "jump_mean", "jump_volatility", "premium"], 1)
    return replace(law, **{name: getattr(law, name) * factor**power for name, power in powers.items()})


def simulated_errors(factor, seed):
    """Each premium's distance from the truth, in standard deviations of the return."""
    economy = Economy(rescaled(INDEX_LIKE.physical, factor), rescaled(INDEX_LIKE.risk_neutral, factor))
    market = simulate(date(2003, 1, 1), date(2013, 12, 31), seed=seed, economy=economy)
    days = [day for day in trading_calendar(market.market).monthly_expiries if day in market.states]
    quotes, horizons = pl.concat([market.quotes(day, day) for day in days]), [30, 90, 180, 270]
    premia = fitted_premia(quotes, market.closes, horizons=horizons, first_fit=date(2008, 1, 1))
    deviation = (pl.col("variance") * pl.col("horizon_days") / 365).sqrt()
    premia = premia.join(market.true_premia(horizons), on=["trade_date", "horizon_days"], suffix="_true")
    return premia.with_columns(error=(pl.col("premium") - pl.col("premium_true")).abs() / deviation)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_in_calmer_and_wilder_markets_it_marks_the_premia_that_are_far_from_the_truth(factor):
    premia = pl.concat([simulated_errors(factor, seed) for seed in range(4)])
    passed, marked = (premia.filter(status=status)["error"] for status in ("ok", "unstable"))
    assert min(len(passed), len(marked)) > 20
    assert marked.median() > 2 * passed.median()


def test_on_the_real_panel_it_stops_the_absurd_premia_and_few_others(market_data):
    quotes = read_quotes(market_data / "spx_2003_2015.parquet")
    computed = fitted_premia(quotes, read_closes(market_data / "spx_close_yahoo.csv"))
    absurd = computed.filter(pl.col("annualized") < -0.05)
    assert len(absurd) > 100 and set(absurd["status"]) == {"unstable"}
    assert (computed.filter(pl.col("horizon_days") <= 180)["status"] == "ok").mean() >= 0.95
    good = computed.filter(status="ok")
    assert ((good["lower"] < good["premium"]) & (good["premium"] < good["hj_bound"])).sum() == len(good)
