"""Cboe DataShop. Its end-of-day files hold two snapshots, told apart by the ends of the columns' names."""

from sdf_assets.ingest.vendors.layout import Layout


def _columns(suffix: str, index_level: str = "") -> dict[str, str]:
    quotes = {"bid": "bid", "ask": "ask", "index_bid": "underlyingbid", "index_ask": "underlyingask"}
    return {field: name + suffix for field, name in quotes.items()} | {"index_level": index_level}


LAYOUTS = [
    Layout("Cboe DataShop", "bideod", _columns("eod")),
    Layout("Cboe DataShop, 15:45", "bid1545", _columns("1545", "activeunderlyingprice1545"), snapshot="1545"),
    Layout("Cboe DataShop, intervals", "quotedatetime underlyingbid", _columns("", "activeunderlyingprice")),
]
