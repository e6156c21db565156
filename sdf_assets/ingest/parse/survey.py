"""What must be known of a whole table before its rows can be dated. It takes a pass of its own."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from sdf_assets.ingest.parse.cells import NO_DAY

_CONTRACT = ["expiry", "strike", "is_put", "contract"]


def listing_keys(trade_date: np.ndarray, expiry: np.ndarray) -> np.ndarray:
    """One number for each pair of a trade date and an expiry."""
    return trade_date.astype(np.int64) << 16 | expiry


@dataclass(frozen=True)
class Survey:
    # The `listing_keys` of each trade date and expiry.
    listed: np.ndarray
    # The days on which the chain was downloaded, where each quote has the time of its own last change.
    download_days: list[int]

    @classmethod
    def of(cls, batches: Iterable[pl.DataFrame]) -> Self:
        """Each batch has a trade_date, an expiry, a strike, is_put and a contract for each quote."""
        listed: set[int] = set()
        n_quotes: Counter[int] = Counter()
        last_quotes = []
        for quotes in batches:
            quotes = quotes.filter(pl.col("trade_date") != NO_DAY)
            listed.update(
                np.unique(listing_keys(quotes["trade_date"].to_numpy(), quotes["expiry"].to_numpy()))
            )
            n_quotes.update(dict(quotes["trade_date"].value_counts().iter_rows()))
            last_quotes.append(quotes)
            last_quotes = [pl.concat(last_quotes).group_by(_CONTRACT).max().select(quotes.columns)]
        days = _download_days(n_quotes, last_quotes[0]) if n_quotes else []
        return cls(np.array(sorted(listed), np.int64), days)


def _download_days(n_quotes: Counter[int], last_quotes: pl.DataFrame) -> list[int]:
    """A download holds a few quotes that have not changed for days, and those make no day of their own.

    An earlier day had a download if most of its contracts are quoted again later, or if it is a chain by
    itself: about as large as the last day's, with each call beside its put.
    """
    quoted_on = pl.col("trade_date")
    n_last = Counter(last_quotes["trade_date"])
    n_unpaired = Counter(
        last_quotes.filter(quoted_on < quoted_on.max().over("expiry", "strike"))["trade_date"]
    )
    n_on_last_day = n_quotes[max(n_quotes)]
    return [
        day
        for day, n in sorted(n_quotes.items())
        if n_last[day] < n / 2 or (n >= 0.8 * n_on_last_day and n_unpaired[day] < n / 10)
    ]
