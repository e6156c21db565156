"""Polygon's snapshots of an option chain, as JSON or as a frame made of it. Times are in nanoseconds."""

from sdf_assets.ingest.vendors.layout import Layout

LAYOUTS = [
    Layout(
        "Polygon",
        "detailsticker|detailsstrikeprice",
        {
            "quote_time": "lastquotelastupdated",
            "symbol": "detailsticker ticker",
            "expiry": "detailsexpirationdate",
            "option_type": "detailscontracttype",
            "strike": "detailsstrikeprice",
            "style": "detailsexercisestyle",
            "bid": "lastquotebid",
            "ask": "lastquoteask",
            "volume": "dayvolume sessionvolume",
            "underlying": "underlyingassetticker",
            "index_level": "underlyingassetvalue underlyingassetprice",
        },
        clock="UTC",
    )
]
