from datetime import date

import numpy as np
import polars as pl
import pytest

from sdf_core.market.calendar import Market, trading_calendar


@pytest.fixture(scope="session")
def history():
    """Trading days, premia and returns of a year in which each signal is missing on a tenth of the days."""
    calendar, rng = trading_calendar(Market()), np.random.default_rng(7)
    days = pl.Series("trade_date", calendar.sessions_between(date(2012, 1, 1), date(2012, 12, 31)))
    grid = days.to_frame().join(pl.DataFrame({"horizon_days": [7, 30]}), how="cross")
    returns = grid.with_columns(
        known_on=calendar.on_or_before(pl.col("trade_date") + pl.duration(days="horizon_days")),
        excess_return=pl.Series(rng.normal(0.01, 0.01, len(grid))) * pl.col("horizon_days").sqrt(),
    ).filter(pl.col("known_on") <= days[-1])
    signals = pl.DataFrame({"signal": ["cyl", "historical_average", "martin", "tvs4"]})
    premia = grid.join(signals, how="cross").sort("trade_date", "signal", "horizon_days")
    values = np.where(rng.random(len(premia)) < 0.1, np.nan, rng.normal(0.02, 0.02, len(premia)))
    premia = premia.with_columns(
        premium=pl.Series(values, nan_to_null=True), overnight=False, in_sample=False
    )
    return days, premia, returns
