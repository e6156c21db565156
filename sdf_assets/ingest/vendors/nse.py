"""The daily file (bhavcopy) of India's National Stock Exchange: all underlyings, futures and options.

It has no bids or asks. The settlement price of a contract that did not trade comes from a model, and on an
expiry day it is the index's level, so the close of the contracts that traded is used.
"""

from sdf_assets.ingest.vendors.layout import Layout

LAYOUTS = [
    Layout(
        "NSE bhavcopy",
        "strikepr contracts",
        {
            "trade_date": "timestamp",
            "expiry": "expirydt",
            "option_type": "optiontyp optiontype",
            "strike": "strikepr",
            "mid": "close",
            "volume": "contracts",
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
