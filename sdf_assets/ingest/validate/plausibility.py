"""Faults that leave every value well formed: swapped columns, wrong units, another underlying.

Each day is judged by itself, and only on evidence that stale or wide quotes could not produce.
"""

from dataclasses import dataclass

import numpy as np

from sdf_assets.ingest.parse.reading import Reading, day_of
from sdf_assets.ingest.parse.rows import Rows
from sdf_assets.ingest.validate.duplicates import SLICE_SHIFT
from sdf_assets.ingest.validate.known_levels import KNOWN_FACTOR, apart, below_spx, stored_near, unlike_stored
from sdf_core.errors import UserError
from sdf_core.market.arrays import run_starts

_FEWEST_QUOTES = 5
_SLOPES = 8
_UNIT_FACTOR = 4  # a change of unit is a factor of 10 at the least
_RESCALE = "Set strike_scale under [input] in sdfmon.toml, or strike_scale and price_scale in a mapping."


@dataclass(frozen=True)
class _Days:
    rows: Rows
    starts: np.ndarray
    reading: Reading

    def count(self, flags: np.ndarray) -> np.ndarray:
        return np.diff(flags.nonzero()[0].searchsorted(self.starts))

    def refusal(self, row: int, cause: str) -> UserError:
        table = self.reading.tables[self.rows["table"][row]]
        return table.refusal(
            f"on {day_of(self.rows['trade_date'][row])} {cause}", int(self.rows["line"][row])
        )


def check_chains(rows: Rows, keys: np.ndarray, mid: np.ndarray, reading: Reading) -> None:
    """`rows` are whole days, in key order."""
    days = _Days(rows, run_starts(rows["trade_date"]), reading)
    _check_sides(days)
    stated = np.fmax.reduceat(rows["index_level"], days.starts[:-1])
    implied = _check_parity(days, keys, mid)
    _check_strikes(days, stated)
    for day in apart(implied, stated, _UNIT_FACTOR).nonzero()[0][:1]:
        raise days.refusal(
            days.starts[day],
            f"the options imply an index near {implied[day]:,.0f}, but the file states {stated[day]:,.10g}. "
            "They are of another underlying, or in another unit.",
        )
    level = np.where(np.isnan(implied), stated, implied)
    _check_underlying(days, level)
    n_puts = days.count(rows["is_put"])
    for side, absent in (("puts", n_puts == 0), ("calls", n_puts == np.diff(days.starts))):
        if absent.any():
            reading.warn(f"It has days with no {side}, which give no signal until their {side} are loaded.")


def _check_sides(days: _Days) -> None:
    bid, ask = days.rows["bid"], days.rows["ask"]
    crossed = bid > ask
    if not crossed.any():
        return
    n_crossed, n_normal = days.count(crossed), days.count(bid < ask)
    # Two fifths, so that a swap on the calls or the puts alone is caught.
    for day in ((n_crossed >= _FEWEST_QUOTES) & (3 * n_crossed > 2 * n_normal)).nonzero()[0][:1]:
        row = days.starts[day] + crossed[days.starts[day] :].argmax()
        raise days.refusal(
            row,
            f"the bid is above the ask in {n_crossed[day]:,} of {n_crossed[day] + n_normal[day]:,} quotes, "
            f"as here ({bid[row]:.10g} and {ask[row]:.10g}). Bid and ask look swapped.",
        )


