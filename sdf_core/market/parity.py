"""Discount factors, forwards and the spot, implied from put-call parity.

With G(K) = call − put = A − D·K, any two strikes price a bond D and the asset A, and F = A/D.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, PRICE_SCREENS, SLICE_KEY
from sdf_core.compiled import compiled, unsigned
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
    positions_in,
    run_starts,
    slice_days,
    slice_runs,
    take,
    trade_days,
    whole_days,
)
from sdf_core.market.pair_median import median_slopes, pooled_rates
from sdf_core.market.settings import Rates
from sdf_core.method import Method
from sdf_core.vector_math import log

_SOURCES = Labels(["box", "pooled", "interpolated"])
_SPOT_SOURCES = Labels(["implied", "index"])
_STATUSES = Labels(["ok", "too_few_quotes", "no_rate", "no_forward"])


class Pairs(NamedTuple):
    """The strikes that have both a call and a put. Slice i has those from starts[i] up to starts[i + 1]."""

    strikes: Floats
    gaps: Floats  # call − put
    starts: Integers

    @property
    def counts(self) -> Integers:
        return self.starts[1:] - self.starts[:-1]


@np.errstate(all="ignore")
def implied_rates(clean: pl.DataFrame, levels: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Discount factor, forward and dividend yield of each slice that is long enough, and each day's spot."""
    runs = slice_runs(clean)
    days = slice_days(runs.codes, method.market.am_hours)
    listed = days >= method.screens.min_days
    codes, days, first_rows = runs.codes[listed], days[listed], runs.starts[:-1][listed]
    years, day_starts = days / DAYS_PER_YEAR, run_starts(trade_days(codes))
    day = np.arange(len(day_starts) - 1).repeat(np.diff(day_starts))

    priced = enum_positions(clean, "rejected_by") >= len(PRICE_SCREENS)
    pairs = _pairs(clean, priced, runs.starts, listed)
    discount, forward = _box_spreads(pairs, method.rates)
    box = forward > 0
    if not box.all():
        discount = np.where(box, discount, _pooled_discount(pairs, years, day, day_starts, ~box))
        forward = np.where(box, forward, _median_forward(pairs, discount, ~box))
    own_forward = forward > 0
    implied = _implied_spot(
        pairs, discount, years, day, whole_days(codes), own_forward & (years <= method.rates.spot_max_years)
    )

    level = positions_in(day_numbers(levels.get_column("trade_date")), trade_days(codes))
    stated, close = (at(floats(levels, name), level) for name in ("index_level", "close"))
    index = np.where(stated > 0, stated, np.where(close > 0, close, np.nan))
    spot = np.where(implied > 0, implied, index)
    far_from_stated = (stated > 0) & (np.abs(implied / stated - 1) > method.rates.overnight_gap)
    if not own_forward.all():
        forward = np.where(own_forward, forward, _interpolated_forward(forward, days, day))

    status = np.where(forward > 0, _STATUSES["ok"], _STATUSES["no_forward"])
    status[~(discount > 0)] = _STATUSES["no_rate"]
    if status.any():
        quoted = np.logical_or.reduceat(priced, runs.starts[:-1])[listed]
        status[(status != _STATUSES["ok"]) & ~quoted] = _STATUSES["too_few_quotes"]
    missing = status != _STATUSES["ok"]
    discount[missing] = forward[missing] = np.nan
    source = np.where(
        box, _SOURCES["box"], np.where(own_forward, _SOURCES["pooled"], _SOURCES["interpolated"])
    )
    spot_source = np.where(implied > 0, _SPOT_SOURCES["implied"], _SPOT_SOURCES["index"])
    return pl.DataFrame(
        [
            *take(clean, SLICE_KEY, first_rows),
            pl.Series("days", days),
            float_column("discount", discount),
            float_column("rate", -np.log(discount) / years),
            float_column("forward", forward),
            float_column("dividend_yield", -np.log(forward * discount / spot) / years),
            float_column("spot", spot),
            _SPOT_SOURCES.column("spot_source", np.where(spot > 0, spot_source, _SPOT_SOURCES.null)),
            _SOURCES.column("source", np.where(missing, _SOURCES.null, source)),
            pl.Series("n_pairs", pairs.counts.astype(np.int32)),
            pl.Series("overnight", at(flags(levels, "saved_late"), level, False) & far_from_stated),
            _STATUSES.column("status", status),
        ]
    )


def _pairs(clean: pl.DataFrame, priced: Flags, all_starts: Integers, listed: Flags) -> Pairs:
    strikes, prices = floats(clean, "strike"), floats(clean, "price")
    first, end = all_starts[:-1][listed], all_starts[1:][listed]
    return Pairs(*_paired(strikes, prices, enum_positions(clean, "option_type"), priced, first, end))


