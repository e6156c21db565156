"""Files that were misread or refused, each with and without the mapping that its user tried."""

import io
import json
from datetime import date, timedelta

import polars as pl
import pytest
from pytest import approx

import sdfmon
from sdf_core.errors import UserError
from sdf_core.market.presets import PRESETS
from tests.ingest.known_chain import DAY, EXPIRIES, MONTHLIES, assert_prices, known_chain, plain
from tests.ingest.writers import CLOSES_WRITERS, WRITERS, barchart_footer, load, save
from tests.market.chains import chain

NIFTY, TXO = PRESETS["NIFTY"].market, PRESETS["TXO"].market
TWIN_NAMES = {"call_bid": "BID", "call_ask": "ASK", "put_bid": "BID", "put_ask": "ASK"}
MAPPINGS = {
    "barchart_stacked": {
        "expiry": "Exp Date",
        "strike": "Strike",
        "option_type": "Type",
        "bid": "Bid",
        "ask": "Ask",
    },
    "bloomberg_omon": {"call_bid": "Bid", "call_ask": "Ask", "put_bid": "Bid.1", "put_ask": "Ask.1"}
    | {"strike": "Strike", "symbol": "Ticker"},
    "thinkorswim": {"expiry": "Exp", "strike": "Strike", **TWIN_NAMES},
    "schwab": {"trade_date": "quoteTimeInLong", "symbol": "symbol", "bid": "bid", "ask": "ask"},
    "td_ameritrade": {"symbol": "symbol", "bid": "bid", "ask": "ask"},
    "tradier": {"symbol": "symbol", "bid": "bid", "ask": "ask"},
    "polygon": {"trade_date": "last_quote.last_updated", "symbol": "details.ticker"}
    | {"bid": "last_quote.bid", "ask": "last_quote.ask"},
    "interactive_brokers": {"trade_date": "time", "symbol": "localSymbol", "bid": "bid", "ask": "ask"},
    "databento": {"trade_date": "ts_recv", "symbol": "symbol", "bid": "bid_px_00", "ask": "ask_px_00"}
    | {"price_scale": 1e9},
    "tidy_side_by_side": {"trade_date": "Date", "expiry": "Exp", "strike": "Strike", **TWIN_NAMES},
}
with_and_without = pytest.mark.parametrize("is_mapped", [False, True])


def written(folder, name, quotes=None, file="download"):
    return save(folder, WRITERS[name].text(known_chain() if quotes is None else quotes), file)


def optionmetrics(quotes):
    return quotes.select(
        secid=108105,
        date="trade_date",
        exdate="expiry",
        cp_flag=pl.col("option_type").cast(pl.String),
        strike_price=pl.col("strike") * 1000,
        best_bid="bid",
        best_offer="ask",
        optionid=pl.int_range(pl.len()),
    )


def test_the_known_chain_gives_its_closed_forms():
    analysis = sdfmon.analyze(known_chain())
    assert analysis.implied_rates["forward"].to_list() == approx([5010.08, 5016.81, 5030.30], abs=0.02)
    month = analysis.term_structures.filter(horizon_days=30).row(0, named=True)
    assert (month["forward"], month["variance"] ** 0.5) == (approx(5014.40, abs=0.02), approx(0.2, abs=1e-4))
    martin = analysis.equity_premia.filter(signal="martin", horizon_days=30)
    assert martin["annualized"].item() == approx(0.0402, abs=1e-4)


@with_and_without
@pytest.mark.parametrize("name", MAPPINGS)
def test_a_vendors_file_gives_the_known_chain(tmp_path, name, is_mapped):
    loaded = load(written(tmp_path, name), mappings=[MAPPINGS[name]] * is_mapped)
    assert loaded.layouts == ["mapped table" if is_mapped else WRITERS[name].layout]
    assert_prices(loaded)


def test_one_name_for_both_sides_never_gives_the_calls_prices_to_the_puts(tmp_path):
    path = save(tmp_path, "Date,Exp,BID,ASK,Strike\n2024-03-01,2024-03-22,1,2,4000\n")
    with pytest.raises(UserError, match="no column for"):
        load(path, mappings=[MAPPINGS["tidy_side_by_side"]])


@with_and_without
@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("nse_old", "TIMESTAMP EXPIRY_DT OPTION_TYP STRIKE_PR CLOSE SYMBOL"),
        ("nse_udiff", "TradDt XpryDt OptnTp StrkPric ClsPric TckrSymb"),
    ],
)
def test_nse_with_a_futures_row(tmp_path, name, columns, is_mapped):
    fields = ["trade_date", "expiry", "option_type", "strike", "mid", "underlying"]
    quotes = known_chain((date(2024, 3, 28), date(2024, 4, 25)))
    path = save(tmp_path, WRITERS[name].text(quotes).replace("SPX", "NIFTY"))
    loaded = load(path, NIFTY, mappings=[dict(zip(fields, columns.split(), strict=True))] * is_mapped)
    assert loaded.quotes.select("expiry", "mid").equals(quotes.select("expiry", "mid"))
    assert loaded.notes.startswith("Left out: 1 of futures")


