"""From listed expiries to fixed horizons."""

from typing import ClassVar

import polars as pl

from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.schema import DayRow, Plotted, column, key
from sdf_assets.tables.spanning_moments import VarianceSwap
from sdf_core.market import horizons
from sdf_core.market.slices import join_slices
from sdf_core.method import Method


class HorizonTerm(DayRow, table=True):
    """Discount factor, forward and variance-swap rate at each fixed horizon."""

    __tablename__ = "term_structures"
    plotted: ClassVar[Plotted] = {"volatility_{near}d": "sqrt(max(variance) FILTER (horizon_days = {near}))"}

    horizon_days: int = key("The horizon, in calendar days.")
    discount: float | None = column("The discount factor D.")
    rate: float | None = column("Continuously compounded, a year.")
    forward: float | None = column("The forward F.")
    variance: float | None = column("The variance-swap rate V, a year.")
    extrapolated: bool | None = column("Scaled from a slice on one side only.")
    overnight: bool = column("The day's prices look overnight.")
    status: str = column("ok, or why values are missing.")


@derived(HorizonTerm, group="market", version=1, settings=["estimation.horizons", "spanning.max_stretch"])
def term_structures(
    chains: SameDay[Chain], rates: SameDay[ImpliedRate], swaps: SameDay[VarianceSwap], method: Method
) -> pl.DataFrame:
    return horizons.term_structures(chains["trade_date"], join_slices(rates, swaps), method)
