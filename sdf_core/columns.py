"""Keys, categories and names that all frames share."""

import polars as pl

DAYS_PER_YEAR = 365.0

SLICE_KEY = ["trade_date", "expiry", "settlement"]
QUOTE_KEY = [*SLICE_KEY, "strike", "option_type"]

# A constant maturity of a volatility surface is no contract, and has a `settlement` of its own. It is valued
# at the last close on or before its expiry.
SURFACE = "surface"
SETTLEMENT = pl.Enum(["AM", "PM", SURFACE])
OPTION_TYPE = pl.Enum(["C", "P"])

# Why a quote was rejected, in the order in which the screens apply. Implied rates use
# every quote that gets past the first four.
PRICE_SCREENS = ["too_short", "no_bid", "crossed", "wide_spread"]
SCREEN = pl.Enum(
    [
        *PRICE_SCREENS,
        "no_volume",
        "no_open_interest",
        "no_forward",
        "in_the_money",
        "no_volatility",
        "outlier",
        "not_monotone",
        "thin_slice",
    ]
)

# A chain as readers deliver it. `volume` and `open_interest` are null only where the source has no
# such column, `bid` and `ask` only where it has one price. `saved_late` marks a file saved after its
# trade date, which may hold overnight prices.
QUOTE_SCHEMA = pl.Schema(
    {
        "trade_date": pl.Date(),
        "expiry": pl.Date(),
        "settlement": SETTLEMENT,
        "strike": pl.Float64(),
        "option_type": OPTION_TYPE,
        "bid": pl.Float64(),
        "ask": pl.Float64(),
        "mid": pl.Float64(),
        "volume": pl.Int64(),
        "open_interest": pl.Int64(),
        "index_level": pl.Float64(),
        "saved_late": pl.Boolean(),
    }
)
INDEX_SCHEMA = pl.Schema({"trade_date": pl.Date(), "close": pl.Float64(), "settlement_value": pl.Float64()})