@with_and_without
@pytest.mark.parametrize("expiry", ["契約到期日", "到期月份(週別)"])
def test_taifex_gives_its_regular_session(tmp_path, expiry, is_mapped):
    quotes = known_chain((date(2024, 3, 20), date(2024, 4, 17)))
    text = WRITERS["taifex"].text(quotes).decode("cp950").replace("SPX", "TXO")
    text = text if expiry == "契約到期日" else text.replace("契約到期日", "")
    mapping = {"trade_date": "交易日期", "expiry": expiry, "strike": "履約價", "option_type": "買賣權"}
    mapping |= {"bid": "最後最佳買價", "ask": "最後最佳賣價", "call_labels": ["買權"], "put_labels": ["賣權"]}
    loaded = load(save(tmp_path, text.encode("cp950")), TXO, mappings=[mapping] * is_mapped)
    assert_prices(loaded, quotes)
    assert "164 of the night session" in loaded.notes


def test_taifex_in_english_with_weekly_codes(tmp_path):
    """28 February 2024 was a holiday in Taiwan, and contracts then expire on the next trading day."""
    codes = {"202402W4": "2024-02-29", "202403W1": "2024-03-06", "202403F3": "2024-03-15"}
    text = "Date,Contract,Contract Month(Week),Strike Price,Call/Put,Best Bid,Best Ask,Trading Session\n"
    for session, ask in (("Regular", 2), ("After-Hours", 3)):
        text += "".join(f"2024/02/23,TXO,{code},18000,Call,1,{ask},{session}\n" for code in codes)
    quotes = load(save(tmp_path, text), TXO).quotes
    assert [(str(day), ask) for day, ask in quotes.select("expiry", "ask").rows()] == [
        (day, 2) for day in codes.values()
    ]


def test_barchart_with_one_expiry(tmp_path):
    quotes = known_chain(EXPIRIES[1:2])
    with pytest.raises(UserError, match=r"no column for expiry.*--expiry"):
        load(path := written(tmp_path, "barchart_side_by_side", quotes))
    assert_prices(load(path, expiry=EXPIRIES[1]), quotes)


def test_barcharts_name_gives_expiry_cycle_and_ticker(tmp_path):
    quotes = known_chain(MONTHLIES[:1])
    name = "$spx-options-exp-2024-03-15-weekly-show-all-side-by-side-03-02-2024.csv"
    loaded = load(written(tmp_path, "barchart_side_by_side", quotes, name))
    assert_prices(loaded, quotes)
    assert "no expiry, so 2024-03-15 was taken from the file's name" in loaded.notes
    monthly = written(tmp_path, "barchart_side_by_side", quotes, name.replace("weekly", "monthly"))
    assert load(monthly).quotes["settlement"].unique().to_list() == ["AM"]
    with pytest.raises(UserError, match=r"another underlying \(RUT\)"):
        load(written(tmp_path, "barchart_side_by_side", quotes, name.replace("spx", "rut")))


@pytest.mark.parametrize(("added", "padding"), [("", ""), ("", ","), (",Notes", ",,mine")])
def test_barchart_with_a_heading_that_its_rows_lack(tmp_path, added, padding):
    text = f'Strike,Bid,Ask,Last,"Open Int","Volume Open Interest Ratio",IV,Type,"Last Trade"{added}\n'
    text += f'"4,000.00",1.5,2,0,7,20%,Put,N/A{padding}\n' + barchart_footer(DAY)
    quotes = load(save(tmp_path, text), expiry=EXPIRIES[0]).quotes
    assert quotes.select("option_type", "bid", "open_interest").rows() == [("P", 1.5, 7)]


def test_a_table_with_the_puts_on_the_left(tmp_path):
    quotes = known_chain(EXPIRIES[:1])
    puts_first = quotes.sort("strike", "option_type", descending=[False, True])
    for name in ("barchart_side_by_side", "bloomberg_omon", "thinkorswim_with_codes"):
        assert_prices(load(written(tmp_path, name, puts_first), expiry=EXPIRIES[0]), quotes)


