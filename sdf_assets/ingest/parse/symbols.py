"""Option symbols, which give root, expiry, type and strike."""

import polars as pl

# SPXW220610C00800000, padded or not, and OptionMetrics' SPX 160318C1000000.
_OCC = r"^(?:O:)?[.^_]?(?<root>\d?[A-Z]+\d?) *(?<day>\d{6})(?<side>[CP])(?<strike>\d{3,9})$"
# Cboe's until 2018, as in "11 Feb 1300.00 (SPX1119B1300-E)": year, day, and a letter for month and type.
_CBOE = (
    r"(?:^|\()(?<root>[A-Z]+\d?)(?<year>\d\d)(?<day>\d\d)(?<month>[A-X])(?<strike>\d+(?:\.\d+)?)(?:-\w+)?\)?$"
)
_TICKER = r"^[\^_$.]?([A-Z]{1,6})$"
_MONTH_LETTERS = {
    letter: f"{position % 12 + 1:02}" for position, letter in enumerate("ABCDEFGHIJKLMNOPQRSTUVWX")
}


def parse_symbols(symbols: pl.Series, or_tickers: bool = False) -> pl.DataFrame:
    """root, expiry, is_put and strike, each null where the symbol does not say.

    With `or_tickers`, bare letters are a root. Otherwise they are a symbol from before 2010.
    """
    text = symbols.cast(pl.String).str.strip_chars(' \t"').str.to_uppercase().to_frame("text")
    parsed = _parts(text, _OCC).select(
        "root",
        expiry=_expiry(pl.col("day")),
        is_put=pl.col("side") == "P",
        strike=pl.col("strike").cast(pl.Float64, strict=False) / 1000,
    )
    if parsed["root"].null_count() == symbols.null_count():
        return parsed
    month = pl.col("month").replace_strict(_MONTH_LETTERS, default=None, return_dtype=pl.String)
    older = _parts(text, _CBOE).select(
        "root",
        expiry=_expiry(pl.col("year") + month + pl.col("day")),
        is_put=pl.col("month") > "L",
        strike=pl.col("strike").cast(pl.Float64, strict=False),
    )
    parsed = parsed.select(
        pl.when(pl.col("root").is_null()).then(older[n]).otherwise(n).alias(n) for n in older.columns
    )
    tickers = text["text"].str.extract(_TICKER)
    return parsed.with_columns(pl.col("root").fill_null(tickers)) if or_tickers else parsed


def _parts(text: pl.DataFrame, pattern: str) -> pl.DataFrame:
    return text["text"].str.extract_groups(pattern).struct.unnest()


def _expiry(yymmdd: pl.Expr) -> pl.Expr:
    return yymmdd.str.to_date("%y%m%d", strict=False)
