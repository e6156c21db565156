"""What each vendor's columns mean. A vendor is one file here, which declares LAYOUTS, and one line below."""

from importlib import import_module

from sdf_assets.ingest.vendors.layout import Layout

# A table is read by the first layout that fits it, so those that fit almost anything come last.
VENDORS = [
    "optionmetrics",
    "cboe_table",
    "cboe_json",
    "cboe_datashop",
    "optionsdx",
    "schwab",  # It has a column optionRoot too, by which the next is known.
    "deltaneutral",
    "ivolatility",
    "orats",
    "interactive_brokers",
    "thetadata",
    "yahoo",
    "nse",
    "taifex",
    "thinkorswim",
    "bloomberg",
    "barchart",
    "tradier",
    "polygon",
    "databento",
    "alpha_vantage",
    "investing",
    "tidy",
]


def layouts() -> list[Layout]:
    return [layout for vendor in VENDORS for layout in import_module(f"{__name__}.{vendor}").LAYOUTS]
