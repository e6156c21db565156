"""What became of each day's quotes."""

from typing import ClassVar

import polars as pl

from sdf_assets.tables.clean_chains import CleanQuote
from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.schema import DayRow, Plotted, column, key
from sdf_assets.tables.smiles import SmilePoint
from sdf_core.market import verdicts


class ScreenCount(DayRow, table=True):
    """How many of each day's quotes were kept, and how many each screen rejected."""

    __tablename__ = "screen_counts"
    plotted: ClassVar[Plotted] = {"share_kept": "sum(n_quotes) FILTER (screen = 'kept') / sum(n_quotes)"}

    screen: str = key("The screen's name, or kept.")
    n_quotes: int = column("Quotes.")


@derived(ScreenCount, group="market", version=1)
def screen_counts(
    clean: SameDay[CleanQuote], rates: SameDay[ImpliedRate], smiles: SameDay[SmilePoint]
) -> pl.DataFrame:
    return verdicts.screen_counts(clean, rates, smiles)
