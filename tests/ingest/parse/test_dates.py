import os
import time
from datetime import date, datetime

import polars as pl
import pytest
from babel.dates import format_date, format_time
from pytest import approx

from sdf_assets.ingest.formats.dates import parse_moment
from sdf_assets.ingest.parse.symbols import parse_symbols
from sdf_core.errors import UserError
from sdf_core.market.arrays import slice_codes, slice_days
from tests.ingest.writers import DAY, SPX, WRITERS, chain, load, save

HEADER = "trade_date,expiry,option_type,strike,bid,ask\n"


def one_quote(folder, day, expiry, **options):
    return load(save(folder, f"{HEADER}{day},{expiry},C,4000,1,2\n"), **options)


def dates_of(loaded):
    return [str(day) for day in loaded.quotes.row(0)[:2]]


def cboe_table(folder, date_line, expiries=("230825", "230915")):
    rows = "".join(f"SPXW{day}C04400000,10,11,SPXW{day}P04400000,5,6\n" for day in expiries)
    title = f'\nS&P 500 INDEX,Last: 4405.71,Change: 1\n"Date: {date_line}",Bid: 1,Ask: 2\n'
    return save(folder, f"{title}Calls,Bid,Ask,Puts,Bid,Ask\n{rows}", "quotedata.csv")


def test_a_spanish_table_saved_on_sunday_belongs_to_friday_and_loses_its_expired_contracts(tmp_path):
    loaded = load(cboe_table(tmp_path, "27 de agosto de 2023, 13:35 GMT-4"))
    assert loaded.quotes.select("trade_date", "expiry", "saved_late").unique().rows() == [
        (date(2023, 8, 25), date(2023, 9, 15), True)
    ]
    assert "2 expired" in loaded.notes


@pytest.mark.parametrize(
    ("date_line", "day", "late"),
    [
        ("Aug 22 2023 @ 20:00 ET", 22, False),  # midnight in UTC
        ("August 22, 2023 at 12:00 AM EDT", 21, True),
        ("August 22, 2023, 9:29 AM EDT", 21, True),
        ("August 22, 2023 at 12:30\u202fPM EDT", 22, False),
        ("21 August 2023 at 04:47 GMT-4", 18, True),
        ("23 August 2023 at 06:00 GMT+8", 22, False),
        ("2023年8月22日 GMT-4 下午5:30", 22, False),
        ("2023년 8월 22일 오전 3:30 GMT-4", 21, True),
        ("22 de agosto de 2023, 5:30 p. m. GMT-4", 22, False),
        ("22 août 2023 à 17 h 30 UTC−4", 22, False),
        ("22. elokuuta 2023 klo 5.30 UTC-4", 21, True),
        ("19 августа 2023 г. в 13:49 GMT-4", 18, True),
        ("August 22, 2023", 22, False),
    ],
)
def test_a_download_belongs_to_the_last_session_that_had_opened(tmp_path, date_line, day, late):
    quotes = load(cboe_table(tmp_path, date_line)).quotes
    assert quotes.select("trade_date", "saved_late").row(0) == (date(2023, 8, day), late)


def test_a_download_during_the_session_is_warned_of(tmp_path):
    assert "before the close" in load(cboe_table(tmp_path, "Aug 22 2023 @ 11:00 ET")).notes
    assert not load(cboe_table(tmp_path, "Aug 22 2023 @ 16:20 ET")).notes


def test_an_unreadable_date_line_is_asked_for(tmp_path):
    path = cboe_table(tmp_path, "some day")
    with pytest.raises(UserError, match="--trade-date"):
        load(path)
    assert load(path, trade_date=date(2023, 8, 22)).days == [date(2023, 8, 22)]


LANGUAGES = "de fr es it pt_BR nl sv da pl ru uk tr el hu ja ko zh zh_TW vi id he ca en_GB"


@pytest.mark.parametrize("locale", LANGUAGES.split())
def test_long_dates_of_every_month_in_browsers_languages(locale):
    for month in range(1, 13):
        moment = datetime(2023, month, 7, 17, 35)
        text = f"{format_date(moment, 'long', locale)} {format_time(moment, 'short', locale=locale)}"
        # Polish November is Croatian October, and is left for the user to say.
        assert parse_moment(text) == moment or (parse_moment(text) is None and "listopad" in text), text


@pytest.mark.parametrize(
    "expiry",
    [
        *("2025-02-21", "20250221", "20250221.0", "2025/02/21", "21FEB2025", "21-Feb-25", "Fri Feb 21 2025"),
        *("21.02.2025", "2/21/25", "21/02/2025", "21 févr. 2025", "45709", "1740096000", "1740096000000"),
        *("2025-02-21T00:00:00Z", "2025-02-21 00:00:00+00:00", "2025-02-20T19:00:00-05:00", "2025-02-22"),
        *("2025-02-21T05:30:00+05:30", "2025-02-21T00:00:00+09:00", "2025-02-21T21:00:00.000Z"),
    ],
)
def test_spellings_of_an_expiry(tmp_path, expiry):
    assert dates_of(one_quote(tmp_path, "2025-01-15", expiry))[1] == "2025-02-21"


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be changed here")
@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Pacific/Auckland"])
def test_midnight_utc_is_that_day_in_any_zone_of_the_machine(tmp_path, zone):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "TZ", zone)
        time.tzset()
        loaded = one_quote(tmp_path, "2025-01-15", 1740096000)
    time.tzset()
    assert dates_of(loaded) == ["2025-01-15", "2025-02-21"]


