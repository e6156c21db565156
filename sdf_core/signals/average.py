"""The historical average: the usual benchmark for any forecast of the premium."""

import numpy as np
import polars as pl

from sdf_core.market.arrays import floats
from sdf_core.method import Method
from sdf_core.signals.signal import Forecast, Inputs, Signal


class HistoricalAverage(Signal):
    def forecast(self, inputs: Inputs) -> Forecast:
        premium = np.full((len(inputs.days), len(inputs.horizons)), np.nan)
        if not inputs.averages.is_empty():
            horizons = pl.DataFrame({"horizon_days": inputs.horizons})
            cells = inputs.days.to_frame("trade_date").join(
                horizons, how="cross", maintain_order="left_right"
            )
            found = cells.join(inputs.averages, on=cells.columns, how="left", maintain_order="left")
            premium = floats(found, "average").reshape(premium.shape)
        return Forecast(premium, status=np.where(np.isfinite(premium), "", "no_returns_yet"))


AVERAGE = HistoricalAverage(
    name="historical_average",
    label="Historical average",
    description="The mean of the returns over cash that the stored history had shown by that day.",
    is_benchmark=True,
    is_shown=False,
    uses_option_prices=False,
)


def signals(method: Method) -> list[Signal]:
    return [AVERAGE]
