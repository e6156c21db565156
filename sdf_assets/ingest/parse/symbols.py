"""Option symbols, which give root, expiry, type and strike."""

import polars as pl

_ROOT = r"(?<root>\d?[A-Z]+\d?)"
_POINTS = r"(?<strike>\d+(?:\.\d+)?)"
_MONTH_OF_LETTER = {letter: f"{place % 12 + 1:02}" for place, letter in enumerate("ABCDEFGHIJKLMNOPQRSTUVWX")}
_TICKER = r"^[\^_$.]?([A-Z]{1,6})(?:\.X)?$"

_root, _day, _strike = pl.col("root"), pl.col("day"), pl.col("strike").cast(pl.Float64, strict=False)


def _terms(
    day: pl.Expr = _day,
    form: str = "%y%m%d",
    root: pl.Expr = _root,
    strike: pl.Expr = _strike,
    is_put: pl.Expr | None = None,
) -> dict[str, pl.Expr]:
    return {
        "root": root,
        "expiry": day.str.to_date(form, strict=False),
        "is_put": pl.col("side") == "P" if is_put is None else is_put,
        "strike": strike,
    }


# Each form's pattern, and how its groups give the terms. The first that matches a symbol reads it.
_FORMS = {
    # OCC's SPXW220610C00800000, padded or not, and OptionMetrics' SPX 160318C1000000, in thousandths.
    rf"^(?:O:)?[\^_]?{_ROOT} *(?<day>\d{{6}})(?<side>[CP])(?<strike>\d{{3,9}})$": _terms(
        strike=_strike / 1000
    ),
    rf"^\.{_ROOT} *(?<day>\d{{6}})(?<side>[CP])(?<strike>\d{{7,9}})$": _terms(strike=_strike / 1000),
    # thinkorswim's .SPXW240322C4000.
    rf"^\.{_ROOT}(?<day>\d{{6}})(?<side>[CP]){_POINTS}$": _terms(),
    # TD Ameritrade's SPXW_032224C4000.
    rf"^{_ROOT}_(?<day>\d{{6}})(?<side>[CP]){_POINTS}$": _terms(form="%m%d%y"),
    # Barchart's $SPX|20240322|4000.00WC, in which W marks a weekly.
    rf"^\$?{_ROOT}\|(?<day>\d{{8}})\|{_POINTS}(?<weekly>W?)(?<side>[CP])$": _terms(
        form="%Y%m%d", root=_root + pl.col("weekly")
    ),
    # Bloomberg's SPXW 3/22/24 C4000 and SPXW US 03/22/24 C4000 Index.
    rf"^(?<root>\w+) +(?:\w\w +)?(?<day>\d\d?/\d\d?/\d\d) +(?<side>[CP]){_POINTS}?(?: +[A-Z]+)?$": _terms(
        form="%m/%d/%y"
    ),
    # Cboe's until 2018, as in "11 Feb 1300.00 (SPX1119B1300-E)": year, day, and a letter for month and type.
    rf"(?:^|\()(?<root>[A-Z]+\d?)(?<year>\d\d)(?<day>\d\d)(?<month>[A-X]){_POINTS}(?:-\w+)?\)?$": _terms(
        pl.col("year") + pl.col("month").replace_strict(_MONTH_OF_LETTER, default=None) + _day,
        is_put=pl.col("month") > "L",
    ),
}


def parse_symbols(symbols: pl.Series, or_tickers: bool = False) -> pl.DataFrame:
    """root, expiry, is_put and strike, each null where the symbol does not say.

    With `or_tickers`, bare letters are a root. Otherwise they are a symbol from before 2010.
    """
    text = symbols.cast(pl.String).str.strip_chars(' \t"').str.to_uppercase()
    if (text.str.len_bytes() != text.str.len_chars()).any():
        text = text.str.normalize("NFKC").str.strip_chars()
    tickers = text.str.extract(_TICKER)
    n_without_terms = text.null_count() + tickers.count()
    forms = (text.str.extract_groups(form).struct.unnest().select(**terms) for form, terms in _FORMS.items())
    parsed = next(forms)
    while parsed["root"].null_count() > n_without_terms and (other := next(forms, None)) is not None:
        parsed = parsed.select(
            pl.when(_root.is_null()).then(other[name]).otherwise(name).alias(name) for name in other.columns
        )
    return parsed.with_columns(_root.fill_null(tickers)) if or_tickers else parsed
