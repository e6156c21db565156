"""One SDF, fitted on a whole sample."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sdf_core.errors import UserError
from sdf_core.estimation.basis import ASSETS
from sdf_core.estimation.fits import Specification
from sdf_core.estimation.result import PolynomialFit
from sdf_core.estimation.schedule import fit_lag
from sdf_core.estimation.settings import Estimation
from sdf_core.estimation.single import fit_polynomial
from sdf_core.market.arrays import Floats
from sdf_core.method import Method
from sdf_core.signals.catalog import specifications
from sdfmon._arguments import Day, as_date
from sdfmon._summary import Summary, fit_summary, market_name

if TYPE_CHECKING:
    import altair as alt

    from sdfmon._analysis import Analysis
    from sdfmon._warehouse import Warehouse

_FAILURES = {
    "singular_weight_matrix": "the eight returns are collinear, as when a put never pays in a calm sample",
    "no_minimum": "the search found no minimum",
}


class FittedSdf:
    """What `fit_sdf` returns: n = exp f(z), with f a polynomial in z = log(S/F)/(σ√τ), linear beyond ±1.

    A statistic that cannot be computed is None, and `status` says why.
    """

    def __init__(self, signal: str, fit: PolynomialFit, observations: pl.DataFrame, method: Method) -> None:
        self._fit, self._method = fit, method
        self.signal = signal
        self.horizon_days: int = observations["horizon_days"][0]
        self.observations = observations
        self.status = fit.status
        self.n_obs = fit.n_obs
        self.lag = fit.lag
        self.covariance: Floats | None = fit.covariance
        self.hj_distance = fit.hj_distance
        self.j_statistic = fit.j_statistic
        self.j_pvalue = fit.j_pvalue
        self.corrected_j_pvalue = fit.corrected_j_pvalue
        self.hc_pvalue = fit.hc_pvalue

    def __repr__(self) -> str:
        return f"<FittedSdf {self._title}: {self.n_obs:,} observations, {self.status}>"

    @property
    def coefficients(self) -> pl.DataFrame:
        """term, estimate, std_error, t, p_value, and the 95% interval's lower and upper ends."""
        estimate, error = pl.col("estimate"), pl.col("std_error")
        reach = float(ndtri(0.975)) * error
        columns = {
            "term": [f"a{k}" for k in range(self._fit.order + 1)],
            "estimate": self._fit.coefficients,
            "std_error": self._fit.standard_errors,
        }
        return pl.DataFrame(columns, schema_overrides={"std_error": pl.Float64}).with_columns(
            t=pl.when(error > 0).then(estimate / error),
            p_value=pl.Series(self._fit.pvalues, dtype=pl.Float64),
            lower=estimate - reach,
            upper=estimate + reach,
        )

    def shape(self, z: ArrayLike | None = None) -> pl.DataFrame:
        """z, sdf, and its band exp(f ± 2 s.e.) as lower and upper. By default z runs from −2 to 2."""
        points = np.linspace(-2, 2, 201) if z is None else np.asarray(z, dtype=np.float64).ravel()
        if not np.isfinite(points).all():
            raise UserError("z has a missing or infinite value.")
        columns = dict(zip(["z", "sdf", "lower", "upper"], self._fit.shape(points), strict=True))
        return pl.DataFrame(columns).cast(pl.Float64)

    def summary(self) -> Summary:
        """The sample, the tests and the coefficients, as a printable table."""
        return fit_summary(self._title, self._fit, self.coefficients, self.observations, self._method)

    def plot(self, z: ArrayLike | None = None) -> alt.LayerChart:
        """The SDF's shape with its band, above a tick for each observed z, as an altair chart."""
        from sdfmon._chart import shape_chart

        days = self.observations["reference_date"]
        sample = f"In-sample fit on {self.n_obs:,} observations, {days[0]} to {days[-1]}"
        return shape_chart(self.shape(z), self.observations, self._title, sample)

    @property
    def _title(self) -> str:
        return f"{self.signal} at {self.horizon_days} days, {market_name(self._method)}"


def fit_sdf(
    data: Analysis | Warehouse,
    signal: str = "tvs4",
    horizon_days: int = 30,
    *,
    first: Day | None = None,
    last: Day | None = None,
    lag: int | None = None,
) -> FittedSdf:
    """Fit an SDF by Hansen-Jagannathan distance on all of `data.basis_returns`, so in sample.

    Parameters
    ----------
    data
        What `analyze` or `open_warehouse` returned.
    signal
        tvs2 … tvs6, cvs2 … cvs6 or tvs4_daily.
    horizon_days
        One of the horizons in the settings of `data`.
    first, last
        Use only the observations that were bought on or after `first` and had expired by `last`.
    lag
        The Newey-West lag, in observations. By default 1.5 times their overlap.
    """
    method = getattr(data, "_method", None)
    if not isinstance(method, Method):
        raise UserError(
            f"fit_sdf takes what analyze or open_warehouse returns, not {type(data).__name__}. "
            "For a frame of quotes, call fit_sdf(analyze(quotes))."
        )
    estimation, specification = method.estimation, _specification(signal, method)
    if horizon_days not in estimation.horizons:
        raise UserError(
            f"There are no observations at {horizon_days!r} days: estimation.horizons is "
            f"{list(estimation.horizons)}."
        )
    if lag is not None and not (isinstance(lag, Integral) and lag >= 0):
        raise UserError(f"The lag must be a whole number of observations, 0 or more, not {lag!r}.")
    observations = specification.observations(data.basis_returns, horizon_days)
    if specification.has_constant_scale and observations.is_empty():
        raise UserError(
            f"{signal} has no observations. Its volatility is frozen at the first monthly fit, which needs "
            f"{estimation.min_history_months} months of chains (estimation.min_history_months) and is not "
            f"before {estimation.first_fit} (estimation.first_fit). Lower those, or fit a tvs signal."
        )
    if first is not None:
        observations = observations.filter(pl.col("reference_date") >= as_date(first))
    if last is not None:
        observations = observations.filter(pl.col("expiry") <= as_date(last))

    name = f"{signal} at {horizon_days} days cannot be fitted"
    n_months = observations["reference_date"].dt.month_start().n_unique()
    if n_months < estimation.min_observations:
        raise UserError(
            f"{name}: it needs settled observations from {estimation.min_observations} months "
            f"(estimation.min_observations), and there are {n_months}."
        )
    fit = fit_polynomial(
        observations["z"].to_numpy(),
        observations.select(ASSETS).to_numpy(),
        specification.order,
        fit_lag(horizon_days, specification.daily, method) if lag is None else lag,
        estimation.coefficient_bound,
        estimation.min_observations,
    )
    if fit.coefficients is None:
        raise UserError(f"{name} on these {fit.n_obs} observations: {_FAILURES.get(fit.status, fit.status)}.")
    return FittedSdf(signal, fit, observations, method)


def _specification(signal: str, method: Method) -> Specification:
    """Observations do not depend on the order, so any can be fitted, whichever the settings name."""
    every_order = method.model_copy(update={"estimation": Estimation(daily=method.estimation.daily)})
    known = specifications(every_order)
    if signal not in known:
        raise UserError(f"{signal!r} is not a signal that can be fitted here: {', '.join(known)}.")
    return known[signal]
