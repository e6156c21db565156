"""Implied volatilities of the out-of-the-money quotes, and the screens that need them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, QUOTE_KEY, SCREEN
from sdf_core.fast import black as fast_black
from sdf_core.fast import monotonicity as fast_monotonicity
from sdf_core.fast.compiling import worth_compiling
from sdf_core.market import black, monotonicity, outliers, parity_outliers
from sdf_core.market.arrays import (
    Flags,
    Floats,
    Integers,
    Runs,
    at,
    floats,
    positions_in,
    run_numbers,
    slice_codes,
    slice_runs,
)
from sdf_core.market.screens import VERDICTS
from sdf_core.method import Method


class SmileCurves(NamedTuple):
    """The points of some smiles. Slice i has those from first[i] up to end[i], by rising strike."""

    strikes: Floats
    volatilities: Floats
    first: Integers
    end: Integers


@np.errstate(all="ignore")
def smiles(clean: pl.DataFrame, rates: pl.DataFrame, method: Method) -> pl.DataFrame:
    """The clean out-of-the-money quotes of each slice with a forward, and whether each is kept.

    An in-the-money quote is listed only if it is an outlier. It then has no volatility.
    """
    chosen = _out_of_the_money(clean, rates)
    points = _screened(clean.select(*QUOTE_KEY, "price").filter(chosen), rates, method)
    if not method.screens.outliers:
        return points
    mistyped = _in_the_money_outliers(clean, points, np.flatnonzero(chosen), rates)
    return pl.concat([points, mistyped], how="diagonal").sort(QUOTE_KEY) if len(mistyped) else points


def _screened(quotes: pl.DataFrame, rates: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Out-of-the-money quotes with their volatilities, and the verdicts of the last screens."""
    slices, screens = slice_runs(quotes), method.screens
    fast = worth_compiling(slices.n_days)
    forward, discount, days = _of_rates(slices, rates, "forward", "discount", "days")
    prices, moneyness = floats(quotes, "price"), floats(quotes, "strike") / forward
    scale, root_years = forward * discount, np.sqrt(days / DAYS_PER_YEAR)
    own = (fast_black if fast else black).implied_deviations(prices / scale, moneyness)

    deviations, outlier = own, np.zeros(len(quotes), np.bool_)
    if screens.outliers:
        slice_of = run_numbers(slices.starts)
        outlier = outliers.volatility_outliers(np.log(moneyness), own, slice_of)
        deviations, prices = np.where(outlier, np.nan, own), prices.copy()
        lost = np.flatnonzero(np.isnan(deviations))
        deviations[lost] = outliers.stand_ins(moneyness, deviations, prices / scale, slice_of)
        prices[lost] = scale[lost] * black.black_price(moneyness[lost], deviations[lost])

    is_put = (quotes["option_type"] == "P").to_numpy()
    first_calls = slices.starts[:-1] + _count(slices, is_put)
    monotone_quotes = (fast_monotonicity if fast else monotonicity).monotone_quotes
    d2 = black.black_d2(moneyness, deviations)
    kept = monotone_quotes(prices, d2, slices.starts, first_calls, screens.monotonicity == "cut")

    # Stand-ins count towards a side's quotes, but cannot make up a whole side.
    stands_in = kept & (outlier | np.isnan(own))
    thin = _per_side(slices, kept, is_put) < screens.min_quotes_per_side
    thin = slices.for_each_row(thin | (_per_side(slices, kept & ~stands_in, is_put) == 0))
    return quotes.with_columns(
        pl.Series("volatility", own / root_years, nan_to_null=True),
        VERDICTS.first_true(
            "rejected_by", no_volatility=np.isnan(own), outlier=outlier, not_monotone=~kept, thin_slice=thin
        ),
        pl.Series("stand_in", np.where(stands_in & ~thin, deviations / root_years, np.nan), nan_to_null=True),
    )


def smile_curves(smiles: pl.DataFrame, codes: Integers) -> SmileCurves:
    """The kept points and the stand-ins of the slices with the given codes."""
    first, end = slice_runs(smiles).rows_of(codes)
    used = pl.when(pl.col("rejected_by").is_null()).then("volatility").otherwise("stand_in")
    volatilities = smiles.select(used).to_series()
    rows = np.flatnonzero(volatilities.is_not_null().to_numpy())
    strikes = floats(smiles, "strike")[rows]
    return SmileCurves(strikes, volatilities.drop_nulls().to_numpy(), *rows.searchsorted([first, end]))


def _out_of_the_money(clean: pl.DataFrame, rates: pl.DataFrame) -> Flags:
    """Puts with K ≤ F and calls with K > F, of those that have passed the screens so far."""
    strike, (forward,) = floats(clean, "strike"), _of_rates(slice_runs(clean), rates, "forward")
    is_put, passed = (clean["option_type"] == "P").to_numpy(), clean["rejected_by"].is_null().to_numpy()
    return passed & ((is_put & (strike <= forward)) | (~is_put & (strike > forward)))


def _in_the_money_outliers(
    clean: pl.DataFrame, points: pl.DataFrame, rows: Integers, rates: pl.DataFrame
) -> pl.DataFrame:
    """The clean quotes that break parity with a kept one of `points`, which are these `rows` of `clean`."""
    strike, price = floats(points, "strike"), floats(points, "price")
    forward, discount = _of_rates(slice_runs(points), rates, "forward", "discount")
    # In key order, a strike's put directly follows its call.
    other = np.where(strike <= forward, rows - 1, rows + 1).clip(0, len(clean) - 1)
    intrinsic_value = discount * np.abs(forward - strike)
    off = parity_outliers.breaks_parity(floats(clean, "price")[other], price, intrinsic_value)
    off &= (floats(clean, "strike")[other] == strike) & (other != rows)
    off &= points["rejected_by"].is_null().to_numpy()
    sound, partners = points.filter(off), clean[other[off]]
    is_pair = (slice_codes(sound) == slice_codes(partners)) & partners["rejected_by"].is_null().to_numpy()
    return partners.filter(is_pair).with_columns(rejected_by=pl.lit("outlier", SCREEN))


def _of_rates(slices: Runs, rates: pl.DataFrame, *names: str) -> list[Floats]:
    """Columns of `rates`, for each row of the slices."""
    positions = positions_in(slice_codes(rates), slices.codes)
    return [slices.for_each_row(at(floats(rates, name), positions)) for name in names]


def _count(slices: Runs, chosen: Flags) -> Integers:
    return np.add.reduceat(chosen, slices.starts[:-1], dtype=np.int64)


def _per_side(slices: Runs, chosen: Flags, is_put: Flags) -> Integers:
    """Each slice's number of chosen puts or of chosen calls, whichever is smaller."""
    return np.minimum(_count(slices, chosen & is_put), _count(slices, chosen & ~is_put))
