"""Why a premium changed between two days.

A premium depends on the level of volatility (the scale s), on the smile's shape (the density of z), and on
the fitted SDF. Each of the three is moved from its earlier value to its later one while the others stand
still. What a move brings depends a little on which moves came before it, so each part is the mean over all
six orders (its Shapley value).
"""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.market.arrays import Floats
from sdf_core.market.bounds import Moments, cyl_bound, martin_bound
from sdf_core.market.density import GRID
from sdf_core.market.horizon_densities import Densities
from sdf_core.method import Method
from sdf_core.signals.bounds import CYL, MARTIN
from sdf_core.signals.signal import Fits, Signal

_BOUNDS = {MARTIN.name: martin_bound, CYL.name: cyl_bound}
_CAUSES = ["scale", "shares", "trade_date"]  # the trade date chooses the fit


class PremiumChange(NamedTuple):
    """The change of an annualised premium, and four parts that add up to it.

    `other` is what the three causes leave unexplained. For `tvs_joint` that is the change in the interest
    rate alone. The other signals compute their premia from each slice's state prices, and their parts come
    from the horizon's density, so `other` also holds the gap between the two.
    """

    total: float
    volatility: float
    shape: float
    refit: float
    other: float


@np.errstate(all="ignore")
def premium_change(signal: Signal, days: pl.DataFrame, fits: Fits, method: Method) -> PremiumChange | None:
    """`days` holds one horizon's rows of `densities` on two days, in order, with the `annualized` premium.

    None if a value is missing, or if the signal does not follow from the density.
    """
    if not (signal.gives_distribution or signal.name in _BOUNDS):
        return None
    if len(days.drop_nulls(["shares", "annualized"])) < 2:
        return None
    corners = np.array(list(product((0, 1), repeat=len(_CAUSES))))
    mixed = days[[1] * len(corners)].with_columns(
        days[cause].gather(which) for cause, which in zip(_CAUSES, corners.T, strict=True)
    )
    annualized = _premia(signal, mixed, fits, method) * DAYS_PER_YEAR / days["horizon_days"][0]
    parts = _shapley_values(annualized.reshape(2, 2, 2))
    if not np.isfinite(parts).all():
        return None
    total = days["annualized"][1] - days["annualized"][0]
    volatility, shape, refit = parts.tolist()
    return PremiumChange(total, volatility, shape, refit, other=total - volatility - shape - refit)


def _premia(signal: Signal, densities: pl.DataFrame, fits: Fits, method: Method) -> Floats:
    q = Densities.of(densities)
    returns = q.moneyness - 1
    if signal.gives_distribution:
        p, _ = q.tilted(-signal.log_sdf(densities, GRID, fits, method))
        return np.vecdot(p, returns) / q.discount
    moments = (np.vecdot(q.masses, returns**k) / q.discount**k for k in (2, 3, 4))
    return _BOUNDS[signal.name](Moments(q.discount, *moments))


def _shapley_values(values: Floats) -> Floats:
    """`values` has an axis for each cause: 0 before it has moved, and 1 after."""
    orders = list(permutations(range(values.ndim)))
    parts = np.zeros(values.ndim)
    for order in orders:
        moved = [0] * values.ndim
        for cause in order:
            before = values[tuple(moved)]
            moved[cause] = 1
            parts[cause] += values[tuple(moved)] - before
    return parts / len(orders)
