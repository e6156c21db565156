"""Each slice's implied volatilities."""

from typing import ClassVar

import polars as pl

from sdf_assets.tables.clean_chains import CleanQuote
from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.schema import ContractRow, Plotted, column
from sdf_core.market import outliers, smile
from sdf_core.method import Method


class SmilePoint(ContractRow, table=True):
    """Implied volatility of each clean out-of-the-money quote, and the verdict of the last screens."""

    __tablename__ = "smiles"
    plotted: ClassVar[Plotted] = {"quotes_kept": "count_if(rejected_by IS NULL)"}

    price: float = column("The mid.")
    volatility: float | None = column("Black implied volatility, a year; NULL for an in-the-money outlier.")
    rejected_by: str | None = column("The screen that failed; NULL for a point of the smile.")
    stand_in: float | None = column(
        "The volatility that the smile uses in place of a faulty price's, if any."
    )


@derived(
    SmilePoint,
    group="market",
    version=1,
    settings=[outliers.screen_version, "screens.monotonicity", "screens.min_quotes_per_side"],
)
def smiles(clean: SameDay[CleanQuote], rates: SameDay[ImpliedRate], method: Method) -> pl.DataFrame:
    return smile.smiles(clean, rates, method)
