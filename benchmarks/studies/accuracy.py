"""How near tvs4 and tvs4_daily come to the simulated market's true premium, and how often bands cover it."""

from datetime import date, timedelta
from functools import partial
from itertools import chain

import numpy as np
import polars as pl

import sdfmon
from benchmarks.studies.histories import Observer, batches, paths
from sdf_assets.pipeline.workers import Workers
from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.estimation.fits import sdf_fits
from sdf_core.market.slices import join_slices
from sdf_core.method import Method
from sdf_core.signals.catalog import specifications
from sdf_core.signals.premia import equity_premia
from sdf_core.simulation.market import simulate

METHOD = Method(estimation={"orders": (4,)})
SIGNALS = ["tvs4", "tvs4_daily"]
FIRST_DAY = date(1996, 1, 1)
TRAINING_YEARS = (5, 10, 25)
TEST_DAYS = 20
POOLED_HISTORIES = 100


class Examination:
    """Frictionless chains of days at evenly spaced quantiles of variance, with their true premia."""

    def __init__(self, last: date, seed: int) -> None:
        market = simulate(FIRST_DAY, last, seed=seed, quotes_per_day=2000, frictionless=True)
        ranked = sorted(market.states, key=lambda day: market.states[day].variance)
        days = sorted(ranked[int((k + 0.5) / TEST_DAYS * len(ranked))] for k in range(TEST_DAYS))
        chains = sdfmon.analyze(pl.concat(market.quotes(day, day) for day in days))
        self._days, self._smiles = pl.Series("trade_date", days), chains.smiles
        self._slices = join_slices(chains.implied_rates, chains.variance_swaps, chains.spanning_moments)
        self._months = self._days.dt.month_start().unique().sort().to_frame("fit_date")
        self._truth = market.true_premia(METHOD.estimation.horizons).filter(pl.col("trade_date").is_in(days))

    def premia(self, fits: pl.DataFrame) -> pl.DataFrame:
        """What the `fits` of one date forecast on each of the days, beside the `truth`."""
        served = self._months.join(fits.drop("fit_date"), how="cross")
        values = equity_premia(self._days, self._smiles, self._slices, served, pl.DataFrame(), METHOD)
        return values.join(self._truth.rename({"premium": "truth"}), on=["trade_date", "horizon_days"])


def run(
    n_histories: int, seed: int, pool: Workers, training_years: tuple[int, ...] = TRAINING_YEARS
) -> dict[str, pl.DataFrame]:
    """`histories` has a row for each history, length of training, signal and horizon.

    `limits` has the errors of the two bounds, and of tvs4 fitted on many histories pooled: what is left of
    its error when data is no constraint.
    """
    fit_dates = {years: FIRST_DAY.replace(year=FIRST_DAY.year + years) for years in training_years}
    end = max(fit_dates.values())
    listed = sdfmon.simulate(FIRST_DAY, end + timedelta(days=7), seed=seed, quotes_per_day=200)
    days = listed.closes["trade_date"]
    observer, examination = Observer(sdfmon.analyze(listed).basis_returns, days, end), Examination(end, seed)

    tasks = (
        partial(_fit_and_forecast, batch, seed, days, fit_dates, observer, examination)
        for batch in batches(n_histories)
    )
    monthly, forecasts = ([*chain(*parts)] for parts in zip(*pool.map(tasks), strict=True))

    pooled = examination.premia(sdf_fits(pl.concat(monthly), [end], specifications(METHOD), METHOD))
    limit = pooled.filter(signal="tvs4").select("trade_date", "horizon_days", limit="premium")
    shown = (pl.col("status") == "ok") & pl.col("lower").is_not_null()
    histories = (
        pl.concat(forecasts)
        .join(limit, on=["trade_date", "horizon_days"])
        .group_by("history", "years", "signal", "horizon_days")
        .agg(
            error=_error(),
            fitted=pl.col("premium").is_not_null().all(),
            unstable=(pl.col("status") == "unstable").mean(),
            n_bands=shown.sum(),
            n_covered=(shown & pl.col("truth").is_between("lower", "upper")).sum(),
            n_covered_limit=(shown & pl.col("limit").is_between("lower", "upper")).sum(),
        )
    )
    limits = (
        pooled.filter(pl.col("signal").is_in(["martin", "cyl", "tvs4"]))
        .group_by("signal", "horizon_days")
        .agg(error=_error())
    )
    return {"histories": histories, "limits": limits}


def _fit_and_forecast(
    batch: range,
    seed: int,
    days: pl.Series,
    fit_dates: dict[int, date],
    observer: Observer,
    examination: Examination,
) -> tuple[list[pl.DataFrame], list[pl.DataFrame]]:
    """The monthly observations of the histories that are pooled, and every history's forecasts."""
    monthly, forecasts = [], []
    for history, path in zip(batch, paths(days, batch, seed), strict=True):
        basis = observer.basis_returns(path)
        if history < POOLED_HISTORIES:
            monthly.append(basis.filter("monthly"))
        fits = sdf_fits(basis, list(fit_dates.values()), specifications(METHOD), METHOD)
        for years, fit_date in fit_dates.items():
            values = examination.premia(fits.filter(fit_date=fit_date)).filter(
                pl.col("signal").is_in(SIGNALS)
            )
            kept = ["trade_date", "signal", "horizon_days", "premium", "lower", "upper", "truth", "status"]
            forecasts.append(values.select(*kept, history=history, years=years))
    return monthly, forecasts


def summarise(histories: pl.DataFrame) -> pl.DataFrame:
    """By years, signal and horizon. A history in which a signal has no premium counts as its worst."""
    error = pl.when("fitted").then("error").otherwise(np.inf)
    rivals = ["history", "years", "horizon_days"]
    return (
        histories.with_columns(error=error, closer=error < error.max().over(rivals))
        .group_by("years", "signal", "horizon_days")
        .agg(
            median_error=pl.col("error").median(),
            bad_error=pl.col("error").quantile(0.9, "higher"),
            closer=pl.col("closer").mean(),
            missing=1 - pl.col("fitted").mean(),
            unstable=pl.col("unstable").mean(),
            coverage=pl.col("n_covered").sum() / pl.col("n_bands").sum(),
            limit_coverage=pl.col("n_covered_limit").sum() / pl.col("n_bands").sum(),
        )
    )


def _error() -> pl.Expr:
    """The root-mean-square error of the annualised premium."""
    return (
        ((pl.col("premium") - pl.col("truth")) * DAYS_PER_YEAR / pl.col("horizon_days")).pow(2).mean().sqrt()
    )
