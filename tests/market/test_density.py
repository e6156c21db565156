from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import norm

from sdf_core.fast import compiling
from sdf_core.market import density
from sdf_core.market.horizon_densities import Densities, horizon_densities
from sdf_core.method import Method
from tests.market.chains import DAY, STRIKES, analyse, black_slice, chain

METHOD = Method(estimation={"horizons": [30, 60, 360]})


def densities_of(quotes):
    found = analyse(quotes, METHOD)
    return horizon_densities(found.terms, found.slices, found.smiles, METHOD)


def skewed_slice(days, steepness, day=DAY):
    volatility = 0.2 * (np.repeat(STRIKES, 2) / 1000) ** -steepness
    return black_slice(days, volatility, day=day)


def test_a_flat_smile_gives_the_lognormal_density():
    q = Densities.of(densities_of(black_slice(30, volatility=0.2)).head(1))
    scale = 0.2 * np.sqrt(30 / 365)
    assert q.scale == approx(scale, rel=1e-3)
    assert q.masses.sum() == approx(1, abs=1e-12)
    assert q.masses[0] / density.GRID_STEP == approx(norm.pdf(density.GRID, loc=-scale / 2), abs=0.01)


def test_a_skewed_density_has_the_forward_as_its_mean_and_the_variance_of_the_state_prices():
    quotes = skewed_slice(30, steepness=1.5)
    q, slices = Densities.of(densities_of(quotes).head(1)), analyse(quotes).slices
    x = np.exp(q.scale * density.GRID)
    assert q.masses.min() >= 0
    assert q.masses @ x == approx(1, abs=1e-5)
    assert q.masses @ (x - 1) ** 2 == approx(slices["martin"][0] * slices["discount"][0], rel=0.02)


def test_a_horizon_mixes_its_two_slices_linearly_in_days():
    near, far = skewed_slice(25, steepness=0), skewed_slice(45, steepness=2)
    alone = [Densities.of(densities_of(quotes)).masses[0] for quotes in (near, far)]
    mixed = densities_of(chain(near, far))
    assert abs(alone[0] - alone[1]).max() > 1e-3
    assert Densities.of(mixed).masses[0] == approx(0.75 * alone[0] + 0.25 * alone[1], abs=1e-6)
    assert mixed["extrapolated", "status"].rows() == [(False, "ok"), (True, "ok"), (None, "out_of_reach")]
    assert mixed["shares"].is_null().to_list() == [False, False, True]


@pytest.mark.parametrize("most_plain_days", [-1, 10**9])
def test_a_slice_without_a_density_leaves_the_other_rows_alone(monkeypatch, most_plain_days):
    found = analyse(chain(black_slice(30), black_slice(60)), METHOD)
    monkeypatch.setattr(compiling, "MOST_PLAIN_DAYS", most_plain_days)
    is_near = pl.col("expiry") == DAY + timedelta(30)
    spoiled = found.smiles.with_columns(volatility=pl.when(is_near).then(np.inf).otherwise("volatility"))
    rows = horizon_densities(found.terms, found.slices, spoiled, METHOD)
    assert rows["status"].to_list() == ["no_density", "ok", "out_of_reach"]
    assert rows["shares"].is_null().to_list() == [True, False, True]
