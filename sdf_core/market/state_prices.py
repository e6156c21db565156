"""One slice's risk-neutral distribution, by Carr and Madan's spanning formula. With x = S/F,

    E*[g] = g(F) + (1/D) ∫ g″(K)·price(K) dK        V = (2/(Dτ)) ∫ price(K)/K² dK

The integrals use the trapezoid rule, and g″ central differences. Summing by parts moves those differences
from the payoff to the prices. That leaves one weight for each node, and every expectation is a dot product.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.errors import UserError
from sdf_core.market.arrays import Floats
from sdf_core.market.black import black_price
from sdf_core.market.bounds import Moments
from sdf_core.market.settings import Spanning

# At very high volatility the outermost put node, or the node below the first call, would reach zero. So
# the lowest put stays this many steps above zero, and a call step that is too long is shortened.
LOWEST_PUT_IN_STEPS = 1.1
LONGEST_CALL_STEP, SHORTENED_CALL_STEP = 0.99, 0.25


@dataclass(frozen=True)
class StatePrices(Moments[float]):
    """Risk-neutral `weights`, which add up to one, at the values `moneyness` of x = S/F.

    The nodes of the puts come first, then those of the calls, and the two overlap at the forward. The
    weights are negative at some kinks of the smile and beside the ends of each side. So they price
    smooth payoffs, and are not a density to plot.
    """

    moneyness: Floats
    weights: Floats
    years: float
    variance: float  # the variance-swap rate V

    def expect(self, payoff: Floats) -> float:
        """E*[g], given g at each of `moneyness`."""
        return float(np.sum(self.weights * payoff))

    @property
    def z(self) -> Floats:
        """log(x)/(σ√τ) with σ = √V, the argument of a time-varying SDF."""
        return np.log(self.moneyness) / np.sqrt(self.variance * self.years)


def state_prices(
    strikes: ArrayLike,
    volatilities: ArrayLike,
    forward: float,
    years: float,
    discount: float = 1.0,
    settings: Spanning | None = None,
) -> StatePrices:
    """The state prices of a smile that is linear in strike between its points and flat outside."""
    strikes, volatilities = np.asarray(strikes, np.float64), np.asarray(volatilities, np.float64)
    _check_smile(strikes, volatilities, [forward, years, discount])
    prices = span_smile(strikes, volatilities, forward, years, discount, settings or Spanning())
    if np.isnan(prices.m2):
        raise UserError("This smile is too volatile for the grid. Raise spanning.grid_steps.")
    return prices


def span_smile(
    strikes: Floats, volatilities: Floats, forward: float, years: float, discount: float, settings: Spanning
) -> StatePrices:
    """`state_prices` without its checks. If the calls are cut short, V holds but the moments are NaN."""
    knots, deviations = strikes / forward, volatilities * np.sqrt(years)
    put_step, call_step = _grid_steps(knots, deviations, settings)
    complete = call_step <= LONGEST_CALL_STEP
    call_step = call_step if complete else SHORTENED_CALL_STEP
    outward = np.arange(-1, settings.grid_steps + 2)  # Both ends of a side have an extra node, for g″.
    sides = [(1 - outward[::-1] * put_step, put_step), (1 + outward * call_step, call_step)]

    weights, integral = [], 0.0
    for nodes, step in sides:
        options = nodes[1:-1]
        prices = black_price(options, np.interp(options, knots, deviations))
        prices[[0, -1]] /= 2
        integral += step * np.sum(prices / options**2)
        weights.append(np.convolve(prices, [1, -2, 1]) / step + (nodes == 1) / 2)  # Each has half of g(F).
    x, mass = np.concatenate([nodes for nodes, _ in sides]), np.concatenate(weights)
    powers = np.vander((x - 1) / discount, 5, increasing=True).T
    m2, m3, m4 = (np.sum(mass * powers[k]) if complete else np.nan for k in (2, 3, 4))
    return StatePrices(discount, m2, m3, m4, x, mass, years, variance=2 * integral / years)


def _grid_steps(knots: Floats, deviations: Floats, settings: Spanning) -> tuple[float, float]:
    """The distance between the nodes of the puts, and of the calls, as a share of the forward.

    A side reaches to exp(±width·σ√τ), where σ is the mean of the volatilities at F and at its last quote.
    """
    steps, width, at_the_money = settings.grid_steps, settings.grid_width, np.interp(1, knots, deviations)
    put_step = -np.expm1(-width * (at_the_money + deviations[0]) / 2) / steps
    call_step = np.expm1(width * (at_the_money + deviations[-1]) / 2) / steps
    return min(put_step, 1 / (steps + LOWEST_PUT_IN_STEPS)), call_step


def _check_smile(strikes: Floats, volatilities: Floats, terms: list[float]) -> None:
    paired = strikes.ndim == 1 and strikes.shape == volatilities.shape
    if not (paired and len(strikes) and (np.diff(strikes) > 0).all()):
        raise UserError("A smile needs rising strikes, and one volatility for each.")
    numbers = np.concatenate((strikes, volatilities, terms))
    if not (np.isfinite(numbers) & (numbers > 0)).all():
        raise UserError("Strikes, volatilities, the forward, the maturity and the discount must be positive.")
