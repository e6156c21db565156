"""The simulated index's law: stochastic variance, and jumps that come more often when variance is high.

This is Bates's (1996) model with a floor under the variance. For x = S/F and the variance factor v,

    dx/x = (premium + premium_slope·v)·dt + √floor·dW₀ + √v·dW₁ + jumps less their mean
    dv   = reversion·(mean_variance − v)·dt + variance_volatility·√v·dW₂,      dW₁·dW₂ = correlation·dt

Jumps in log x are normal and arrive at the rate jump_rate + jump_rate_slope·v.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdf_core.market.arrays import Floats

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class Dynamics:
    """The parameters under one measure, in years. A premium of zero makes x a martingale."""

    floor: float
    mean_variance: float
    reversion: float
    variance_volatility: float
    correlation: float
    jump_rate: float
    jump_rate_slope: float
    jump_mean: float
    jump_volatility: float
    premium: float = 0.0
    premium_slope: float = 0.0

    @property
    def mean_jump_return(self) -> float:
        return math.expm1(self.jump_mean + self.jump_volatility**2 / 2)

    def log_moment(self, power: ArrayLike, years: float) -> tuple[Complexes, Complexes]:
        """A and B in E[x^power] = exp(A + B·v), for complex powers.

        The Riccati equation's root is the one that keeps the logarithm off its branch cut.
        """
        s = np.asarray(power, dtype=np.complex128)
        convexity = (s * s - s) / 2
        jumps = np.expm1(s * self.jump_mean + (s * self.jump_volatility) ** 2 / 2) - s * self.mean_jump_return
        constant = self.premium * s + self.floor * convexity + self.jump_rate * jumps
        loading = self.premium_slope * s + convexity + self.jump_rate_slope * jumps

        spread = self.variance_volatility**2
        pull = self.reversion - self.correlation * self.variance_volatility * s
        root = np.sqrt(pull * pull - 2 * spread * loading)
        ratio, decay = (pull - root) / (pull + root), np.exp(-root * years)
        slope = (pull - root) / spread * (1 - decay) / (1 - ratio * decay)
        slope_integral = ((pull - root) * years - 2 * np.log((1 - ratio * decay) / (1 - ratio))) / spread
        return constant * years + self.reversion * self.mean_variance * slope_integral, slope

    def typical_variance(self, variance: float, years: Floats) -> Floats:
        """The expected quadratic variation of log x over `years`, from the factor's value `variance`."""
        fading = -np.expm1(-self.reversion * years) / self.reversion
        factor = self.mean_variance * years + (variance - self.mean_variance) * fading
        n_jumps = self.jump_rate * years + self.jump_rate_slope * factor
        return self.floor * years + factor + n_jumps * (self.jump_mean**2 + self.jump_volatility**2)

    def draw(self, steps: Floats, variance: float | Floats, seed: int) -> tuple[Floats, Floats]:
        """The variance factor and log x after each of `steps` (in years); one column for each start.

        The factor's transitions are exact; only its integral over a step is a trapezoid. Each source of
        risk has its own random stream, so a longer path begins with the shorter one.
        """
        factor_rng, diffusion_rng, arrival_rng, size_rng = np.random.default_rng(seed).spawn(4)
        spread, inflow = self.variance_volatility**2, self.reversion * self.mean_variance
        levels = [variance]
        for step in steps.tolist():
            decay = math.exp(-self.reversion * step)
            scale = spread * (1 - decay) / (4 * self.reversion)
            centre = levels[-1] * decay / scale
            levels.append(scale * factor_rng.noncentral_chisquare(4 * inflow / spread, centre))
        factor = np.array(levels)

        dt = steps.reshape(-1, *[1] * (factor.ndim - 1))
        integral = (factor[:-1] + factor[1:]) / 2 * dt
        shock = (np.diff(factor, axis=0) - inflow * dt + self.reversion * integral) / self.variance_volatility
        own_variance = self.floor * dt + (1 - self.correlation**2) * integral
        diffusion = self.correlation * shock + diffusion_rng.normal(0, np.sqrt(own_variance))

        expected_jumps = self.jump_rate * dt + self.jump_rate_slope * integral
        n_jumps = arrival_rng.poisson(expected_jumps)
        jumps = size_rng.normal(n_jumps * self.jump_mean, np.sqrt(n_jumps) * self.jump_volatility)

        drift = (self.premium - self.floor / 2) * dt + (self.premium_slope - 0.5) * integral
        moves = drift + diffusion + jumps - expected_jumps * self.mean_jump_return
        return factor[1:], np.cumsum(moves, axis=0)


@dataclass(frozen=True)
class Economy:
    """The law that the index follows, and the one by which its options are priced."""

    physical: Dynamics
    risk_neutral: Dynamics


def _index_like_economy() -> Economy:
    """About 16% realised volatility, 19% implied, and a premium of 7% a year that rises with variance."""
    real = Dynamics(
        floor=0.004,
        mean_variance=0.019,
        reversion=4.0,
        variance_volatility=0.45,
        correlation=-0.85,
        jump_rate=0.1,
        jump_rate_slope=15.0,
        jump_mean=-0.05,
        jump_volatility=0.06,
    )
    # Investors price variance as more persistent than it is, and jumps as more frequent and deeper.
    reversion, jump_fear, diffusion_price = 3.0, 1.8, 1.5
    priced = replace(
        real,
        reversion=reversion,
        mean_variance=real.mean_variance * real.reversion / reversion,
        jump_rate=jump_fear * real.jump_rate,
        jump_rate_slope=jump_fear * real.jump_rate_slope,
        jump_mean=-0.09,
        jump_volatility=0.08,
    )
    jump_price = real.mean_jump_return - jump_fear * priced.mean_jump_return
    physical = replace(
        real,
        premium=diffusion_price * real.floor + jump_price * real.jump_rate,
        premium_slope=diffusion_price + jump_price * real.jump_rate_slope,
    )
    return Economy(physical, priced)


INDEX_LIKE = _index_like_economy()
