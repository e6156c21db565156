"""Implied volatilities of the out-of-the-money quotes, and the screens that need them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, QUOTE_KEY
from sdf_core.compiled import compiled, unsigned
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
from sdf_core.vector_math import log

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

    is_put = enum_positions(clean, "option_type")
    rows, starts, prices, scaled, moneyness = _out_of_the_money(
        floats(clean, "strike"),
        floats(clean, "price"),
        is_put,
        enum_positions(clean, "rejected_by"),
        runs.starts,
        forward,
        discount,
    )
    deviations = implied_deviations(scaled, moneyness)
    cut, fewest = method.screens.monotonicity == "cut", method.screens.min_quotes_per_side
    verdicts = _walk_outward(prices, moneyness, deviations, is_put, rows, starts, cut, fewest)
    volatilities = deviations / np.sqrt(days / DAYS_PER_YEAR).repeat(np.diff(starts))
    return pl.DataFrame(
        [
            *take(clean, QUOTE_KEY, rows),
            pl.Series("price", prices),
            pl.Series("volatility", volatilities, nan_to_null=True),
            VERDICTS.column("rejected_by", verdicts),
        ]
    )


def smile_curves(smiles: pl.DataFrame, codes: Integers) -> SmileCurves:
    """The kept points of the slices with the given codes."""
    strikes, volatilities = floats(smiles, "strike"), floats(smiles, "volatility")
    first, end = slice_runs(smiles).rows_of(codes)
    if "rejected_by" not in smiles.columns:
        return SmileCurves(strikes, volatilities, first, end)
    return SmileCurves(*_kept(strikes, volatilities, enum_positions(smiles, "rejected_by"), first, end))


@compiled
def _kept(
    strikes: Floats, volatilities: Floats, verdicts: np.ndarray, first: Integers, end: Integers
) -> tuple[Floats, Floats, Integers, Integers]:
    size = (end - first).sum()
    nodes, levels, starts = np.empty(size), np.empty(size), np.zeros(len(first) + 1, np.int64)
    count = unsigned(0)
    for i in range(len(first)):
        for j in range(unsigned(first[i]), unsigned(end[i])):
            nodes[count], levels[count] = strikes[j], volatilities[j]
            count += unsigned(verdicts[j] >= _KEPT)
        starts[i + 1] = count
    return nodes[:count], levels[:count], starts[:-1], starts[1:]


@compiled
def _out_of_the_money(
    strikes: Floats,
    prices: Floats,
    is_put: np.ndarray,
    verdicts: np.ndarray,
    all_starts: Integers,
    forwards: Floats,
    discounts: Floats,
) -> tuple[np.ndarray, Integers, Floats, Floats, Floats]:
    """The clean ones' rows, each slice's start among them, their prices, those over D·F, and K/F."""
    rows, starts, count = np.empty(len(strikes), np.uint32), np.zeros(len(all_starts), np.int64), unsigned(0)
    for i in range(len(forwards)):
        forward = forwards[i]
        if forward == forward:
            for j in range(unsigned(all_starts[i]), unsigned(all_starts[i + 1])):
                rows[count] = j
                count += unsigned(((strikes[j] <= forward) == (is_put[j] == 1)) & (verdicts[j] >= _KEPT))
        starts[i + 1] = count
    chosen, scaled, moneyness = np.empty(count), np.empty(count), np.empty(count)
    for i in range(len(forwards)):
        forward, unit = forwards[i], forwards[i] * discounts[i]
        for j in range(unsigned(starts[i]), unsigned(starts[i + 1])):
            chosen[j] = price = prices[rows[j]]
            scaled[j], moneyness[j] = price / unit, strikes[rows[j]] / forward
    return rows[:count], starts, chosen, scaled, moneyness


@compiled
def _walk_outward(
    prices: Floats,
    moneyness: Floats,
    deviations: Floats,
    is_put: np.ndarray,
    rows: np.ndarray,
    starts: Integers,
    cut: bool,
    fewest: int,
) -> np.ndarray:
    """Keep a quote only if it is cheaper than the last kept one and its d2 lies further out."""
    verdicts, d2 = np.empty(len(prices), np.uint32), np.empty(len(prices))
    for j in range(len(prices)):
        d2[j] = -log(moneyness[j]) / deviations[j] - deviations[j] / 2
    for i in range(len(starts) - 1):
        first, money, end = starts[i], starts[i], starts[i + 1]
        while money < end and is_put[rows[money]]:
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
