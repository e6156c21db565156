"""ORATS' API replies and bulk files: one row a strike. Its stock price is a forward, and is not read."""

from sdf_assets.ingest.vendors.layout import Layout, both_sides

LAYOUTS = [
    Layout(
        "ORATS",
        "expirdate",
        {
            "expiry": "expirdate",
            "settlement": "expirytod",
            "index_level": "spotprice spotpx",
            "quoted_at": "snapshotdate",
            **both_sides(
                bid="{side}bidprice {s}bidpx",
                ask="{side}askprice {s}askpx",
                volume="{side}volume {s}volu",
                open_interest="{side}openinterest {s}oi",
                symbol="{s}opra",
            ),
        },
    )
]
