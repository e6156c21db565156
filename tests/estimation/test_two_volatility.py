import numpy as np
from pytest import approx
from scipy.integrate import trapezoid
from scipy.stats import norm

from sdf_core.estimation.two_volatility import TwoVolatilities


def test_one_volatility_gives_the_black_scholes_sdf():
    risk, sigma, years, z = 0.3, 0.2, 0.25, np.array([-40.0, -1.0, 0.0, 2.0])
    model = TwoVolatilities(1, 1, price_of_risk=risk, volatility=sigma, years=years)
    assert model.sdf(z) == approx(np.exp(risk * (risk - sigma) * years / 2 - risk * np.sqrt(years) * z))


def test_it_prices_the_bond_and_the_forward():
    model = TwoVolatilities(1.5, 0.5, high_probability=0.3, price_of_risk=0.4, volatility=0.25, years=0.5)
    z, root = np.linspace(-15, 15, 6001), np.sqrt(0.5)
    physical = sum(
        probability * norm.pdf(z, multiple * (0.4 - multiple * 0.25 / 2) * root, multiple)
        for multiple, probability in ((1.5, 0.3), (0.5, 0.7))
    )
    state_prices = physical * model.sdf(z)
    assert trapezoid(state_prices, z) == approx(1)
    assert trapezoid(state_prices * np.exp(0.25 * root * z), z) == approx(1)


def test_only_a_wide_dispersion_makes_a_hump_on_the_put_side_as_in_the_paper():
    z = np.linspace(-3, 0, 301)
    assert (np.diff(TwoVolatilities(1.281, 0.6).sdf(z)) < 0).all()
    assert (np.diff(TwoVolatilities(1.356, 0.4).sdf(z)) > 0).any()
