"""How often the J, highest-coefficient and Clark-West tests reject a true null at the 5% level."""

from datetime import date
from itertools import product

import numpy as np
import polars as pl

from benchmarks.studies import lognormal
from benchmarks.studies.histories import paths, true_premium
from sdf_core.estimation.schedule import fit_lag
from sdf_core.estimation.single import fit_polynomial
from sdf_core.market.calendar import trading_calendar
from sdf_core.method import Method
from sdf_core.scoring.evaluation import score
from sdf_core.scoring.newey_west import overlap_lag

METHOD = Method()
LEVEL = 0.05
FITS = [("tvs4", 10), ("tvs4", 25), ("tvs4_daily", 25)]  # and their years of training
SCORED_YEARS = (7, 13)
_OBSERVATIONS_PER_MONTH = {"tvs4": 1, "tvs4_daily": 21}


def kernel_tests(n_samples: int, seed: int) -> pl.DataFrame:
    """j_size and hc_size of order 4 by signal, years and horizon, among the fits that have each test."""
    rows = []
    for signal, years in FITS:
        per_month = _OBSERVATIONS_PER_MONTH[signal]
        for horizon in METHOD.estimation.horizons:
            rng = np.random.default_rng([seed, per_month, years, horizon])
            lag, overlap = fit_lag(horizon, signal == "tvs4_daily", METHOD), per_month * horizon // 30
            for _ in range(n_samples):
                fit = fit_polynomial(
                    *lognormal.observations(rng, 12 * years * per_month, horizon, overlap), 4, lag
                )
                rows.append((signal, years, horizon, fit.j_pvalue, fit.hc_pvalue))
    keys = ["signal", "years", "horizon_days"]
    pvalues = pl.DataFrame(rows, [*keys, "j_size", "hc_size"], orient="row", infer_schema_length=None)
    return pvalues.group_by(keys).agg(
        (pl.col("j_size", "hc_size") < LEVEL).mean(), no_j_test=pl.col("j_size").is_null().mean()
    )


def clark_west(n_histories: int, seed: int) -> pl.DataFrame:
    """clark_west_size by market, years and horizon, of a signal that is twice a true benchmark.

    That is how the signals differ from the bounds: by a slow-moving amount, of one sign, that rises with
    variance. Any other multiple above one gives the same statistic. Black and Scholes's market is a control
    that has overlap alone.
    """
    sessions = trading_calendar(METHOD.market).sessions_between(date(2010, 1, 1), date(2023, 12, 31))
    days, made = pl.Series(sessions), np.arange(252 * max(SCORED_YEARS))
    numbers, rng = days.cast(pl.Int32).to_numpy(), np.random.default_rng(seed)
    rows = []
    for path in paths(days, n_histories, seed):
        for horizon in METHOD.estimation.horizons:
            known = numbers.searchsorted(numbers[made] + horizon, side="right") - 1
            control = lognormal.log_returns(rng, len(made), horizon, 21 * horizon // 30)
            markets = {
                "simulated": (
                    np.expm1(path.log_excess[known] - path.log_excess[made]),
                    true_premium(path.variance[made], numbers[known] - numbers[made]),
                ),
                "Black-Scholes": (
                    np.expm1(control),
                    np.full(len(made), np.expm1(lognormal.PREMIUM * horizon / 365)),
                ),
            }
            lag = overlap_lag(horizon, METHOD.scoring.lag_factor)
            for (market, series), years in product(markets.items(), SCORED_YEARS):
                realized, truth = (values[: 252 * years] for values in series)
                rows.append((market, years, horizon, score(realized, 2 * truth, truth, lag, METHOD).p_value))
    keys = ["market", "years", "horizon_days"]
    pvalues = pl.DataFrame(rows, [*keys, "clark_west_size"], orient="row")
    return pvalues.group_by(keys).agg((pl.col("clark_west_size") < LEVEL).mean())
