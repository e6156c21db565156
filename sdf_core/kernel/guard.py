"""The guard against premia that rest on an exploding 1/n.

A premium is a risk-neutral mean, reweighted by w = (1/n)/E*[1/n]. Its `instability` is Var*(w): the χ²
divergence of the physical distribution from the risk-neutral one. So 1/(1 + instability) is the effective
share of the distribution that carries the premium, and importance sampling's usual limit of one half
gives the default. Black and Scholes's kernel has exp(λ²τ) − 1 whatever the volatility, which passes
up to a Sharpe ratio λ√τ of 0.83 over the horizon.
"""

from pydantic import Field

from sdf_core.section import Section


class Guard(Section):
    """When a fitted premium is marked unstable."""

    max_instability: float = Field(
        1,
        gt=0,
        description="A premium is unstable if the risk-neutral variance of its weights 1/n is higher.",
    )
