"""ThetaData's end-of-day reports, from versions 2 and 3 of its API."""

from sdf_assets.ingest.vendors.layout import TRADE_DATE, Layout

LAYOUTS = [
    Layout("ThetaData v2", "right msofday", {"underlying": ""}, thousandths="strike"),
    Layout(
        "ThetaData",
        "right|contractright created|timestamp",
        {
            "trade_date": f"created timestamp {TRADE_DATE}",
            "symbol": "symbol contractsymbol",
            "expiry": "expiration contractexpiration",
            "strike": "strike contractstrike",
            "option_type": "right contractright",
        },
    ),
]
