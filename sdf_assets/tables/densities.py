"""The risk-neutral densities, from which the joint SDF and every forecast distribution start."""

from typing import ClassVar

import polars as pl
from sqlalchemy import ARRAY, Double

from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.schema import DayRow, Plotted, column, key
from sdf_assets.tables.smiles import SmilePoint
from sdf_assets.tables.spanning_moments import VarianceSwap
from sdf_assets.tables.term_structures import HorizonTerm
from sdf_core.market.horizon_densities import horizon_densities
from sdf_core.market.slices import join_slices
from sdf_core.method import Method


class Density(DayRow, table=True):
    """The risk-neutral density at each horizon, as a mixture of 29 fixed normal distributions of z."""

    __tablename__ = "densities"
    plotted: ClassVar[Plotted] = {"densities": "count(shares)"}

    horizon_days: int = key("The horizon, in calendar days.")
    scale: float | None = column("s = √(Vτ), so that z = log(S/F)/s.")
    shares: list[float] | None = column("The weight of each of the 29 components.", sa_type=ARRAY(Double))
    discount: float | None = column("The discount factor D.")
    extrapolated: bool | None = column("The shape is that of a slice on one side only.")
    overnight: bool = column("The day's prices look overnight.")
    status: str = column("ok, or why the density is missing.")


@derived(Density, group="market", version=1, settings=["estimation.horizons", "spanning.max_stretch"])
def densities(
    terms: SameDay[HorizonTerm],
    rates: SameDay[ImpliedRate],
    swaps: SameDay[VarianceSwap],
    smiles: SameDay[SmilePoint],
    method: Method,
) -> pl.DataFrame:
    return horizon_densities(terms, join_slices(rates, swaps), smiles, method)
