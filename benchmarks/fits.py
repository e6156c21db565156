"""All monthly fits at paper scale, against scipy's `least_squares` from five starts."""

import time
from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

import sdfmon
from benchmarks.baseline import fit as baseline
from benchmarks.measurement import Measurement
from sdf_assets.tables.sdf_fits import sdf_fits as declared_fits
from sdf_core.estimation.basis import ASSETS
from sdf_core.estimation.fits import sdf_fits
from sdf_core.estimation.schedule import first_fit_date, fit_lag
from sdf_core.method import Method
from sdf_core.signals.catalog import specifications

FIRST_DAY, LAST_DAY = date(1996, 1, 2), date(2022, 12, 30)
QUOTES_PER_DAY = 600  # a fit sees eight assets, however many are quoted
MONTHS_PER_CALL = declared_fits.months_per_chunk
ROUNDING = 1e-9


def baseline_fits(
    basis: pl.DataFrame, fit_dates: list[date], method: Method, n_dates: int
) -> Iterator[tuple[date, str, int, float | None, float]]:
    """Fit date, signal, horizon, distance and CPU seconds of the baseline, on evenly spaced dates."""
    estimation, n_dates = method.estimation, min(n_dates, len(fit_dates))
    for fit_date in (fit_dates[int((k + 0.5) / n_dates * len(fit_dates))] for k in range(n_dates)):
        known = basis.filter(pl.col("available_on") <= fit_date)
        for signal, specification in specifications(method).items():
            for horizon in estimation.horizons:
                rows = specification.observations(known, horizon)
                z, returns = rows["z"].to_numpy(), rows[ASSETS].to_numpy()
                lag = fit_lag(horizon, specification.daily, method)
                usable = len(z) >= estimation.min_observations and np.linalg.matrix_rank(returns) == len(
                    ASSETS
                )
                # This thread's time alone: BLAS's idle threads would count against the baseline.
                start, order = time.thread_time(), specification.order
                fit = baseline.fit(z, returns, order, lag, estimation.coefficient_bound) if usable else None
                yield fit_date, signal, horizon, fit.distance if fit else None, time.thread_time() - start


def baseline_seconds(basis: pl.DataFrame, fit_dates: list[date], method: Method) -> float:
    """The baseline's time for the fits of all `fit_dates`, extrapolated from those of three."""
    seconds = [row[-1] for row in baseline_fits(basis, fit_dates, method, n_dates=3)]
    return sum(seconds) * len(fit_dates) / min(3, len(fit_dates)) if seconds else 0.0


def measure(last_day: date = LAST_DAY, n_dates: int = 8) -> list[Measurement]:
    method = Method()
    market = sdfmon.simulate(FIRST_DAY, last_day, quotes_per_day=QUOTES_PER_DAY)
    basis = sdfmon.analyze(market).basis_returns
    first_fit = first_fit_date(market.closes["trade_date"], method)
    fit_dates = pl.date_range(first_fit, last_day, "1mo", eager=True).to_list()

    sdf_fits(basis, fit_dates[:1], specifications(method), method)  # compiles
    start = time.process_time()
    chunks = (fit_dates[k : k + MONTHS_PER_CALL] for k in range(0, len(fit_dates), MONTHS_PER_CALL))
    fits = pl.concat(sdf_fits(basis, chunk, specifications(method), method) for chunk in chunks)
    seconds = time.process_time() - start

    keys = ["fit_date", "signal", "horizon_days"]
    sampled = pl.DataFrame(
        baseline_fits(basis, fit_dates, method, n_dates), [*keys, "distance", "seconds"], orient="row"
    ).join(fits.cast({"horizon_days": pl.Int64}), on=keys)
    plain_seconds = float(sampled["seconds"].sum()) * len(fits) / len(sampled)
    excess = sampled["hj_distance"].fill_null(np.inf) / sampled["distance"] - 1
    worse, better = int((excess > ROUNDING).sum()), int((excess < -1e-4).sum())
    return [
        Measurement(
            f"all {len(fits):,} monthly fits, against scipy's least_squares from {baseline.N_STARTS} starts",
            f"{seconds:.1f} s against {plain_seconds:.0f} s, extrapolated from {len(sampled)} fits",
            plain_seconds / seconds,
            target=20,
        ),
        Measurement(
            "the same: fits at a worse minimum than scipy's",
            f"{worse} worse and {better} better, of {len(sampled)}",
            worse,
            target=0,
            at_most=True,
        ),
    ]
