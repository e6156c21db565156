import numpy as np
import pytest
from pytest import approx

from sdf_core.fast import density as fast_density
from sdf_core.fast import joint as fast_joint
from sdf_core.joint.likelihood import log_likelihood
from sdf_core.market.density import mixture_shares
from tests.joint.samples import observations


@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_shares_are_those_of_scipys_nnls(seed):
    rng, count, points = np.random.default_rng(seed), 40, 15
    years, level = rng.uniform(0.02, 2, count), rng.uniform(0.08, 0.8, count)
    scales, z = level * np.sqrt(years), np.linspace(-3, 1.5, points)
    moneyness = np.exp(scales[:, None] * z)
    # The noise puts arbitrage in many of the smiles, so that many shares are held at zero.
    skew, noise = rng.uniform(0, 0.3, (count, 1)), rng.normal(0, 0.03, (count, points))
    volatilities = level[:, None] * np.exp(-skew * z + noise)
    first, forwards = np.arange(count) * points, np.full(count, 1000.0)

    fast = fast_density.mixture_shares(
        1000 * moneyness.ravel(), volatilities.ravel(), first, first + points, forwards, years, scales
    )
    plain = np.array(
        [mixture_shares(*each) for each in zip(moneyness, volatilities, years, scales, strict=True)]
    )
    assert (plain == 0).any()
    assert fast == approx(plain, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_likelihood_is_the_plain_one(seed):
    theta = np.random.default_rng(seed).normal(0, 0.5, 8)
    observed = observations(np.zeros(8), 200, seed)
    pairs = zip(fast_joint.log_likelihood(theta, observed), log_likelihood(theta, observed), strict=True)
    for fast, plain in pairs:
        assert fast == approx(plain, rel=1e-10, abs=1e-10)
