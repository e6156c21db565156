"""Interest rates and dividend yields that move, along paths that the simulated investors know.

Because the paths are known, discount factors, forwards and the true premium are all exact.
"""

from dataclasses import dataclass

import numpy as np

from sdf_core.market.arrays import Floats


@dataclass(frozen=True)
class Cycle:
    """A continuously compounded rate: its mean plus sine waves, each (amplitude, period in years, phase)."""

    mean: float
    waves: tuple[tuple[float, float, float], ...]

    def accrued(self, start: float, end: Floats) -> Floats:
        """The rate's integral from `start` to each `end`, in years."""
        total = self.mean * (end - start)
        for amplitude, period, phase in self.waves:
            speed = 2 * np.pi / period
            total = total + amplitude / speed * (np.cos(speed * start + phase) - np.cos(speed * end + phase))
        return total


def interest_and_dividends(rng: np.random.Generator) -> tuple[Cycle, Cycle]:
    """A short rate between 0% and 5%, and a dividend yield between 1.4% and 2.2%."""
    slow, fast, payout = rng.uniform(0, 2 * np.pi, 3).tolist()
    return Cycle(0.025, ((0.018, 17.0, slow), (0.007, 5.3, fast))), Cycle(0.018, ((0.004, 11.0, payout),))
