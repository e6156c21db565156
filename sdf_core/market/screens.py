"""The screens that judge a quote by itself: maturity, spread and liquidity."""

import polars as pl

from sdf_core.columns import QUOTE_KEY, SCREEN
from sdf_core.market.arrays import Labels, slice_days, slice_runs
from sdf_core.method import Method

VERDICTS = Labels(SCREEN.categories.to_list(), SCREEN)


def clean_chains(quotes: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Each quote's price, and the first screen that it fails.

    The price is the mid, rounded so that equal prices compare equal. A screen passes every quote of a file
    that lacks its columns.
    """
    screens, slices = method.screens, slice_runs(quotes)
    too_short = slice_days(slices.codes, method.market.am_hours) < screens.min_days
    bid, ask, price = pl.col("bid"), pl.col("ask"), pl.col("price")
    two_sided = bid.is_not_null() | ask.is_not_null()
    mid = pl.when(two_sided).then((bid + ask) / 2).otherwise("mid").round(6)
    failures = [
        ("too_short", pl.lit(pl.Series(slices.for_each_row(too_short)))),
        ("no_bid", two_sided & (bid <= 0).fill_null(True)),
        ("crossed", two_sided & (ask < bid).fill_null(True)),
        ("wide_spread", ask >= screens.max_ask_to_bid * bid),
        ("no_bid", (price <= 0).fill_null(True)),
        ("no_volume", pl.col("volume") < screens.min_volume),
        ("no_open_interest", pl.col("open_interest") < screens.min_open_interest),
    ]
    verdict = pl.coalesce(pl.when(fails).then(pl.lit(name, SCREEN)) for name, fails in failures)
    priced = quotes.with_columns(price=mid).with_columns(pl.when(price.is_finite()).then(price))
    return priced.select(*QUOTE_KEY, "price", rejected_by=verdict)