def _check_parity(days: _Days, keys: np.ndarray, mid: np.ndarray) -> np.ndarray:
    """Call less put falls by about 1 for each point of strike. Gives the level that each day implies."""
    rows = days.rows
    priced = (mid > 0) & (rows["bid"] != 0)
    calls = (((keys[:-1] ^ keys[1:]) == 1) & priced[:-1] & priced[1:]).nonzero()[0]
    level = np.full(len(days.starts) - 1, np.nan)
    if not len(calls):
        return level
    starts = run_starts(keys[calls] >> SLICE_SHIFT)
    # Several slopes in each slice, each across half its strikes, so that stale quotes cannot decide.
    n_pairs = np.diff(starts).repeat(_SLOPES)
    first = (
        starts[:-1].repeat(_SLOPES) + np.tile(np.arange(_SLOPES), len(starts) - 1) * (n_pairs // 2) // _SLOPES
    )
    low, high = calls[first], calls[first + n_pairs - n_pairs // 2 - (n_pairs == 1)]
    gap_low, gap_high = mid[low] - mid[low + 1], mid[high] - mid[high + 1]
    with np.errstate(invalid="ignore"):
        slope = (gap_low - gap_high) / (rows["strike"][high] - rows["strike"][low])
    day = days.starts.searchsorted(low, side="right") - 1
    weight = np.where(n_pairs > 1, n_pairs / _SLOPES, 0)
    total = np.bincount(day, weight, len(level))

    off_scale = ((slope > 1e-6) & (slope < 1 / _UNIT_FACTOR)) | (slope > _UNIT_FACTOR)
    for fault in (slope < -1 / _UNIT_FACTOR, off_scale):
        found = np.bincount(day, weight * fault, len(level))
        for bad_day in ((found >= _FEWEST_QUOTES) & (found >= 0.8 * total)).nonzero()[0][:1]:
            chosen = (fault & (day == bad_day)).nonzero()[0]
            typical, row = np.median(slope[chosen]), low[chosen[0]]
            if typical < 0:
                raise days.refusal(
                    row, "calls gain on puts as the strike rises. Calls and puts look swapped."
                )
            raise days.refusal(
                row,
                f"strikes such as {rows['strike'][row]:,.10g} are in the wrong unit: put-call parity makes "
                f"them {10 ** round(-np.log10(typical)):g} times what the prices imply. {_RESCALE}",
            )

    sound = (slope > 0.7) & (slope < 1.3) & (n_pairs >= _FEWEST_QUOTES)
    nearest = np.unique(day[sound], return_index=True)
    level[nearest[0]] = (rows["strike"][low] + gap_low)[sound][nearest[1]]
    return level


def _check_strikes(days: _Days, stated: np.ndarray) -> None:
    lowest, highest = (f.reduceat(days.rows["strike"], days.starts[:-1]) for f in (np.minimum, np.maximum))
    factor = np.where(np.diff(days.starts) >= 4 * _FEWEST_QUOTES, _UNIT_FACTOR, 100)
    for day in ((lowest > stated * factor) | (highest < stated / factor)).nonzero()[0][:1]:
        raise days.refusal(
            days.starts[day],
            f"the strikes run from {lowest[day]:,.10g} to {highest[day]:,.10g} with the index at "
            f"{stated[day]:,.10g}, so they are in the wrong unit. {_RESCALE}",
        )


def _check_underlying(days: _Days, level: np.ndarray) -> None:
    reading, first_rows = days.reading, days.starts[:-1]
    day = days.rows["trade_date"][first_rows]
    known = np.full(len(day), np.nan) if reading.replacing else stored_near(day, reading)
    for bad in apart(level, known, KNOWN_FACTOR).nonzero()[0][:1]:
        raise days.refusal(first_rows[bad], unlike_stored(level[bad], known[bad], reading))
    unnamed = np.isin(days.rows["table"][first_rows], list(reading.unnamed_tables))
    too_low = np.isnan(known) & below_spx(day, level, reading)
    if too_low.any():
        reading.warn(f"Its underlying is near {level[too_low][0]:,.0f}, far too low for SPX. Is it another?")
    for bad in (unnamed & too_low).nonzero()[0][:1]:
        raise days.refusal(
            first_rows[bad],
            f"the underlying is near {level[bad]:,.0f}, far too low for SPX. The file names no ticker, and "
            "looks like another underlying, such as SPY. Each underlying needs a home of its own.",
        )
