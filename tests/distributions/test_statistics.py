import numpy as np
import pytest
from pytest import approx
from scipy.stats import lognorm, skewnorm

from sdf_core.distributions.statistics import QUANTILES, statistics
from sdf_core.market.density import GRID
from tests.joint.samples import densities


@pytest.mark.parametrize(("volatility", "years"), [(0.25, 0.25), (0.4, 1.0)])
def test_a_lognormal_distribution_has_scipys_statistics(volatility, years):
    q = densities(volatility, years)
    found = {name: values[0] for name, values in statistics(q.masses, q.scale, q.years).items()}
    law = lognorm(q.scale[0], loc=-1, scale=np.exp(-(q.scale[0] ** 2) / 2))
    assert found.pop("volatility") == approx(volatility, rel=1e-4)
    assert found == approx(
        {
            "skewness": 0,
            **{name: law.ppf(level) for name, level in QUANTILES.items()},
            "shortfall_05": law.expect(ub=law.ppf(0.05), conditional=True),
            "p_down_10": law.cdf(-0.1),
            "p_down_20": law.cdf(-0.2),
            "p_up_10": law.sf(0.1),
            "p_up_20": law.sf(0.2),
        },
        abs=0.005 * q.scale[0] + 2e-4,
    )


def test_the_skewness_is_that_of_the_log_return():
    masses = skewnorm.pdf(GRID, -4)[None]
    found = statistics(masses / masses.sum(), np.array([0.3]), np.array([1.0]))
    assert found["skewness"] == approx(skewnorm.stats(-4, moments="s"), rel=1e-6)


@np.errstate(all="ignore")
def test_one_nodes_mass_is_spread_evenly_over_its_cell():
    found = statistics(1.0 * (GRID == -1)[None], np.array([0.1]), np.array([1.0]))
    assert np.log1p([found["q25"][0], found["q90"][0]]) == approx([-0.1025, -0.096])
    assert found["shortfall_05"] == approx((np.exp(-0.1045) - np.exp(-0.105)) / 0.0005 - 1)


@np.errstate(all="ignore")
def test_a_move_beyond_the_grid_has_no_odds_and_a_missing_row_no_values():
    q = densities([0.02, np.nan], 0.1)
    found = statistics(q.masses, q.scale, q.years)
    assert [found[name][0] for name in ("p_down_20", "p_up_20")] == approx([0, 0], abs=1e-15)
    assert np.isnan([values[1] for values in found.values()]).all()
