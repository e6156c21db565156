"""The corrected p-values, against published critical values and scipy's distributions."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sdf_core.scoring.corrected import clark_west_pvalues, fixed_b_scores, j_pvalues


@pytest.mark.parametrize("b", [0.02, 0.1, 0.2, 0.33])
def test_the_fixed_b_score_of_kiefer_and_vogelsangs_critical_value_is_the_normal_one(b):
    critical = 1.6449 + 2.1859 * b + 0.3142 * b**2 - 0.3427 * b**3  # their 95% point for Bartlett weights
    lag = round(1000 * b) - 1
    assert fixed_b_scores([critical, -critical], 1000, lag) == approx([1.6449, -1.6449], abs=0.03)


def test_the_fixed_b_score_of_a_long_sample_is_the_statistic_itself():
    assert fixed_b_scores([-3, 0, 2], 10**8, 45) == approx([-3, 0, 2], abs=1e-4)


def test_evidence_for_a_signal_is_weaker_than_the_paper_says_and_weaker_still_with_a_longer_lag():
    t = np.linspace(0.1, 6, 50)
    short, long = (clark_west_pvalues(t, 3000, lag, 0) for lag in (45, 540))
    assert (stats.norm.sf(t) < short).all() and (short < long).all()
    assert (np.diff(long) < 0).all()


def test_a_long_sample_without_leverage_gets_the_true_variance_of_overlapping_returns():
    overlap, lag = 252, 548  # of a horizon of 365 days
    distances = np.abs(np.arange(-overlap, overlap + 1))
    covariances = overlap - distances
    recovered = covariances @ (1 - distances / (lag + 1)) / covariances.sum()
    assert clark_west_pvalues(2, 10**9, lag, 0) == approx(stats.norm.sf(2 * np.sqrt(recovered)), rel=2e-3)


def test_leverage_weakens_the_evidence_and_never_strengthens_it():
    negative, none, positive = clark_west_pvalues(2, 3000, 45, [-0.5, 0, 0.5])
    assert negative == none < positive


@pytest.mark.parametrize("degrees", [1, 3, 5])
def test_the_corrected_j_test_of_a_long_sample_is_the_papers(degrees):
    j = np.array([0.5, 4, 12])
    assert j_pvalues(j, degrees, 10**8, 2) == approx(stats.chi2.sf(j, degrees), rel=1e-4)
    assert j_pvalues(12, degrees, 300, 18) > 2 * stats.chi2.sf(12, degrees)


def test_no_statistic_gives_no_p_value():
    assert np.isnan([clark_west_pvalues(np.nan, 0, 45, 0), j_pvalues(np.nan, 3, 0, 2)]).all()
