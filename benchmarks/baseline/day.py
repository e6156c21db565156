"""One day's mathematics in plain numpy and scipy, vectorised within each slice, at the default settings.

It shares no code with sdf_core. It is the benchmarks' yardstick, and the tests' reference.
"""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtr

STEPS, WIDTH = 1000, 4.0


class Kernel(NamedTuple):
    """An SDF's coefficients a0 …, their covariance, and σ̄ if its scale is constant."""

    coefficients: np.ndarray
    covariance: np.ndarray
    sigma_bar: float | None = None


@dataclass
class Slice:
    """One expiry's quotes that pass the price screens. The other fields are filled in step by step."""

    expiry: date
    settlement: str
    days: float
    strikes: np.ndarray
    is_call: np.ndarray
    prices: np.ndarray
    liquid: np.ndarray
    discount: float = np.nan
    forward: float = np.nan
    n_strikes: int = 0
    variance: float = np.nan
    m2: float = np.nan
    m3: float = np.nan
    m4: float = np.nan
    martin: float = np.nan
    cyl: float = np.nan

    def __post_init__(self) -> None:
        self.years = self.days / 365
        calls, puts = self.is_call, ~self.is_call
        self.paired, call, put = np.intersect1d(
            self.strikes[calls], self.strikes[puts], assume_unique=True, return_indices=True
        )
        self.gaps = self.prices[calls][call] - self.prices[puts][put]
        self.moneyness = self.weights = np.empty(0)


class Day(NamedTuple):
    """`premia` has, by signal and horizon: premium, log premium, HJ bound, standard error and instability."""

    spot: float
    slices: list[Slice]
    premia: dict[tuple[str, int], np.ndarray]


def compute_day(quotes: pl.DataFrame, kernels: dict[tuple[str, int], Kernel]) -> Day:
    """From one day's quotes, sorted by contract, to the premium of each kernel, by signal and horizon."""
    slices = screened_slices(quotes)
    imply_rates(slices)
    for one in slices:
        if one.forward > 0:
            span(one)
    usable = [one for one in slices if np.isfinite(one.martin)]
    premia = {}
    for (signal, horizon), kernel in kernels.items():
        if shares := horizon_shares(usable, horizon):
            premia[signal, horizon] = horizon_premium(shares, kernel)
    return Day(implied_spot(slices), slices, premia)


def screened_slices(quotes: pl.DataFrame) -> list[Slice]:
    names = ("trade_date", "expiry", "strike", "bid", "ask", "mid", "volume", "open_interest")
    today, expiry, strike, bid, ask, mid, volume, interest = (quotes[name].to_numpy() for name in names)
    is_am, is_call = (quotes["settlement"] == "AM").to_numpy(), (quotes["option_type"] == "C").to_numpy()
    days = (expiry - today).astype(float) - is_am * 6.5 / 24
    price = np.round(np.where(np.isnan(bid), mid, (bid + ask) / 2), 6)
    priced = np.where(np.isnan(bid), price > 0, (bid > 0) & (ask >= bid) & (ask < 2 * bid))
    liquid = ~((volume < 1) | (interest < 1))
    slices = []
    for rows in np.split(np.arange(len(days)), np.flatnonzero(np.diff(days)) + 1):
        first, kept = rows[0], rows[priced[rows]]
        if days[first] >= 10:
            key = expiry[first].item(), "AM" if is_am[first] else "PM"
            slices.append(Slice(*key, days[first], strike[kept], is_call[kept], price[kept], liquid[kept]))
    return slices


