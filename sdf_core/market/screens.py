"""The screens that judge a quote by itself: maturity, spread and liquidity."""

import numpy as np
import polars as pl

from sdf_core.columns import QUOTE_KEY, SCREEN
from sdf_core.compiled import compiled
from sdf_core.market.arrays import Flags, Floats, Labels, floats, slice_days, slice_runs
from sdf_core.method import Method

VERDICTS = Labels(SCREEN.categories.to_list(), SCREEN)
_PASSED = VERDICTS.null
_TOO_SHORT, _NO_BID, _CROSSED, _WIDE_SPREAD, _NO_VOLUME, _NO_OPEN_INTEREST = (
    VERDICTS[name]
    for name in ("too_short", "no_bid", "crossed", "wide_spread", "no_volume", "no_open_interest")
)


def clean_chains(quotes: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Each quote's price, and the first screen that it fails."""
    screens, slices = method.screens, slice_runs(quotes)
    too_short = slice_days(slices.codes, method.market.am_hours) < screens.min_days
    price, verdict = _screen(
        too_short.repeat(np.diff(slices.starts)),
        floats(quotes, "bid"),
        floats(quotes, "ask"),
        floats(quotes, "mid"),
        quotes.get_column("volume").to_numpy() < screens.min_volume,  # a count that is absent passes
        quotes.get_column("open_interest").to_numpy() < screens.min_open_interest,
        float(screens.max_ask_to_bid),
    )
    return pl.DataFrame(
        [
            *(quotes.get_column(name) for name in QUOTE_KEY),
            pl.Series("price", price, nan_to_null=True),
            VERDICTS.column("rejected_by", verdict),
        ]
    )


@compiled
def _screen(
    too_short: Flags,
    bids: Floats,
    asks: Floats,
    mids: Floats,
    no_volume: Flags,
    no_open_interest: Flags,
    max_ask_to_bid: float,
) -> tuple[Floats, np.ndarray]:
    prices, verdicts = np.empty(len(bids)), np.empty(len(bids), np.uint32)
    for i in range(len(bids)):
        bid, ask, mid = bids[i], asks[i], mids[i]
        two_prices = (bid == bid) | (ask == ask)
        # Rounding makes equal prices compare equal.
        price = np.rint(((bid + ask) / 2 if two_prices else mid) * 1e6) / 1e6
        priced = abs(price) < np.inf
        # Last screen first, so that the first to fail has the last word.
        verdict = _NO_OPEN_INTEREST if no_open_interest[i] else _PASSED
        verdict = _NO_VOLUME if no_volume[i] else verdict
        verdict = _NO_BID if (price <= 0) | (not priced) else verdict
        verdict = _WIDE_SPREAD if ask >= max_ask_to_bid * bid else verdict
        verdict = _CROSSED if two_prices & (not ask >= bid) else verdict
        verdict = _NO_BID if two_prices & (not bid > 0) else verdict
        verdicts[i] = _TOO_SHORT if too_short[i] else verdict
        prices[i] = price if priced else np.nan
    return prices, verdicts
