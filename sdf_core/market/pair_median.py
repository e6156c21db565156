"""Medians over all pairs of strikes. These list the pairs; `sdf_core.fast.pair_median` avoids that."""

from collections.abc import Sequence

import numpy as np

from sdf_core.market.arrays import Floats, Integers

MAX_RATE = 10.0  # A pooled rate beyond ±1,000% a year comes from absurd prices, and counts as none.
HALF_MARGIN = 1e-11  # A share of the weight that is this near one half counts as exactly half.


def median_slope(x: Floats, y: Floats) -> float:
    """Theil and Sen's slope: the median of (y_j − y_i)/(x_j − x_i) over all pairs i < j."""
    i, j = np.triu_indices(len(x), 1)
    return float(np.median((y[j] - y[i]) / (x[j] - x[i]))) if len(i) else np.nan


def pooled_rate(slices: Sequence[tuple[Floats, Floats, float]]) -> float:
    """The median rate of all box spreads, weighted by width × maturity. Each slice is (K, call − put, τ).

    A box's rate is −log(D)/τ with D = (G_i − G_j)/(K_j − K_i); one that costs nothing ranks highest. Where
    the weight splits exactly in half, the higher neighbour is taken.
    """
    boxes = [np.empty((2, 0))]
    for strikes, gaps, years in slices:
        i, j = np.triu_indices(len(strikes), 1)
        widths = strikes[j] - strikes[i]
        discounts = np.maximum((gaps[i] - gaps[j]) / widths, 1e-300)
        boxes.append(np.stack((-np.log(discounts) / years, widths * years)))
    rates, weights = np.concatenate(boxes, axis=1)
    if not len(rates):
        return np.nan
    order = np.argsort(rates)
    rate = rates[order[np.searchsorted(np.cumsum(weights[order]) / weights.sum(), 0.5 + HALF_MARGIN)]]
    return float(rate) if abs(rate) < MAX_RATE else np.nan


def median_slopes(x: Floats, y: Floats, starts: Integers, chosen: Integers) -> Floats:
    """The median slope of each chosen line. Line i has the points from starts[i] up to starts[i + 1]."""
    lines = (slice(starts[i], starts[i + 1]) for i in chosen)
    return np.array([median_slope(x[line], y[line]) for line in lines])


def pooled_rates(
    strikes: Floats, gaps: Floats, starts: Integers, years: Floats, first: Integers, end: Integers
) -> Floats:
    """The pooled rate of each group of slices. Group k has those from first[k] up to end[k]."""
    slices = list(zip(np.split(strikes, starts[1:-1]), np.split(gaps, starts[1:-1]), years, strict=False))
    return np.array([pooled_rate(slices[start:stop]) for start, stop in zip(first, end, strict=True)])
