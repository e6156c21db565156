"""The quotes that the outlier screen rejected, in a table small enough for the snapshot."""

from typing import ClassVar

import polars as pl

from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.schema import Plotted, SliceRow, column, key
from sdf_assets.tables.smiles import SmilePoint
from sdf_core.market import verdicts


class OutlierQuote(SliceRow, table=True):
    """Each quote that was rejected as an outlier, and why."""

    __tablename__ = "outlier_quotes"
    plotted: ClassVar[Plotted] = {"outliers": "count(*)"}

    strike: float = key("In index points.")
    option_type: str = key("C or P.")
    price: float = column("The mid.")
    expected_price: float | None = column("Its price on the smile of the slice's other quotes.")
    reason: str = column("A sentence that names the quote and says what is wrong with it.")


@derived(OutlierQuote, group="market", version=1)
def outlier_quotes(smiles: SameDay[SmilePoint], rates: SameDay[ImpliedRate]) -> pl.DataFrame:
    return verdicts.outlier_quotes(smiles, rates)
