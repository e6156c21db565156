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

    def expressible(self, quotes):
        if self.one_day:
            quotes = quotes.filter(pl.col("trade_date") == pl.col("trade_date").min())
        if "settlement" in self.lacks:
            is_monthly = trading_calendar(SPX).is_monthly_expiry(pl.col("expiry"))
            quotes = quotes.filter((pl.col("settlement") == "AM") == is_monthly)
        return quotes

    def text(self, quotes):
        return self.write([_contract(row) for row in quotes.iter_rows(named=True)])

    def read_back(self, quotes):
        blank = [name for name in self.lacks if name != "settlement"]
        return quotes.with_columns(pl.lit(None, QUOTE_SCHEMA[name]).alias(name) for name in blank)


WRITERS = {}


def writer(layout, lacks="", one_day=False, dated=True):
    def register(write):
        WRITERS[write.__name__] = Writer(layout, write, tuple(lacks.split()), one_day, dated)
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
