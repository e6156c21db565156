"""What spanning gives for each slice. Both tables come from one strike grid, so one formula computes them."""

from typing import ClassVar

import polars as pl

from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.schema import Plotted, SliceRow, column
from sdf_assets.tables.smiles import SmilePoint
from sdf_core.market import spanning
from sdf_core.method import Method


class VarianceSwap(SliceRow, table=True):
    """The variance-swap rate of each expiry."""

    __tablename__ = "variance_swaps"
    plotted: ClassVar[Plotted] = {
        "slices": "count(variance)",
        "variance_swap_rate_{near}d": "arg_min(variance, abs(days - {near}))",
    }

    days: float = column("Calendar days to settlement.")
    variance: float | None = column("The rate V, a year.")
    n_strikes: int = column("Points of the smile.")
    status: str = column("ok, or why the value is missing.")


class SpanningMoment(SliceRow, table=True):
    """Risk-neutral moments of each expiry, and the bounds on the premium that follow from them."""

    __tablename__ = "spanning_moments"
    plotted: ClassVar[Plotted] = {"slices": "count(martin)"}

    m2: float | None = column("Second moment of the excess return.")
    m3: float | None = column("Third moment.")
    m4: float | None = column("Fourth moment.")
    martin: float | None = column("Martin's lower bound.")
    cyl: float | None = column("Chabi-Yo and Loudis's lower bound.")
    status: str = column("ok, or why the values are missing.")


@derived(
    VarianceSwap,
    SpanningMoment,
    group="market",
    version=1,
    settings=["spanning.grid_steps", "spanning.grid_width"],
)
def spanning_moments(
    smiles: SameDay[SmilePoint], rates: SameDay[ImpliedRate], method: Method
) -> tuple[pl.DataFrame, pl.DataFrame]:
    return spanning.span_slices(smiles, rates, method)
