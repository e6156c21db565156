"""Mend the few rows of a chain that state another index level than the rest of their day."""

import numpy as np

from sdf_assets.ingest.parse.reading import Reading, day_of
from sdf_assets.ingest.parse.rows import Rows
from sdf_assets.ingest.validate.known_levels import KNOWN_FACTOR, apart
from sdf_core.market.arrays import run_starts

_FEW = 0.1  # of a day's rows
_MOST_NAMED = 3


def with_stray_levels_mended(rows: Rows, reading: Reading) -> Rows:
    """`rows` are whole days, in order. A stray level becomes its day's median, with a warning."""
    stated, starts = rows["index_level"], run_starts(rows["trade_date"])
    lowest, highest = (extreme.reduceat(stated, starts[:-1]) for extreme in (np.fmin, np.fmax))
    days = apart(lowest, highest, KNOWN_FACTOR).nonzero()[0]
    if not len(days):
        return rows
    mended, warnings = stated.copy(), []
    for day in days:
        own = stated[starts[day] : starts[day + 1]]
        usual = np.nanmedian(own)
        strays = starts[day] + apart(own, usual, KNOWN_FACTOR).nonzero()[0]
        if 0 < len(strays) <= _FEW * np.isfinite(own).sum():
            mended[strays], row = usual, strays[0]
            table = reading.tables[rows["table"][row]]
            more = f" and {len(strays) - 1:,} more" if len(strays) > 1 else ""
            warnings.append(
                f"On {day_of(rows['trade_date'][row])} the index is stated as {stated[row]:,.10g} on "
                f"{table.unit} {rows['line'][row]}{more}. The other rows' {usual:,.10g} is used instead."
            )
    for warning in warnings[:_MOST_NAMED]:
        reading.warn(warning)
    if len(warnings) > _MOST_NAMED:
        reading.warn("More days have a stray index level, which is mended in the same way.")
    return rows | {"index_level": mended}
