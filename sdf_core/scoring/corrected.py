"""P-values of the Clark-West and J tests that allow for short samples of overlapping, skewed returns.

The paper compares both statistics with their large-sample distributions, as if their Newey-West variance
were exact, and so rejects a true null far too often. Fixed-b theory (Kiefer and Vogelsang 2005) allows for
the error in that variance, which grows with the share of the sample that the lag covers:

    b = (lag + 1) / n_obs

That removes less than half of the excess. The rest comes from rare outcomes: a sample that happens to hold
few crashes has both an unusual mean and a small variance. Such a sample cannot show what it lacks, so
resampling it cannot repair the test. The constants below allow for that. They were chosen on simulated
markets, and docs/simulation-studies.md measures the result on other draws of those markets.

NaN stands for no value.
"""

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.market.arrays import Floats

# Where the benchmark is the true premium of an equity index, the fixed-b score of Clark-West has an upper
# tail like that of a normal variable with this mean and standard deviation, not 0 and 1.
_NULL_MEAN, _NULL_DEVIATION = 0.2, 1.2

# J's covariance gains one degree of freedom for this many times lag + 1 observations. Normal errors would
# need 2/3, but most of an option's variance comes from the few observations in which it pays.
_LAGS_PER_DEGREE_OF_FREEDOM = 5


def fixed_b_scores(t: ArrayLike, n_obs: ArrayLike, lag: ArrayLike) -> Floats:
    """The standard normal score that is as rare as a Newey-West t-statistic is under fixed-b theory.

    By Sun's (2014) approximation for Bartlett weights, t/√κ follows Student's distribution with ν = 3/(2b)
    degrees of freedom, where κ = (eᵇ + 1 + b)/2. Wallace's (1959) formula turns that into a normal score.
    """
    t, b = np.asarray(t, dtype=np.float64), _bandwidth(n_obs, lag)
    scale, freedom = (np.exp(b) + 1 + b) / 2, 1.5 / b
    size = (8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t * t / (scale * freedom)))
    return np.copysign(size, t)


def clark_west_pvalues(t: ArrayLike, n_obs: ArrayLike, lag: ArrayLike) -> Floats:
    """One-sided, of the null that a signal forecasts no better than its benchmark."""
    from scipy.special import ndtr  # slow to import

    return ndtr(-(fixed_b_scores(t, n_obs, lag) - _NULL_MEAN) / _NULL_DEVIATION)


def j_pvalues(j: ArrayLike, degrees: ArrayLike, n_obs: ArrayLike, lag: ArrayLike) -> Floats:
    """Of the null that an SDF prices all assets, where the paper's test is χ² with q = `degrees`.

    J / (q·(1 + b)) is compared with the F distribution with q and 1/(5b) degrees of freedom.
    """
    from scipy.special import fdtrc

    q, b = np.asarray(degrees, dtype=np.float64), _bandwidth(n_obs, lag)
    return fdtrc(q, 1 / (_LAGS_PER_DEGREE_OF_FREEDOM * b), np.asarray(j, dtype=np.float64) / (q * (1 + b)))


def _bandwidth(n_obs: ArrayLike, lag: ArrayLike) -> Floats:
    """b, which is at most 1: a lag cannot cover more than the whole sample."""
    width = np.asarray(lag, dtype=np.float64) + 1
    return width / np.maximum(n_obs, width)
