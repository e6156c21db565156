"""Investing.com's history of an index, from its sites in the larger European and Asian languages."""

from sdf_assets.ingest.vendors.layout import levels_layout

LAYOUTS = [
    levels_layout("Investing.com closes", "date price change|vol|open", {"close": "close price"}),
    levels_layout(
        "Investing.com closes",
        "vol zuletzt|dernier|último|ultimo",
        {"trade_date": "datum date fecha data", "close": "zuletzt dernier último ultimo"},
        date_order="dmy",
    ),
    levels_layout(
        "Investing.com closes",
        "変化率|前日比|변동|涨跌幅|升跌",  # the change in percent
        {"trade_date": "日付 日付け 날짜 日期", "close": "終値 종가 收盘 收市"},
    ),
]
