import numpy as np
import pytest
import scipy.stats
from pytest import approx

from sdf_core.scoring.bootstrap import bootstrap_mean

SKEWED = np.random.default_rng(0).lognormal(size=300)


def test_independent_draws_match_scipy():
    expected = scipy.stats.bootstrap([SKEWED], np.mean, confidence_level=0.9, method="percentile", rng=1)
    result = bootstrap_mean(SKEWED, replications=10_000, confidence=0.9)
    assert (result.lower, result.upper) == approx(tuple(expected.confidence_interval), rel=0.005)
    assert result.std_error == approx(SKEWED.std() / np.sqrt(300), rel=0.02)
    assert result.mean == approx(SKEWED.mean())


def test_blocks_have_the_variance_of_sums_around_the_circle():
    overlapping = np.convolve(SKEWED, np.ones(12), "valid")[:110]  # four blocks of 25, and 10 more

    def variance_of_sums(length):
        return np.var([np.roll(overlapping, -start)[:length].sum() for start in range(110)])

    result = bootstrap_mean(overlapping, block=25, replications=10_000)
    assert result.std_error == approx(
        np.sqrt(4 * variance_of_sums(25) + variance_of_sums(10)) / 110, rel=0.02
    )
    assert result.lower < overlapping.mean() < result.upper
    assert result.std_error > 2 * bootstrap_mean(overlapping).std_error


def test_the_seed_fixes_the_interval():
    assert bootstrap_mean(SKEWED, seed=3) == bootstrap_mean([np.nan, *SKEWED], seed=3)
    assert bootstrap_mean(SKEWED, seed=3) != bootstrap_mean(SKEWED, seed=4)


@pytest.mark.parametrize(("values", "block", "mean"), [([], 1, None), ([2.0], 1, 2.0), ([1, 2, 3], 2, 2.0)])
def test_too_few_values_give_no_interval(values, block, mean):
    result = bootstrap_mean(values, block=block)
    assert (result.mean, result.lower, result.status) == (mean, None, "too_few_observations")
