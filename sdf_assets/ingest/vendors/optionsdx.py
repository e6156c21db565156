"""OptionsDX: one row a strike, with no ticker, root or open interest."""

from sdf_assets.ingest.vendors.layout import Layout, both_sides

LAYOUTS = [
    Layout(
        "OptionsDX",
        "cbid|pbid",
        {
            "trade_date": "quotedate quotereadtime quoteunixtime",
            "quoted_at": "quotereadtime quoteunixtime",
            "expiry": "expiredate expireunix",
            **both_sides(bid="{s}bid", ask="{s}ask", volume="{s}volume"),
        },
        last_trading_days=True,
    )
]
