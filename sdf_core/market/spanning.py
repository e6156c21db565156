"""Risk-neutral expectations by Carr and Madan's spanning formula, and the bounds that follow from them.

With x = S/F:  E*[g] = g(F) + (1/D) ∫ g″(K)·price(K) dK,  and  V = (2/(Dτ)) ∫ price(K)/K² dK.
"""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from sdf_core.columns import DAYS_PER_YEAR, SLICE_KEY
from sdf_core.errors import UserError
from sdf_core.market.arrays import Floats, float_column, floats, slice_codes
from sdf_core.market.grid import MONEYNESS, WEIGHTS, grid_shape, span
from sdf_core.market.settings import Spanning
from sdf_core.market.smile import SmileCurves, smile_curves
from sdf_core.method import Method

Value = TypeVar("Value", float, Floats)


@dataclass(frozen=True)
class Moments(Generic[Value]):
    """D, V and M_k = E*[(x − 1)^k]/D^k, of one slice or, as arrays, of many."""

    discount: Value
    variance: Value
    m2: Value
    m3: Value
    m4: Value


@dataclass(frozen=True)
class StatePrices(Moments[float]):
    """One slice's risk-neutral distribution: `weights`, which add up to one, at values of x = S/F.

    The nodes of the puts come first, then those of the calls, and the two overlap at the forward. The
    weights are negative at some kinks of the smile and beside the ends of each side. So they price
    smooth payoffs, and are not a density to plot.
    """

    years: float
    moneyness: Floats
    weights: Floats

    def expect(self, payoff: Floats) -> float:
        """E*[g], given g at each of `moneyness`."""
        return float(np.sum(self.weights * payoff))


def martin_bound(moments: Moments[Value]) -> Value:
    """Martin's (2017) lower bound on the premium: Var*(S/F)/D."""
    return moments.discount * moments.m2


def cyl_bound(moments: Moments[Value]) -> Value:
    """Chabi-Yo and Loudis's (2020) restricted lower bound, which adds skewness and kurtosis."""
    d, m2, m3, m4 = moments.discount, moments.m2, moments.m3, moments.m4
    return d * (m2 - d * m3 + d * d * m4) / (1 - d * d * (m2 - d * m3))


def state_prices(
    strikes: ArrayLike,
    volatilities: ArrayLike,
    forward: float,
    years: float,
    discount: float = 1.0,
    settings: Spanning | None = None,
) -> StatePrices:
    """The state prices of a smile that is linear in strike between its points and flat outside."""
    nodes, levels = np.asarray(strikes, np.float64), np.asarray(volatilities, np.float64)
    if nodes.ndim != 1 or nodes.shape != levels.shape or not len(nodes) or (np.diff(nodes) <= 0).any():
        raise UserError("A smile needs rising strikes, and one volatility for each.")
    numbers = np.concatenate((nodes, levels, [forward, years, discount]))
    if not (np.isfinite(numbers) & (numbers > 0)).all():
        raise UserError("Strikes, volatilities, the forward, the maturity and the discount must be positive.")
    curve = SmileCurves(nodes, levels, np.array([0]), np.array([len(nodes)]))
    terms = (np.array([term], np.float64) for term in (forward, years, discount))
    moments, grid = _span(curve, settings or Spanning(), *terms)
    if not np.isfinite(moments.m2[0]):
        raise UserError("This smile is too volatile for the grid. Raise spanning.grid_steps.")
    scalars = {name: float(values[0]) for name, values in vars(moments).items()}
    return StatePrices(**scalars, years=years, moneyness=grid[MONEYNESS], weights=grid[WEIGHTS])


@np.errstate(all="ignore")
def span_slices(
    smiles: pl.DataFrame, rates: pl.DataFrame, method: Method
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """For each row of `rates`: the variance-swap rate, and the moments with both lower bounds."""
    curves = smile_curves(smiles, slice_codes(rates))
    forward, days, discount = (floats(rates, name) for name in ("forward", "days", "discount"))
    moments, _ = _span(curves, method.spanning, forward, days / DAYS_PER_YEAR, discount)
    key, n_strikes = [rates.get_column(name) for name in SLICE_KEY], curves.end - curves.first
    values = {name: getattr(moments, name) for name in ("m2", "m3", "m4")}
    values |= {"martin": martin_bound(moments), "cyl": cyl_bound(moments)}

    # A slice with no forward passes on the reason.
    failures = rates.get_column("status").to_list()
    for row in (forward > 0).nonzero()[0].tolist():
        failures[row] = "too_volatile" if n_strikes[row] else "thin_slice"

    def status(value: Floats) -> pl.Series:
        outcomes = zip(np.isfinite(value).tolist(), failures, strict=True)
        return pl.Series("status", ["ok" if known else failure for known, failure in outcomes], pl.String)

    swaps = [
        rates.get_column("days"),
        float_column("variance", moments.variance),
        pl.Series("n_strikes", n_strikes.astype(np.int32)),
        status(moments.variance),
    ]
    bounds = [*(float_column(name, column) for name, column in values.items()), status(values["cyl"])]
    return pl.DataFrame([*key, *swaps]), pl.DataFrame([*key, *bounds])


def _span(
    curves: SmileCurves, settings: Spanning, forward: Floats, years: Floats, discount: Floats
) -> tuple[Moments[Floats], Floats]:
    (variance, second, third, fourth), grid = span(
        *curves, forward, years, grid_shape(settings.grid_steps), float(settings.grid_width)
    )
    square = discount * discount
    return Moments(discount, variance, second / square, third / (square * discount), fourth / square**2), grid