def test_thinkorswim_with_an_adjusted_section_and_a_day_first_title(tmp_path):
    text = WRITERS["thinkorswim"].text(known_chain()).replace("3/1/24", "1/3/24")
    loaded = load(save(tmp_path, text.replace("(35)  100", "(35)  19/100 (US$ 3616.11)")))
    assert_prices(loaded, known_chain(EXPIRIES[::2]))
    assert "82 with a non-standard deliverable" in loaded.notes


def test_bloomberg_is_dated_by_its_days_to_expiry_unless_the_user_says_otherwise(tmp_path):
    path = written(tmp_path, "bloomberg_omon")
    assert "2024-03-01 was counted back" in load(path).notes
    assert load(path, trade_date=date(2024, 2, 29)).days == [date(2024, 2, 29)]


def test_schwabs_open_interest_is_unknown_if_it_is_all_zero(tmp_path):
    quotes = known_chain().with_columns(open_interest=0)
    assert load(written(tmp_path, "schwab", quotes)).quotes["open_interest"].is_null().all()
    quotes[0, "open_interest"] = 1
    assert load(written(tmp_path, "schwab", quotes)).quotes["open_interest"].sum() == 1


def test_tradier_restates_no_earlier_day(tmp_path):
    """Neither old trades nor a few old quotes date a row."""
    document = json.loads(WRITERS["tradier"].text(known_chain()))
    for record in document["options"]["option"][:3]:
        record["bid_date"] = record["ask_date"] = record["ask_date"] - 86_400_000
    document["options"]["option"][5] |= {"bid_date": 0, "ask_date": 0}
    loaded = load(save(tmp_path, json.dumps(document)))
    assert_prices(loaded, known_chain()[3:])
    assert "3 last quoted on an earlier day" in loaded.notes


def test_downloads_of_two_days_in_one_file_keep_their_days(tmp_path):
    both = chain(known_chain(day=DAY - timedelta(1)), known_chain())
    assert_prices(load(written(tmp_path, "tradier", both)), both)


def test_last_trades_are_never_taken_for_the_quotes_dates(tmp_path):
    last_trade = pl.lit(DAY) - pl.duration(days=pl.int_range(pl.len()) % 3)
    table = plain().with_columns(trade_date=last_trade)
    with pytest.raises(UserError, match="look like the days of the contracts' last trades"):
        load(save(tmp_path, table))
    assert_prices(load(save(tmp_path, table.with_columns(quote_date=DAY))))
    assert_prices(load(save(tmp_path, table.with_columns(root_symbol=pl.lit("SPXW"))), trade_date=DAY))


@pytest.mark.parametrize("minus_one", ["-1.0", "(1.00)", "1.0-"])
def test_minus_one_is_no_bid(tmp_path, minus_one):
    loaded = load(save(tmp_path, plain().with_columns(pl.col("bid").replace("0.0", minus_one))))
    assert_prices(loaded)
    assert f"{len(known_chain().filter(bid=0))} placeholders" in loaded.notes


def test_alpha_vantage_gives_four_slices(tmp_path):
    quotes = chain(known_chain(MONTHLIES, "AM"), known_chain(MONTHLIES))
    records = json.loads(WRITERS["alpha_vantage"].text(quotes))["data"]
    assert_prices(load(save(tmp_path, pl.DataFrame(records))), quotes)


def test_am_and_pm_contracts_with_ids_but_no_roots_are_left_out_whole(tmp_path):
    twins = pl.concat([known_chain(MONTHLIES, "AM"), known_chain(MONTHLIES)])
    with pytest.raises(UserError, match=r"nothing usable.*AM and PM contracts cannot be told apart"):
        load(save(tmp_path, optionmetrics(twins)))
    assert_prices(load(save(tmp_path, optionmetrics(pl.concat([twins, known_chain()])))))


@pytest.mark.parametrize(
    ("form", "is_mapped"), [("%Y%m", False), ("%Y%m", True), ("%b %Y", False), ("%b-%y", True)]
)
def test_a_month_stands_for_its_monthly_expiry(tmp_path, form, is_mapped):
    quotes = known_chain(MONTHLIES, "AM")
    path = save(tmp_path, plain(quotes).with_columns(quotes["expiry"].dt.strftime(form)))
    assert_prices(
        load(path, mappings=[{"bid": "bid", "ask": "ask", "date_format": form}] * is_mapped), quotes
    )


def test_a_stock_is_not_taken_for_the_index(tmp_path):
    stock = plain(known_chain(spot=200.0))
    with pytest.raises(UserError, match=r"another underlying \(XYZ\)"):
        load(save(tmp_path, stock.with_columns(act_symbol=pl.lit("XYZ"))))
    assert "far too low for SPX" in load(save(tmp_path, stock.with_columns(name=pl.lit("XYZ")))).notes


