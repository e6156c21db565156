"""Implied volatilities of the out-of-the-money quotes, and the screens that need them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, QUOTE_KEY
from sdf_core.fast import black as fast_black
from sdf_core.fast import monotonicity as fast_monotonicity
from sdf_core.fast.compiling import worth_compiling
from sdf_core.market import black, monotonicity
from sdf_core.market.arrays import (
    Flags,
    Floats,
    Integers,
    Runs,
    at,
    floats,
    positions_in,
    slice_codes,
    slice_runs,
)
from sdf_core.market.screens import VERDICTS
from sdf_core.method import Method


class SmileCurves(NamedTuple):
    """The kept points of some slices. Slice i has those from first[i] up to end[i], by rising strike."""

    strikes: Floats
    volatilities: Floats
    first: Integers
    end: Integers


@np.errstate(all="ignore")
def smiles(clean: pl.DataFrame, rates: pl.DataFrame, method: Method) -> pl.DataFrame:
    """The clean out-of-the-money quotes of each slice with a forward, and whether each is kept."""
    quotes = _out_of_the_money(clean, rates)
    slices = slice_runs(quotes)
    forward, discount, days = (_of_rates(slices, rates, name) for name in ("forward", "discount", "days"))
    prices, moneyness = floats(quotes, "price"), floats(quotes, "strike") / forward
    fast = worth_compiling(slices.n_days)
    deviations = (fast_black if fast else black).implied_deviations(prices / (forward * discount), moneyness)

    is_put = (quotes["option_type"] == "P").to_numpy()
    first_calls = slices.starts[:-1] + _count(slices, is_put)
    d2, cut = black.black_d2(moneyness, deviations), method.screens.monotonicity == "cut"
    kept = (fast_monotonicity if fast else monotonicity).monotone_quotes(
        prices, d2, slices.starts, first_calls, cut
    )
    per_side = np.minimum(_count(slices, kept & is_put), _count(slices, kept & ~is_put))

    thin = slices.for_each_row(per_side < method.screens.min_quotes_per_side)
    return quotes.with_columns(
        pl.Series("volatility", deviations / np.sqrt(days / DAYS_PER_YEAR), nan_to_null=True),
        VERDICTS.first_true(
            "rejected_by", no_volatility=np.isnan(deviations), not_monotone=~kept, thin_slice=thin
        ),
    )


def smile_curves(smiles: pl.DataFrame, codes: Integers) -> SmileCurves:
    """The kept points of the slices with the given codes."""
    strikes, volatilities = floats(smiles, "strike"), floats(smiles, "volatility")
    first, end = slice_runs(smiles).rows_of(codes)
    if "rejected_by" not in smiles.columns:
        return SmileCurves(strikes, volatilities, first, end)
    kept = np.flatnonzero(smiles["rejected_by"].is_null().to_numpy())
    return SmileCurves(strikes[kept], volatilities[kept], kept.searchsorted(first), kept.searchsorted(end))


def _out_of_the_money(clean: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """Puts with K ≤ F and calls with K > F, of those that have passed the screens so far."""
    strike, forward = floats(clean, "strike"), _of_rates(slice_runs(clean), rates, "forward")
    is_put, passed = (clean["option_type"] == "P").to_numpy(), clean["rejected_by"].is_null().to_numpy()
    chosen = passed & ((is_put & (strike <= forward)) | (~is_put & (strike > forward)))
    return clean.select(*QUOTE_KEY, "price").filter(chosen)


def _of_rates(slices: Runs, rates: pl.DataFrame, name: str) -> Floats:
    """A column of `rates`, for each row of the slices."""
    return slices.for_each_row(at(floats(rates, name), positions_in(slice_codes(rates), slices.codes)))


def _count(slices: Runs, chosen: Flags) -> Integers:
    return np.add.reduceat(chosen, slices.starts[:-1], dtype=np.int64)