def test_an_evening_stamp_keeps_the_exchanges_day(tmp_path):
    assert dates_of(one_quote(tmp_path, "2025-01-16T01:30:00Z", "2025-02-21"))[0] == "2025-01-15"


def test_an_expiry_on_good_friday_moves_to_thursday_and_stays_am(tmp_path):
    quote = one_quote(tmp_path, "2014-03-20", "2014-04-19").quotes.row(0)
    assert quote[1:3] == (date(2014, 4, 17), "AM")


def test_symbols(tmp_path):
    symbols = [
        "SPX160617C02000000",
        "SPX1119B1300-E",
        "SPXW 160617P950000",
        "2018 Oct 15 2752.50 (SPXW1815V2752.5)",
    ]
    assert parse_symbols(pl.Series(symbols)).rows() == [
        ("SPX", date(2016, 6, 17), False, 2000),
        ("SPX", date(2011, 2, 19), False, 1300),
        ("SPXW", date(2016, 6, 17), True, 950),
        ("SPXW", date(2018, 10, 15), True, 2752.5),
    ]
    text = "date,symbol,bid,ask\n" + "".join(f"2011-01-24,{symbol},1,2\n" for symbol in symbols[:2])
    assert load(save(tmp_path, text)).quotes["expiry"].to_list() == [date(2011, 2, 18), date(2016, 6, 17)]


def test_spx_and_spxw_of_one_expiry_are_two_slices(tmp_path):
    text = "date,symbol,bid,ask\n2022-05-18,SPX220617C04000000,1,2\n2022-05-18,SPXW220617C04000000,1.5,2\n"
    years = slice_days(slice_codes(load(save(tmp_path, text)).quotes), SPX.am_hours) / 365
    assert years == approx([0.081450, 0.082192], abs=1e-6)


def test_day_or_month_first_is_settled_by_a_later_row(tmp_path, monkeypatch):
    monkeypatch.setattr("sdf_assets.ingest.formats.text.BLOCK_CHARACTERS", 10)
    text = f"{HEADER}01/02/2023,03/03/2023,C,4000,1,2\n01/02/2023,17/03/2023,C,4000,1,2\n"
    assert load(save(tmp_path, text)).days == [date(2023, 2, 1)]


def test_day_or_month_first_is_settled_by_the_symbol(tmp_path):
    text = "date,expiry,symbol,bid,ask\n01/03/2023,05/04/2023,SPXW230405C04000000,1,2\n"
    assert load(save(tmp_path, text)).days == [date(2023, 3, 1)]


def test_day_or_month_first_is_settled_by_the_calendar_and_said(tmp_path):
    loaded = one_quote(tmp_path, "01/02/2023", "03/03/2023")  # 2 January was a holiday
    assert loaded.days == [date(2023, 2, 1)]
    assert "day first" in loaded.notes


def test_day_or_month_first_is_otherwise_asked(tmp_path):
    with pytest.raises(UserError, match=r'line 2: trade date "01/03/2023" could .* --date-order'):
        one_quote(tmp_path, "01/03/2023", "05/04/2023")
    assert dates_of(one_quote(tmp_path, "01/03/2023", "05/04/2023", date_order="dmy")) == [
        "2023-03-01",
        "2023-04-05",
    ]
    assert dates_of(one_quote(tmp_path, "01/03/2023", "05/04/2023", date_order="mdy")) == [
        "2023-01-03",
        "2023-05-04",
    ]


@pytest.mark.parametrize(
    ("trade_date", "expiry", "message"),
    [
        ("2023-02-30", "2023-06-16", 'line 2: trade date "2023-02-30" is not a date'),
        ("1989-12-29", "1990-01-19", "line 2: .* is before 1990"),
        ("2068-01-03", "2068-06-15", "line 2: .* is in the future"),
        ("", "2023-06-16", "line 2: trade date is missing"),
        ("2023-03-01", "2203-06-16", "line 2: expiry .* is not between"),
        ("2023-03-04", "2023-06-16", "1 dated on days when the exchange was closed"),
        ("2023-06-16", "2023-03-01", "1 expired"),
    ],
)
def test_impossible_dates_are_refused(tmp_path, trade_date, expiry, message):
    with pytest.raises(UserError, match=message):
        one_quote(tmp_path, trade_date, expiry)


def test_a_supplied_date_serves_only_files_that_state_none(tmp_path):
    assert one_quote(tmp_path, "2023-03-01", "2023-06-16", trade_date=DAY).days == [date(2023, 3, 1)]


def test_a_supplied_date_cannot_precede_the_files_trades(tmp_path):
    with pytest.raises(
        UserError, match="records trades on 2022-05-18, so its trade date cannot be 2022-05-12"
    ):
        load(save(tmp_path, WRITERS["yfinance"].text(chain())), trade_date=date(2022, 5, 12))


def test_an_old_five_letter_symbol_is_not_a_root(tmp_path):
    """SPXPM was an April put."""
    text = "symbol,date,option symbol,expiration,strike,call/put,ask,bid\n"
    text += "SPX,03/20/07,SPXPM,04/21/07,1365,P,2,1\n"
    assert load(save(tmp_path, text)).quotes["settlement"].item() == "AM"


def test_an_unclear_date_far_below_clear_ones_is_asked_about(tmp_path, monkeypatch):
    monkeypatch.setattr("sdf_assets.ingest.formats.text.BLOCK_CHARACTERS", 10)
    text = f"{HEADER}2023-02-01,2023-06-16,C,4000,1,2\n01/03/2023,16/06/2023,C,4000,1,2\n"
    with pytest.raises(UserError, match=r"line 3: .*--date-order"):
        load(save(tmp_path, text))