def imply_rates(slices: list[Slice]) -> None:
    for one in slices:
        strikes, gaps = one.paired, one.gaps
        if len(strikes) >= 5 and strikes[-1] >= 1.05 * strikes[0]:
            i, j = np.triu_indices(len(strikes), 1)
            inverse, scaled = 1 / strikes, gaps / strikes
            one.discount = np.median((gaps[i] - gaps[j]) / (strikes[j] - strikes[i]))
            one.forward = np.median((scaled[i] - scaled[j]) / (inverse[i] - inverse[j])) / one.discount
    if thin := [one for one in slices if np.isnan(one.forward)]:
        rate = pooled_rate(slices)
        for one in thin:
            one.discount = np.exp(-rate * one.years)
            if len(one.paired):
                one.forward = np.median(one.paired + one.gaps / one.discount)
        known = [one for one in slices if one.forward > 0]
        days, logs = [one.days for one in known], np.log([one.forward for one in known])
        for one in thin:
            if known and not len(one.paired):
                one.forward = np.exp(np.interp(one.days, days, logs, left=np.nan, right=np.nan))
            if np.isnan(one.forward):
                one.discount = np.nan


def pooled_rate(slices: list[Slice]) -> float:
    """The median rate of every box spread, weighted by width × days. One that costs nothing ranks highest."""
    rates, weights = [], []
    for one in slices:
        i, j = np.triu_indices(len(one.paired), 1)
        width = one.paired[j] - one.paired[i]
        rates.append(-np.log(np.maximum((one.gaps[i] - one.gaps[j]) / width, 1e-300)) / one.years)
        weights.append(width * one.days)
    rate, weight = np.concatenate(rates), np.concatenate(weights)
    if not len(rate):
        return np.nan
    order = np.argsort(rate)
    share = np.cumsum(weight[order]) / weight.sum()
    return rate[order[np.searchsorted(share, 0.5 + 1e-11)]]


def implied_spot(slices: list[Slice]) -> float:
    used = [one for one in slices if one.years <= 1.25 and len(one.paired) and one.forward > 0]
    if len({one.expiry for one in used}) < 2:
        return np.nan
    years = np.concatenate([np.full(len(one.paired), one.years) for one in used])
    assets = np.concatenate([one.gaps + one.paired * one.discount for one in used])
    return np.exp(np.polyfit(years, np.log(assets), 1)[1])


