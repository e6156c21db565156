"""The Taiwan Futures Exchange's daily option reports, with Chinese or English headings.

A contract is named by its month, as in 202403, or its week, as in 202403W1. Newer files add its expiry date.
"""

from dataclasses import replace

import polars as pl

from sdf_assets.ingest.vendors.layout import Layout, RowRule

_MONTH = "到期月份週別 contractmonthweek"


def _with_expiry_dates(rows: pl.DataFrame) -> pl.DataFrame:
    """Use the expiry date in the rows that have one, as a typhoon can move it."""
    if not {"expiry", "expiry_date"} <= set(rows.columns):
        return rows
    day, month = (pl.col(name).cast(pl.String) for name in ("expiry_date", "expiry"))
    return rows.with_columns(expiry=pl.when(day.str.contains(r"\d")).then(day).otherwise(month))


_QUOTES = Layout(
    "TAIFEX",
    _MONTH.replace(" ", "|"),
    {
        "trade_date": "交易日期 日期 date tradedate",
        "underlying": "契約 契約代號 契約代碼 商品 商品代號 contract",
        "expiry": _MONTH,
        "expiry_date": "契約到期日",
        "option_type": "買賣權 callput",
        "strike": "履約價 strikeprice",
        "bid": "最後最佳買價 bestbid",
        "ask": "最後最佳賣價 bestask",
        "mid": "",
        "volume": "成交量 合計成交量 volume",
        "open_interest": "未沖銷契約數 未沖銷契約量 openinterest oi",
    },
    call_labels=("買權",),
    put_labels=("賣權",),
    row_rules=(
        RowRule(
            "交易時段 tradingsession",
            ("盤後", "after-hours", "after hours", "afterhours"),
            keeps=False,
            what_it_drops="of the night session",
        ),
    ),
    rewrite=_with_expiry_dates,
)

# Settlement prices serve only in a file that has no bids and asks.
LAYOUTS = [_QUOTES, replace(_QUOTES, columns=_QUOTES.columns | {"mid": "結算價 settlementprice"})]
