"""The joint SDF of each month: the peak of the likelihood times the prior."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.fast import joint as fast
from sdf_core.fast.compiling import worth_compiling
from sdf_core.joint.likelihood import Observations, log_likelihood
from sdf_core.joint.model import N_TERMS
from sdf_core.joint.settings import Joint
from sdf_core.market.arrays import Floats, float_column, float_rows
from sdf_core.method import Method

THETAS = [f"theta{term}" for term in range(N_TERMS)]

_MAX_EVALUATIONS = 200
_LAST_STEP = 1e-6  # in standard errors. Newton's method then leaves an error of about the square of this.
_ROUNDING = 1e-9  # a step may lower the objective by this much

Likelihood = Callable[[Floats, Observations], tuple[float, Floats, Floats]]


class JointFit(NamedTuple):
    theta: Floats
    covariance: Floats


@np.errstate(all="ignore")
def fit_joint(observed: Observations, prior: Joint, likelihood: Likelihood = log_likelihood) -> JointFit:
    """Maximise log likelihood − ½ Σ ((θ − mean)/sd)² by Newton's method. NaN if that does not converge.

    The objective is concave, so it has one peak. The search always starts from the prior, so that a fit's
    last digits do not depend on any other fit. The covariance is the inverse of minus the Hessian.
    """
    mean, precision = np.array(prior.means), np.diag(1 / np.square(prior.deviations))
    theta, step, best = mean, np.zeros(N_TERMS), -np.inf
    for _ in range(_MAX_EVALUATIONS):
        trial = theta + step
        value, gradient, information = likelihood(trial, observed)
        pull = precision @ (trial - mean)
        value -= pull @ (trial - mean) / 2
        if not (np.isfinite(value) and value >= best - _ROUNDING):
            step = step / 2
            continue
        theta, best, covariance = trial, value, np.linalg.inv(information + precision).astype(float)
        step = covariance @ (gradient - pull)
        if step @ (gradient - pull) < _LAST_STEP**2:
            return JointFit(theta + step, covariance)
    return JointFit(np.full(N_TERMS, np.nan), np.full((N_TERMS, N_TERMS), np.nan))


def weekly_outcomes(densities: pl.DataFrame, returns: pl.DataFrame) -> pl.DataFrame:
    """The densities of each week's first trade date with their outcomes, in the order in which those came."""
    day = pl.col("trade_date")
    return (
        densities.filter(day == day.min().over(day.dt.truncate("1w")))
        .drop_nulls("shares")
        .join(returns.drop_nulls("excess_return"), on=["trade_date", "horizon_days"])
        .sort("known_on", "trade_date", "horizon_days")
    )


def joint_fits(
    densities: pl.DataFrame, returns: pl.DataFrame, fit_dates: Sequence[date], method: Method
) -> pl.DataFrame:
    """A row for each of `fit_dates`, fitted on the outcomes that were known before that day."""
    outcomes = weekly_outcomes(densities, returns)
    observed = Observations.of(outcomes, sorted(set(method.estimation.horizons)))
    counts = outcomes["known_on"].search_sorted(pl.Series(fit_dates, dtype=pl.Date), side="left")
    fits = []
    for count in counts:
        # The month's own size decides, so that its digits do not depend on which months are fitted with it.
        likelihood = fast.log_likelihood if worth_compiling(count) else log_likelihood
        fits.append(fit_joint(observed.first(count), method.joint, likelihood))

    thetas, covariances = (np.array(part) for part in zip(*fits, strict=True))
    errors = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    converged = pl.col("theta0").is_not_null()
    return pl.DataFrame(
        [
            pl.Series("fit_date", fit_dates, pl.Date),
            *(float_column(name, thetas[:, term]) for term, name in enumerate(THETAS)),
            *(float_column(f"se{term}", errors[:, term]) for term in range(N_TERMS)),
            counts.alias("n_obs"),
        ]
    ).with_columns(
        covariance=pl.when(converged).then(pl.Series(covariances.reshape(len(fits), -1)).arr.to_list()),
        status=pl.when(converged).then(pl.lit("ok")).otherwise(pl.lit("no_maximum")),
    )


def fits_serving(days: pl.Series, fits: pl.DataFrame) -> JointFit:
    """For each of `days`, the coefficients and covariance of its month's fit; NaN where there is none."""
    fits = fits.drop_nulls("covariance")
    positions = pl.int_range(len(fits), eager=True)
    rows = days.dt.month_start().replace_strict(
        fits["fit_date"], positions, default=-1, return_dtype=pl.Int64
    )
    thetas = np.vstack([fits.select(THETAS).to_numpy(), np.full(N_TERMS, np.nan)])
    covariances = np.vstack([float_rows(fits["covariance"], N_TERMS**2), np.full(N_TERMS**2, np.nan)])
    return JointFit(thetas[rows], covariances[rows].reshape(-1, N_TERMS, N_TERMS))
