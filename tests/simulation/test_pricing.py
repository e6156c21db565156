from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.stats import norm, poisson

from sdf_core.fast.fourier import fourier_sum
from sdf_core.simulation.dynamics import INDEX_LIKE, Dynamics
from sdf_core.simulation.pricing import spectrum

PRICED, REAL = INDEX_LIKE.risk_neutral, INDEX_LIKE.physical


@pytest.mark.parametrize("years", [1 / 365, 30 / 365, 1.0, 3.0])
def test_constant_variance_gives_mertons_prices(years):
    law = replace(PRICED, floor=0.03, mean_variance=0.0, jump_rate=0.8)
    strikes = np.exp(np.linspace(-1, 0.5, 31) * np.sqrt(years))
    side = np.where(strikes > 1, 1, -1)
    n_jumps, growth = np.arange(40)[:, None], np.exp(law.jump_mean + law.jump_volatility**2 / 2)
    forward = growth**n_jumps * np.exp(-0.8 * years * (growth - 1))
    deviation = np.sqrt(0.03 * years + n_jumps * law.jump_volatility**2)
    d1 = np.log(forward / strikes) / deviation + deviation / 2
    black = side * (forward * norm.cdf(side * d1) - strikes * norm.cdf(side * (d1 - deviation)))
    merton = (poisson.pmf(n_jumps, 0.8 * years) * black).sum(axis=0)
    assert spectrum(law, years).option_prices(0.0, np.log(strikes)) == approx(merton, abs=1e-12)


@pytest.mark.parametrize("law", [PRICED, REAL])
@pytest.mark.parametrize("power", [1.0, 2.0, 0.5 + 3j, 0.5 + 40j])
def test_moments_solve_the_riccati_equations(law: Dynamics, power):
    def jump_term(size):
        return np.exp(power * size) - 1 - power * np.expm1(size)

    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    jumps = weights @ jump_term(law.jump_mean + law.jump_volatility * nodes) / weights.sum()

    def change(_, state):
        slope, sigma, ito = state[1], law.variance_volatility, power * (power - 1) / 2
        constant = law.premium * power + law.floor * ito + law.jump_rate * jumps
        loading = law.premium_slope * power + ito + law.jump_rate_slope * jumps
        feedback = (law.correlation * sigma * power - law.reversion) * slope + (sigma * slope) ** 2 / 2
        return [constant + law.reversion * law.mean_variance * slope, loading + feedback]

    expected = solve_ivp(change, (0, 3), [0j, 0j], "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    assert np.array(law.log_moment(power, 3.0)) == approx(expected, rel=1e-8, abs=1e-10)


@pytest.mark.parametrize(("years", "variance"), [(10 / 365, 0.0), (10 / 365, 0.4), (1.0, 0.02), (3.0, 0.4)])
@pytest.mark.parametrize("distance", [-0.8, -0.1, 0.2])
def test_prices_match_hestons_two_probabilities(years, variance, distance):
    log_strike = distance * np.sqrt(years)

    def exercise_probability(tilt):
        def integrand(u):
            intercept, slope = PRICED.log_moment(tilt + 1j * u, years)
            return (np.exp(intercept + slope * variance - 1j * u * log_strike) / (1j * u)).real

        return 0.5 + quad(integrand, 0, 120 / np.sqrt(years), limit=500, epsabs=1e-12)[0] / np.pi

    call = exercise_probability(1) - np.exp(log_strike) * exercise_probability(0)
    expected = call - max(1 - np.exp(log_strike), 0)
    price = spectrum(PRICED, years).option_prices(variance, np.array([log_strike]))
    assert price == approx([expected], abs=1e-9)


def test_drawn_paths_have_the_closed_form_premium_and_prices():
    n_paths, variance, years = 100_000, 0.05, 0.25
    steps, starts = np.full(30, years / 30), np.full(n_paths, variance)

    def agrees(draws, expected):
        return abs(draws.mean() - expected) < 3 * draws.std() / np.sqrt(n_paths)

    real = np.exp(REAL.draw(steps, starts, seed=1)[1][-1])
    intercept, slope = REAL.log_moment(1, years)
    assert agrees(real, np.exp(intercept + slope * variance).real)
    assert not agrees(real, 1)

    log_priced = PRICED.draw(steps, starts, seed=2)[1]
    priced = np.exp(log_priced[-1])
    put, call = spectrum(PRICED, years).option_prices(variance, np.log([0.85, 1.1]))
    assert agrees(priced, 1)
    assert agrees(np.maximum(0.85 - priced, 0), put)
    assert agrees(np.maximum(priced - 1.1, 0), call)
    variation = (np.diff(log_priced, axis=0, prepend=0) ** 2).sum(axis=0)
    assert agrees(variation, PRICED.typical_variance(variance, years))


def test_fourier_sum_matches_the_plain_sum():
    rng = np.random.default_rng(0)
    coefficients, angles = rng.normal(size=50) + 1j * rng.normal(size=50), rng.uniform(-4, 4, 19)
    expected = (np.exp(-1j * np.outer(angles, np.arange(50))) @ coefficients).real
    assert fourier_sum(coefficients, angles) == approx(expected, abs=1e-12)
