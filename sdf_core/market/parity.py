"""What put-call parity says about the bond, the forward and the spot.

With G(K) = call − put = A − D·K, any two strikes price a bond D and the asset A, and F = A/D. Each function
here works on many slices at once. `day` numbers the slices' trade dates from zero.
"""

from typing import NamedTuple

import numpy as np

from sdf_core.fast import pair_median as fast
from sdf_core.fast.compiling import worth_compiling
from sdf_core.market import pair_median
from sdf_core.market.arrays import Flags, Floats, Integers, at, group_medians, run_numbers, run_starts
from sdf_core.market.settings import Rates


class Pairs(NamedTuple):
    """The strikes that have both a call and a put. Slice i has those from starts[i] up to starts[i + 1]."""

    strikes: Floats
    gaps: Floats  # call − put
    starts: Integers

    @property
    def counts(self) -> Integers:
        return np.diff(self.starts)

    def only(self, chosen: Flags) -> "Pairs":
        rows = np.flatnonzero(chosen)
        return Pairs(self.strikes[rows], self.gaps[rows], rows.searchsorted(self.starts))


def is_wide(pairs: Pairs, settings: Rates) -> Flags:
    """Whether each slice has enough strikes, and far enough apart, to set its own rate."""
    wide = pairs.counts >= settings.box_min_strikes
    lowest, highest = pairs.strikes[pairs.starts[:-1][wide]], pairs.strikes[pairs.starts[1:][wide] - 1]
    wide[wide] = highest - lowest >= settings.box_min_width * lowest * (1 - 1e-12)
    return wide


def box_spreads(pairs: Pairs, day: Integers, wanted: Flags) -> tuple[Floats, Floats]:
    """D and F = A/D of the wanted slices, and NaN for the others. Over all i < j,

    D = median (G_i − G_j)/(K_j − K_i)        A = median (G_i/K_i − G_j/K_j)/(1/K_i − 1/K_j)
    """
    strikes, gaps, starts = pairs
    chosen = np.flatnonzero(wanted & (pairs.counts > 1))
    median_slopes = fast.median_slopes if _many_days(day) else pair_median.median_slopes
    bond = -median_slopes(strikes, gaps, starts, chosen)
    asset = -median_slopes(-1 / strikes, gaps / strikes, starts, chosen)
    discount, forward = np.full((2, len(starts) - 1), np.nan)
    discount[chosen], forward[chosen] = bond, np.where(bond > 0, asset / bond, np.nan)
    return discount, forward


def pooled_rates(pairs: Pairs, years: Floats, day: Integers, thin: Flags) -> Floats:
    """For each day, the pooled rate of all its box spreads. It is NaN on a day with no thin slice."""
    day_starts, needed = run_starts(day), np.unique(day[thin])
    rate = np.full(len(day_starts) - 1, np.nan)
    rates_of_groups = fast.pooled_rates if _many_days(day) else pair_median.pooled_rates
    rate[needed] = rates_of_groups(*pairs, years, day_starts[needed], day_starts[needed + 1])
    return rate


def median_forward(pairs: Pairs, discount: Floats, thin: Flags) -> Floats:
    """F = median of K + G/D, in each thin slice."""
    strikes, gaps, starts = pairs.only(thin.repeat(pairs.counts))
    owner = run_numbers(starts)
    return group_medians(strikes + gaps / discount[owner], owner, len(thin))


def interpolated_forward(forward: Floats, days: Floats, day: Integers) -> Floats:
    """log F linear in days, between the nearest slices of the day that have a forward."""
    known = np.flatnonzero(forward > 0)
    after = known.searchsorted(np.arange(len(forward)))
    near, far = at(known, after - 1, -1), at(known, after, -1)
    near, far = (np.where(at(day, side, -1) == day, side, -1) for side in (near, far))
    share = (days - at(days, near)) / (at(days, far) - at(days, near))
    return at(forward, near) * np.exp(share * np.log(at(forward, far) / at(forward, near)))


def implied_spot(pairs: Pairs, discount: Floats, years: Floats, day: Integers, expiry: Integers) -> Floats:
    """exp of the intercept of log(G + K·D) on τ, by least squares over the day's strikes.

    Slices whose `discount` is NaN take no part. The day's result is given for each of its slices.
    """
    owner = run_numbers(pairs.starts)
    assets = pairs.gaps + pairs.strikes * discount[owner]
    owner, logs = owner[assets > 0], np.log(assets[assets > 0])
    count, total = np.bincount(owner, minlength=len(day)), np.bincount(owner, logs, len(day))

    def daily(values: np.ndarray) -> Floats:
        return np.bincount(day, values).astype(np.float64)[day]

    n = daily(count)
    mean_years, mean_log = daily(count * years) / n, daily(total) / n
    spread = years - mean_years
    slope = daily(spread * (total - count * mean_log)) / daily(count * spread**2)
    # The AM and PM slices of one expiry are hours apart: a line through them alone says nothing.
    two_expiries = daily(count * (expiry - daily(count * expiry) / n) ** 2) > 0
    spot = np.exp(mean_log - slope * mean_years)
    return np.where(two_expiries & np.isfinite(spot), spot, np.nan)


def _many_days(day: Integers) -> bool:
    return worth_compiling(day.max(initial=-1) + 1)
