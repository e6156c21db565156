"""A simulated index-option market whose true premium is known in closed form."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from sdf_core.columns import DAYS_PER_YEAR, INDEX_SCHEMA, QUOTE_SCHEMA
from sdf_core.errors import UserError
from sdf_core.market.arrays import Floats
from sdf_core.market.calendar import FIRST_DAY, LAST_DAY, Market, trading_calendar
from sdf_core.simulation import frictions
from sdf_core.simulation.carry import Cycle, interest_and_dividends
from sdf_core.simulation.dynamics import INDEX_LIKE, Economy
from sdf_core.simulation.listing import LONGEST_LISTING_DAYS, Listing, round_step, strikes
from sdf_core.simulation.pricing import spectrum

FEWEST_QUOTES = 40
_DAYS_PER_FRAME = 64  # bounds the memory that is held beside the result


@dataclass(frozen=True)
class DayState:
    """All that a day's chain depends on. `time` is in years from the first day."""

    time: float
    close: float
    variance: float
    n_quotes: int


@dataclass(frozen=True, eq=False)
class SimulatedMarket:
    """One history of the index. Chains are priced on demand, and a day's is the same however it is asked for.

    `closes` has each day's close, and the settlement value on standard expiries that settle AM.
    """

    market: Market
    seed: int
    closes: pl.DataFrame = field(repr=False)
    economy: Economy = field(repr=False)
    interest: Cycle = field(repr=False)
    dividends: Cycle = field(repr=False)
    tick: float | None = field(repr=False)
    listing: Listing = field(repr=False)
    states: dict[date, DayState] = field(repr=False)

    def quotes(self, first: date | None = None, last: date | None = None) -> pl.DataFrame:
        """The chains of the trading days from `first` to `last`, sorted by contract."""
        days = [day for day in self.states if (first or day) <= day <= (last or day)]
        batches = (days[start : start + _DAYS_PER_FRAME] for start in range(0, len(days), _DAYS_PER_FRAME))
        frames = [_quote_frame([self._chain(day) for day in batch]) for batch in batches]
        return pl.concat(frames) if frames else QUOTE_SCHEMA.to_frame()

    def discount(self, day: date, days: ArrayLike) -> Floats:
        """The true discount factor for maturities of `days` calendar days."""
        return np.exp(-self._accrued(self.interest, day, days))

    def forward(self, day: date, days: ArrayLike) -> Floats:
        """The true forward."""
        carry = self._accrued(self.interest, day, days) - self._accrued(self.dividends, day, days)
        return self._state(day).close * np.exp(carry)

    def true_premia(self, horizons: Iterable[int]) -> pl.DataFrame:
        """trade_date, horizon_days and premium = (E[S/F] − 1)/D under the law that the index follows."""
        days = np.array(sorted(set(horizons)), dtype=np.int32)
        exponents = [self.economy.physical.log_moment(1, horizon / DAYS_PER_YEAR) for horizon in days]
        intercept, slope = np.real(exponents).reshape(-1, 2).T
        premia = [
            np.expm1(intercept + slope * state.variance) / self.discount(day, days)
            for day, state in self.states.items()
        ]
        grid = self.closes.select("trade_date").join(
            pl.DataFrame({"horizon_days": days}), how="cross", maintain_order="left_right"
        )
        return grid.with_columns(premium=pl.Series(np.concatenate(premia)))

    def true_sdf(self, day: date, days: float, moneyness: ArrayLike) -> Floats:
        """The true n at each x = S/F: the risk-neutral density over the physical one, `days` ahead.

        It is held level in the far tails, where either density is lost in rounding.
        """
        variance, years = self._state(day).variance, days / DAYS_PER_YEAR
        laws = [spectrum(law, years) for law in (self.economy.risk_neutral, self.economy.physical)]
        scan = np.linspace(-0.6, 0.3, 2001) * laws[0].period
        resolved = scan[np.minimum(*(law.density(variance, scan) * np.exp(scan / 2) for law in laws)) > 1e-9]
        x = np.asarray(moneyness, dtype=np.float64)
        log_x = np.log(np.clip(x.ravel(), np.exp(resolved[0]), np.exp(resolved[-1])))
        priced, real = (law.density(variance, log_x) for law in laws)
        return (priced / real).reshape(x.shape)

    def _state(self, day: date) -> DayState:
        if day not in self.states:
            raise UserError(f"{day} is not a trading day of this simulated market.")
        return self.states[day]

    def _accrued(self, rate: Cycle, day: date, days: ArrayLike) -> Floats:
        now = self._state(day).time
        return rate.accrued(now, now + np.asarray(days, dtype=np.float64) / DAYS_PER_YEAR)

    def _chain(self, day: date) -> dict[str, np.ndarray]:
        """One day's columns. The work is done on arrays of expiry × strike × (call, put)."""
        state, law = self.states[day], self.economy.risk_neutral
        expiries = self.listing.expiries(day, state.n_quotes)
        is_am = np.array([settlement == "AM" for _, settlement in expiries])
        whole_days = np.array([(expiry - day).days for expiry, _ in expiries], dtype=np.int32)
        days = whole_days - is_am * (self.market.am_hours / 24)
        years, forwards = days / DAYS_PER_YEAR, self.forward(day, days)
        deviations = np.sqrt(law.typical_variance(state.variance, years))

        n_pairs = state.n_quotes // 2
        strike = strikes(forwards, deviations, -(-n_pairs // len(expiries)))
        log_moneyness = np.log(strike / forwards[:, None])
        time_value = forwards[:, None] * np.array(
            [
                spectrum(law, maturity).option_prices(state.variance, row)
                for maturity, row in zip(years.tolist(), log_moneyness, strict=True)
            ]
        )
        side = np.array([1.0, -1.0])
        intrinsic = np.maximum((forwards[:, None] - strike)[..., None] * side, 0)
        prices = (time_value[..., None] + intrinsic) * self.discount(day, days)[:, None, None]

        if self.tick is None:
            bid = ask = prices
            volume = open_interest = np.ones(prices.shape, dtype=np.int64)
        else:
            rng = np.random.default_rng([self.seed, day.toordinal()])
            widest = (0.0004 * forwards * (1 + years))[:, None, None]
            bid, ask = frictions.bid_and_ask(prices, widest, self.tick, rng)
            distance = (log_moneyness / deviations[:, None])[..., None] * side
            volume, open_interest = frictions.volume_and_open_interest(distance, rng)

        listed = np.ones(prices.shape, dtype=bool)
        listed[: strike.size - n_pairs, -1] = False  # the nearest expiries give up a strike to meet the count
        row, column, is_put = np.nonzero(listed)
        epoch_day = np.int32((day - date(1970, 1, 1)).days)
        return {
            "trade_date": np.full(len(row), epoch_day),
            "expiry": (epoch_day + whole_days)[row],
            "settlement": (~is_am)[row].astype(np.uint8),
            "strike": strike[row, column],
            "option_type": is_put.astype(np.uint8),
            "bid": bid[listed],
            "ask": ask[listed],
            "volume": volume[listed],
            "open_interest": open_interest[listed],
            "index_level": np.full(len(row), state.close),
        }


def simulate(
    first: date,
    last: date,
    *,
    seed: int = 0,
    quotes_per_day: int | tuple[int, int] = 400,
    market: Market = Market(),  # noqa: B008 (immutable)
    initial_level: float = 1000.0,
    frictionless: bool = False,
    economy: Economy = INDEX_LIKE,
) -> SimulatedMarket:
    """Draw the index's history over the trading days from `first` to `last`.

    A pair for `quotes_per_day` grows geometrically from the first day to the last. The tick follows
    `initial_level`. Frictionless quotes have bid = ask = the model's price, and all of them trade.
    A later `last` extends the same history.
    """
    latest = LAST_DAY - timedelta(LONGEST_LISTING_DAYS)
    if first < FIRST_DAY or last > latest:
        raise UserError(f"A simulated market must lie between {FIRST_DAY} and {latest}.")
    calendar = trading_calendar(market)
    days = calendar.sessions_between(first, last)
    if not days:
        raise UserError(f"There is no trading day from {first} to {last}.")
    counts = quotes_per_day if isinstance(quotes_per_day, tuple | list) else (quotes_per_day, quotes_per_day)
    if len(counts) != 2 or not all(is_whole(count, FEWEST_QUOTES) for count in counts):
        raise UserError(
            f"quotes_per_day must be a whole number of {FEWEST_QUOTES} or more, or a pair of them, "
            f"not {quotes_per_day!r}."
        )
    if not is_whole(seed, 0):
        raise UserError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    if not 0 < initial_level < np.inf:
        raise UserError(f"initial_level must be a positive number, not {initial_level}.")

    # The index is drawn at each open, where AM contracts settle, and at each close.
    close_times = np.array([(day - days[0]).days for day in days]) / DAYS_PER_YEAR
    open_times = close_times - max(market.am_hours, 1e-3) / 24 / DAYS_PER_YEAR
    times = np.column_stack([open_times, close_times]).ravel()
    start = economy.physical.mean_variance
    variances, log_excess = economy.physical.draw(np.diff(times), start, seed)
    interest, dividends = interest_and_dividends(np.random.default_rng([seed, 1]))
    growth = np.append(0, log_excess) + interest.accrued(times[0], times) - dividends.accrued(times[0], times)
    decimals = 5 - int(np.floor(np.log10(initial_level)))
    opens, closes = np.round(initial_level * np.exp(growth), decimals).reshape(-1, 2).T

    settles_am = calendar.is_monthly_expiry(pl.col("trade_date")) & (market.monthly_settlement == "AM")
    index = pl.DataFrame([days, closes, opens], INDEX_SCHEMA, orient="col")
    n_quotes = np.rint(counts[0] * (counts[1] / counts[0]) ** np.linspace(0, 1, len(days))).astype(int)
    columns = (close_times.tolist(), closes.tolist(), variances[::2].tolist(), n_quotes.tolist())
    return SimulatedMarket(
        market=market.model_copy(update={"simulated": True}),
        seed=seed,
        closes=index.with_columns(pl.when(settles_am).then("settlement_value")),
        economy=economy,
        interest=interest,
        dividends=dividends,
        tick=None if frictionless else round_step(initial_level / 20_000),
        listing=Listing(calendar),
        states={day: DayState(*state) for day, *state in zip(days, *columns, strict=True)},
    )


def is_whole(number: object, least: int) -> bool:
    return isinstance(number, int | np.integer) and int(number) >= least


def _quote_frame(chains: list[dict[str, np.ndarray]]) -> pl.DataFrame:
    frame = pl.DataFrame({name: np.concatenate([chain[name] for chain in chains]) for name in chains[0]})
    labels = {"settlement": ["AM", "PM"], "option_type": ["C", "P"]}
    return frame.with_columns(
        *(pl.Series(name, texts, QUOTE_SCHEMA[name]).gather(frame[name]) for name, texts in labels.items()),
        pl.col("trade_date", "expiry").cast(pl.Date),
        mid=(pl.col("bid") + pl.col("ask")) / 2,
        saved_late=False,
    ).select(QUOTE_SCHEMA.names())
