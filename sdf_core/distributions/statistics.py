"""Quantiles, odds and moments of distributions that are given as masses on the grid of z.

A *return* here is S/F − 1. It is measured from the forward F, not from the index's level.
Each node's mass is spread evenly over its cell, which reaches half a step to either side.
"""

from typing import NamedTuple

import numpy as np

from sdf_core.market.arrays import Floats, Integers
from sdf_core.market.density import GRID, GRID_STEP

QUANTILES = {f"q{percent:02}": percent / 100 for percent in (1, 5, 10, 25, 50, 75, 90, 95, 99)}
FALLS = {"p_down_10": -0.1, "p_down_20": -0.2}
RISES = {"p_up_10": 0.1, "p_up_20": 0.2}
SHORTFALL_LEVEL = 0.05

_LEFT_EDGES = GRID - GRID_STEP / 2


class Distributions(NamedTuple):
    """A row for each distribution of z = log(S/F)/scale. A row of NaN gives NaN."""

    masses: Floats
    cumulative: Floats  # the mass up to each cell's right edge
    scale: Floats

    def quantile(self, level: float) -> Floats:
        """The return that is undershot with probability `level`."""
        cell, part = self._cell_of_quantile(level)
        return np.expm1(self.scale * (_LEFT_EDGES[cell] + part * GRID_STEP))

    def probability_below(self, threshold: float) -> Floats:
        """The probability of a return below `threshold`."""
        position = np.clip((np.log1p(threshold) / self.scale - _LEFT_EDGES[0]) / GRID_STEP, 0, len(GRID))
        cell = np.minimum(np.nan_to_num(position).astype(np.int64), len(GRID) - 1)
        beyond = (cell + 1 - position) * _pick(self.masses, cell)
        return np.clip(_pick(self.cumulative, cell) - beyond, 0, 1)

    def shortfall(self, level: float) -> Floats:
        """The mean return of the worst outcomes that together have probability `level`."""
        cell, part = self._cell_of_quantile(level)
        # A mass m, spread evenly over a cell, adds m·(x at the right edge − x at the left edge)/(s·step).
        x_at_left_edges = np.exp(self.scale[:, None] * _LEFT_EDGES)
        width = self.scale * GRID_STEP
        lower_masses = np.where(np.arange(len(GRID)) < cell[:, None], self.masses, 0.0)
        of_whole_cells = np.vecdot(lower_masses, x_at_left_edges) * np.expm1(width)
        of_last_cell = _pick(self.masses, cell) * _pick(x_at_left_edges, cell) * np.expm1(part * width)
        return (of_whole_cells + of_last_cell) / (width * level) - 1

    def _cell_of_quantile(self, level: float) -> tuple[Integers, Floats]:
        """The cell in which the cumulative mass reaches `level`, and the part of it that lies below."""
        cell = (self.cumulative >= level).argmax(axis=1)
        return cell, 1 - (_pick(self.cumulative, cell) - level) / _pick(self.masses, cell)


def statistics(masses: Floats, scale: Floats, years: Floats) -> dict[str, Floats]:
    """The numbers of `return_distributions`. Like VIX and SKEW, the two moments are those of log(S/F)."""
    distributions = Distributions(masses, masses.cumsum(axis=1), scale)
    centred = GRID - np.vecdot(masses, GRID)[:, None]
    squares = masses * centred * centred
    variance = squares.sum(axis=1)
    return {
        "volatility": scale * np.sqrt(variance / years),
        "skewness": np.vecdot(squares, centred) / variance**1.5,
        **{name: distributions.quantile(level) for name, level in QUANTILES.items()},
        "shortfall_05": distributions.shortfall(SHORTFALL_LEVEL),
        **{name: distributions.probability_below(fall) for name, fall in FALLS.items()},
        **{name: 1 - distributions.probability_below(rise) for name, rise in RISES.items()},
    }


def _pick(values: Floats, columns: Integers) -> Floats:
    return values[np.arange(len(values)), columns]
