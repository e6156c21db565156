"""Many histories of the simulated market, reduced to what a fit observes.

Pricing every chain of a history takes seconds. But all histories share one listing calendar, and prices
depend on one variance factor, so the six basis options are priced once on a grid of that factor.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from scipy.stats import gamma

from benchmarks.studies.lognormal import STRIKE_DISTANCES
from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.estimation.basis import ASSETS
from sdf_core.simulation.dynamics import INDEX_LIKE
from sdf_core.simulation.pricing import spectrum

_VOLATILITIES = np.linspace(0, 0.8, 41)  # √ of the variance factor
_PATHS_AT_ONCE = 50


@dataclass(frozen=True)
class Path:
    """The variance factor at each close, and the log of the index over its first day's forward."""

    variance: np.ndarray
    log_excess: np.ndarray


def batches(count: int) -> list[range]:
    """The numbers of `count` histories, in the groups in which they are drawn. Each group is one task."""
    return [range(first, min(first + _PATHS_AT_ONCE, count)) for first in range(0, count, _PATHS_AT_ONCE)]


def paths(days: pl.Series, batch: range, seed: int) -> Iterator[Path]:
    """The histories of one of the `batches` over the trading `days`, from the factor's stationary law."""
    law, steps = INDEX_LIKE.physical, days.diff().dt.total_days().to_numpy()[1:] / DAYS_PER_YEAR
    scale = law.variance_volatility**2 / (2 * law.reversion)
    rng = np.random.default_rng([seed, batch.start])
    start = gamma.rvs(law.mean_variance / scale, scale=scale, size=_PATHS_AT_ONCE, random_state=rng)
    variances, logs = law.draw(steps, start, int(rng.integers(2**63)))
    for column in range(len(batch)):
        yield Path(np.append(start[column], variances[:, column]), np.append(0, logs[:, column]))


def true_premium(variance: np.ndarray, days: np.ndarray) -> np.ndarray:
    """E[S/F] − 1 over `days` calendar days."""
    lengths, which = np.unique(days, return_inverse=True)
    moments = [INDEX_LIKE.physical.log_moment(1, length / DAYS_PER_YEAR) for length in lengths]
    intercept, slope = np.real(moments).T
    return np.expm1(intercept[which] + slope[which] * variance)


class Observer:
    """Turns a path into the TVS rows of `basis_returns`, on the dates and expiries of `template`.

    Options are struck exactly at their distances, cost the model's price and settle at the close, and
    rates are zero.
    """

    def __init__(self, template: pl.DataFrame, days: pl.Series, until: date) -> None:
        self._rows = template.filter(pl.col("available_on") <= until, strike_set="tvs", status="ok")
        self._bought, self._paid = (
            days.search_sorted(self._rows[name]).to_numpy() for name in ("reference_date", "expiry")
        )
        lives = (self._rows["expiry"] - self._rows["reference_date"]).dt.total_days().to_numpy()
        maturities, self._maturity = np.unique(lives, return_inverse=True)
        self._years = maturities / DAYS_PER_YEAR
        self._swaps = np.array([_total_variance(years) for years in self._years])
        self._prices = np.array([_prices_per_deviation(years) for years in self._years])

    def basis_returns(self, path: Path) -> pl.DataFrame:
        variance, (intercept, slope) = path.variance[self._bought], self._swaps[self._maturity].T
        deviation = np.sqrt(intercept + slope * variance)
        node = np.sqrt(variance) / _VOLATILITIES[1]
        below = node.astype(int).clip(max=len(_VOLATILITIES) - 2)
        lower, upper = self._prices[self._maturity, below], self._prices[self._maturity, below + 1]
        prices = (lower + (upper - lower) * (node - below)[:, None]) * deviation[:, None]

        log_return = path.log_excess[self._paid] - path.log_excess[self._bought]
        terminal, strikes = np.exp(log_return), np.exp(deviation[:, None] * STRIKE_DISTANCES)
        payoffs = np.maximum(np.sign(STRIKE_DISTANCES) * (terminal[:, None] - strikes), 0)
        returns = [np.ones(len(terminal)), terminal, *(payoffs / prices).T]
        return self._rows.with_columns(
            sigma=deviation / np.sqrt(self._years[self._maturity]),
            z=log_return / deviation,
            shared_strike=False,
            **dict(zip(ASSETS, returns, strict=True)),
        )


def _total_variance(years: float) -> np.ndarray:
    """V·τ = −2·E*[log x], as an intercept and a slope in the factor, by a complex step."""
    step = 1e-4
    return -2 * np.imag(INDEX_LIKE.risk_neutral.log_moment(1j * step, years)) / step


def _prices_per_deviation(years: float) -> np.ndarray:
    """The six options' prices over σ√τ, a ratio that is nearly linear between the grid's nodes."""
    intercept, slope = _total_variance(years)
    law, variances = spectrum(INDEX_LIKE.risk_neutral, years), _VOLATILITIES**2
    return np.array(
        [
            law.option_prices(variance, deviation * STRIKE_DISTANCES) / deviation
            for variance, deviation in zip(variances, np.sqrt(intercept + slope * variances), strict=True)
        ]
    )
