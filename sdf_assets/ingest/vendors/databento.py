"""Databento's best bids and offers for OPRA, as CSV or JSON with symbols.

Prices are whole numbers of 1e-9 unless they were asked for in points. The largest 64-bit integer is no price.
"""

from sdf_assets.ingest.vendors.layout import Layout

LAYOUTS = [
    Layout(
        "Databento",
        "bidpx00|bidpx tsrecv|tsevent|hdtsevent",
        {
            "trade_date": "tsrecv tsevent hdtsevent",
            "symbol": "symbol rawsymbol",
            "bid": "bidpx00 bidpx",
            "ask": "askpx00 askpx",
        },
        in_billionths=True,
    )
]