@compiled
def _paired(
    strikes: Floats, prices: Floats, is_put: np.ndarray, priced: Flags, first: Integers, end: Integers
) -> tuple[Floats, Floats, Integers]:
    """In key order a strike's put directly follows its call."""
    paired, gaps = np.empty(len(strikes) // 2 + 1), np.empty(len(strikes) // 2 + 1)
    starts, count = np.zeros(len(first) + 1, np.int64), unsigned(0)
    for i in range(len(first)):
        for call in range(unsigned(first[i]), unsigned(end[i] - 1)):
            put = call + unsigned(1)
            paired[count], gaps[count] = strikes[put], prices[call] - prices[put]
            same = (strikes[call] == strikes[put]) & (strikes[put] > 0) & (is_put[call] < is_put[put])
            count += unsigned(same & priced[call] & priced[put])
        starts[i + 1] = count
    return paired[:count], gaps[:count], starts


def _box_spreads(pairs: Pairs, settings: Rates) -> tuple[Floats, Floats]:
    """D and F of the slices with enough strikes, as medians over all pairs of them; NaN for the rest."""
    strikes, gaps, starts = pairs
    chosen = (pairs.counts >= settings.box_min_strikes).nonzero()[0]
    lowest, highest = strikes[starts[chosen]], strikes[starts[chosen + 1] - 1]
    chosen = chosen[highest - lowest >= settings.box_min_width * lowest * (1 - 1e-12)]
    bond = -median_slopes(strikes, gaps, starts, chosen)
    asset = -median_slopes(-1 / strikes, gaps / strikes, starts, chosen)
    discount, forward = np.full((2, len(starts) - 1), np.nan)
    discount[chosen], forward[chosen] = bond, np.where(bond > 0, asset / bond, np.nan)
    return discount, forward


def _pooled_discount(pairs: Pairs, years: Floats, day: Integers, day_starts: Integers, thin: Flags) -> Floats:
    """D at the day's pooled rate, on the days that have a thin slice."""
    rate = np.full(len(day_starts) - 1, np.nan)
    needed = np.bincount(day[thin]).nonzero()[0]
    rate[needed] = pooled_rates(*pairs, years, day_starts[needed], day_starts[needed + 1])
    return np.exp(-rate[day] * years)


def _median_forward(pairs: Pairs, discount: Floats, thin: Flags) -> Floats:
    """The median of K + G/D in each thin slice."""
    counts = pairs.counts * thin
    owner, rows = np.arange(len(counts)).repeat(counts), thin.repeat(pairs.counts)
    forwards = pairs.strikes[rows] + pairs.gaps[rows] / discount[owner]
    ranked, before = forwards[np.lexsort((forwards, owner))], counts.cumsum() - counts
    lower, upper = (np.where(counts > 0, before + middle, -1) for middle in ((counts - 1) // 2, counts // 2))
    return (at(ranked, lower) + at(ranked, upper)) / 2


def _interpolated_forward(forward: Floats, days: Floats, day: Integers) -> Floats:
    """log F linear in days between the nearest slices of the day that have a forward."""
    known = (forward > 0).nonzero()[0]
    after = known.searchsorted(np.arange(len(forward)))
    near, far = at(known, after - 1, -1), at(known, after, -1)
    near, far = (np.where(at(day, side, -1) == day, side, -1) for side in (near, far))
    share = (days - at(days, near)) / (at(days, far) - at(days, near))
    return at(forward, near) * np.exp(share * np.log(at(forward, far) / at(forward, near)))


def _implied_spot(
    pairs: Pairs, discount: Floats, years: Floats, day: Integers, expiry: Integers, used: Flags
) -> Floats:
    """exp of the intercept of log(G + K·D) on τ over the day's strikes, for each slice of the day."""
    count, total = _log_assets(*pairs, np.where(used, discount, np.nan))

    def daily(values: Floats) -> Floats:
        return np.bincount(day, values).astype(np.float64, copy=False)[day]

    n = daily(count)
    mean_years, mean_log = daily(count * years) / n, daily(total) / n
    spread = years - mean_years
    slope = daily(spread * (total - count * mean_log)) / daily(count * spread**2)
    # The AM and PM slices of one expiry are hours apart: a line through them alone says nothing.
    two_expiries = daily(count * (expiry - daily(count * expiry) / n) ** 2) > 0
    spot = np.exp(mean_log - slope * mean_years)
    return np.where(two_expiries & np.isfinite(spot), spot, np.nan)


@compiled
def _log_assets(strikes: Floats, gaps: Floats, starts: Integers, discount: Floats) -> tuple[Floats, Floats]:
    """How many of each slice's G + K·D are positive, and the sum of their logs."""
    count, total = np.zeros(len(discount)), np.zeros(len(discount))
    logs = np.empty(len(strikes))
    for i in range(len(discount)):
        first, end, bond, valid = unsigned(starts[i]), unsigned(starts[i + 1]), discount[i], 0
        if bond > 0:
            for j in range(first, end):
                asset = gaps[j] + strikes[j] * bond
                logs[j] = log(asset) if asset > 0 else 0.0
                valid += asset > 0
            count[i], total[i] = valid, logs[first:end].sum()
    return count, total
