"""Cboe's delayed quotes, as JSON."""

from sdf_assets.ingest.vendors.layout import TRADE_DATE, Layout

LAYOUTS = [
    Layout(
        "Cboe JSON",
        "option",
        {
            "symbol": "option",
            "trade_date": f"datalasttradetime {TRADE_DATE}",
            "saved_at": "timestamp",
            "underlying": "datasymbol symbol",
            "index_level": "datacurrentprice dataclose currentprice",
        },
        clock="UTC",
    )
]
