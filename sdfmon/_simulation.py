"""A simulated market, to try the method where the truth is known."""

from collections.abc import Iterable

import polars as pl

from sdf_core.errors import UserError
from sdf_core.estimation.settings import Estimation
from sdf_core.simulation import market
from sdfmon._arguments import Day, as_date


class Simulation:
    """One history of a simulated index and its options, as `simulate` returns it."""

    def __init__(self, simulated: market.SimulatedMarket) -> None:
        self._simulated = simulated

    def __repr__(self) -> str:
        days = self.closes["trade_date"]
        return f"<Simulation of {len(days):,} trading days, {days[0]} to {days[-1]}>"

    @property
    def closes(self) -> pl.DataFrame:
        """trade_date, close, and settlement_value on monthly expiry days."""
        return self._simulated.closes

    def quotes(self, first: Day | None = None, last: Day | None = None) -> pl.DataFrame:
        """The chains from `first` to `last`, as a tidy frame. They are priced on demand."""
        return self._simulated.quotes(*(None if day is None else as_date(day) for day in (first, last)))

    def true_premia(self, horizons: int | Iterable[int] = Estimation().horizons) -> pl.DataFrame:
        """trade_date, horizon_days and the exact `premium` over that horizon."""
        days = list(horizons) if isinstance(horizons, Iterable) else [horizons]
        if not days or not all(market.is_whole(horizon, 1) for horizon in days):
            raise UserError(f"Horizons are whole numbers of days, 1 or more, not {days}.")
        return self._simulated.true_premia(days)


def simulate(
    first: Day, last: Day, *, seed: int = 0, quotes_per_day: int | tuple[int, int] = 400
) -> Simulation:
    """An index with stochastic volatility and jumps, and its options, with ticks and spreads.

    A pair for `quotes_per_day` grows geometrically from the first day to the last.
    """
    return Simulation(
        market.simulate(as_date(first), as_date(last), seed=seed, quotes_per_day=quotes_per_day)
    )
