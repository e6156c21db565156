"""The screens that judge each quote on its own."""

from typing import ClassVar

import polars as pl

from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.quotes import Quote
from sdf_assets.tables.schema import ContractRow, Plotted, column
from sdf_core.market import screens
from sdf_core.method import Method

QUOTE_COLUMNS = [*Quote.key_columns(), "bid", "ask", "mid", "volume", "open_interest"]


class CleanQuote(ContractRow, table=True):
    """Each quote's price, and the verdict of the maturity, spread and liquidity screens."""

    __tablename__ = "clean_chains"
    plotted: ClassVar[Plotted] = {"clean_quotes": "count_if(rejected_by IS NULL)"}

    price: float | None = column("The mid, rounded to 1e-6.")
    rejected_by: str | None = column("The first screen that failed; NULL for a clean quote.")


@derived(
    CleanQuote,
    group="market",
    version=1,
    settings=[
        "market.am_hours",
        "screens.min_days",
        "screens.max_ask_to_bid",
        "screens.min_volume",
        "screens.min_open_interest",
    ],
    columns={Quote: QUOTE_COLUMNS},
)
def clean_chains(quotes: SameDay[Quote], method: Method) -> pl.DataFrame:
    return screens.clean_chains(quotes, method)
