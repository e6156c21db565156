"""Implied volatilities of the out-of-the-money quotes, and the screens that need them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, QUOTE_KEY
from sdf_core.compiled import compiled
from sdf_core.market.arrays import (
    Floats,
    Integers,
    at,
    enum_positions,
    floats,
    positions_in,
    slice_codes,
    slice_runs,
    take,
)
from sdf_core.market.black import implied_deviations
from sdf_core.market.screens import VERDICTS
from sdf_core.method import Method

_KEPT = VERDICTS.null
_NO_VOLATILITY, _NOT_MONOTONE, _THIN_SLICE = (
    VERDICTS[name] for name in ("no_volatility", "not_monotone", "thin_slice")
)


class SmileCurves(NamedTuple):
    """The kept points of some slices. Slice i has those from first[i] up to end[i], by rising strike."""

    strikes: Floats
    volatilities: Floats
    first: Integers
    end: Integers


@np.errstate(all="ignore")
def smiles(clean: pl.DataFrame, rates: pl.DataFrame, method: Method) -> pl.DataFrame:
    """The clean out-of-the-money quotes of each slice with a forward, and whether each is kept."""
    runs = slice_runs(clean)
    rate_rows = positions_in(slice_codes(rates), runs.codes)
    forward, discount, days = (at(floats(rates, name), rate_rows) for name in ("forward", "discount", "days"))

    strikes, is_put = floats(clean, "strike"), enum_positions(clean, "option_type").view(np.bool_)
    forwards = forward.repeat(np.diff(runs.starts))
    out_of_the_money = (is_put & (strikes <= forwards)) | (~is_put & (strikes > forwards))
    rows = (out_of_the_money & (enum_positions(clean, "rejected_by") >= _KEPT)).nonzero()[0]
    starts = rows.searchsorted(runs.starts)
    counts = np.diff(starts)

    prices, moneyness = floats(clean, "price")[rows], strikes[rows] / forward.repeat(counts)
    deviations = implied_deviations(prices / (forward * discount).repeat(counts), moneyness)
    d2 = -np.log(moneyness) / deviations - deviations / 2
    cut, fewest = method.screens.monotonicity == "cut", method.screens.min_quotes_per_side
    return pl.DataFrame(
        [
            *take(clean, QUOTE_KEY, rows),
            pl.Series("price", prices),
            pl.Series(
                "volatility", deviations / np.sqrt(days / DAYS_PER_YEAR).repeat(counts), nan_to_null=True
            ),
            VERDICTS.column("rejected_by", _walk_outward(prices, d2, is_put[rows], starts, cut, fewest)),
        ]
    )


def smile_curves(smiles: pl.DataFrame, codes: Integers) -> SmileCurves:
    """The kept points of the slices with the given codes."""
    strikes, volatilities = floats(smiles, "strike"), floats(smiles, "volatility")
    first, end = slice_runs(smiles).rows_of(codes)
    if "rejected_by" not in smiles.columns:
        return SmileCurves(strikes, volatilities, first, end)
    kept = (enum_positions(smiles, "rejected_by") >= _KEPT).nonzero()[0]
    return SmileCurves(strikes[kept], volatilities[kept], kept.searchsorted(first), kept.searchsorted(end))


@compiled
def _walk_outward(
    prices: Floats, d2: Floats, is_put: np.ndarray, starts: Integers, cut: bool, fewest: int
) -> np.ndarray:
    """Keep a quote only if it is cheaper than the last kept one and its d2 lies further out."""
    verdicts = np.empty(len(prices), np.uint32)
    for i in range(len(starts) - 1):
        first, money, end = starts[i], starts[i], starts[i + 1]
        while money < end and is_put[money]:
            money += 1
        thin = False
        for outward in (-1, 1):
            last_price, last_reach, kept = np.inf, -np.inf, 0
            for j in range(money if outward > 0 else money - 1, end if outward > 0 else first - 1, outward):
                reach = -outward * d2[j]
                if reach != reach:
                    verdicts[j] = _NO_VOLATILITY
                elif prices[j] < last_price and reach > last_reach:
                    verdicts[j], last_price, last_reach, kept = _KEPT, prices[j], reach, kept + 1
                else:
                    verdicts[j], last_price = _NOT_MONOTONE, -np.inf if cut else last_price
            thin |= kept < fewest
        if thin:
            for j in range(first, end):
                verdicts[j] = _THIN_SLICE if verdicts[j] == _KEPT else verdicts[j]
    return verdicts
