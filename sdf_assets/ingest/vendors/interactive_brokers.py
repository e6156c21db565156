"""Frames of quotes from Interactive Brokers' API, as ib_insync and ib_async name their columns.

A price of -1 means no quote. An index option that settles AM is dated by its last trading day.
"""

import polars as pl

from sdf_assets.ingest.vendors.layout import Layout

_ATTRIBUTES = {
    "underlying": "symbol",
    "expiry": "lastTradeDateOrContractMonth",
    "strike": "strike",
    "option_type": "right",
    "root": "tradingClass",
}


def _with_contracts_taken_apart(rows: pl.DataFrame) -> pl.DataFrame:
    """A frame of tickers holds each contract in one cell, as in Option(symbol='SPX', strike=4000.0, ...)."""
    if "symbol" not in rows.columns or "strike=" not in str(rows["symbol"][0]):
        return rows
    contract = pl.col("symbol").cast(pl.String)
    fields = {field: contract.str.extract(rf"\b{name}='?([^',)]+)") for field, name in _ATTRIBUTES.items()}
    fields["strike"] = fields["strike"].cast(pl.Float64, strict=False)
    return rows.with_columns(**fields).drop("symbol")


def _frame(marks: str, columns: dict[str, str]) -> Layout:
    return Layout(
        "Interactive Brokers",
        marks,
        columns
        | {"quote_time": "time timestamp", "index_level": "undprice modelgreeksundprice underlyingprice"},
        last_trading_days=True,
        rewrite=_with_contracts_taken_apart,
    )


LAYOUTS = [
    _frame(
        "lasttradedateorcontractmonth|localsymbol|tradingclass",
        {
            "expiry": "lasttradedateorcontractmonth expiry expiration",
            "symbol": "localsymbol",
            "underlying": "symbol",
            "root": "tradingclass",
        },
    ),
    _frame(
        "contract bidsize marketdatatype|mintick|prevbid|bidgreeks|modelgreeks|halted", {"symbol": "contract"}
    ),
]
