"""Notice a column of dates that holds each contract's last trade, and not the day of its quote.

Read as trade dates, they would spread one day's prices over earlier days, and restate those.
"""

import numpy as np
import polars as pl

from sdf_assets.ingest.parse.reading import Reading, day_of
from sdf_assets.ingest.parse.rows import Rows

_CONTRACT = ["expiry", "is_pm", "strike", "is_put"]
_FEWEST_STRIKES = 4


def check_not_last_trades(rows: Rows, reading: Reading) -> None:
    """In a history, contracts come again. Here none does, and a call and its put have different dates."""
    if rows["trade_date"].min() == rows["trade_date"].max():
        return
    quotes = pl.DataFrame(
        {name: np.ascontiguousarray(rows[name]) for name in ("table", "trade_date", *_CONTRACT)}
    )
    for (table,), own in quotes.group_by("table", maintain_order=True):
        n_days = pl.col("trade_date").n_unique()
        if (own.group_by(_CONTRACT).agg(n_days)["trade_date"] > 1).any():
            continue
        if (own.group_by(_CONTRACT[:-1]).agg(n_days)["trade_date"] > 1).sum() >= _FEWEST_STRIKES:
            first, last = own["trade_date"].sort().gather([0, -1])
            raise reading.tables[table].refusal(
                f"its dates run from {day_of(first)} to {day_of(last)}, but no contract comes twice. "
                "They look like the days of the contracts' last trades, not of the quotes. Map trade_date to "
                "the column of the quotes' date, or remove the column and pass --trade-date YYYY-MM-DD."
            )
