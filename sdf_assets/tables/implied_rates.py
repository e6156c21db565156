"""The rates and forwards that put-call parity implies."""

from typing import ClassVar

import polars as pl

from sdf_assets.tables.clean_chains import CleanQuote
from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.schema import Plotted, SliceRow, column
from sdf_core.market import outliers, rates
from sdf_core.market.slices import daily_levels
from sdf_core.method import Method


class ImpliedRate(SliceRow, table=True):
    """Discount factor, forward and dividend yield of each expiry, from box spreads."""

    __tablename__ = "implied_rates"
    plotted: ClassVar[Plotted] = {
        "spot": "max(spot)",
        "rate": "median(rate) FILTER (days >= 90)",
        "dividend_yield": "median(dividend_yield) FILTER (days >= 90)",
    }

    days: float = column("Calendar days to settlement.")
    discount: float | None = column("The discount factor D.")
    rate: float | None = column("Continuously compounded, a year.")
    forward: float | None = column("The forward F.")
    dividend_yield: float | None = column("Continuously compounded, a year.")
    spot: float | None = column("The day's implied spot, or the index where none can be implied.")
    spot_source: str | None = column("implied or index.")
    source: str | None = column("Where D and F came from: box, pooled, interpolated or surface.")
    n_pairs: int = column("Strikes with both a call and a put.")
    overnight: bool = column("The day's prices look overnight, so it is kept out of fits and scores.")
    status: str = column("ok, or why the values are missing.")


@derived(
    ImpliedRate,
    group="market",
    version=1,
    settings=["market.am_hours", "screens.min_days", outliers.screen_version, "rates"],
)
def implied_rates(
    clean: SameDay[CleanQuote], chains: SameDay[Chain], closes: SameDay[IndexLevel], method: Method
) -> pl.DataFrame:
    return rates.implied_rates(clean, daily_levels(chains, closes), method)
