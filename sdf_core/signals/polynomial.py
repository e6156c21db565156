"""The paper's signals: the premium under an SDF whose log is a polynomial in the scaled return z.

TVS scales the return by each slice's own volatility √V, and CVS by a constant σ̄.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.estimation.fits import Specification
from sdf_core.market.arrays import Floats, floats
from sdf_core.market.horizons import horizons_of
from sdf_core.method import Method
from sdf_core.signals.blending import blended_forecasts
from sdf_core.signals.sdfs import Sdfs, monthly_sdfs
from sdf_core.signals.signal import Fits, Forecast, Inputs, Signal

MAIN_ORDER = 4  # the order that the paper prefers


@dataclass(frozen=True, kw_only=True)
class PolynomialSignal(Signal):
    """A signal that is fitted each month by its `specification`, or else has `fixed_sdfs`."""

    settings: tuple[str, ...] = ("guard",)
    fixed_sdfs: Callable[[pl.Series, Method], Sdfs] | None = None

    def sdfs(self, days: pl.Series, fits: pl.DataFrame, method: Method) -> Sdfs:
        """The SDF that serves each of `days` at each horizon, given the rows of `sdf_fits`."""
        if self.fixed_sdfs:
            return self.fixed_sdfs(days, method)
        assert self.specification is not None
        return monthly_sdfs(days, fits.filter(signal=self.name), self.specification, method)

    def log_sdf(self, densities: pl.DataFrame, z: Floats, fits: Fits, method: Method) -> Floats:
        sdfs = self.sdfs(densities["trade_date"], fits.polynomial, method)
        horizons = densities["horizon_days"]
        serving = sdfs.serving[np.arange(len(densities)), horizons_of(method).searchsorted(horizons)]
        volatility = floats(densities, "scale") / np.sqrt(horizons.to_numpy() / DAYS_PER_YEAR)
        return sdfs._replace(serving=serving).log_sdf(z, volatility)

    def forecast(self, inputs: Inputs) -> Forecast:
        return self.forecast_together([self], inputs)[0]

    @classmethod
    def forecast_together(cls, signals: Sequence[Self], inputs: Inputs) -> list[Forecast]:
        """A slice's state prices are computed once, for all the signals."""
        sdfs = [signal.sdfs(inputs.days, inputs.fits, inputs.method) for signal in signals]
        return blended_forecasts(sdfs, inputs)


def tvs(order: int) -> PolynomialSignal:
    return _monthly(
        "tvs",
        order,
        "Volatility-scaled forecast",
        "The paper's main method (TVS), refitted each month on the stored history. It assumes that "
        "investors judge a move in the index against the volatility of the day.",
    )


def cvs(order: int) -> PolynomialSignal:
    return _monthly(
        "cvs",
        order,
        "Fixed-scale forecast",
        "The paper's comparison method (CVS), refitted each month on the stored history. It assumes that "
        "investors judge a move in the index by its size alone.",
    )


def _monthly(strike_set: str, order: int, label: str, description: str) -> PolynomialSignal:
    is_main = order == MAIN_ORDER
    return PolynomialSignal(
        name=f"{strike_set}{order}",
        label=label if is_main else f"{label}, order {order}",
        description=description,
        is_shown=is_main,
        gives_distribution=is_main,
        specification=Specification(strike_set, daily=False, order=order),
    )


TVS, CVS = tvs(MAIN_ORDER), cvs(MAIN_ORDER)
TVS_DAILY = PolynomialSignal(
    name="tvs4_daily",
    label="Daily-sampled forecast",
    description="The paper's main method, fitted on every trading day instead of one day a month.",
    specification=Specification("tvs", daily=True, order=MAIN_ORDER),
)


def signals(method: Method) -> list[Signal]:
    orders = sorted(set(method.estimation.orders))
    return [*map(tvs, orders), *map(cvs, orders), *([TVS_DAILY] if method.estimation.daily else [])]
