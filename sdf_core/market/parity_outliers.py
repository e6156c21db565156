"""The half of the outlier screen that guards the rates and forwards. Its witness is put-call parity."""

import numpy as np

from sdf_core.market.arrays import (
    Flags,
    Floats,
    Integers,
    group_medians,
    largest_in_groups,
    run_numbers,
    run_starts,
)
from sdf_core.market.neighbours import neighbours_line
from sdf_core.market.parity import Pairs

# Parity is checked before the rate is known, so any rate from −2% to 12% must pass.
ASSUMED_RATE, RATE_TOLERANCE = 0.05, 0.07
FORWARD_TOLERANCE = 0.002  # as a share of the forward; it allows for the noise of mid prices
CARRY_TOLERANCE = 0.04  # a year, for a forward that only other expiries can confirm
PRICE_FACTOR = 1.5  # An in-the-money price that is off by more than this factor is named as an outlier.


def sound_pairs(pairs: Pairs, years: Floats, day: Integers) -> tuple[Pairs, Floats]:
    """The pairs that keep parity, and a forward from the day's other slices for a slice left without a pair.

    A bad pair that is alone in its slice can make the lone pairs of other slices look bad too. So only the
    worst of a day's is rejected, and then the rest are judged again without it.
    """
    last_resort = np.full(len(day), np.nan)
    while True:
        errors, others = _parity_errors(pairs, years, day)
        broken, owner = errors > 1, run_numbers(pairs.starts)
        doubtful = np.flatnonzero(broken & (pairs.counts == 1)[owner])
        if not len(doubtful):
            return pairs.only(~broken), np.where(last_resort > 0, last_resort, others)
        slices = owner[doubtful]
        worst = slices[largest_in_groups(errors[doubtful], day[slices])]
        last_resort[worst] = others[worst]
        pairs = pairs.only(~np.isin(owner, worst))


def steadied_rates(rates: Floats, pairs: Pairs, years: Floats, day: Integers) -> Floats:
    """Each day's pooled rate, or the nearest usual rate if its box spreads cannot tell the two apart.

    A box of width w and maturity τ turns an error e in one price into an error of e/(w·τ) in the rate. On a
    day with only narrow and short boxes, losing one of them can otherwise move the rate by tens of percent.
    """
    boxed = np.flatnonzero(pairs.counts > 1)
    widths = 1 - pairs.strikes[pairs.starts[boxed]] / pairs.strikes[pairs.starts[boxed + 1] - 1]
    best_box = np.zeros(len(rates))
    np.maximum.at(best_box, day[boxed], widths * years[boxed])
    usual = rates.clip(ASSUMED_RATE - RATE_TOLERANCE, ASSUMED_RATE + RATE_TOLERANCE)
    return np.where(np.abs(rates - usual) * best_box < FORWARD_TOLERANCE, usual, rates)


def breaks_parity(price: Floats, other_price: Floats, intrinsic_value: Floats) -> Flags:
    """Whether an in-the-money price is far from D·|F − K| plus the sound price of its strike's other option.

    Such a quote is in no smile, and `sound_pairs` has kept it out of the rates. This only names it.
    """
    ratio = price / (other_price + intrinsic_value)
    return (ratio > PRICE_FACTOR) | (ratio < 1 / PRICE_FACTOR)


def _parity_errors(pairs: Pairs, years: Floats, day: Integers) -> tuple[Floats, Floats]:
    """By how many times its tolerance each pair misses parity, and each slice's forward from the others.

    Each pair implies a forward, K + G/D. It is compared with the median of its slice. Two pairs that disagree
    have no majority, so the other slices cast a third vote. A lone pair is compared with them alone.
    """
    owner, counts = run_numbers(pairs.starts), pairs.counts
    forwards = pairs.strikes + pairs.gaps * np.exp(ASSUMED_RATE * years)[owner]
    reference = group_medians(forwards, owner, len(counts))

    third_vote, _ = _forward_from_others(reference, years, day, counts == 2)
    two, lone = np.flatnonzero(third_vote > 0), counts == 1
    votes = forwards[pairs.starts[two]], forwards[pairs.starts[two] + 1], third_vote[two]
    reference[two] = np.median(votes, axis=0)
    others, distance = _forward_from_others(reference, years, day, counts < 3)
    reference[lone] = others[lone]

    # A wrong rate moves a pair's forward in proportion to the distance between its strike and the forward.
    reach = np.abs(pairs.strikes / reference[owner] - 1)
    reach += group_medians(reach, owner, len(counts))[owner]
    tolerance = (FORWARD_TOLERANCE + lone * CARRY_TOLERANCE * distance)[owner]
    tolerance += RATE_TOLERANCE * years[owner] * reach
    return np.abs(forwards / reference[owner] - 1) / tolerance, others


def _forward_from_others(
    forward: Floats, years: Floats, day: Integers, wanted: Flags
) -> tuple[Floats, Floats]:
    """Each wanted forward on the line of log F through the day's others, and the years to the nearest."""
    others, distance = np.full(len(day), np.nan), np.zeros(len(day))
    known = np.flatnonzero(~np.isnan(forward))
    starts, rows = run_starts(day[known]), np.flatnonzero(wanted[known])
    logs = np.log(np.maximum(forward[known], 1e-9))
    others[known[rows]] = np.exp(neighbours_line(years[known], logs, starts, rows))
    gaps = np.diff(years[known], prepend=0, append=0)
    gaps[starts] = np.inf
    distance[known[rows]] = np.minimum(gaps[rows], gaps[rows + 1])
    return others, distance