def black(moneyness: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """The out-of-the-money price, undiscounted and in units of the forward."""
    side = np.where(moneyness > 1, 1.0, -1.0)
    d1 = deviation / 2 - np.log(moneyness) / deviation
    return side * (ndtr(side * d1) - moneyness * ndtr(side * (d1 - deviation)))


def implied_deviations(prices: np.ndarray, moneyness: np.ndarray) -> np.ndarray:
    """Newton's method on the log price, which is concave in σ√τ and so converges from any start below."""
    prices = np.where(prices < np.minimum(moneyness, 1), prices, np.nan)
    distance = np.log(moneyness)
    scaled = prices / np.sqrt(moneyness)
    deviation = np.maximum(np.abs(distance) / np.sqrt(-2 * np.log(scaled)), np.sqrt(2 * np.pi) * scaled)
    for _ in range(50):
        model = black(moneyness, deviation)
        vega = np.exp(-((deviation / 2 - distance / deviation) ** 2) / 2) / np.sqrt(2 * np.pi)
        step = np.log(prices / model) * model / vega
        deviation = deviation + step
        if not (np.abs(step) > 1e-8 * deviation).any():
            break
    return deviation


def smile(one: Slice) -> tuple[np.ndarray, np.ndarray]:
    """K/F and σ√τ of the kept quotes; none if a side has fewer than two."""
    chosen = one.liquid & (one.is_call == (one.strikes > one.forward))
    moneyness, prices = one.strikes[chosen] / one.forward, one.prices[chosen]
    deviation = implied_deviations(prices / (one.forward * one.discount), moneyness)
    d2 = -np.log(moneyness) / deviation - deviation / 2
    puts = np.count_nonzero(~one.is_call[chosen])
    kept: list[int] = []
    for side, reach in ((range(puts - 1, -1, -1), d2.tolist()), (range(puts, len(d2)), (-d2).tolist())):
        cost, last_price, last_reach, before = prices.tolist(), np.inf, -np.inf, len(kept)
        for i in side:
            if cost[i] < last_price and reach[i] > last_reach:
                kept.append(i)
                last_price, last_reach = cost[i], reach[i]
        if len(kept) - before < 2:
            return np.empty(0), np.empty(0)
    rows = np.sort(kept)
    return moneyness[rows], deviation[rows]


def span(one: Slice) -> None:
    """State prices, by summing the trapezoid rule by parts; then V, the moments and the bounds."""
    strikes, deviations = smile(one)
    one.n_strikes = len(strikes)
    if not one.n_strikes:
        return
    at_the_money = np.interp(1, strikes, deviations)
    lowest = np.exp(-WIDTH * (at_the_money + deviations[0]) / 2)
    highest = np.exp(WIDTH * (at_the_money + deviations[-1]) / 2)
    nodes, weights, integral = [np.ones(1)], [np.ones(1)], 0.0
    for start, stop in ((lowest, 1), (1, highest)):
        step = (stop - start) / STEPS
        grid = start + step * np.arange(-1, STEPS + 2)
        terms = step * black(grid[1:-1], np.interp(grid[1:-1], strikes, deviations))
        terms[[0, -1]] /= 2
        integral += np.sum(terms / grid[1:-1] ** 2)
        nodes.append(grid)
        weights.append(np.convolve(terms, [1, -2, 1]) / step**2)
    one.moneyness, one.weights = np.concatenate(nodes), np.concatenate(weights)
    one.variance = 2 * integral / one.years
    d = one.discount
    excess = (one.moneyness - 1) / d
    square = excess * excess
    one.m2, one.m3, one.m4 = m2, m3, m4 = [
        float(one.weights @ (square * factor)) for factor in (1.0, excess, square)
    ]
    one.martin = d * m2
    one.cyl = (d * m2 - d**2 * m3 + d**3 * m4) / (1 - d**2 * m2 + d**3 * m3)


def horizon_shares(slices: list[Slice], horizon: int) -> list[tuple[Slice, float]]:
    """The slices that serve a horizon, and the weight of each."""
    near = next((one for one in reversed(slices) if one.days <= horizon), None)
    far = next((one for one in slices if one.days >= horizon), None)
    if near and far and near is not far:
        share = (horizon - near.days) / (far.days - near.days)
        return [(near, 1 - share), (far, share)]
    lone = near or far
    return [(lone, horizon / lone.days)] if lone and 1 / 1.5 <= horizon / lone.days <= 1.5 else []


def horizon_premium(shares: list[tuple[Slice, float]], kernel: Kernel) -> np.ndarray:
    values, gradient, instability = np.zeros(3), np.zeros(len(kernel.coefficients)), 0.0
    for one, share in shares:
        excess, logs, d = one.moneyness - 1, np.log(one.moneyness), one.discount
        z = logs / ((kernel.sigma_bar or np.sqrt(one.variance)) * np.sqrt(one.years))
        edge = np.clip(z, -1, 1)
        powers, lower = np.ones((len(gradient), len(z))), np.ones(len(z))
        for k in range(1, len(gradient)):
            powers[k], lower = lower * (edge + k * (z - edge)), lower * edge
        n = np.exp(kernel.coefficients @ powers)
        n *= one.weights @ (1 / n)
        physical = one.weights / n
        mean = physical @ excess
        bound = np.sqrt((one.weights @ n - 1) * (physical @ excess**2 - mean**2)) / d
        values += share * np.array([mean / d, physical @ logs, bound])
        gradient -= share * (powers @ (physical * (excess - mean))) / d
        instability = max(instability, physical @ (1 / n) - 1, physical @ z**2 / (one.weights @ z**2) - 1)
    return np.array([*values, np.sqrt(gradient @ kernel.covariance @ gradient), instability])
