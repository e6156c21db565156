"""How often the tests reject at the 5% level: a true null (their size), and a false one (their power)."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from itertools import product

import numpy as np
import polars as pl

from benchmarks.studies import lognormal
from benchmarks.studies.histories import batches, paths, true_premium
from sdf_assets.pipeline.workers import Workers
from sdf_core.estimation.basis import ASSETS
from sdf_core.estimation.schedule import fit_lag
from sdf_core.estimation.single import fit_polynomial
from sdf_core.market.calendar import trading_calendar
from sdf_core.method import Method
from sdf_core.scoring.evaluation import sample_scores
from sdf_core.scoring.forecasts import Pairs
from sdf_core.scoring.newey_west import overlap_lag
from sdf_core.scoring.selection import spa_pvalue
from sdf_core.signals.catalog import specifications

METHOD = Method()
HORIZONS = METHOD.estimation.horizons
LEVEL = 0.05
FITS = [("tvs2", 25), ("tvs4", 10), ("tvs4", 25), ("tvs4_daily", 25), ("tvs6", 25)]  # and years of training
SCORED_YEARS = (7, 13)
DAYS_PER_MONTH, DAYS_PER_YEAR = 21, 252  # trading days

DOUBLED = "twice the truth"  # the signal whose sizes are given for every market and length
POWER_FIT, DEAR_OPTION, MARKUP = ("tvs4", 25), ASSETS[3], 0.03  # the put at z = −0.6

SPA_HORIZONS, SPA_VARIANTS, SPA_REPLICATIONS = (30, 90, 360), 8, 200


def sdf_tests(n_samples: int, seed: int, pool: Workers) -> pl.DataFrame:
    """The sizes of J and of the highest coefficient's test, among the fits that have each test."""
    return _fit_rejections(FITS, 0, n_samples, seed, pool)


def j_power(n_samples: int, seed: int, pool: Workers) -> pl.DataFrame:
    """The same shares where one option costs a little more than the SDF says, so that J should reject."""
    return _fit_rejections([POWER_FIT], MARKUP, n_samples, seed, pool)


def clark_west(n_histories: int, seed: int, pool: Workers) -> pl.DataFrame:
    """How often the paper's and the corrected Clark-West test reject, by market, years, signal and horizon.

    Black and Scholes's market is a control that has overlap alone.
    """
    p_values = pl.concat(pool.map(partial(_clark_west, batch, seed) for batch in batches(n_histories)))
    return p_values.group_by("market", "years", "signal", "horizon_days").agg((pl.all() < LEVEL).mean())


def spa(n_histories: int, seed: int, pool: Workers) -> pl.DataFrame:
    """spa_size by market and horizon, where every variant is exactly as far from the truth as the benchmark.

    The benchmark is half the true premium. Each variant is 1.5 times the truth in nine months of ten, chosen
    at random, and equals the benchmark in the others.
    """
    p_values = pl.concat(pool.map(partial(_spa, batch, seed) for batch in batches(n_histories)))
    return p_values.group_by("market", "horizon_days").agg((pl.all() < LEVEL).mean())


def _fit_rejections(
    fits: list[tuple[str, int]], markup: float, n_samples: int, seed: int, pool: Workers
) -> pl.DataFrame:
    tasks = (partial(_fits, *fit, days, markup, n_samples, seed) for fit, days in product(fits, HORIZONS))
    p_values = pl.concat(pool.map(tasks))
    return p_values.group_by("signal", "years", "horizon_days").agg(
        (pl.all() < LEVEL).mean(), no_j_test=pl.col("j").is_null().mean()
    )


def _fits(signal: str, years: int, horizon: int, markup: float, n_samples: int, seed: int) -> pl.DataFrame:
    _, daily, order = specifications(METHOD)[signal]
    per_month = DAYS_PER_MONTH if daily else 1
    rng = np.random.default_rng([seed, per_month, years, horizon])
    lag, overlap = fit_lag(horizon, daily, METHOD), per_month * horizon // 30
    samples = (
        lognormal.observations(rng, 12 * years * per_month, horizon, overlap) for _ in range(n_samples)
    )
    prices = 1 + markup * (np.array(ASSETS) == DEAR_OPTION)
    fits = (fit_polynomial(z, returns / prices, order, lag) for z, returns in samples)
    rows = [(fit.j_pvalue, fit.corrected_j_pvalue, fit.hc_pvalue) for fit in fits]
    schema = dict.fromkeys(["j", "corrected_j", "hc"], pl.Float64)
    return pl.DataFrame(rows, schema, orient="row").with_columns(
        signal=pl.lit(signal), years=years, horizon_days=horizon
    )


