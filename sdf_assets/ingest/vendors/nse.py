"""The daily file (bhavcopy) of India's National Stock Exchange: all underlyings, futures and options.

It has no bids or asks. The settlement price of a contract that did not trade comes from a model, and on an
expiry day it is the index's level, so the close of the contracts that traded is used. The exchange's
history of single contracts has the old layout's columns under longer names.
"""

from sdf_assets.ingest.vendors.layout import Layout

LAYOUTS = [
    Layout(
        "NSE bhavcopy",
        "strikepr|settleprice contracts|noofcontracts|numberofcontracts",
        {
            "trade_date": "timestamp date",
            "expiry": "expirydt expiry",
            "option_type": "optiontyp optiontype",
            "strike": "strikepr strikeprice",
            "mid": "close",
            "volume": "contracts noofcontracts numberofcontracts",
            "index_level": "underlyingvalue",
            "underlying": "symbol",
            "symbol": "",
        },
        closing_prices=True,
        date_order="dmy",
    ),
    Layout(
        "NSE bhavcopy, UDiFF",
        "strkpric ttltradgvol",
        {
            "trade_date": "traddt",
            "expiry": "fininstrmactlxprydt xprydt",
            "option_type": "optntp",
            "strike": "strkpric",
            "mid": "clspric",
            "volume": "ttltradgvol",
            "open_interest": "opnintrst",
            "underlying": "tckrsymb",
            "index_level": "undrlygpric",
        },
        closing_prices=True,
        date_order="dmy",
    ),
]
