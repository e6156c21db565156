"""Each slice's discount factor and forward, and each day's spot. The formulas are in `parity`."""

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, PRICE_SCREENS, SLICE_KEY
from sdf_core.market import parity, parity_outliers
from sdf_core.market.arrays import (
    Flags,
    Floats,
    Integers,
    Labels,
    at,
    day_numbers,
    enum_positions,
    flags,
    float_column,
    floats,
    from_surface,
    positions_in,
    run_numbers,
    run_starts,
    slice_days,
    slice_runs,
    trade_days,
    whole_days,
)
from sdf_core.method import Method

_SOURCES = Labels(["surface", "box", "pooled", "interpolated"])
_SPOT_SOURCES = Labels(["implied", "index"])
_STATUSES = Labels(["ok", "too_few_quotes", "no_rate", "no_forward"])


@np.errstate(all="ignore")
def implied_rates(clean: pl.DataFrame, levels: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Discount factor, forward and dividend yield of each slice that is long enough, and each day's spot."""
    runs = slice_runs(clean)
    days = slice_days(runs.codes, method.market.am_hours)
    listed = days >= method.screens.min_days
    codes, days, first_rows = runs.codes[listed], days[listed], runs.starts[:-1][listed]
    years, day = days / DAYS_PER_YEAR, run_numbers(run_starts(trade_days(codes)))
    surface = from_surface(codes)

    priced = enum_positions(clean, "rejected_by") >= len(PRICE_SCREENS)
    pairs = _pairs(clean, priced & runs.for_each_row(listed), runs.starts, first_rows)
    last_resort = np.full(len(codes), np.nan)  # the forward of a slice whose only pair is an outlier
    if method.screens.outliers:
        pairs, last_resort = parity_outliers.sound_pairs(pairs, years, day)
    discount, forward, box = _discounts_and_forwards(pairs, years, day, surface, method)
    own_forward = forward > 0
    near_discount = np.where(own_forward & (years <= method.rates.spot_max_years), discount, np.nan)
    implied = parity.implied_spot(pairs, near_discount, years, day, whole_days(codes))
    forward = _filled_forwards(forward, last_resort, days, day)

    level = positions_in(day_numbers(levels["trade_date"]), trade_days(codes))
    stated, close = (at(floats(levels, name), level) for name in ("index_level", "close"))
    spot = np.select([implied > 0, stated > 0, close > 0], [implied, stated, close], np.nan)
    far_from_stated = (stated > 0) & (np.abs(implied / stated - 1) > method.rates.overnight_gap)

    quoted = np.logical_or.reduceat(priced, runs.starts[:-1])[listed]
    known = (discount > 0) & (forward > 0)
    discount_or_nan, forward = np.where(known, [discount, forward], np.nan)
    return clean.select(SLICE_KEY)[first_rows].with_columns(
        pl.Series("days", days),
        *_carry(discount_or_nan, forward, spot, years),
        _SPOT_SOURCES.first_true("spot_source", implied=implied > 0, index=spot > 0),
        _SOURCES.first_true(
            "source", surface=known & surface, box=known & box, pooled=known & own_forward, interpolated=known
        ),
        pl.Series("n_pairs", pairs.counts, pl.Int32),
        pl.Series("overnight", at(flags(levels, "saved_late"), level, False) & far_from_stated),
        _STATUSES.first_true(
            "status", ok=known, too_few_quotes=~quoted, no_rate=~(discount > 0), no_forward=~known
        ),
    )


def _pairs(clean: pl.DataFrame, usable: Flags, starts: Integers, first_rows: Integers) -> parity.Pairs:
    """The strikes with a usable call and put. In key order, a strike's put directly follows its call."""
    strikes, prices = floats(clean, "strike"), floats(clean, "price")
    paired = usable[:-1] & usable[1:] & (strikes[:-1] == strikes[1:]) & (strikes[1:] > 0)
    paired[starts[1:-1] - 1] = False  # The next row belongs to another slice.
    calls = np.flatnonzero(paired)
    bounds = np.append(calls.searchsorted(first_rows), len(calls))
    return parity.Pairs(strikes[calls], prices[calls] - prices[calls + 1], bounds)


def _discounts_and_forwards(
    pairs: parity.Pairs, years: Floats, day: Integers, exact: Flags, method: Method
) -> tuple[Floats, Floats, Flags]:
    """D and F of each slice, and whether its own box spreads gave them. A thin slice takes the day's rate.

    A slice whose prices are `exact`, as those made from a surface are, is never thin.
    """
    discount, forward = parity.box_spreads(pairs, day, exact | parity.is_wide(pairs, method.rates))
    box = forward > 0
    rates = parity.pooled_rates(pairs, years, day, ~box)
    if method.screens.outliers:
        rates = parity_outliers.steadied_rates(rates, pairs, years, day)
    discount = np.where(box, discount, np.exp(-rates[day] * years))
    return discount, np.where(box, forward, parity.median_forward(pairs, discount, ~box)), box


def _filled_forwards(forward: Floats, last_resort: Floats, days: Floats, day: Integers) -> Floats:
    """A missing forward is interpolated. Failing that the last resort is taken, and may serve others too."""

    def interpolated(known: Floats) -> Floats:
        return np.where(known > 0, known, parity.interpolated_forward(known, days, day))

    forward = interpolated(forward)
    return interpolated(np.where(forward > 0, forward, last_resort))


def _carry(discount: Floats, forward: Floats, spot: Floats, years: Floats) -> list[pl.Series]:
    return [
        float_column("discount", discount),
        float_column("rate", -np.log(discount) / years),
        float_column("forward", forward),
        float_column("dividend_yield", -np.log(forward * discount / spot) / years),
        float_column("spot", spot),
    ]
