"""Which polynomial SDF serves each day and horizon."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sdf_core.estimation.fits import COEFFICIENTS, Specification
from sdf_core.estimation.polynomial import basis
from sdf_core.market.arrays import Floats, Integers, day_numbers, float_rows, floats, positions_in
from sdf_core.market.horizons import horizons_of
from sdf_core.method import Method


class Sdfs(NamedTuple):
    """The SDFs of one signal. All arrays but `serving` have a row for each SDF.

    A row whose coefficients are NaN stands for a missing SDF, and its status says why it is missing.
    """

    serving: Integers  # the row for each day and horizon
    coefficients: Floats  # a0 … a_order
    covariances: Floats  # NaN if unknown
    sigma_bars: Floats  # the constant scale of CVS, and NaN for TVS
    fit_dates: NDArray[np.datetime64]
    statuses: NDArray[np.str_]

    @property
    def exists(self) -> NDArray[np.bool_]:
        """Whether each day and horizon has an SDF."""
        return np.isfinite(self.coefficients[self.serving, 1])

    def log_sdf(self, z: Floats, volatility: Floats) -> Floats:
        """log n, up to a constant, by day, horizon and point of z = log(x)/(σ√τ). NaN where there is no SDF.

        `volatility` holds the σ = √V of each day and horizon. CVS needs it to convert z to its own scale.
        """
        sigma_bar, a = self.sigma_bars[self.serving], self.coefficients[self.serving]
        own_z = np.where(np.isnan(sigma_bar), 1.0, volatility / sigma_bar)[..., None] * z
        powers = basis(own_z.ravel(), a.shape[-1] - 1)
        log_n = np.zeros_like(own_z)
        for k in range(1, a.shape[-1]):
            log_n += a[..., k, None] * powers[:, k].reshape(own_z.shape)
        return log_n


def monthly_sdfs(days: pl.Series, fits: pl.DataFrame, specification: Specification, method: Method) -> Sdfs:
    """From one signal's rows of `sdf_fits`. A day uses the fit that is dated the first of its month."""
    size, horizons = specification.order + 1, horizons_of(method)
    fits = fits.sort("fit_date", "horizon_days")
    months = days.to_numpy().astype("M8[M]").astype("M8[D]").astype(np.int64)
    stored = _keys(day_numbers(fits["fit_date"]), fits["horizon_days"].to_numpy())
    serving = positions_in(stored, _keys(months[:, None], horizons))

    covariances = float_rows(fits["covariance"], size * size).reshape(-1, size, size)
    sigma_bars = floats(fits, "sigma_bar") if specification.has_constant_scale else np.full(len(fits), np.nan)
    return Sdfs(
        serving,
        _then_missing(np.column_stack([floats(fits, name) for name in COEFFICIENTS[:size]])),
        _then_missing(covariances),
        _then_missing(sigma_bars),
        np.append(fits["fit_date"].to_numpy(), np.datetime64("NaT", "D")),
        np.array([*fits["status"].to_list(), "no_fit_yet"]),
    )


def _then_missing(rows: Floats) -> Floats:
    """Add a last row of NaN. It serves the days that have no fit, whose position is −1."""
    return np.concatenate([rows, np.full((1, *rows.shape[1:]), np.nan)])


def _keys(days: NDArray[np.integer], horizons: NDArray[np.integer]) -> Integers:
    """One number that sorts as the pair of a day and a horizon does."""
    return days.astype(np.int64) * 2**16 + horizons
