"""Alpha Vantage's option chains, as CSV or JSON. Only contractID tells SPX from SPXW."""

from sdf_assets.ingest.vendors.layout import Layout

LAYOUTS = [
    Layout(
        "Alpha Vantage", "contractid mark|bidsize|symbol", {"symbol": "contractid", "underlying": "symbol"}
    )
]
