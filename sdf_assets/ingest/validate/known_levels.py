"""What is known of the index's level before a file is read: the stored levels, and the history of SPX."""

from datetime import date

import numpy as np
import polars as pl

from sdf_assets.ingest.parse.reading import Reading, day_number

KNOWN_FACTOR, KNOWN_DAYS = 1.5, 10  # an index does not move by this factor within so many days

# From each date on, the S&P 500 has closed well above this level, and the funds that track it well below.
_SPX_FLOORS = {date(1990, 1, 1): 250, date(1997, 1, 1): 600, date(2010, 1, 1): 800}
# Its highest close in each year from 1990 to 2025, rounded up.
_FIRST_YEAR = 1990
_SPX_HIGHS = np.array([
    370, 420, 450, 480, 490, 630, 760, 990, 1250, 1470,
    1530, 1380, 1180, 1120, 1220, 1280, 1430, 1570, 1450, 1130,
    1260, 1370, 1470, 1850, 2100, 2140, 2280, 2700, 2940, 3250,
    3760, 4800, 4800, 4790, 6100, 6940,
])  # fmt: skip
_MOST_GROWTH = 1.2  # a year, for the years after those
_TOTAL_RETURN_BEGAN, _DIVIDEND_YIELD = 1988, 0.0215


def apart(first: np.ndarray, second: np.ndarray, factor: float | np.ndarray) -> np.ndarray:
    return (first > second * factor) | (second > first * factor)


def stored_near(day: np.ndarray, reading: Reading, within_days: int = KNOWN_DAYS) -> np.ndarray:
    """The stored level that is nearest to each of the sorted day numbers, or NaN."""
    if reading.known_levels is None:
        return np.full(len(day), np.nan)
    known = reading.known_levels.select(pl.col("trade_date").cast(pl.Int32), "close").drop_nulls()
    days = pl.DataFrame({"trade_date": day.astype(np.int32)})
    near = days.join_asof(
        known.sort("trade_date"), on="trade_date", strategy="nearest", tolerance=within_days
    )
    return near["close"].cast(pl.Float64).to_numpy()


def unlike_stored(level: float, known: float, reading: Reading) -> str:
    return (
        f"the underlying is near {level:,.0f}, but {reading.market.underlying} is stored at {known:,.0f} "
        "around then. This looks like another underlying. If the stored level is the wrong one, "
        "pass --replace."
    )


def is_real_spx(reading: Reading) -> bool:
    return reading.market.underlying == "SPX" and not reading.market.simulated


def below_spx(day: np.ndarray, level: np.ndarray, reading: Reading) -> np.ndarray:
    if not is_real_spx(reading):
        return np.zeros(len(day), bool)
    era = np.searchsorted([day_number(start) for start in _SPX_FLOORS], day, side="right") - 1
    return level < np.array(list(_SPX_FLOORS.values()))[era]


def spx_highs(day: np.ndarray) -> np.ndarray:
    """The highest close of SPX in each day's year. It is a generous guess for years that the list lacks."""
    year = _years(day) - _FIRST_YEAR
    listed = year.clip(0, len(_SPX_HIGHS) - 1)
    return _SPX_HIGHS[listed] * _MOST_GROWTH ** (year - listed).clip(0)


def total_return_highs(day: np.ndarray) -> np.ndarray:
    """The same for the total-return index, which began level with SPX and has gained its dividends since."""
    return spx_highs(day) * np.exp(_DIVIDEND_YIELD * (_years(day) - _TOTAL_RETURN_BEGAN))


def _years(day: np.ndarray) -> np.ndarray:
    return day.astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
