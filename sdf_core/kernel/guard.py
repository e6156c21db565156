"""The guard against premia that rest on an exploding 1/n.

A premium is a risk-neutral mean, reweighted by w = (1/n)/E*[1/n]. Its `instability` is the larger of

    E*[w²] − 1                             how far the weight is concentrated, wherever that is
    E*[w·log(x)²] / E*[log(x)²] − 1        how far it is moved into the tails, where few options trade

Both are zero when n is constant, and by default neither ratio may double. For the first, that is importance
sampling's usual limit: an effective sample size of one half. The second should be below one, since
investors pay a premium for variance. Black and Scholes's kernel passes at any volatility, up to a Sharpe
ratio of √log(2) = 0.83 over the horizon.
"""

from pydantic import Field

from sdf_core.section import Section


class Guard(Section):
    """When a fitted premium is marked unstable."""

    max_instability: float = Field(
        1,
        gt=0,
        description="A premium with a higher `instability` is unstable.",
    )
