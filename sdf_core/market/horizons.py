"""From listed maturities to fixed horizons."""

from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.market.arrays import (
    Flags,
    Floats,
    Integers,
    Labels,
    at,
    day_numbers,
    flags,
    float_column,
    floats,
    positions_in,
    row_numbers,
)
from sdf_core.method import Method

REASONS = ["ok", "no_chain", "too_few_quotes", "out_of_reach"]
_STATUSES = Labels([*REASONS, "no_spot"])
_FLAGS = pl.Series([False, True, None])
_DAY_SPAN = 2.0**17  # more days than any maturity, so that one number orders slices by date and maturity


class Brackets(NamedTuple):
    """The two slices that serve each day and horizon, as arrays of shape (2, days, horizons).

    A slice that serves alone is in both places, with no weight in the second. With none, the rows are −1.
    """

    rows: Integers
    weights: Floats
    extrapolated: Flags
    reason: Integers  # a position in REASONS

    def blend(self, values: Floats) -> Floats:
        """A quantity of the slices at each horizon: linear in days, or scaled by horizon/days."""
        near, far = at(values, self.rows) * self.weights
        return near + far


def horizons_of(method: Method) -> Integers:
    return np.array(sorted(set(method.estimation.horizons)), np.int32)


@np.errstate(all="ignore")
def brackets(days: pl.Series, slices: pl.DataFrame, usable: Flags, method: Method) -> Brackets:
    """Find the usable slices around each horizon; failing that, the nearest within `max_stretch`."""
    wanted, horizons = day_numbers(days)[:, None], horizons_of(method)
    dates, maturities = day_numbers(slices.get_column("trade_date")), floats(slices, "days")
    candidates = usable.nonzero()[0]
    keys, targets = (dates * _DAY_SPAN + maturities)[candidates], wanted * _DAY_SPAN + horizons
    rows = at(
        candidates, np.stack((keys.searchsorted(targets, side="right") - 1, keys.searchsorted(targets))), -1
    )
    near, far = rows = np.where(at(dates, rows) == wanted, rows, -1)
    both_sides, any_side = (near >= 0) & (far >= 0), (near >= 0) | (far >= 0)

    rows = np.where(rows >= 0, rows, rows[::-1])
    near_days, far_days = at(maturities, rows)
    stretch = method.spanning.max_stretch
    served = both_sides | ((near_days <= stretch * horizons) & (horizons <= stretch * near_days))
    between = far_days > near_days
    share = np.where(between, (horizons - near_days) / (far_days - near_days), 0.0)
    weights = np.stack((np.where(between, 1 - share, horizons / near_days), share))

    listed = positions_in(dates, wanted) >= 0
    reason = np.where(any_side, REASONS.index("out_of_reach"), REASONS.index("no_chain") + listed)
    return Brackets(np.where(served, rows, -1), weights, served & ~both_sides, reason * ~served)


def overnight_days(days: pl.Series, slices: pl.DataFrame) -> Flags:
    rows = positions_in(day_numbers(slices.get_column("trade_date")), day_numbers(days))
    return at(flags(slices, "overnight"), rows, False)


def flag_column(name: str, values: Flags, known: Flags) -> pl.Series:
    return _FLAGS[row_numbers(np.where(known, values, 2))].alias(name)


@np.errstate(all="ignore")
def term_structures(days: pl.Series, slices: pl.DataFrame, method: Method) -> pl.DataFrame:
    """D, F and V at each day and horizon: log D, log(F/spot) and V·days are linear in days."""
    horizons = horizons_of(method)
    discount, forward, spot, variance, maturity = (
        floats(slices, name) for name in ("discount", "forward", "spot", "variance", "days")
    )
    around = brackets(days, slices, variance > 0, method)
    log_discount = around.blend(np.log(discount))
    # Between two slices the spot cancels, so a day that has none still gets those forwards.
    base = at(spot, around.rows[0])
    log_forward = around.blend(np.log(forward))
    log_forward += np.where(around.extrapolated, (1 - around.weights[0]) * np.log(base), 0.0)
    served = around.reason == 0
    status = np.where(served & np.isnan(log_forward), _STATUSES["no_spot"], around.reason)
    return pl.DataFrame(
        [
            days[row_numbers(np.arange(len(days)).repeat(len(horizons)))].alias("trade_date"),
            pl.Series("horizon_days", np.tile(horizons, len(days))),
            float_column("discount", np.exp(log_discount).ravel()),
            float_column("rate", (-log_discount * DAYS_PER_YEAR / horizons).ravel()),
            float_column("forward", np.exp(log_forward).ravel()),
            float_column("variance", (around.blend(variance * maturity) / horizons).ravel()),
            flag_column("extrapolated", around.extrapolated.ravel(), served.ravel()),
            pl.Series("overnight", overnight_days(days, slices).repeat(len(horizons))),
            _STATUSES.column("status", status.ravel()),
        ]
    )