def _clark_west(batch: range, seed: int) -> pl.DataFrame:
    rng, cells, samples = np.random.default_rng([seed, batch.start, 3]), [], []
    for market, horizon, realized, truth in _returns_and_truth(batch, seed, HORIZONS):
        lag = overlap_lag(horizon, METHOD.scoring.lag_factor)
        contests = {(years, DOUBLED): (2 * truth, truth) for years in SCORED_YEARS}
        if market == "simulated":
            others = _other_contests(truth, horizon, rng)
            contests |= {(max(SCORED_YEARS), name): forecasts for name, forecasts in others.items()}
        for (years, name), forecasts in contests.items():
            cells.append((market, years, name, horizon))
            samples.append((Pairs(*(x[: DAYS_PER_YEAR * years] for x in (realized, *forecasts))), lag))
    tests = sample_scores(samples, METHOD.scoring)
    return pl.DataFrame(cells, ["market", "years", "signal", "horizon_days"], orient="row").with_columns(
        clark_west=tests["p_value"], corrected_clark_west=tests["corrected_p_value"]
    )


def _other_contests(
    truth: np.ndarray, horizon: int, rng: np.random.Generator
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Signals and their benchmarks. Where the benchmark is the truth, the signal knows nothing more."""
    typical = 0.07 * horizon / 365
    refits = rng.normal(1, 0.3, len(truth) // DAYS_PER_MONTH).repeat(DAYS_PER_MONTH)
    return {
        "twice the truth, refitted": (truth + truth * refits, truth),
        "the truth and a constant": (truth + typical, truth),
        "twice the truth less a constant": (2 * truth - typical, truth),
        "half the truth": (truth / 2, truth),
        "power: the truth against zero": (truth, np.zeros_like(truth)),
        "power: the truth against its half": (truth, truth / 2),
    }


def _spa(batch: range, seed: int) -> pl.DataFrame:
    rng, rows = np.random.default_rng([seed, batch.start, 2]), []
    for market, horizon, realized, truth in _returns_and_truth(batch, seed, SPA_HORIZONS):
        daily = (realized - 0.5 * truth) ** 2 - (realized - 1.5 * truth) ** 2
        monthly = daily.reshape(-1, DAYS_PER_MONTH).sum(axis=1, keepdims=True)
        gains = monthly * (rng.random((len(monthly), SPA_VARIANTS)) < 0.9)
        rows.append((market, horizon, spa_pvalue(gains, horizon, SPA_REPLICATIONS)))
    return pl.DataFrame(rows, ["market", "horizon_days", "spa_size"], orient="row")


def _returns_and_truth(
    batch: range, seed: int, horizons: tuple[int, ...]
) -> Iterator[tuple[str, int, np.ndarray, np.ndarray]]:
    """For each history, horizon and market: each day's realised return, and its true expectation."""
    days = pl.Series(trading_calendar(METHOD.market).sessions_between(date(2010, 1, 1), date(2023, 12, 31)))
    numbers, made = days.cast(pl.Int32).to_numpy(), np.arange(DAYS_PER_YEAR * max(SCORED_YEARS))
    rng = np.random.default_rng([seed, batch.start, 1])
    for path, horizon in product(paths(days, batch, seed), horizons):
        known = numbers.searchsorted(numbers[made] + horizon, side="right") - 1
        truth = true_premium(path.variance[made], numbers[known] - numbers[made])
        yield "simulated", horizon, np.expm1(path.log_excess[known] - path.log_excess[made]), truth
        control = lognormal.log_returns(rng, len(made), horizon, DAYS_PER_MONTH * horizon // 30)
        constant = np.full(len(made), np.expm1(lognormal.PREMIUM * horizon / 365))
        yield "Black-Scholes", horizon, np.expm1(control), constant
