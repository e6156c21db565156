"""One day's mathematics in plain numpy and scipy, vectorised within each slice, at the default settings.

It goes slice by slice through the package's plain formulas. It is the benchmarks' yardstick, and the tests'
reference for the code that handles many slices at once. It has no outlier screen.
"""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.market.black import black_d2, implied_deviations
from sdf_core.market.bounds import cyl_bound, martin_bound
from sdf_core.market.pair_median import median_slope, pooled_rate
from sdf_core.market.settings import Spanning
from sdf_core.market.state_prices import span_smile

GRID = Spanning()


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
            one.discount = -median_slope(strikes, gaps)
            one.forward = median_slope(1 / strikes, gaps / strikes) / one.discount
    if thin := [one for one in slices if np.isnan(one.forward)]:
        rate = pooled_rate([(one.paired, one.gaps, one.years) for one in slices])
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


def implied_spot(slices: list[Slice]) -> float:
    used = [one for one in slices if one.years <= 1.25 and len(one.paired) and one.forward > 0]
    if len({one.expiry for one in used}) < 2:
        return np.nan
    years = np.concatenate([np.full(len(one.paired), one.years) for one in used])
    assets = np.concatenate([one.gaps + one.paired * one.discount for one in used])
    return np.exp(np.polyfit(years, np.log(assets), 1)[1])


def smile(one: Slice) -> tuple[np.ndarray, np.ndarray]:
    """K/F and σ√τ of the kept quotes; none if a side has fewer than two."""
    chosen = one.liquid & (one.is_call == (one.strikes > one.forward))
    moneyness, prices = one.strikes[chosen] / one.forward, one.prices[chosen]
    deviation = implied_deviations(prices / (one.forward * one.discount), moneyness)
    d2 = black_d2(moneyness, deviation)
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
    """State prices, V and the bounds."""
    strikes, deviations = smile(one)
    one.n_strikes = len(strikes)
    if not one.n_strikes:
        return
    prices = span_smile(strikes, deviations / np.sqrt(one.years), 1.0, one.years, one.discount, GRID)
    one.moneyness, one.weights, one.variance = prices.moneyness, prices.weights, prices.variance
    one.martin, one.cyl = martin_bound(prices), cyl_bound(prices)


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
