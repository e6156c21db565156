"""Simulated chains, written as each vendor writes them. To cover one more layout, add one writer."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from types import SimpleNamespace

import polars as pl

from sdf_assets.ingest.reader import read_source
from sdf_assets.ingest.settings import Input
from sdf_core.columns import QUOTE_SCHEMA
from sdf_core.market.calendar import Market, trading_calendar
from sdf_core.simulation.market import simulate

SPX = Market()
DAY = date(2022, 5, 18)


@cache
def chain(first=DAY, last=None, seed=0, size=120, market=SPX, level=4000.0):
    return simulate(
        first, last or first, seed=seed, quotes_per_day=size, market=market, initial_level=level
    ).quotes()


def save(folder, content, name="quotes.csv"):
    path = folder / name
    if isinstance(content, pl.DataFrame):
        content = content.write_csv()
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(path, market=SPX, known_levels=None, **options):
    with read_source(path, market, Input(**options), known_levels=known_levels) as source:
        chunks = list(source.chunks())
        return SimpleNamespace(
            quotes=pl.concat([QUOTE_SCHEMA.to_frame(), *chunks]),
            chunks=chunks,
            notes=" ".join(source.notes),
            **{name: getattr(source, name) for name in ("layouts", "days", "n_quotes", "index_levels")},
        )


def tidy(quotes):
    return quotes.drop("mid", "saved_late")


@dataclass(frozen=True)
class Writer:
    """`lacks` names the columns that the layout has no place for."""

    layout: str
    write: Callable
    lacks: tuple
    one_day: bool
    dated: bool
    one_expiry: bool

    def expressible(self, quotes):
        if self.one_day:
            quotes = quotes.filter(pl.col("trade_date") == pl.col("trade_date").min())
        if self.one_expiry:
            quotes = quotes.filter(pl.col("expiry") == pl.col("expiry").max())
        if "settlement" in self.lacks:
            is_monthly = trading_calendar(SPX).is_monthly_expiry(pl.col("expiry"))
            quotes = quotes.filter((pl.col("settlement") == "AM") == is_monthly)
        return quotes

    def text(self, quotes):
        return self.write([_contract(row) for row in quotes.iter_rows(named=True)])

    def read_back(self, quotes):
        blank = [name for name in self.lacks if name != "settlement"]
        if "bid" in self.lacks:  # a file of closing prices has only the contracts that traded
            quotes = quotes.filter(pl.col("volume") > 0)
        return quotes.with_columns(pl.lit(None, QUOTE_SCHEMA[name]).alias(name) for name in blank)


WRITERS = {}


def writer(layout, lacks="", one_day=False, dated=True, one_expiry=False):
    def register(write):
        WRITERS[write.__name__] = Writer(layout, write, tuple(lacks.split()), one_day, dated, one_expiry)
        return write

    return register


CLOSES_WRITERS = {}


def closes_writer(layout):
    """Registers a function that writes pairs of day and close."""

    def register(write):
        CLOSES_WRITERS[write.__name__] = layout, write
        return write

    return register


def _contract(row):
    q = SimpleNamespace(**row, day=row["trade_date"], cp=row["option_type"], level=row["index_level"])
    q.root = "SPX" if q.settlement == "AM" else "SPXW"
    q.word = {"C": "call", "P": "put"}[q.cp]
    q.milli = round(q.strike * 1000)
    q.terms = f"{q.expiry:%y%m%d}{q.cp}{q.milli:08}"
    q.occ = q.root + q.terms
    return q


def _lines(header, rows, separator=","):
    return "".join(f"{line}\n" for line in [header, *(separator.join(map(str, row)) for row in rows)])


def _pairs(quotes):
    return list(zip(quotes[::2], quotes[1::2], strict=True))


def _epoch(day, hour=0):
    return int(datetime.combine(day, time(hour), UTC).timestamp())


@closes_writer("index levels")
def tidy_closes(closes):
    return _lines("trade_date,close", closes)


@writer("tidy")
def tidy_csv(quotes):
    return _lines(
        "trade_date,expiry,settlement,option_type,strike,bid,ask,volume,open_interest,index_level",
        [
            (q.day, q.expiry, q.settlement, q.cp, q.strike, q.bid, q.ask, q.volume, q.open_interest, q.level)
            for q in quotes
        ],
    )


@writer("tidy, one row a strike", lacks="volume open_interest index_level")
def tidy_wide(quotes):
    return _lines(
        "date,expiry,settlement,strike,call_bid,call_ask,put_bid,put_ask",
        [(c.day, c.expiry, c.settlement, c.strike, c.bid, c.ask, p.bid, p.ask) for c, p in _pairs(quotes)],
    )


@writer("OptionMetrics", lacks="index_level")
def optionmetrics(quotes):
    return _lines(
        "secid,date,symbol,exdate,cp_flag,strike_price,best_bid,best_offer,volume,open_interest,"
        "am_set_flag,ss_flag",
        [
            (108105, f"{q.day:%Y%m%d}", f"{q.root} {q.expiry:%y%m%d}{q.cp}{q.milli}", f"{q.expiry:%Y%m%d}",
             q.cp, q.milli, q.bid, q.ask, q.volume, q.open_interest, 1, 0)
            for q in quotes
        ],
    )  # fmt: skip


@writer("OptionMetrics", lacks="volume open_interest index_level")
def optionmetrics_from_sas(quotes):
    return _lines(
        "SECID,DATE,EXDATE,CP_FLAG,STRIKE_PRICE,BEST_BID,BEST_OFFER,IMPL_VOLATILITY,AM_SETTLEMENT,"
        "EXERCISE_STYLE",
        [
            (108105.0, f"{q.day:%d%b%Y}".upper(), f"{q.expiry:%d%b%Y}".upper(), q.cp, float(q.milli),
             q.bid, q.ask, -99.99, float(q.settlement == "AM"), "E")
            for q in quotes
        ],
    )  # fmt: skip


def cboe_old_symbol(q):
    letter = chr(ord("A") + q.expiry.month - 1 + 12 * (q.cp == "P"))
    return f"{q.expiry:%y %b} {q.strike:.2f} ({q.root}{q.expiry:%y%d}{letter}{q.strike:g}-E)"


@writer("Cboe quote table", one_day=True)
def cboe_table_1(quotes):
    def side(q):
        return cboe_old_symbol(q), 0.0, 0.0, q.bid or " ", q.ask, q.volume, q.open_interest

    title = f"SPX (S&P 500 INDEX),{quotes[0].level},+1.50,\n{quotes[0].day:%b %d %Y} @ 20:00 ET,\n"
    names = "Last Sale,Net,Bid,Ask,Vol,Open Int"
    return title + _lines(
        f"Calls,{names},Puts,{names},", [(*side(c), *side(p), "") for c, p in _pairs(quotes)]
    )


def _cboe_rows(quotes, names, expiry):
    def side(q):
        return q.occ, 0, 0, q.bid, q.ask, q.volume, 0.2, 0.5, 0, q.open_interest

    rows = [(f"{c.expiry:{expiry}}", *side(c), f"{c.strike:.2f}", *side(p)) for c, p in _pairs(quotes)]
    return _lines(f"Expiration Date,Calls,{names},Strike,Puts,{names}", rows)


@writer("Cboe quote table", one_day=True)
def cboe_table_2(quotes):
    title = f"^SPX (Standard & Poors 500 Index),{quotes[0].level},0.5\n"
    title += f"{quotes[0].day:%b %d %Y} @ 17:05 ET,Bid,1,Ask,2,Size,1x1,Vol,\n"
    return title + _cboe_rows(quotes, "Last Sale,Net,Bid,Ask,Vol,IV,Delta,Gamma,Open Int", "%m/%d/%Y")


@writer("Cboe quote table", one_day=True)
def cboe_table_3(quotes):
    title = f"\nS&P 500 INDEX,Last: {quotes[0].level},Change:  -1.5\n"
    title += f'"Date: {quotes[0].day:%B %d, %Y} at 5:05 PM EDT",Bid: 1,Ask: 2,Size: 1*1,Volume: 0\n'
    return title + _cboe_rows(
        quotes, "Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest", "%a %b %d %Y"
    )


@writer("Cboe JSON", one_day=True)
def cboe_json(quotes):
    day = quotes[0].day
    options = [
        {"option": q.occ, "bid": q.bid, "ask": q.ask, "open_interest": float(q.open_interest),
         "volume": float(q.volume), "last_trade_time": None}
        for q in quotes
    ]  # fmt: skip
    data = {"options": options, "symbol": "^SPX", "bid": 0.0, "current_price": quotes[0].level}
    data["last_trade_time"] = f"{day}T16:15:00"
    return json.dumps({"timestamp": f"{day + timedelta(1)} 02:00:00", "data": data, "symbol": "_SPX"})


@writer("Cboe DataShop")
def datashop(quotes):
    return _lines(
        "underlying_symbol,quote_date,root,expiration,strike,option_type,close,trade_volume,"
        "bid_1545,ask_1545,"
        "underlying_bid_1545,underlying_ask_1545,bid_eod,ask_eod,underlying_bid_eod,"
        "underlying_ask_eod,open_interest",
        [
            ("^SPX", q.day, q.root, q.expiry, f"{q.strike:.3f}", q.cp.lower(), 0, q.volume, q.bid + 1,
             q.ask + 1, 0, 0, q.bid, q.ask, q.level, q.level, q.open_interest)
            for q in quotes
        ],
    )  # fmt: skip


@writer("Cboe DataShop, 15:45")
def datashop_export(quotes):
    def stamp(day):
        return f"{day.month}/{day.day}/{day.year} 0:00:00"

    return _lines(

               '"underlying_symbol","quote_date","root","expiration","strike","option_type","trade_volume","bid_1545",'
        '"ask_1545","active_underlying_price_1545","open_interest"',
        [
            ('"^SPX"', stamp(q.day), f'"{q.root}"', stamp(q.expiry), q.strike, f'"{q.cp}"', q.volume,
             q.bid, q.ask, q.level, q.open_interest)
            for q in quotes
        ],
    )  # fmt: skip


@writer("Cboe DataShop, intervals")
def datashop_intervals(quotes):
    return _lines(
        "underlying_symbol,quote_datetime,root,expiration,strike,option_type,trade_volume,bid,ask,"
        "underlying_bid,"
        "underlying_ask,open_interest",
        [
            ("^SPX", f"{q.day} 16:00:00", q.root, q.expiry, q.strike, q.cp, q.volume, q.bid, q.ask,
             q.level, q.level, q.open_interest)
            for q in quotes
        ],
    )  # fmt: skip


@writer("OptionsDX", lacks="settlement open_interest")
def optionsdx(quotes):
    return _lines(
        "[QUOTE_UNIXTIME], [QUOTE_READTIME], [QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE],"
        " [C_VOLUME], [C_SIZE], "
        "[C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK], [P_VOLUME], [STRIKE_DISTANCE]",
        [
            (_epoch(c.day, 20), f"{c.day} 16:00", c.day, c.level, c.expiry, c.volume or "", "1 x 1", c.bid,
             c.ask, f"{c.strike:.6f}", p.bid, p.ask, p.volume or "", 0)
            for c, p in _pairs(quotes)
        ],
        ", ",
    )  # fmt: skip


@writer("DeltaNeutral")
def deltaneutral(quotes):
    return _lines(
        "\ufeffunderlying,underlying_last, exchange,optionroot,optionext,type,expiration,quotedate,"
        "strike,last,bid,"
        "ask,volume,openinterest",
        [
            (q.root, q.level, "*", q.occ, "", q.word, f"{q.expiry:%m/%d/%Y}", f"{q.day:%m/%d/%Y}",
             q.strike, 0, q.bid, q.ask, q.volume, q.open_interest)
            for q in quotes
        ],
    )  # fmt: skip


@writer("DeltaNeutral")
def deltaneutral_current(quotes):
    return _lines(
        "UnderlyingSymbol,UnderlyingPrice,Exchange,OptionSymbol,Blank,Type,Expiration,DataDate,"
        "Strike,Last,Bid,Ask,"
        "Volume,OpenInterest",
        [
            (q.root, q.level, "*", q.occ, "", q.word, f"{q.expiry:%m/%d/%Y}", f"{q.day:%m/%d/%Y} 04:00:00 PM",
             q.strike, 0, q.bid, q.ask, q.volume, q.open_interest)
            for q in quotes
        ],
    )  # fmt: skip


@writer("iVolatility")
def ivolatility(quotes):
    return _lines(
        "symbol,company_name,date,stock_price_close,option_symbol,option_expiration,strike,call/put,"
        "style,ask,bid,"
        "mean_price,settlement,volume,open_interest",
        [
            ("SPX", '"An index, large"', f"{q.day.month}/{q.day.day}/{q.day:%y}", q.level,
             f"{q.root:6}{q.terms}",
             f"{q.expiry:%m/%d/%y}", q.strike, q.cp, "E", q.ask, q.bid, 0, 1.5, q.volume, q.open_interest)
            for q in quotes
        ],
    )  # fmt: skip


@writer("ORATS")
def orats_api(quotes):
    def side(q):
        values = {"BidPrice": q.bid, "AskPrice": q.ask, "Volume": q.volume, "OpenInterest": q.open_interest}
        return {q.word + name: value for name, value in values.items()}

    records = [
        {"ticker": "SPX", "tradeDate": str(c.day), "expirDate": str(c.expiry), "strike": c.strike,
         "stockPrice": c.level + 9, "spotPrice": c.level, "expiryTod": c.settlement.lower(),
         **side(c), **side(p)}
        for c, p in _pairs(quotes)
    ]  # fmt: skip
    return json.dumps({"data": records}, indent=1)


@writer("ORATS", lacks="index_level")
def orats_bulk(quotes):
    return _lines(
        "ticker,cOpra,pOpra,stkPx,expirDate,strike,cVolu,cOi,pVolu,pOi,cBidPx,cAskPx,pBidPx,pAskPx,"
        "trade_date",
        [
            ("SPX", c.occ, p.occ, c.level + 9, f"{c.expiry:%m/%d/%Y}", c.strike, c.volume, c.open_interest,
             p.volume, p.open_interest, c.bid, c.ask, p.bid, p.ask, f"{c.day:%m/%d/%Y}")
            for c, p in _pairs(quotes)
        ],
    )  # fmt: skip


@writer("ThetaData", lacks="open_interest index_level")
def thetadata(quotes):
    return _lines(
        "symbol,expiration,strike,right,created,close,volume,bid,ask",
        [
            (
                q.root,
                q.expiry,
                q.strike,
                q.word.upper(),
                f"{q.day}T17:24:38.983-0400",
                0,
                q.volume,
                q.bid,
                q.ask,
            )
            for q in quotes
        ],
    )


@writer("ThetaData", lacks="open_interest index_level")
def thetadata_json(quotes):
    response = [
        {"contract": {"symbol": q.root, "expiration": str(q.expiry), "strike": q.strike,
         "right": q.word.upper()},
         "data": [{"created": f"{q.day}T17:15:00.5", "volume": q.volume, "bid": q.bid, "ask": q.ask}]}
        for q in quotes
    ]  # fmt: skip
    return json.dumps({"response": response})


@writer("ThetaData v2", lacks="open_interest index_level")
def thetadata_v2(quotes):
    return _lines(
        "root,expiration,strike,right,ms_of_day,ms_of_day2,volume,bid,ask,date",
        [
            (
                q.root,
                f"{q.expiry:%Y%m%d}",
                q.milli,
                q.cp,
                62_000_000,
                0,
                q.volume,
                q.bid,
                q.ask,
                f"{q.day:%Y%m%d}",
            )
            for q in quotes
        ],
    )


def _yahoo(quotes, more):
    expiries = {}
    for q in quotes:
        record = {"strike": q.strike, "ask": q.ask, "openInterest": q.open_interest, **more(q)}
        record |= {name: value for name, value in (("bid", q.bid), ("volume", q.volume)) if value}
        empty = {"expirationDate": _epoch(q.expiry), "calls": [], "puts": []}
        expiries.setdefault(q.expiry, empty)[f"{q.word}s"].append(record)
    quote = {
        "bid": 1.0,
        "regularMarketPrice": quotes[0].level,
        "regularMarketTime": _epoch(quotes[0].day, 21),
    }
    return {"underlyingSymbol": "^SPX", "quote": quote, "options": list(expiries.values())}


@writer("Yahoo", one_day=True)
def yahoo(quotes):
    result = _yahoo(quotes, lambda q: {"contractSymbol": q.occ, "expiration": _epoch(q.expiry)})
    return json.dumps({"optionChain": {"result": [result], "error": None}})


@writer("Yahoo", lacks="settlement", one_day=True)
def yahoo_without_symbols(quotes):
    return json.dumps(_yahoo(quotes, lambda q: {}))


@writer("yfinance", lacks="index_level", one_day=True, dated=False)
def yfinance(quotes):
    return _lines(
        ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,volume,openInterest,inTheMoney,contractSize",
        [
            (i, q.occ, f"{q.day - timedelta(i % 5)} 15:00:00+00:00", q.strike, 1, q.bid, q.ask,
             float(q.volume) or "", q.open_interest, True, "REGULAR")
            for i, q in enumerate(quotes)
        ],
    )  # fmt: skip


@writer("tidy, calls beside puts", lacks="volume open_interest index_level")
def tidy_side_by_side(quotes):
    return _lines(
        "Date,Exp,Settlement,BID,ASK,Strike,BID,ASK",
        [(c.day, c.expiry, c.settlement, c.bid, c.ask, c.strike, p.bid, p.ask) for c, p in _pairs(quotes)],
    )


@writer("NSE bhavcopy", lacks="settlement bid ask index_level")
def nse_old(quotes):
    day = f"{quotes[0].day:%d-%b-%Y}".upper()
    return _lines(
        "INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,SETTLE_PR,CONTRACTS,OPEN_INT,TIMESTAMP,",
        [("FUTIDX", "SPX", f"{quotes[0].expiry:%d-%b-%Y}", 0, "XX", quotes[0].level, 1, 9, 90, day, "")]
        + [
            ("OPTIDX", "SPX", f"{q.expiry:%d-%b-%Y}", q.strike, f"{q.cp}E", q.mid, q.mid + 1, q.volume,
             q.open_interest, f"{q.day:%d-%b-%Y}".upper(), "")
            for q in quotes
        ],
    )  # fmt: skip


@writer("NSE bhavcopy, UDiFF", lacks="settlement bid ask")
def nse_udiff(quotes):
    q = quotes[0]
    future = (q.day, "IDF", "SPX", q.expiry, q.expiry, "", "", q.level, q.level, q.level, 90, 9)
    return _lines(
        "TradDt,FinInstrmTp,TckrSymb,XpryDt,FininstrmActlXpryDt,StrkPric,OptnTp,ClsPric,UndrlygPric,"
        "SttlmPric,OpnIntrst,TtlTradgVol",
        [
            (q.day, "IDO", "SPX", q.expiry, q.expiry, q.strike, f"{q.cp}E", q.mid, q.level, q.mid + 1,
             q.open_interest, q.volume)
            for q in quotes
        ]
        + [future],
    )  # fmt: skip


@writer("TAIFEX", lacks="settlement index_level")
def taifex(quotes):
    def row(q, session, markup):
        side = {"C": "買權", "P": "賣權"}[q.cp]
        return (f"{q.day:%Y/%m/%d}", "SPX", f"{q.expiry:%Y%m}  ", f"{q.strike:.4f}", side, q.volume, 1,
                q.open_interest, q.bid or "-", q.ask + markup, session, f"{q.expiry:%Y%m%d}", "")  # fmt: skip

    header = "交易日期,契約,到期月份(週別),履約價,買賣權,成交量,結算價,未沖銷契約數,"
    rows = [row(q, *session) for q in quotes for session in (("一般", 0), ("盤後", 1))]
    return _lines(header + "最後最佳買價,最後最佳賣價,交易時段,契約到期日", rows).encode("cp950")


def barchart_footer(day):
    return f'"Downloaded from Barchart.com as of {day:%m-%d-%Y} 06:05pm CST"\n'


@writer("Barchart, stacked", lacks="index_level", one_day=True)
def barchart_stacked(quotes):
    return _lines(
        'Symbol,Symbol,Strike,Moneyness,Bid,Midpoint,Ask,Last,%Chg,Volume,"Open Int",Type,"Exp Date"',
        [
            (f"$SPX|{q.expiry:%Y%m%d}|{q.strike:.2f}{q.root[3:]}{q.cp}", "$SPX", f'"{q.strike:,.2f}"',
             "+1.00%", f'"{q.bid:,}"', 0, f'"{q.ask:,}"', 0, "unch", q.volume or "N/A",
             f'"{q.open_interest:,}"', q.word.title(), f"{q.expiry:%m/%d/%y}")
            for q in quotes
        ],
    ) + barchart_footer(quotes[0].day)  # fmt: skip


@writer("Barchart, side by side", lacks="settlement index_level", one_day=True, one_expiry=True)
def barchart_side_by_side(quotes):
    def side(q):
        return q.word.title(), 0, q.bid, q.ask, "unch", q.volume, q.open_interest, "20.00%", "N/A"

    names = 'Type,Last,Bid,Ask,Change,Volume,"Open Int",IV,"Last Trade"'
    rows = [(*side(c), f'"{c.strike:,.2f}"', *side(p)) for c, p in _pairs(quotes)]
    return _lines(f"{names},Strike,{names}", rows) + barchart_footer(quotes[0].day)


def _by_slice(quotes):
    slices = {}
    for call, put in _pairs(quotes):
        slices.setdefault((call.expiry, call.settlement), []).append((call, put))
    return slices


def _thinkorswim(quotes, with_codes):
    def counts(q):
        code = [f"{q.root}{q.expiry:%y%m%d}{q.cp}{q.strike:g}"] * with_codes
        return *code, f'"{q.volume:,}"', q.open_interest, "<empty>"

    day, names = quotes[0].day, "Option Code," * with_codes + "Volume,Open.Int,Delta"
    text = f"\ufeffStock quote and option quote for SPX on {day.month}/{day.day}/{day:%y} 16:30:00\n\n"
    text += f'UNDERLYING\nLAST,LX,BID,ASK\n"{quotes[0].level:,}",,1,2\n'
    for (expiry, settlement), pairs in _by_slice(quotes).items():
        name = f"{expiry.day} {expiry:%b %y}".upper()
        text += f"\n{name}  ({(expiry - day).days})  100{' (Weeklys)' * (settlement == 'PM')}\n"
        rows = [
            ("", "", *counts(c), c.bid, "C", c.ask, "C", name, c.strike,
             p.bid, "C", p.ask, "C", *counts(p), "", "")
            for c, p in pairs
        ]  # fmt: skip
        text += _lines(f",,{names},BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,{names},,", rows)
    return text


@writer("thinkorswim", one_day=True)
def thinkorswim(quotes):
    return _thinkorswim(quotes, with_codes=False)


@writer("thinkorswim", one_day=True)
def thinkorswim_with_codes(quotes):
    return _thinkorswim(quotes, with_codes=True)


@writer("Bloomberg option monitor", lacks="index_level", one_day=True)
def bloomberg_omon(quotes):
    def side(q):
        ticker = f"{q.root} {q.expiry.month}/{q.expiry.day}/{q.expiry:%y} {q.cp}{q.strike:g}"
        return ticker[:17], q.strike, q.bid or "#N/A N/A", q.ask, 20, q.volume, q.open_interest

    names = "Ticker,Strike,Bid,Ask,IVM,Volm,OInt"
    rows = []
    for (expiry, _), pairs in _by_slice(quotes).items():
        title = f"{expiry:%d-%b-%y} ({(expiry - quotes[0].day).days}d); CSize 100; ; IDiv .71; R 4.11"
        rows += [(title, *[""] * 13), *((*side(c), *side(p)) for c, p in pairs)]
    return "Calls,,,,,,,Puts,,,,,,\n" + _lines(f"{names},{names}", rows)


def _quote_time(q):
    """Shortly after the close, in milliseconds, and not the same for all contracts."""
    return _epoch(q.day, 21) * 1000 + q.milli % 7 * 60_000


def _schwab(quotes, contract):
    maps = {"callExpDateMap": {}, "putExpDateMap": {}}
    for q in quotes:
        record = {"putCall": q.word.upper(), "bid": q.bid, "ask": q.ask, "totalVolume": q.volume,
                  "openInterest": q.open_interest, "strikePrice": q.strike, "volatility": -999.0,
                  "quoteTimeInLong": _quote_time(q), "tradeTimeInLong": 0, "nonStandard": False}  # fmt: skip
        strikes = maps[f"{q.word}ExpDateMap"].setdefault(f"{q.expiry}:{(q.expiry - q.day).days}", {})
        strikes.setdefault(str(q.strike), []).append(record | contract(q))
    return json.dumps({"symbol": "$SPX.X", "underlying": None, "underlyingPrice": quotes[0].level, **maps})


@writer("Schwab or TD Ameritrade", one_day=True)
def schwab(quotes):
    return _schwab(
        quotes,
        lambda q: {"symbol": f"{q.root:6}{q.terms}", "expirationDate": f"{q.expiry}T20:00:00.000+00:00",
                   "settlementType": q.settlement[0], "exerciseType": "E", "optionRoot": q.root,
                   "optionDeliverablesList": [{"symbol": "$SPX", "deliverableUnits": 100.0}]},
    )  # fmt: skip


@writer("Schwab or TD Ameritrade", one_day=True)
def td_ameritrade(quotes):
    return _schwab(
        quotes,
        lambda q: {"symbol": f"{q.root}_{q.expiry:%m%d%y}{q.cp}{q.strike:g}", "tradeDate": None,
                   "expirationDate": _epoch(q.expiry, 21) * 1000, "settlementType": " ",
                   "optionDeliverablesList": None},
    )  # fmt: skip


@writer("Tradier", lacks="index_level")
def tradier(quotes):
    records = [
        {"symbol": q.occ, "type": "option", "underlying": "SPX", "root_symbol": q.root, "strike": q.strike,
         "option_type": q.word, "expiration_date": str(q.expiry), "bid": q.bid, "ask": q.ask,
         "volume": q.volume, "open_interest": q.open_interest, "ask_date": _quote_time(q),
         "bid_date": _quote_time(q) * (q.bid > 0), "greeks": {"updated_at": "2020-01-02 15:00:00"},
         "trade_date": _epoch(q.day - timedelta(i % 5), 18) * 1000 * (i % 3 > 0)}
        for i, q in enumerate(quotes)
    ]  # fmt: skip
    return json.dumps({"options": {"option": records}})


@writer("Polygon", one_day=True)
def polygon(quotes):
    results = [
        {"day": {"close": 1, "volume": q.volume} if q.volume else {},
         "details": {"contract_type": q.word, "exercise_style": "european", "expiration_date": str(q.expiry),
                     "strike_price": q.strike, "ticker": f"O:{q.occ}"},
         "last_quote": {"bid": q.bid, "ask": q.ask, "last_updated": _quote_time(q) * 10**6},
         "last_trade": {"conditions": [209], "price": 1},
         "open_interest": q.open_interest, "underlying_asset": {"ticker": "I:SPX", "value": q.level}}
        for q in quotes
    ]  # fmt: skip
    pages = [{"status": "OK", "results": results[start : start + 50]} for start in range(0, len(results), 50)]
    return "\n".join(map(json.dumps, pages))


def last_trading_day(q):
    eve = trading_calendar(SPX).sessions_between(q.expiry - timedelta(5), q.expiry - timedelta(1))[-1]
    return eve if q.settlement == "AM" else q.expiry


@writer("Interactive Brokers", lacks="open_interest index_level", one_day=True)
def interactive_brokers(quotes):
    return _lines(
        ",time,symbol,lastTradeDateOrContractMonth,strike,right,tradingClass,localSymbol,bid,ask,volume,close",
        [
            (i, f"{q.day} 21:0{i % 9}:02.123456+00:00", "SPX", f"{last_trading_day(q):%Y%m%d}", q.strike,
             q.cp, q.root, f"{q.root:6}{q.terms}", q.bid or -1.0, q.ask, q.volume, "nan")
            for i, q in enumerate(quotes)
        ],
    )  # fmt: skip


@writer("Interactive Brokers", lacks="open_interest index_level", one_day=True)
def interactive_brokers_tickers(quotes):
    def contract(q):
        kind = "Option(" if q.cp == "P" else "Contract(secType='OPT', "
        return (
            f"\"{kind}conId=1, symbol='SPX', lastTradeDateOrContractMonth='{last_trading_day(q):%Y%m%d}', "
            f"strike={q.strike}, right='{q.cp}', exchange='SMART', tradingClass='{q.root}')\""
        )

    return _lines(
        "contract,time,marketDataType,bid,bidSize,ask,volume",
        [(contract(q), f"{q.day} 21:00:02+00:00", 2, q.bid or -1.0, 1, q.ask, q.volume) for q in quotes],
    )


def _billionths(price):
    return round(price * 1e9) or 2**63 - 1


@writer("Databento", lacks="volume open_interest index_level")
def databento(quotes):
    return _lines(
        "ts_recv,ts_event,price,bid_px_00,ask_px_00,symbol",
        [
            (_epoch(q.day, 21) * 10**9, 2**64 - 1, 2**63 - 1, _billionths(q.bid), _billionths(q.ask),
             f"{q.root:6}{q.terms}")
            for q in quotes
        ],
    )  # fmt: skip


@writer("Databento", lacks="volume open_interest index_level")
def databento_json_in_points(quotes):
    records = [
        {"ts_recv": f"{q.day}T21:00:00.000000000Z", "hd": {"ts_event": None, "rtype": 193},
         "levels": [{"bid_px": f"{q.bid:.9f}" if q.bid else None, "ask_px": f"{q.ask:.9f}"}],
         "symbol": f"{q.root:6}{q.terms}"}
        for q in quotes
    ]  # fmt: skip
    return "".join(f"{json.dumps(record)}\n" for record in records)


@writer("Alpha Vantage", lacks="index_level")
def alpha_vantage(quotes):
    records = [
        {"contractID": q.occ, "symbol": "SPX", "expiration": q.expiry, "strike": q.strike, "type": q.word,
         "mark": 1, "bid": q.bid, "ask": q.ask, "volume": q.volume, "open_interest": q.open_interest,
         "date": q.day}
        for q in quotes
    ]  # fmt: skip
    data = [{name: str(value) for name, value in record.items()} for record in records]
    return json.dumps({"endpoint": "Historical Options", "message": "success", "data": data})


@closes_writer("Investing.com closes")
def investing(closes):
    rows = [
        (f'"{day:%m/%d/%Y}"', f'"{close:,.2f}"', '"1.00"', '""', '"0.10%"') for day, close in closes[::-1]
    ]
    return _lines('\ufeff"Date","Price","Open","Vol.","Change %"', rows)


@closes_writer("Investing.com closes")
def investing_in_german(closes):
    def number(close):
        return f"{close:,.2f}".translate(str.maketrans(",.", ".,"))

    rows = [(f'"{day:%d.%m.%Y}"', f'"{number(close)}"', '""', '"0,10%"') for day, close in closes[::-1]]
    return _lines('"Datum","Zuletzt","Vol.","+/- %"', rows)


@closes_writer("Investing.com closes")
def investing_in_korean(closes):
    rows = [(f'"{day:%Y- %m- %d}"', f'"{close:,.2f}"', '"1.00"', '"0.10%"') for day, close in closes[::-1]]
    return _lines('"날짜","종가","시가","변동 %"', rows)


@closes_writer("Bloomberg closes")
def bloomberg_closes_saved_by_pandas(closes):
    return ",SPX Index\n" + _lines(",PX_LAST", closes)


@closes_writer("Bloomberg closes")
def bloomberg_closes(closes):
    rows = [(f"{day.month}/{day.day}/{day.year}", close, "#N/A N/A") for day, close in closes]
    return "Security,SPX Index\nPeriod,D\n\n" + _lines("Date,PX_LAST,PX_VOLUME", rows)


@closes_writer("Barchart closes")
def barchart_closes(closes):
    rows = [(f"{day:%m/%d/%Y}", 1, close, 0, "0.10%") for day, close in closes[::-1]]
    return _lines("Time,Open,Last,Change,%Chg", rows) + barchart_footer(closes[-1][0])
