"""A compiled, bounded Levenberg-Marquardt search for the least pricing errors, from many starts.

It minimises |returns·exp(a′·powers) − prices|². The arrays are laid out as `moments` describes, and
coefficients are padded with zeros to eight.
"""

import numpy as np
from numba import njit

from sdf_core.kernel.moments import COMPILED, ROWS, Array, evaluate_kernel, weigh_by_errors, weighted_sums

MAX_ITERATIONS = 500
TOLERANCE = 1e-13
SAME_MINIMUM = 0.03


@njit(**COMPILED)
def _misfit(returns, powers, prices, bound, a, kernel, sums, errors):
    evaluate_kernel(powers, a, kernel)
    weighted_sums(returns, kernel, powers, np.int64(0), np.int64(1), sums)
    along = length = 0.0
    for j in range(ROWS):
        along += sums[0, j] * prices[j]
        length += sums[0, j] * sums[0, j]
    if not along > 0:
        return np.inf
    a0 = min(max(a[0] + np.log(along / length), -bound), bound)
    scale = np.exp(a0 - a[0])
    a[0] = a0
    for i in range(kernel.size):
        kernel[i] *= scale
    total = 0.0
    for j in range(ROWS):
        sums[0, j] *= scale
        errors[j] = sums[0, j] - prices[j]
        total += errors[j] * errors[j]
    return total


@njit(**COMPILED)
def _bounded_step(hessian, gradient, damping, a, size, bound, trial, work):
    factor, held, step = work, work[ROWS], work[ROWS + 1]
    for k in range(ROWS):
        trial[k] = a[k]
        held[k] = abs(a[k]) >= bound and a[k] * gradient[k] < 0
    for _ in range(size):
        for k in range(size):
            if held[k]:
                step[k] = 0.0
                for j in range(k + 1):
                    factor[k, j] = 0.0
                continue
            slope = -gradient[k] - damping * (trial[k] - a[k])
            for j in range(size):
                slope -= hessian[k, j] * (trial[j] - a[j])
            pivot = hessian[k, k] + damping
            for j in range(k):
                entry = hessian[k, j]
                for i in range(j):
                    entry -= factor[k, i] * factor[j, i]
                entry *= factor[j, j]
                factor[k, j] = entry
                pivot -= entry * entry
                slope -= entry * step[j]
            if not pivot > 0:
                return False
            factor[k, k] = 1 / np.sqrt(pivot)
            step[k] = slope * factor[k, k]
        share, blocked = 1.0, -1
        for k in range(size - 1, -1, -1):
            for j in range(k + 1, size):
                step[k] -= factor[j, k] * step[j]
            step[k] *= factor[k, k]
            if abs(trial[k] + share * step[k]) > bound:
                share, blocked = (np.copysign(bound, step[k]) - trial[k]) / step[k], k
        for k in range(size):
            trial[k] = min(max(trial[k] + share * step[k], -bound), bound)
        if blocked < 0:
            break
        trial[blocked], held[blocked] = np.copysign(bound, step[blocked]), 1.0
    return True


@njit(**COMPILED)
def search(returns, powers, prices, size, bound, points, misfits, converged, kernel, work, opts):
    evals = 0
    sums, hessian, errors, gradient, trial = work[:8], work[8:16], work[16], work[17], work[18]
    scratch = work[19:]
    for start in range(len(points)):
        a = points[start]
        misfit = _misfit(returns, powers, prices, bound, a, kernel, sums, errors)
        damping, growth, moved, slow = opts[0], 2.0, True, False
        for _ in range(MAX_ITERATIONS if misfit < np.inf else 0):
            evals += 1
            if moved:
                weighted_sums(returns, kernel, powers, np.int64(1), size, sums)
                if slow:
                    weigh_by_errors(returns, errors, kernel)
                    weighted_sums(powers, kernel, powers, np.int64(0), size, hessian)
                for k in range(size):
                    slope = 0.0
                    for j in range(ROWS):
                        slope += sums[k, j] * errors[j]
                    gradient[k] = slope
                    for m in range(k + 1):
                        entry = hessian[k, m] if slow else 0.0
                        for j in range(ROWS):
                            entry += sums[k, j] * sums[m, j]
                        hessian[k, m] = hessian[m, k] = entry
                moved = False
            if not _bounded_step(hessian, gradient, damping, a, size, bound, trial, scratch):
                damping *= 4
                continue
            promised = 0.0
            for k in range(size):
                slope = 2 * gradient[k]
                for j in range(size):
                    slope += hessian[k, j] * (trial[j] - a[j])
                promised -= slope * (trial[k] - a[k])
            if promised <= TOLERANCE * misfit + 1e-28:
                converged[start] = True
                break
            gain = misfit - _misfit(returns, powers, prices, bound, trial, kernel, sums, errors)
            if gain > 0:
                slow = gain < opts[1] * misfit
                damping *= max(opts[2], 1 - (2 * gain / promised - 1) ** 3)
                misfit -= gain
                growth, moved = 2.0, True
                for k in range(size):
                    a[k] = trial[k]
                known = False
                for earlier in range(start):
                    if converged[earlier] and misfits[earlier] <= misfit:
                        gap = 0.0
                        for k in range(size):
                            gap = max(gap, abs(a[k] - points[earlier, k]))
                        known |= gap < opts[3]
                if known:
                    break
            else:
                damping *= growth
                growth *= 2
        misfits[start] = misfit
    return evals
