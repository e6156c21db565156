"""P-values of the Clark-West and J tests that allow for short samples of overlapping, skewed returns.

The paper compares both statistics with their large-sample distributions, as if their Newey-West variance
were exact, and so rejects a true null far too often. Fixed-b theory (Kiefer and Vogelsang 2005) allows for
the error in that variance, which grows with the share of the sample that the lag covers:

    b = (lag + 1) / n_obs

That is not enough for either test, and each function below says what it adds. Their constants were tuned on
simulated markets, and docs/simulation-studies.md measures the result on other draws of those markets.

NaN stands for no value.
"""

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.market.arrays import Floats

# Bartlett weights recover the share 1 − overlap/(3·lag) of the variance of a mean of overlapping returns.
# Returns overlap for 252/365 observations for each day of horizon, and the default lag is 1.5. Not tuned.
_VARIANCE_RECOVERED = 1 - (252 / 365) / (3 * 1.5)

# How far leverage moves Clark-West's normal score under the null, for each unit of correlation. Tuned.
_SHIFT_PER_LEVERAGE = 0.8

# How fast the scale of J's distribution grows with b, and how fast its tail thickens. Both tuned.
_J_SCALE, _J_TAIL = 1.7, 6.4


def fixed_b_scores(t: ArrayLike, n_obs: ArrayLike, lag: ArrayLike) -> Floats:
    """The standard normal score that is as rare as a Newey-West t-statistic is under fixed-b theory.

    By Sun's (2014) approximation for Bartlett weights, t/√κ follows Student's distribution with ν = 3/(2b)
    degrees of freedom, where κ = (eᵇ + 1 + b)/2. Wallace's (1959) formula turns that into a normal score.
    """
    t, b = np.asarray(t, dtype=np.float64), _bandwidth(n_obs, lag)
    scale, freedom = (np.exp(b) + 1 + b) / 2, 1.5 / b
    size = (8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t * t / (scale * freedom)))
    return np.copysign(size, t)


def clark_west_pvalues(t: ArrayLike, n_obs: ArrayLike, lag: ArrayLike, leverage: ArrayLike) -> Floats:
    """One-sided, of the null that a signal forecasts no better than its benchmark.

    In a market whose volatility rises as it falls, a sample with few falls has both a high mean and a small
    variance, and a signal that follows volatility seems to predict the rebounds (Stambaugh 1999). After a
    fall, both the signal and the return from that day on are higher than on the day before. So `leverage`
    is the correlation ρ of their daily changes, and the fixed-b score is lowered by 0.8·ρ if ρ is positive.
    """
    from scipy.special import ndtr  # slow to import

    scores = fixed_b_scores(np.multiply(t, np.sqrt(_VARIANCE_RECOVERED)), n_obs, lag)
    return ndtr(_SHIFT_PER_LEVERAGE * np.maximum(leverage, 0) - scores)


def j_pvalues(j: ArrayLike, degrees: ArrayLike, n_obs: ArrayLike, lag: ArrayLike) -> Floats:
    """Of the null that an SDF prices all assets, where the paper's test is χ² with q = `degrees`.

    J / (q·exp(1.7·q·b)) is compared with the F distribution with q and (6.4·b)^−1.5 degrees of freedom.
    Fixed-b theory gives a scaled F for normal errors (Sun 2014). This one is far wider, because most of an
    option's variance comes from the few observations in which it pays.
    """
    from scipy.special import fdtrc

    q, b = np.asarray(degrees, dtype=np.float64), _bandwidth(n_obs, lag)
    return fdtrc(q, (_J_TAIL * b) ** -1.5, np.asarray(j, dtype=np.float64) / (q * np.exp(_J_SCALE * q * b)))


def _bandwidth(n_obs: ArrayLike, lag: ArrayLike) -> Floats:
    """b, which is at most 1: a lag cannot cover more than the whole sample."""
    width = np.asarray(lag, dtype=np.float64) + 1
    return width / np.maximum(n_obs, width)
