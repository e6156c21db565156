"""What became of each day's quotes."""

import numpy as np
import polars as pl

from sdf_core.columns import SCREEN
from sdf_core.compiled import compiled
from sdf_core.market.arrays import (
    Integers,
    Labels,
    at,
    enum_positions,
    floats,
    positions_in,
    run_starts,
    slice_codes,
    slice_runs,
    trade_days,
)

KEPT = "kept"

_VERDICTS = [*SCREEN.categories, KEPT]
_PASSED, _NO_FORWARD, _IN_THE_MONEY = map(_VERDICTS.index, (KEPT, "no_forward", "in_the_money"))
_ALPHABETICAL, _NAMES = np.argsort(_VERDICTS), Labels(sorted(_VERDICTS))


def screen_counts(clean: pl.DataFrame, rates: pl.DataFrame, smiles: pl.DataFrame) -> pl.DataFrame:
    """How many of each day's quotes were kept, and how many each screen rejected."""
    slices = slice_runs(clean)
    early = _tally(enum_positions(clean, "rejected_by"), slices.starts[:-1], slices.starts[1:], _PASSED)
    late = _tally(enum_positions(smiles, "rejected_by"), *slice_runs(smiles).rows_of(slices.codes), _PASSED)

    # A clean quote that is not in the smile is in the money, or in a slice that has no forward.
    counts, unused = early + late, early[:, _PASSED] - late.sum(axis=1)
    has_forward = at(floats(rates, "forward"), positions_in(slice_codes(rates), slices.codes)) > 0
    counts[:, _PASSED] = late[:, _PASSED]
    counts[:, _IN_THE_MONEY], counts[:, _NO_FORWARD] = unused * has_forward, unused * ~has_forward

    days = trade_days(slices.codes)
    firsts = run_starts(days)[:-1]
    totals = np.add.reduceat(counts, firsts)[:, _ALPHABETICAL]
    day, screen = totals.nonzero()
    return pl.DataFrame(
        [
            pl.Series("trade_date", days[firsts][day].astype(np.int32)).cast(pl.Date),
            _NAMES.column("screen", screen),
            pl.Series("n_quotes", totals[day, screen].astype(np.int32)),
        ]
    )


@compiled
def _tally(verdicts: np.ndarray, first: Integers, end: Integers, passed: int) -> Integers:
    counts = np.zeros((len(first), passed + 1), np.int64)
    for i in range(len(first)):
        for verdict in verdicts[first[i] : end[i]]:
            counts[i, min(verdict, passed)] += 1
    return counts
