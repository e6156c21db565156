"""Refuse closes and settlement values that are out of line, or that belong to another series.

The limits leave room for real crashes. The S&P 500 fell by 20% on 19 October 1987, and in March 2020 it rose
by 9% between two falls.
"""

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.table import LINE, Table
from sdf_assets.ingest.parse.reading import Reading, day_of
from sdf_assets.ingest.validate.known_levels import (
    KNOWN_FACTOR,
    apart,
    below_spx,
    is_real_spx,
    spx_highs,
    stored_near,
    total_return_highs,
    unlike_stored,
)

# Factors by which a level may differ from another. The first two hold for days up to a long weekend apart,
# and their logarithms grow with the fourth root of a longer gap.
_JUMP = 1.6  # from one level to the next
_SPIKE = 1.2  # from both of its neighbours, in the same direction
_SETTLEMENT = 1.15  # a settlement value from the same day's close
_OTHER_SERIES = 1.2  # most of a file from what is stored for the same days
_ABOVE_YEAR = 1.25  # above the highest close of SPX in the same year
# All of a year's closes of the total-return index lie between these shares of its estimated high.
_TOTAL_RETURN_RANGE = (0.5, 1.15)

_LONG_WEEKEND, _LONGEST_GAP = 4, 400  # days
_SERIES_ROWS = 3  # fewer rows cannot vouch for each other
_WITNESSES = 5  # the levels on each side of a jump that decide which end of it is wrong


def check_levels(levels: pl.DataFrame, table: Table, reading: Reading) -> None:
    """`levels` has one row a day, in order, with the line that it came from."""
    if levels.is_empty():
        return
    day = levels["trade_date"].to_physical().to_numpy()
    level = levels["close"].fill_null(levels["settlement_value"]).to_numpy()
    fault = (
        _out_of_line(day, level, reading)
        or _unlike_own_close(levels, day, reading)
        or _unlike_stored(day, level, reading)
        or _total_return(day, level, reading)
    )
    if fault:
        row, cause = fault
        raise table.refusal(f"on {day_of(day[row])} {cause}", levels[LINE][row])
    if below_spx(day, level, reading).any():
        reading.warn(
            f"Its levels go as low as {level.min():,.2f}, which is too low for SPX. Is it another series?"
        )
    if is_real_spx(reading) and (level > _ABOVE_YEAR * spx_highs(day)).any():
        reading.warn(
            f"Its levels go as high as {level.max():,.2f}, which is too high for SPX. "
            "Is it a total-return index?"
        )


Fault = tuple[int, str] | None  # a row of the file, and what is wrong with it


def _out_of_line(day: np.ndarray, level: np.ndarray, reading: Reading) -> Fault:
    """Hold each level against its neighbours: those in the file, and those stored for other days."""
    series = pl.DataFrame({"day": day, "level": level}).with_row_index("row")
    if reading.known_levels is not None:
        stored = reading.known_levels.select(day=pl.col("trade_date").cast(pl.Int32), level="close")
        others = stored.drop_nulls().join(series, on="day", how="anti")
        series = pl.concat([series, others], how="diagonal_relaxed").sort("day")
    days, levels, in_file = (
        series["day"].to_numpy(),
        series["level"].to_numpy(),
        series["row"].is_not_null().to_numpy(),
    )
    gaps = np.diff(days)
    moves = np.diff(np.log(levels)) / (np.maximum(gaps, _LONG_WEEKEND) / _LONG_WEEKEND) ** 0.25
    moves[gaps > _LONGEST_GAP] = 0

    is_large = np.abs(moves) > np.log(_SPIKE)
    is_spike = is_large[:-1] & is_large[1:] & (moves[:-1] * moves[1:] < 0)
    suspects = [(at + 1, at) for at in is_spike.nonzero()[0]]
    # A jump between a whole series and what is stored shows no bad row, and --replace may be mending it.
    is_judged = (in_file[:-1] & in_file[1:]) | (len(day) < _SERIES_ROWS and reading.replacing)
    for at in (is_judged & (np.abs(moves) > np.log(_JUMP))).nonzero()[0]:
        usual = np.median(np.log(levels[max(at - _WITNESSES, 0) : at + _WITNESSES + 2]))
        first, second = np.abs(np.log(levels[at : at + 2]) - usual)
        suspects.append((at, at + 1) if first > second and not np.isclose(first, second) else (at + 1, at))
    for wrong, neighbour in sorted(pair for pair in suspects if in_file[pair[0]])[:1]:
        remedy = (
            ""
            if in_file[neighbour]
            else " If the stored level is the wrong one, `sdfmon remove` takes it out."
        )
        return series["row"][int(wrong)], (
            f"the level {levels[wrong]:,.10g} is out of line with its neighbours, such as "
            f"{levels[neighbour]:,.10g} on {day_of(days[neighbour])}. Correct or delete this row.{remedy}"
        )
    return None


def _unlike_own_close(levels: pl.DataFrame, day: np.ndarray, reading: Reading) -> Fault:
    settlement, close = levels["settlement_value"].to_numpy(), levels["close"].to_numpy()
    close = np.where(np.isnan(close), stored_near(day, reading, within_days=0), close)
    for row in apart(settlement, close, _SETTLEMENT).nonzero()[0][:1].tolist():
        return row, (
            f"the settlement value {settlement[row]:,.10g} is out of line with that day's close of "
            f"{close[row]:,.10g}. Correct the one that is wrong."
        )
    return None


def _unlike_stored(day: np.ndarray, level: np.ndarray, reading: Reading) -> Fault:
    if reading.replacing:
        return None
    near, same_day = stored_near(day, reading), stored_near(day, reading, within_days=0)
    differs, wrong = apart(level, same_day, _OTHER_SERIES), apart(level, near, KNOWN_FACTOR)
    if differs.sum() >= max(_SERIES_ROWS, np.isfinite(same_day).sum() / 2):
        wrong |= differs
    for row in wrong.nonzero()[0][:1].tolist():
        return row, unlike_stored(level[row], near[row], reading)
    return None


def _total_return(day: np.ndarray, level: np.ndarray, reading: Reading) -> Fault:
    """A series that is too high for SPX but unlike its total-return index may be made up, and only warns."""
    shares, (lowest, highest) = level / total_return_highs(day), _TOTAL_RETURN_RANGE
    if not is_real_spx(reading) or shares.min() < lowest or shares.max() > highest:
        return None
    highs = spx_highs(day)
    for row in (level > _ABOVE_YEAR * highs).nonzero()[0][:1].tolist():
        return row, (
            f"the level {level[row]:,.10g} is too high for SPX, which stayed below {highs[row]:,.0f} in that "
            "year. This looks like the total-return index: load the price index instead. "
            "For made-up data, set market.simulated."
        )
    return None
