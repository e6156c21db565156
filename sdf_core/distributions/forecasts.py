"""Each signal's distribution of the return: the risk-neutral density q divided by its SDF, p ∝ q/n."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from sdf_core.distributions.statistics import statistics
from sdf_core.market.arrays import Floats, float_column
from sdf_core.market.density import GRID
from sdf_core.market.horizon_densities import Densities
from sdf_core.method import Method
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.signal import Fits, Signal

RISK_NEUTRAL = "risk_neutral"
KEY = ["trade_date", "signal", "horizon_days"]

_ROWS_AT_ONCE = 2000


def signals_with_distributions(method: Method) -> list[Signal]:
    return [signal for signal in signals_of(method).values() if signal.gives_distribution]


def distribution_names(method: Method) -> list[str]:
    """The values of `signal` in `return_distributions`."""
    return [RISK_NEUTRAL, *(signal.name for signal in signals_with_distributions(method))]


def forecast_masses(densities: pl.DataFrame, fits: Fits, method: Method) -> dict[str, Floats]:
    """Each distribution's masses on the grid, with a row for each row of `densities`."""
    q, fits = Densities.of(densities), fits.of_months(densities["trade_date"])
    return {RISK_NEUTRAL: q.masses} | {
        signal.name: q.tilted(-signal.log_sdf(densities, GRID, fits, method))[0]
        for signal in signals_with_distributions(method)
    }


def in_blocks(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Parts of a frame whose arrays on the grid take a few megabytes. An empty frame is one part."""
    return (rows.slice(start, _ROWS_AT_ONCE) for start in range(0, max(len(rows), 1), _ROWS_AT_ONCE))


@np.errstate(all="ignore")
def return_distributions(
    densities: pl.DataFrame, premia: pl.DataFrame, fits: Fits, method: Method
) -> pl.DataFrame:
    """A row for each row of `densities` and each distribution. It has the status of its signal's premium."""
    rows = pl.concat(part for block in in_blocks(densities) for part in _described(block, fits, method))
    status = (
        pl.when(pl.col("status") != "ok")
        .then("status")
        .when(pl.col("premium_status").is_not_null())
        .then("premium_status")
        .when("overnight")
        .then(pl.lit("overnight"))
        .otherwise("status")
    )
    of_premia = premia.select(*KEY, premium_status="status")
    return (
        rows.join(of_premia, on=KEY, how="left").with_columns(status=status).drop("premium_status").sort(KEY)
    )


def _described(densities: pl.DataFrame, fits: Fits, method: Method) -> Iterator[pl.DataFrame]:
    q = Densities.of(densities)
    for name, masses in forecast_masses(densities, fits, method).items():
        yield densities.drop("shares").with_columns(
            *(float_column(*column) for column in statistics(masses, q.scale, q.years).items()),
            signal=pl.lit(name),
        )
