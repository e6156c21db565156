"""Option chains from the API of Schwab and, before it, of TD Ameritrade.

The JSON lists contracts by side, expiry and strike. Its tradeDate is a contract's last trade, or null.
"""

import polars as pl

from sdf_assets.ingest.vendors.layout import Layout, rewritten


def _in_the_usual_words(rows: pl.DataFrame) -> pl.DataFrame:
    """Schwab can give an open interest of 0 for every option of an index, which means that it is unknown."""
    if "open_interest" in rows.columns and all(
        count in (0, "0") for count in rows["open_interest"].to_list()
    ):
        rows = rows.drop("open_interest")
    return rewritten(rows, "settlement", lambda flag: flag.replace({"A": "AM", "P": "PM"}))


LAYOUTS = [
    Layout(
        "Schwab or TD Ameritrade",
        "putcall quotetimeinlong|tradetimeinlong|totalvolume",
        {
            "trade_date": "quotedate date",
            "quote_time": "quotetimeinlong",
            "last_trade": "tradetimeinlong",
            "bid": "bid bidprice",
            "ask": "ask askprice",
            "volume": "totalvolume",
            "settlement": "settlementtype",
            "style": "exercisetype",
            "deliverable": "nonstandard isnonstandard",
            "underlying": "underlyingsymbol",
        },
        clock="UTC",
        rewrite=_in_the_usual_words,
    )
]
