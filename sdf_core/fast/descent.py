"""The solver: a Levenberg-Marquardt descent on the misfit of `fast.objective`, with bounded coefficients.

Steps are damped by how much they change log n over the sample, not by their length: powers of z are so
collinear that a long step can be harmless and a short one wild. The damping follows Nielsen (1999).
Its plain counterpart is scipy's `least_squares`, against which it is tested.
"""

import math

import numpy as np

from sdf_core.estimation.objective import N_ASSETS
from sdf_core.estimation.polynomial import MAX_ORDER
from sdf_core.fast.compiling import compiled, helper
from sdf_core.fast.objective import clip, differentiate, misfit_at
from sdf_core.market.arrays import Floats

# A row of the result holds the coefficients, then the misfit, and then how the descent ended: it ran out of
# steps, it reached a minimum, or it came so near an earlier descent's minimum that it was stopped.
MISFIT, OUTCOME = MAX_ORDER + 1, MAX_ORDER + 2
EXHAUSTED, CONVERGED, MERGED = range(3)

_MAX_STEPS = 500
_TOLERANCE = 1e-14  # stop when the next step promises less than this share of the misfit
_SAME_MINIMUM = 0.3  # a descent this near a lower minimum, in root-mean-square log n, will end there
_SLOW_GAIN = 0.03  # use the exact Hessian after a step that gains less than this share of the misfit


@compiled
def descend(
    returns: Floats,
    powers: Floats,
    prices: Floats,
    metric: Floats,
    starts: Floats,
    bound: float,
    first_damping: float,
) -> Floats:
    """Where the descent from each of `starts` ends. Its misfit is infinite if it could not begin."""
    size, n_obs = starts.shape[1], returns.shape[1]
    ends, sdf, work = np.zeros((len(starts), OUTCOME + 1)), np.zeros(n_obs), np.zeros(n_obs)
    slopes, hessian, factor = np.zeros((size, N_ASSETS)), np.zeros((size, size)), np.zeros((size, size))
    gradient, trial, step, held = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    errors = np.zeros(N_ASSETS)
    for start in range(len(starts)):
        a = ends[start]
        for k in range(size):
            a[k] = starts[start, k]
        misfit = misfit_at(returns, powers, prices, bound, a, sdf, errors)
        damping, growth, gain = first_damping, 2.0, math.inf
        for _ in range(_MAX_STEPS if misfit < math.inf else 0):
            if gain > 0:
                exact = gain < _SLOW_GAIN * misfit
                differentiate(returns, powers, exact, sdf, errors, work, slopes, gradient, hessian)
            if not _bounded_step(hessian, gradient, metric, damping, a, bound, trial, factor, step, held):
                damping, gain = 4 * damping, 0.0
                continue
            promised = 0.0
            for k in range(size):
                slope = 2 * gradient[k]
                for j in range(size):
                    slope += hessian[k, j] * (trial[j] - a[j])
                promised -= slope * (trial[k] - a[k])
            if promised <= _TOLERANCE * misfit + 1e-28:
                a[OUTCOME] = CONVERGED
                break
            trial_misfit = misfit_at(returns, powers, prices, bound, trial, sdf, errors)
            gain = misfit - trial_misfit
            if gain > 0:
                surprise = 2 * gain / promised - 1
                damping *= clip(1 - surprise * surprise * surprise, 0.1, 2.0)
                misfit, growth = trial_misfit, 2.0
                for k in range(size):
                    a[k] = trial[k]
                if _joins_earlier(ends, start, metric, misfit):
                    a[OUTCOME] = MERGED
                    break
            else:
                damping, growth = damping * growth, 2 * growth
        a[MISFIT] = misfit
    return ends


@helper
def _joins_earlier(ends: Floats, start: int, metric: Floats, misfit: float) -> bool:
    """Whether this descent has come close to a lower minimum that an earlier one found."""
    for earlier in range(start):
        if ends[earlier, OUTCOME] == CONVERGED and ends[earlier, MISFIT] <= misfit:
            gap = 0.0
            for k in range(len(metric)):
                apart = ends[start, k] - ends[earlier, k]
                for j in range(len(metric)):
                    gap += apart * metric[k, j] * (ends[start, j] - ends[earlier, j])
            if gap < _SAME_MINIMUM * _SAME_MINIMUM:
                return True
    return False


@helper
def _bounded_step(
    hessian: Floats,
    gradient: Floats,
    metric: Floats,
    damping: float,
    a: Floats,
    bound: float,
    trial: Floats,
    factor: Floats,
    step: Floats,
    held: Floats,
) -> bool:
    """Put the damped model's minimum in `trial`; False if the model is not convex.

    A coefficient that meets the edge of the box is held there, and the others are solved for again.
    `factor` is the Cholesky factor over those others, with its diagonal inverted.
    """
    size = len(metric)
    for k in range(size):
        trial[k] = a[k]
        held[k] = abs(a[k]) >= bound and a[k] * gradient[k] < 0
    for attempt in range(size):
        for k in range(size):
            if held[k]:
                step[k] = 0.0
                for j in range(k + 1):
                    factor[k, j] = 0.0
                continue
            slope, pivot = -gradient[k], hessian[k, k] + damping * metric[k, k]
            for j in range(size if attempt else 0):
                slope -= (hessian[k, j] + damping * metric[k, j]) * (trial[j] - a[j])
            for j in range(k):
                entry = hessian[k, j] + damping * metric[k, j]
                for i in range(j):
                    entry -= factor[k, i] * factor[j, i]
                factor[k, j] = entry = entry * factor[j, j]
                pivot -= entry * entry
                slope -= entry * step[j]
            if not pivot > 0:
                return False
            factor[k, k] = 1 / math.sqrt(pivot)
            step[k] = slope * factor[k, k]
        share, blocked = 1.0, -1
        for k in range(size - 1, -1, -1):
            for j in range(k + 1, size):
                step[k] -= factor[j, k] * step[j]
            step[k] *= factor[k, k]
            if abs(trial[k] + share * step[k]) > bound:
                share, blocked = (math.copysign(bound, step[k]) - trial[k]) / step[k], k
        for k in range(size):
            trial[k] = clip(trial[k] + share * step[k], -bound, bound)
        if blocked < 0:
            break
        trial[blocked], held[blocked] = math.copysign(bound, step[blocked]), 1.0
    return True
