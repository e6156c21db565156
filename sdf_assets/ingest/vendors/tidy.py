"""The tables that users write themselves, with the usual names for their columns."""

from sdf_assets.ingest.vendors.layout import QUOTE_COLUMNS, Layout, both_sides, levels_layout, side_by_side

LAYOUTS = [
    Layout("tidy", from_vendor=False),
    Layout(
        "tidy, one row a strike",
        "callbid|callmid",
        both_sides(
            bid="{side}bid",
            ask="{side}ask",
            mid="{side}mid",
            volume="{side}volume",
            open_interest="{side}openinterest",
        ),
        from_vendor=False,
    ),
    Layout(
        "tidy, calls beside puts",
        "bid1 ask1",
        side_by_side(bid="bid", ask="ask", volume="volume", open_interest=QUOTE_COLUMNS["open_interest"])
        | {"expiry": f"{QUOTE_COLUMNS['expiry']} exp"},
        from_vendor=False,
    ),
    levels_layout("index levels"),
]
