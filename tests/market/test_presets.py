from datetime import date

import pytest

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