def test_stata_dates_in_text(tmp_path):
    table = optionmetrics(known_chain()).with_columns(pl.col("date", "exdate").cast(pl.Int32) + 3653)
    assert table["date"][0] == 23436
    loaded = load(save(tmp_path, table))
    assert_prices(loaded)
    assert "days since 1960" in loaded.notes


def stata(table, **options):
    content = io.BytesIO()
    table.to_pandas().to_stata(
        content, write_index=False, convert_dates={"date": "td", "exdate": "td"}, **options
    )
    return content.getvalue()


@pytest.mark.parametrize("options", [{"version": 114}, {"version": 118, "convert_strl": ["cp_flag"]}])
def test_a_stata_file(tmp_path, monkeypatch, options):
    monkeypatch.setattr("sdf_assets.ingest.formats.stata.BATCH_ROWS", 100)
    content = stata(optionmetrics(known_chain()).cast({"best_bid": pl.Float32}), **options)
    assert_prices(load(save(tmp_path, content, "extract")))
    with pytest.raises(UserError, match="cut short"):
        load(save(tmp_path, content[: len(content) * 3 // 4], "extract"))


def test_the_long_texts_of_a_stata_file_are_limited(tmp_path):
    table = optionmetrics(known_chain()).with_columns(note=pl.col("optionid").cast(pl.String).str.zfill(3000))
    with pytest.raises(UserError, match="document_bytes"):
        load(save(tmp_path, stata(table, version=118)), limits={"document_bytes": 100_000})


def test_polygon_as_parquet_with_columns_of_objects(tmp_path):
    pages = map(json.loads, WRITERS["polygon"].text(known_chain()).splitlines())
    pl.DataFrame([record for page in pages for record in page["results"]]).write_parquet(tmp_path / "saved")
    assert_prices(load(tmp_path / "saved"))


def test_nses_history_of_contracts(tmp_path):
    text = (
        "Symbol,Date,Expiry,Option type,Strike Price,Close,Settle Price,No. of contracts,Underlying Value\n"
    )
    text += "NIFTY,01-Mar-2024,28-Mar-2024,PE,22000.00,150.5,151,12,22338.75\n"
    quotes = load(save(tmp_path, text), NIFTY).quotes
    assert quotes.select("option_type", "mid", "volume", "index_level").rows() == [("P", 150.5, 12, 22338.75)]


@pytest.mark.parametrize("mappings", [[], [{"trade_date": "Dates", "close": "PX_LAST.1"}]])
def test_bloombergs_closes_of_several_securities(tmp_path, mappings):
    text = ",NDX Index,,SPX Index,\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST\n2024-03-01,18059,18302,5098,5137\n"
    loaded = load(save(tmp_path, text), mappings=mappings)
    assert loaded.index_levels["close"].to_list() == [5137]
    assert (loaded.layouts == ["mapped table"]) == bool(mappings)


def test_optionmetrics_negative_closes(tmp_path):
    path = save(tmp_path, "secid,date,close\n108105,2024-01-10,5985.44\n108105,2024-01-11,-6079.31\n")
    assert load(path).index_levels["close"].to_list() == [5985.44, 6079.31]


def test_bloombergs_closes_of_another_security(tmp_path):
    text = CLOSES_WRITERS["bloomberg_closes"][1]([(date(2024, 6, 28), 11_900.5)])
    with pytest.raises(UserError, match=r"another underlying \(SPXT\)"):
        load(save(tmp_path, text.replace("SPX", "SPXT")))


@pytest.mark.parametrize(
    ("day", "listed", "expected"),
    [
        ("2012-03-01", "03-15 03-23", "03-16 AM, 03-23 PM"),
        ("2019-03-01", "03-14 03-15", "03-15 AM, 03-15 PM"),
        ("2019-03-01", "04-17", "04-18 AM"),  # the third Friday was Good Friday
        ("2024-03-01", "03-14 04-18", "03-15 AM, 04-19 AM"),
        ("2024-03-01", "03-14 03-15", "03-14 PM, 03-15 AM"),  # by then, Thursdays had weeklies
    ],
)
def test_optionsdx_dates_am_contracts_by_their_last_trading_day(tmp_path, day, listed, expected):
    day = date.fromisoformat(day)
    expiries = tuple(date.fromisoformat(f"{day.year}-{expiry}") for expiry in listed.split())
    quotes = load(written(tmp_path, "optionsdx", known_chain(expiries, day=day))).quotes
    slices = quotes.select("expiry", "settlement").unique(maintain_order=True).rows()
    assert ", ".join(f"{expiry:%m-%d} {settlement}" for expiry, settlement in slices) == expected
