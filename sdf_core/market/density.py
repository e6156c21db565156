"""The risk-neutral density of one slice, as a non-negative mixture of lognormals (Bondarenko 2003).

State prices can be negative, so they give moments but no density. Here the smile is fitted by components
that are normal in z = log(S/F)/s, where s = √(Vτ) is the slice's *scale*. The components are the same for
every slice, so their shares and the scale are all that a density needs to be stored.
"""

import numpy as np

from sdf_core.market.arrays import Floats

# The components are narrow and close together near the money, and wider in the tails.
CENTRES = np.sinh(np.linspace(-3, 1.76, 29)) + 0.3
WIDTHS = 0.204 * np.sqrt(1 + (CENTRES - 0.3) ** 2)
STRIKES = np.sinh(np.arange(-26, 19) / 10)  # the z of the options whose prices are fitted

PRICE_FLOOR = 1e-4  # in scales: cheaper options all get about the same weight
CONSTRAINT_WEIGHT = 100.0
ROUGHNESS = np.diff(np.eye(len(CENTRES)), n=2, axis=0)

GRID_STEP = 0.1
GRID = np.arange(-120, 51) / 10  # the z at which every distribution is evaluated
_COMPONENTS = np.exp(-0.5 * ((GRID - CENTRES[:, None]) / WIDTHS[:, None]) ** 2) / WIDTHS[:, None]


def least_squares_problem(
    moneyness: Floats, volatilities: Floats, years: float, scale: float
) -> tuple[Floats, Floats]:
    """A and b such that the shares minimise |A·shares − b|², for a smile with points at K/F = `moneyness`.

    The rows are the price errors, the shares' second differences, and two constraints: the shares add up
    to one, and the mixture's mean is the forward.
    """
    strikes = np.exp(scale * STRIKES)
    deviations = np.interp(strikes, moneyness, volatilities) * np.sqrt(years)
    prices = _out_of_the_money_price(strikes, -(deviations**2) / 2, deviations)
    component_prices = _out_of_the_money_price(strikes[:, None], scale * CENTRES, scale * WIDTHS)
    component_means = np.exp(scale * CENTRES + (scale * WIDTHS) ** 2 / 2)
    weights = 1 / np.sqrt((prices + PRICE_FLOOR * scale) * scale)

    constraints = CONSTRAINT_WEIGHT * np.array([np.ones(len(CENTRES)), (component_means - 1) / scale])
    design = np.vstack([weights[:, None] * component_prices, ROUGHNESS, constraints])
    return design, np.concatenate([weights * prices, np.zeros(len(ROUGHNESS)), [CONSTRAINT_WEIGHT, 0]])


def mixture_shares(moneyness: Floats, volatilities: Floats, years: float, scale: float) -> Floats:
    """The share of each component in the mixture that fits the smile best."""
    from scipy.optimize import nnls  # slow to import, and `sdfmon signal` lists the signals

    shares, _ = nnls(*least_squares_problem(moneyness, volatilities, years, scale))
    return shares


def normalized(shares: Floats) -> Floats:
    """Each row of `shares`, scaled so that its masses on the grid add up to one."""
    return shares / np.vecdot(shares, _COMPONENTS.sum(axis=1))[..., None]


def grid_masses(shares: Floats) -> Floats:
    """The mixture at each node of the grid, for each row of `shares`."""
    # Unlike a matrix product, vecmat gives a row the same digits whichever rows are beside it.
    return np.vecmat(shares, _COMPONENTS)


def _out_of_the_money_price(strike: Floats, mean: Floats, deviation: Floats) -> Floats:
    """The undiscounted put (K ≤ 1) or call (K > 1) on x, where log x is normal."""
    from scipy.special import ndtr

    side = np.where(strike > 1, 1.0, -1.0)
    d2 = (mean - np.log(strike)) / deviation
    return side * (np.exp(mean + deviation**2 / 2) * ndtr(side * (d2 + deviation)) - strike * ndtr(side * d2))
