"""How model prices become quotes: spreads, ticks, and contracts that nobody trades."""

import numpy as np

from sdf_core.market.arrays import Floats, Integers


def bid_and_ask(
    prices: Floats, widest: Floats, tick: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Quotes that straddle each price, off centre. Half a spread is 2% of the price, up to `widest`.

    As on Cboe, the tick doubles from 60 ticks up, and a nearly worthless option has a bid of zero.
    """
    half_spread = np.minimum(0.02 * prices, widest) + tick / 4
    centre = prices + half_spread * rng.uniform(-0.25, 0.25, prices.shape)
    step = np.where(prices < 60 * tick, tick, 2 * tick)
    bid = np.maximum(np.floor((centre - half_spread) / step), 0) * step
    ask = np.ceil((centre + half_spread) / step) * step
    return np.round(bid, 10), np.round(ask, 10)


def volume_and_open_interest(out_of_the_money: Floats, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """Trading fades with the distance from the money, in standard deviations; fastest in the money."""
    activity = np.exp(np.minimum(-0.05 * out_of_the_money, 0.6 * out_of_the_money))
    luck = rng.random(activity.shape)
    size = activity**3 * rng.lognormal(5, 1.2, activity.shape)
    volume = np.where(luck < 0.97 * activity, np.ceil(size), 0)
    held = rng.random(activity.shape) < 0.9 + 0.095 * activity
    return volume.astype(np.int64), np.where(held, np.ceil(17 * size), 0).astype(np.int64)
