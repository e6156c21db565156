"""Do the fixed starts find the lowest minimum? python -m benchmarks.studies.minima [QUOTES [CLOSES]].

Every fit of a history is held against a search from many random starts of other kinds, on the observations
themselves. Without files, the histories are simulated.
"""

import sys
from datetime import date

import numpy as np
import polars as pl

import sdfmon
from sdf_core.estimation.basis import ASSETS
from sdf_core.estimation.fits import sdf_fits
from sdf_core.estimation.sample import Sample, whiten
from sdf_core.estimation.schedule import first_fit_date
from sdf_core.fast.descent import MISFIT, descend
from sdf_core.method import Method
from sdf_core.signals.catalog import specifications

METHOD = Method()
N_STARTS, N_DAILY_STARTS = 200, 40
SIMULATED_SEEDS = (101, 102, 103, 104)


def random_starts(sample: Sample, order: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Zero; then by turns coefficients of length 1 to 150, and log SDFs that vary by 0.5 to 40."""
    powers = sample.exact.powers[1 : order + 1]
    slopes = rng.normal(size=(count, order))
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
    slopes[::2] *= 150 ** rng.random((len(slopes[::2]), 1))
    slopes[1::2] = np.linalg.solve(np.linalg.cholesky(np.cov(powers)).T, slopes[1::2].T).T
    slopes[1::2] *= 0.5 * 80 ** rng.random((len(slopes[1::2]), 1))
    slopes[0] = 0
    bound = METHOD.estimation.coefficient_bound
    slopes /= (np.abs(slopes).max(axis=1, keepdims=True) / bound).clip(min=1)
    return np.column_stack([-(slopes @ powers).max(axis=1), slopes]).clip(-bound, bound)


def compare(analysis: sdfmon.Analysis, months_apart: int) -> pl.DataFrame:
    """Each fit's distance, beside those reached from zero alone and from the random starts."""
    basis, days, rng = analysis.basis_returns, analysis.quotes["trade_date"], np.random.default_rng(0)
    first_fit = first_fit_date(days, METHOD) or date.max
    fit_dates = pl.date_range(first_fit, days[-1], f"{months_apart}mo", eager=True).to_list()
    fitted = specifications(METHOD)
    histories = {
        (signal, horizon): specification.observations(basis, horizon)
        for signal, specification in fitted.items()
        for horizon in METHOD.estimation.horizons
    }
    fits, rivals = sdf_fits(basis, fit_dates, specifications(METHOD), METHOD).drop_nulls("hj_distance"), []
    for fit_date, signal, horizon in fits.select("fit_date", "signal", "horizon_days").iter_rows():
        rows = histories[signal, horizon].filter(pl.col("available_on") <= fit_date)
        sample, specification = whiten(rows["z"].to_numpy(), rows[ASSETS].to_numpy().T), fitted[signal]
        size, nodes = specification.order + 1, sample.exact
        starts = random_starts(sample, size - 1, N_DAILY_STARTS if specification.daily else N_STARTS, rng)
        metric, bound = sample.metric[:size, :size], float(METHOD.estimation.coefficient_bound)
        misfits = descend(nodes.returns, nodes.powers[:size], sample.prices, metric, starts, bound, 1e-3)[
            :, MISFIT
        ]
        rivals.append(np.sqrt([misfits[0], misfits.min()]))
    return fits.hstack(pl.DataFrame(np.reshape(rivals, (-1, 2)), ["from_zero", "broad"], orient="row"))


def main(files: list[str]) -> None:
    if files:
        fits = compare(sdfmon.analyze(*files), months_apart=1)
    else:
        markets = (
            sdfmon.simulate("2005-01-01", "2022-12-31", seed=seed, quotes_per_day=200)
            for seed in SIMULATED_SEEDS
        )
        fits = pl.concat(compare(sdfmon.analyze(market), months_apart=24) for market in markets)
    distance, margin = pl.col("hj_distance"), 1 + 1e-6
    missed = fits.filter(distance > margin * pl.col("broad"))
    print(f"{len(fits):,} fits:", dict(fits["status"].value_counts(sort=True).rows()))
    for search in ("from_zero", "broad"):
        print(f"lower than {search}: {len(fits.filter(pl.col(search) > margin * distance))}")
    print(f"higher than broad: {len(missed)}")
    for row in missed.select(
        "fit_date", "signal", "horizon_days", "n_obs", "status", distance, "broad"
    ).rows():
        print(*row)


if __name__ == "__main__":
    main(sys.argv[1:])
