from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import sdfmon
from sdf_core.market.calendar import trading_calendar
from sdf_core.market.presets import PRESETS


@pytest.mark.parametrize(
    ("name", "month", "expiry", "settlement"),
    [
        ("SPX", (2022, 4), date(2022, 4, 14), "AM"),  # the third Friday was Good Friday
        ("XSP", (2013, 10), date(2013, 10, 18), "AM"),
        ("XSP", (2024, 3), date(2024, 3, 15), "PM"),
        ("NDX", (2024, 3), date(2024, 3, 15), "AM"),
        ("RUT", (2026, 6), date(2026, 6, 18), "AM"),  # Juneteenth
        ("SX5E", (2025, 4), date(2025, 4, 17), "AM"),
        ("DAX", (2026, 6), date(2026, 6, 19), "AM"),
        ("FTSE", (2019, 4), date(2019, 4, 18), "AM"),
        ("N225", (2023, 8), date(2023, 8, 10), "AM"),  # Mountain Day
        ("KOSPI200", (2025, 10), date(2025, 10, 2), "PM"),  # a week of holidays from 3 to 9 October
        ("NIFTY", (2023, 1), date(2023, 1, 25), "PM"),  # Republic Day
        ("NIFTY", (2025, 8), date(2025, 8, 28), "PM"),
        ("NIFTY", (2025, 9), date(2025, 9, 30), "PM"),
        ("TXO", (2024, 3), date(2024, 3, 20), "PM"),
        ("TXO", (2015, 2), date(2015, 2, 24), "PM"),
        ("TXO", (2023, 1), date(2023, 1, 30), "PM"),  # the lunar New Year
        ("50ETF", (2024, 3), date(2024, 3, 27), "PM"),
        ("50ETF", (2023, 1), date(2023, 1, 30), "PM"),
    ],
)
def test_monthly_contracts_expire_as_the_exchange_specifies(name, month, expiry, settlement):
    calendar = trading_calendar(PRESETS[name].market)
    assert calendar.monthly_expiry_of(*month) == expiry
    assert expiry in calendar.monthly_expiries
    assert calendar.days.filter(day=expiry)["settlement"].item() == settlement


def test_no_name_belongs_to_two_presets():
    names = [name for preset in PRESETS.values() for name in preset.names]
    assert len(names) == len(set(names))


LEVELS = {"XSP": 510, "NDX": 18_000, "DAX": 17_700, "N225": 40_000, "KOSPI200": 360, "50ETF": 2.4}


@pytest.mark.parametrize("name", PRESETS)
def test_a_chain_that_gives_no_settlement_has_its_true_volatility(name):
    """Black's prices at 20%, with the time to expiry that the preset's settlement implies."""
    market, day, level = PRESETS[name].market, date(2024, 3, 5), LEVELS.get(name, 5000)
    strike, slices = level * np.linspace(0.6, 1.5, 61), []
    for month in (4, 6):
        expiry = trading_calendar(market).monthly_expiry_of(2024, month)
        years = ((expiry - day).days - (market.monthly_settlement == "AM") * market.am_hours / 24) / 365
        d1 = np.log(level / strike) / (0.2 * years**0.5) + 0.1 * years**0.5
        for side, sign in (("C", 1), ("P", -1)):
            price = sign * (level * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - 0.2 * years**0.5)))
            terms = {"underlying": name, "trade_date": day, "expiry": expiry, "option_type": side}
            slices.append(pl.DataFrame(terms | {"strike": strike, "mid": np.exp(-0.03 * years) * price}))
    terms = sdfmon.analyze(pl.concat(slices), settings={"market": market}).term_structures
    assert terms.filter(horizon_days=60)["variance"].sqrt().item() == pytest.approx(0.2, rel=2e-4)
