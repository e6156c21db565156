"""The markets that `sdfmon init` knows. docs/markets.md says what each rule was checked against."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from sdf_core.market.calendar import EarlierRule, Market, monthly_contracts


@dataclass(frozen=True)
class Preset:
    title: str
    market: Market
    other_names: str
    """What vendors also call the index or its options: capitals and digits only, separated by spaces."""
    note: str = ""
    """What a user of this market should know. It heads the settings file."""
    spot_gap: float | None = None
    """If the index's dividends come in a short season: how far off they can put the implied spot."""

    @property
    def names(self) -> list[str]:
        return [self.market.underlying, *self.other_names.split()]


def _days(days: str) -> tuple[date, ...]:
    return tuple(map(date.fromisoformat, days.split()))


_PRESETS = (
    Preset(
        "S&P 500 options at Cboe",
        Market(),
        # The number is OptionMetrics' secid. The names after it are the roots that were in use until 2010.
        "GSPC SP500 INX 108105 SPB SPL SPQ SPT SPV SPZ SVP SXB SXG SXM SXY SXZ SYF SYG SYU SYV SYZ SZP SZU",
    ),
    Preset(
        "Mini-SPX options at Cboe",
        Market(
            underlying="XSP",
            monthly_settlement="PM",
            earlier_rules=(
                EarlierRule(before=date(2013, 11, 5), monthly_expiry="3rd friday", monthly_settlement="AM"),
            ),
        ),
        "",
        "The index is a tenth of the S&P 500, so its closes must be a tenth too.",
    ),
    Preset("Nasdaq-100 options", Market(underlying="NDX"), "NASDAQ100 102480"),
    Preset("Russell 2000 options at Cboe", Market(underlying="RUT"), "RUSSELL2000 102434"),
    Preset(
        "EURO STOXX 50 options at Eurex",
        Market(underlying="SX5E", calendar="XEUR", weekly_settlement="AM", am_hours=5.5),
        "OESX OES1 OES2 OES4 OES5 STOXX50E ESTX50 EUROSTOXX50",
        "Contracts settle at 12:00, and the index closes at 17:30.",
        spot_gap=0.03,
    ),
    Preset(
        "DAX options at Eurex",
        Market(underlying="DAX", calendar="XETR", weekly_settlement="AM", am_hours=4.5),
        "ODAX ODX1 ODX2 ODX4 ODX5 GDAXI",
        "Contracts settle at 13:00, and the index closes at 17:30. The DAX reinvests its dividends, so its "
        "implied dividend yield is close to zero.",
    ),
    Preset(
        "FTSE 100 options at ICE Futures Europe",
        Market(underlying="FTSE", calendar="XLON", am_hours=6.25),
        "UKX ESX FTSE100",
        "Monthly contracts settle at 10:15, and the index closes at 16:30.",
    ),
    Preset(
        "Nikkei 225 options at the Osaka Exchange",
        Market(underlying="N225", calendar="XTKS", monthly_expiry="2nd friday", weekly_settlement="AM"),
        "NKY NK225 NK225E NIKKEI225",
        "Contracts settle on the opening prices of the day after their last trading day. Files must date "
        "each expiry by that day of settlement, the SQ day.",
        spot_gap=0.03,
    ),
    Preset(
        "KOSPI 200 options at the Korea Exchange",
        Market(
            underlying="KOSPI200", calendar="XKRX", monthly_expiry="2nd thursday", monthly_settlement="PM"
        ),
        "KOSPI2 KS200 K200",
        spot_gap=0.03,
    ),
    Preset(
        "Nifty 50 options at India's National Stock Exchange",
        Market(
            underlying="NIFTY",
            calendar="XBOM",
            extra_sessions=_days("2020-02-01 2026-02-01"),  # the Union Budget fell on a weekend
            monthly_expiry="last tuesday",
            monthly_settlement="PM",
            earlier_rules=(
                EarlierRule(before=date(2025, 9, 1), monthly_expiry="last thursday", monthly_settlement="PM"),
            ),
        ),
        "NIFTY50 NSEI",
        "The calendar is that of the Bombay Stock Exchange, which has the same holidays.",
    ),
    Preset(
        "TAIEX options at the Taiwan Futures Exchange",
        Market(
            underlying="TXO",
            calendar="XTAI",
            extra_sessions=_days(
                "2012-02-04 2012-03-03 2012-12-22 2013-02-23 2013-09-14 2014-12-27 2016-01-30 "
                "2016-06-04 2016-09-10 2017-02-18 2017-06-03 2017-09-30 2018-03-31 2018-12-22"
            ),
            extra_holidays=_days("2023-01-18"),  # the lunar New Year, which moved that month's expiry
            monthly_expiry="3rd wednesday",
            holiday_expiry="after",
            monthly_settlement="PM",
        ),
        "TAIEX TWII TWSE",
        "Until 2018 the exchange traded on some Saturdays. Those from 2012 on are listed below.",
        spot_gap=0.06,
    ),
    Preset(
        "SSE 50 ETF options at the Shanghai Stock Exchange",
        Market(
            underlying="50ETF",
            calendar="XSHG",
            monthly_expiry="4th wednesday",
            holiday_expiry="after",
            monthly_settlement="PM",
        ),
        "SSE50ETF 510050 510050SH 510050SS SH510050",
        "The underlying is a fund, so its closes must be the fund's own, not adjusted for dividends.",
        spot_gap=0.03,
    ),
)
PRESETS = {preset.market.underlying: preset for preset in _PRESETS}


def preset_named(name: str) -> Preset | None:
    """The preset that has this name, or this other name, which must be in capitals and digits."""
    return next((preset for preset in _PRESETS if name in preset.names), None)


def share_of_monthlies(expiries: Collection[date], market: Market) -> float:
    """The share of the expiries that fall on the day of the market's monthly rule. Holidays are ignored."""
    return len(set(monthly_contracts(market)["scheduled"]).intersection(expiries)) / len(expiries)
