"""Densities with known shapes, and outcomes drawn from the joint model."""

import numpy as np
from scipy.stats import norm

from sdf_core.joint.likelihood import Observations
from sdf_core.joint.model import features, loadings, log_tilt
from sdf_core.market.density import GRID
from sdf_core.market.horizon_densities import Densities


def densities(volatility, years, crash_share=0.0, discount=1.0):
    """Lognormal densities, of which a share is moved to a wide component three deviations down."""
    volatility, years = np.broadcast_arrays(np.atleast_1d(volatility), years)
    scale = volatility * np.sqrt(years)
    masses = (1 - crash_share) * norm.pdf(GRID, -scale[:, None] / 2) + crash_share * norm.pdf(GRID, -3, 2)
    return Densities(masses / masses.sum(axis=1, keepdims=True), scale, years, np.full(len(scale), discount))


def observations(theta, count, seed):
    rng = np.random.default_rng(seed)
    q = densities(rng.uniform(0.1, 0.6, count), rng.choice([0.08, 0.25, 1.0], count), crash_share=0.05)
    p, _ = q.tilted(log_tilt(q, theta, GRID))
    z = GRID[(p.cumsum(axis=1) >= rng.random((count, 1))).argmax(axis=1)]
    return Observations(q.masses, loadings(q), features(z), rng.uniform(0.5, 1.5, count))
