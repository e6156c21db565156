"""Lines through a point's neighbours, by which the outlier screen judges volatilities and forwards.

Points are sorted by x within runs, and run i has those from starts[i] up to starts[i + 1]. A point's
neighbours are those of its own run. `rows` are the points that are asked about.
"""

import numpy as np

from sdf_core.market.arrays import Floats, Integers

FEWEST_NEIGHBOURS, MOST_NEIGHBOURS = 3, 5


def run_of(starts: Integers, rows: Integers) -> tuple[Integers, Integers]:
    """The first row and the end row of each point's run."""
    run = starts.searchsorted(rows, side="right")
    return starts[run - 1], starts[run]


def values_around(values: Floats, starts: Integers, rows: Integers, steps: list[int]) -> Floats:
    """For each step, the values that many rows from the points. They are NaN outside a point's run."""
    first, end = run_of(starts, rows)
    others = rows + np.array(steps)[:, None]
    return np.where((first <= others) & (others < end), values.take(others, mode="clip"), np.nan)


def chord(x: Floats, y: Floats, one: Integers, other: Integers, rows: Integers) -> Floats:
    """At each point, the straight line through two others."""
    return y[one] + (y[other] - y[one]) * (x[rows] - x[one]) / (x[other] - x[one])


def neighbours_line(x: Floats, y: Floats, starts: Integers, rows: Integers) -> Floats:
    """At each point, Siegel's repeated-median line through its nearest neighbours. NaN with too few of them.

    Its slope is the median, over the neighbours, of each one's median slope to the others. So one bad
    neighbour in four does not move it.
    """
    first, end = run_of(starts, rows)
    lowest = np.maximum(np.minimum(rows - MOST_NEIGHBOURS // 2, end - MOST_NEIGHBOURS - 1), first)
    others = lowest + np.arange(MOST_NEIGHBOURS)[:, None]
    others += others >= rows
    dx, heights = (np.where(others < end, each.take(others, mode="clip"), np.nan) for each in (x, y))
    dx -= x[rows]
    slopes = (heights - heights[:, None]) / (dx - dx[:, None])
    slope = _median(_median(slopes))
    return np.where(end - first > FEWEST_NEIGHBOURS, _median(heights - slope * dx), np.nan)


def _median(values: Floats) -> Floats:
    """The median along the first axis, without the NaNs. numpy's own is slow on many short columns."""
    ordered, count = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    return np.take_along_axis(ordered, np.stack(((count - 1) // 2, count // 2)), axis=0).mean(axis=0)
