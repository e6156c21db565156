"""What became of each day's quotes."""

import numpy as np
import polars as pl

from sdf_core.columns import SCREEN
from sdf_core.market.arrays import (
    Integers,
    at,
    enum_positions,
    floats,
    positions_in,
    slice_codes,
    slice_runs,
    trade_days,
)

KEPT = "kept"
_VERDICTS = [*SCREEN.categories, KEPT]


def screen_counts(clean: pl.DataFrame, rates: pl.DataFrame, smiles: pl.DataFrame) -> pl.DataFrame:
    """How many of each day's quotes were kept, and how many each screen rejected."""
    codes = slice_runs(clean).codes
    early, late = _tally(clean, codes), _tally(smiles, codes)
    counts = {name: early[name] + late[name] for name in SCREEN.categories} | {KEPT: late[KEPT]}

    # A clean quote that is not in the smile is in the money, or in a slice that has no forward.
    unused = early[KEPT] - sum(late.values())
    has_forward = at(floats(rates, "forward"), positions_in(slice_codes(rates), codes)) > 0
    counts |= {"in_the_money": unused * has_forward, "no_forward": unused * ~has_forward}
    return (
        pl.DataFrame({"trade_date": pl.Series(trade_days(codes)).cast(pl.Date), **counts})
        .group_by("trade_date")
        .sum()
        .unpivot(index="trade_date", variable_name="screen", value_name="n_quotes")
        .filter(pl.col("n_quotes") > 0)
        .cast({"n_quotes": pl.Int32})
        .sort("trade_date", "screen")
    )


def _tally(quotes: pl.DataFrame, codes: Integers) -> dict[str, Integers]:
    """For each verdict, the number of quotes that have it in each of the given slices."""
    slices, width = slice_runs(quotes), len(_VERDICTS)
    verdicts = np.minimum(enum_positions(quotes, "rejected_by"), _VERDICTS.index(KEPT))
    cells = slices.for_each_row(positions_in(codes, slices.codes) * width) + verdicts
    counts = np.bincount(cells, minlength=len(codes) * width).reshape(-1, width)
    return dict(zip(_VERDICTS, counts.T, strict=True))
