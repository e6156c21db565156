"""The tables that users write themselves, with the usual names for their columns."""

from sdf_assets.ingest.vendors.layout import Layout, both_sides, levels_layout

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
    levels_layout("index levels"),
]
