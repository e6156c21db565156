"""Hansen's test of the best of many forecasts."""

import numpy as np
from pytest import approx
from scipy.stats import norm

from sdf_core.scoring.selection import spa_pvalue


def gains(t_statistics, n_months=400):
    """Independent normal gains whose means have exactly these t-statistics."""
    noise = np.random.default_rng(1).normal(size=(n_months, len(t_statistics)))
    return (noise - noise.mean(axis=0)) / noise.std(axis=0) + np.array(t_statistics) / np.sqrt(n_months)


def test_the_same_gain_is_less_impressive_as_the_best_of_twenty():
    assert spa_pvalue(gains([2]), 1) == approx(norm.sf(2), abs=0.015)
    assert spa_pvalue(gains([2] + [0] * 19), 1) == approx(1 - norm.cdf(2) ** 20, abs=0.06)


def test_copies_of_a_variant_and_of_the_benchmark_change_nothing():
    one = gains([1.5])
    assert spa_pvalue(np.hstack([one, one, 0 * one]), 30, 200) == spa_pvalue(one, 30, 200)


def test_variants_that_all_lose_are_no_evidence():
    assert spa_pvalue(gains([-3, -4]), 30) == 1


def test_there_is_no_test_without_enough_months_for_the_horizon():
    assert spa_pvalue(gains([2], 23), 30) is None
    assert spa_pvalue(gains([2], 53), 360) is None
