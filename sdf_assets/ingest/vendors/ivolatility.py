"""iVolatility's raw option prices. Its column settlement is a price, not AM or PM."""

from sdf_assets.ingest.vendors.layout import Layout

LAYOUTS = [
    Layout(
        "iVolatility",
        "callput optionsymbol",
        {
            "underlying": "symbol stocksymbol",
            "symbol": "optionsymbol",
            "expiry": "optionexpiration expiration expirationdate",
            "index_level": "stockpriceclose unadjustedstockprice unadjusted underlyingprice adjustedclose",
            "settlement": "",
        },
    )
]
