"""The screen that keeps a smile free of arbitrage between strikes (Fukasawa, 2012)."""

import numpy as np

from sdf_core.market.arrays import Flags, Floats, Integers


def walk_outward(prices: Floats, reach: Floats, cut: bool, kept: Flags) -> None:
    """Mark in `kept` the quotes of one wing that pass. They are given from the money outward.

    A quote is kept if it is cheaper than the last kept one, and its `reach` is greater: that is d2 for a
    put, and −d2 for a call. An offender is skipped, or with `cut` it ends the wing. A quote whose reach is
    NaN takes no part.
    """
    last_price, last_reach = np.inf, -np.inf
    for i in range(len(prices)):
        if prices[i] < last_price and reach[i] > last_reach:
            kept[i], last_price, last_reach = True, prices[i], reach[i]
        elif cut and not np.isnan(reach[i]):
            break


def monotone_quotes(prices: Floats, d2: Floats, starts: Integers, first_calls: Integers, cut: bool) -> Flags:
    """Which quotes to keep. Slice i has its puts from starts[i], and its calls from first_calls[i]."""
    kept = np.zeros(len(prices), np.bool_)
    for i in range(len(first_calls)):
        puts, calls = slice(starts[i], first_calls[i]), slice(first_calls[i], starts[i + 1])
        walk_outward(prices[puts][::-1], d2[puts][::-1], cut, kept[puts][::-1])
        walk_outward(prices[calls], -d2[calls], cut, kept[calls])
    return kept
