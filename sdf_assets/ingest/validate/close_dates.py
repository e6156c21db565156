"""Refuse closes that stand under the wrong dates: weekly and monthly bars, and a series that is a day off."""

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.table import LINE, Table
from sdf_assets.ingest.parse.reading import Reading, day_of
from sdf_assets.ingest.validate.known_levels import stored_near

_FEWEST_ROWS = 3
_NEARLY_ALL = 0.9
_SAME_LEVEL = 1e-5  # relative, which allows for rounding to cents


def check_close_dates(closes: pl.DataFrame, table: Table, reading: Reading) -> None:
    """`closes` has each close under the date that the file states, even if the exchange was closed then."""
    closes = closes.unique("trade_date").sort("trade_date")
    day, close = closes["trade_date"].to_physical().to_numpy(), closes["close"].to_numpy()
    if len(day) < _FEWEST_ROWS or _agree_with_stored(day, close, reading):
        return
    if period := _period_of_bars(closes["trade_date"], reading):
        raise table.refusal(
            f"these look like {period}ly bars, as each row is dated at the start of a {period}. A bar holds "
            f"the close of the {period}'s last day, which is not the close of {day_of(day[0])}. "
            "Download daily closes instead.",
            closes[LINE][0],
        )
    for shift, word in ((1, "early"), (-1, "late")):
        if (found := _sign_of_shift(day, close, shift, reading)) is not None:
            row, sign = found
            raise table.refusal(
                f"the closes look dated one day {word}: {sign}. A change of time zone does this. Move each "
                f"date one day {'later' if shift > 0 else 'earlier'}, or download the closes again.",
                closes[LINE][row],
            )


def _period_of_bars(dates: pl.Series, reading: Reading) -> str | None:
    """Month or week, if each row lies in another one, no later than its first trading day."""
    day = dates.to_physical().to_numpy()
    session_before = pl.Series(reading.last_session[day - 1], dtype=pl.Int32).cast(pl.Date)
    # A week's bar is dated Monday, or by some vendors the Sunday before.
    for period, length, lead in (("month", "1mo", "0d"), ("week", "1w", "1d")):
        start = dates.dt.offset_by(lead).dt.truncate(length)
        at_start = (session_before < start) & start.is_first_distinct()
        # The last bar may be the unfinished period, which is dated today.
        if at_start.sum() >= max(_FEWEST_ROWS, min(len(day) - 1, _NEARLY_ALL * len(day))):
            return period
    return None


def _sign_of_shift(
    day: np.ndarray, close: np.ndarray, shift: int, reading: Reading
) -> tuple[int, str] | None:
    """A row that shows that the true dates are `shift` days later, and the evidence in words."""
    if np.median(np.diff(day)) > 1:
        return None
    closed, closed_if_moved = (reading.last_session[each] != each for each in (day, day + shift))
    closed[1:] &= close[1:] != close[:-1]  # some files fill closed days with the close before
    if len(day) > _FEWEST_ROWS and closed.sum() > 10 * closed_if_moved.sum():
        row = int(closed.argmax())
        return row, (
            f"the exchange was closed on {closed.sum():,} of their days, such as "
            f"{day_of(day[row]):%A} {day_of(day[row])}"
        )
    # Some vendors' chains state the close of the day before, so only an early series is judged by them.
    if shift > 0 and _agree_with_stored(day + shift, close, reading):
        return 0, "each is the level that is stored for the next day"
    return None


def _agree_with_stored(day: np.ndarray, close: np.ndarray, reading: Reading) -> bool:
    stored = stored_near(day, reading, within_days=0)
    n_same = np.isclose(close, stored, rtol=_SAME_LEVEL).sum()
    return bool(n_same >= max(_FEWEST_ROWS, _NEARLY_ALL * np.isfinite(stored).sum()))
