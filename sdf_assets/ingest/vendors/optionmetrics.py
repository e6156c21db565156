"""OptionMetrics' IvyDB. Users export any subset of its columns."""

from sdf_assets.ingest.vendors.layout import Layout

LAYOUTS = [
    Layout(
        "OptionMetrics",
        "exdate|cpflag|secid|bestoffer",
        {
            "am_settlement": "amsettlement",
            "secid": "secid securityid",
            "contract": "optionid",
            "deliverable": "ssflag specialsettlement",
        },
        thousandths="strikeprice",
    )
]
