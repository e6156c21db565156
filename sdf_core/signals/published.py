"""The SDF that its authors published, so that one day of data gives a signal.

These are the full-sample TVS order-4 coefficients a0 … a4 of Shiraya, Yamakami and Yamazaki
(arXiv 2607.08500), fitted on S&P 500 options from 1996 to February 2023.
"""

from datetime import date

import numpy as np
import polars as pl

from sdf_core.market.horizons import horizons_of
from sdf_core.method import Method
from sdf_core.signals.polynomial import PolynomialSignal
from sdf_core.signals.sdfs import Sdfs
from sdf_core.signals.signal import Signal

UNDERLYING = "SPX"
SAMPLE_END = date(2023, 2, 28)

COEFFICIENTS = {
    30: (-0.014, -0.201, -0.005, 0.077, 0.049),
    60: (-0.072, -0.396, 0.263, 0.187, -0.059),
    90: (0.029, -0.731, -0.270, 0.483, 0.350),
    120: (0.172, -0.952, -1.623, 0.804, 1.352),
    180: (0.355, -1.019, -2.267, 0.873, 1.723),
    270: (0.369, -0.659, -1.884, 0.355, 1.255),
    360: (0.549, -0.371, -2.823, 0.069, 1.751),
}


def published_sdfs(days: pl.Series, method: Method) -> Sdfs:
    """The same SDF on every day, at those horizons that the paper has."""
    horizons = horizons_of(method).tolist()
    count = len(horizons)
    return Sdfs(
        serving=np.tile(np.arange(count), (len(days), 1)),
        coefficients=np.array([COEFFICIENTS.get(horizon, (np.nan,) * 5) for horizon in horizons]),
        covariances=np.full((count, 5, 5), np.nan),
        sigma_bars=np.full(count, np.nan),
        fit_dates=np.full(count, "NaT", "M8[D]"),
        statuses=np.full(count, "not_published"),
    )


PUBLISHED = PolynomialSignal(
    name="tvs4_published",
    label="Published forecast",
    description="The paper's main method with the coefficients that its authors published, which they "
    "fitted on the S&P 500 from 1996 to February 2023. It needs no history of your own.",
    gives_distribution=True,
    in_sample_until=SAMPLE_END,
    fixed_sdfs=published_sdfs,
)


def signals(method: Method) -> list[Signal]:
    return [PUBLISHED] if method.market.underlying == UNDERLYING else []
