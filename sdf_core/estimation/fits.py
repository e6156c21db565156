"""Each month's SDFs, fitted on all the options that had expired before it."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from sdf_core.estimation.basis import ASSETS
from sdf_core.estimation.batch import Estimates, Observations, fit_samples
from sdf_core.estimation.inference import N_ASSETS, j_pvalues, normal_pvalues, standard_errors
from sdf_core.estimation.polynomial import MAX_ORDER
from sdf_core.estimation.result import PolynomialFit
from sdf_core.estimation.schedule import fit_lag
from sdf_core.method import Method
from sdf_core.scoring import corrected

COEFFICIENTS = [f"a{k}" for k in range(MAX_ORDER + 1)]
STANDARD_ERRORS = [f"se{k}" for k in range(MAX_ORDER + 1)]
_STATISTICS = ["hj_distance", "j_statistic", "j_pvalue", "hc_pvalue", "condition_number"]
_WINDOW = ["fit_date", "horizon_days", "sigma_bar", "n_obs", "lag", "shared_strike_share"]

SCHEMA = pl.Schema(
    {
        "fit_date": pl.Date(),
        "signal": pl.String(),
        "horizon_days": pl.Int32(),
        **dict.fromkeys([*COEFFICIENTS, *STANDARD_ERRORS], pl.Float64()),
        "covariance": pl.List(pl.Float64),
        "sigma_bar": pl.Float64(),
        "n_obs": pl.Int32(),
        "lag": pl.Int32(),
        **dict.fromkeys([*_STATISTICS, "shared_strike_share"], pl.Float64()),
        "status": pl.String(),
        "corrected_j_pvalue": pl.Float64(),
    }
)


class Specification(NamedTuple):
    """How a signal is fitted: on which rows of `basis_returns`, and with a polynomial of which order."""

    strike_set: str
    daily: bool
    order: int

    @property
    def has_constant_scale(self) -> bool:
        """Whether z is scaled by the frozen σ̄, and not by each slice's own volatility."""
        return self.strike_set == "cvs"

    def observations(self, basis: pl.DataFrame, horizon_days: int | None = None) -> pl.DataFrame:
        """The usable rows of `basis_returns`, of one horizon or of each in turn, oldest first."""
        return basis.filter(
            pl.col("strike_set") == self.strike_set,
            pl.col("status") == "ok",
            pl.col("monthly") | self.daily,
            horizon_days is None or pl.col("horizon_days") == horizon_days,
        ).sort("horizon_days", "reference_date")


def sdf_fits(
    basis: pl.DataFrame, fit_dates: list[date], specifications: Mapping[str, Specification], method: Method
) -> pl.DataFrame:
    """One row for each date, named signal and horizon, from the observations available on that date."""
    if not fit_dates:
        return SCHEMA.to_frame()
    dates = np.unique(np.array(fit_dates, "M8[D]"))
    sharing_observations: dict[tuple[str, bool], dict[str, Specification]] = defaultdict(dict)
    for signal, specification in specifications.items():
        sharing_observations[specification.strike_set, specification.daily][signal] = specification
    frames = [
        frame for group in sharing_observations.values() for frame in _group_fits(basis, group, dates, method)
    ]
    return pl.concat([SCHEMA.to_frame(), *frames]).sort("fit_date", "signal", "horizon_days")


def stored_fit(row: dict[str, Any]) -> PolynomialFit:
    """The fit that a row of `sdf_fits` records. The row must have coefficients."""
    coefficients = np.array([row[name] for name in COEFFICIENTS if row[name] is not None])
    size = len(coefficients)
    return PolynomialFit(
        size - 1,
        row["n_obs"],
        row["lag"],
        row["status"],
        coefficients=coefficients,
        covariance=None if row["covariance"] is None else np.reshape(row["covariance"], (size, size)),
        hj_distance=row["hj_distance"],
        j_statistic=row["j_statistic"],
        condition_number=row["condition_number"],
    )


def _group_fits(
    basis: pl.DataFrame, group: dict[str, Specification], dates: np.ndarray, method: Method
) -> list[pl.DataFrame]:
    """A frame for each signal of a group whose specifications differ in their order alone."""
    common = next(iter(group.values()))
    estimation, history = method.estimation, common.observations(basis)
    z, sigma, shared, available, horizons, reference = (
        history[name].to_numpy()
        for name in ("z", "sigma", "shared_strike", "available_on", "horizon_days", "reference_date")
    )
    returns = np.array([history[name].to_numpy() for name in ASSETS])
    months = reference.astype("M8[M]").astype(np.int64)

    windows: list[tuple[np.ndarray, int]] = []
    descriptions, window_of_row = [], []
    for horizon in sorted(set(estimation.horizons)):
        rows, lag = np.flatnonzero(horizons == horizon), fit_lag(horizon, common.daily, method)
        n_obs = None
        for fit_date in dates:
            known = rows[available[rows] <= fit_date]
            if len(known) != n_obs:  # with quarterly expiries, two months in three add nothing to fit
                windows.append((known, lag))
            n_obs = len(known)
            sigma_bar = sigma[known[0]] if n_obs and common.has_constant_scale else None
            share = np.count_nonzero(shared[known]) / n_obs if n_obs else None
            descriptions.append((fit_date.item(), horizon, sigma_bar, n_obs, lag, share))
            window_of_row.append(len(windows) - 1)

    def sample(known: np.ndarray, lag: int) -> Observations | None:
        # Daily observations overlap, so it is their months that must be as many as a monthly fit's.
        if 1 + np.count_nonzero(np.diff(months[known])) < estimation.min_observations:
            return None
        return Observations(z[known], returns.take(known, axis=1), lag)

    orders = [specification.order for specification in group.values()]
    estimates = fit_samples(starmap(sample, windows), orders, estimation.coefficient_bound)
    n_observed, lags = [len(known) for known, _ in windows], [lag for _, lag in windows]
    described = pl.DataFrame(descriptions, {name: SCHEMA[name] for name in _WINDOW}, orient="row")
    return [
        described.hstack(pl.DataFrame(_columns(signal, fits, n_observed, lags))[window_of_row])[
            SCHEMA.names()
        ]
        for signal, fits in zip(group, estimates, strict=True)
    ]


def _columns(signal: str, fits: Estimates, n_obs: list[int], lags: list[int]) -> list[pl.Series]:
    count, size = fits.coefficients.shape
    errors, beyond = standard_errors(fits.covariances), np.full((MAX_ORDER + 1 - size, count), np.nan)
    numbers = {
        **dict(zip(COEFFICIENTS, [*fits.coefficients.T, *beyond], strict=True)),
        **dict(zip(STANDARD_ERRORS, [*errors.T, *beyond], strict=True)),
        "hj_distance": fits.distances,
        "j_statistic": fits.j_statistics,
        "j_pvalue": j_pvalues(fits.j_statistics, size - 1),
        "corrected_j_pvalue": corrected.j_pvalues(fits.j_statistics, N_ASSETS - size, n_obs, lags),
        "hc_pvalue": normal_pvalues(fits.coefficients[:, -1], errors[:, -1]),
        "condition_number": fits.condition_numbers,
    }
    covariances = pl.Series("covariance", fits.covariances.reshape(count, -1)).cast(SCHEMA["covariance"])
    return [
        pl.Series("signal", [signal] * count),
        pl.Series("status", fits.statuses),
        pl.select(pl.when(pl.Series(~np.isnan(errors[:, 0]))).then(covariances)).to_series(),
        *(pl.Series(name, values, nan_to_null=True) for name, values in numbers.items()),
    ]
