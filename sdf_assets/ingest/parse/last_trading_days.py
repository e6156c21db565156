"""Some vendors date a contract by its last trading day. One that settles AM does so on the morning after."""

from datetime import date

import numpy as np

from sdf_assets.ingest.parse import contracts
from sdf_assets.ingest.parse.cells import Cells
from sdf_assets.ingest.parse.reading import Reading, day_number
from sdf_assets.ingest.parse.survey import Survey, listing_keys

# Cboe has listed contracts for every Thursday since May 2022, up to about five weeks ahead.
_FIRST_THURSDAY_WEEKLY, _MOST_DAYS_OF_A_WEEKLY = date(2022, 5, 1), 45


def by_settlement_day(
    cells: Cells, trade_date: np.ndarray, last_day: np.ndarray, survey: Survey, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """The expiry of contracts that are dated by their last trading day, and whether they settle PM."""
    settlement_days = _am_settlement_days(reading)
    next_day = settlement_days.take(last_day)
    would_be_pm, assumed = contracts.settlements(cells, next_day, reading)
    is_am = (next_day != last_day) & ~would_be_pm
    is_am &= ~assumed | _is_am_by_listing(trade_date, last_day, next_day, survey.listed)
    is_pm = contracts.settlements(cells, last_day, reading)[0] & ~is_am
    # Where the AM contracts are listed under the eve, those under the monthly expiry itself settle PM.
    eve = reading.last_session.take(last_day - 1)
    has_eve = (settlement_days.take(eve) == last_day) & np.isin(listing_keys(trade_date, eve), survey.listed)
    is_pm |= assumed & has_eve & _is_am_by_listing(trade_date, eve, last_day, survey.listed)
    return np.where(is_am, next_day, last_day), is_pm


def _am_settlement_days(reading: Reading) -> np.ndarray:
    """By day number: for the last trading day of AM contracts, the day after it on which they settle."""
    days = np.arange(len(reading.last_session), dtype=np.int32)
    settles_am = (reading.is_monthly_expiry & ~reading.settles_pm).nonzero()[0]
    days[reading.last_session[settles_am - 1]] = settles_am
    return days


def _is_am_by_listing(
    trade_date: np.ndarray, last_day: np.ndarray, settlement_day: np.ndarray, listed: np.ndarray
) -> np.ndarray:
    """Whether contracts with no root, whose last trading day is the eve of a monthly expiry, settle AM.

    They do, unless they could be weeklies and the monthly expiry is among the day's `listed` ones as well.
    """
    could_be_weekly = (last_day >= day_number(_FIRST_THURSDAY_WEEKLY)) & (
        last_day - trade_date <= _MOST_DAYS_OF_A_WEEKLY
    )
    return ~(could_be_weekly & np.isin(listing_keys(trade_date, settlement_day), listed))
