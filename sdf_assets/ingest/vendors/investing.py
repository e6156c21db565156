"""Investing.com's history of an index, in English, German, French, Spanish, Italian or Portuguese."""

from sdf_assets.ingest.vendors.layout import levels_layout

LAYOUTS = [
    levels_layout("Investing.com closes", "date price change|vol|open", {"close": "close price"}),
    levels_layout(
        "Investing.com closes",
        "vol zuletzt|dernier|último|ultimo",
        {"trade_date": "datum date fecha data", "close": "zuletzt dernier último ultimo"},
        date_order="dmy",
    ),
]
