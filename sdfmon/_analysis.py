"""The pipeline's tables, computed in memory by the pipeline's own functions."""

from datetime import date
from functools import cached_property

import polars as pl

from sdf_assets.pipeline.span import longest_reach
from sdf_core.errors import UserError
from sdf_core.kernel import basis, fits, premia
from sdf_core.kernel.schedule import first_fit_date
from sdf_core.market import horizons, parity, screens, slices, smile, spanning, verdicts
from sdf_core.market.calendar import Market
from sdf_core.method import Method
from sdf_core.scoring import returns, running
from sdfmon._arguments import Day, Settings, as_date, as_options
from sdfmon._inputs import Data, market_data
from sdfmon._simulation import Simulation
from sdfmon._summary import Summary, day_summary


class Analysis:
    """What `analyze` returns. Each table is named and shaped as in a warehouse, and computed on first use."""

    def __init__(self, quotes: pl.DataFrame, index_levels: pl.DataFrame, method: Method) -> None:
        self._quotes, self._index_levels, self._method = quotes, index_levels, method
        self._chains = quotes.group_by("trade_date", maintain_order=True).agg(
            pl.col("index_level").median(), pl.col("saved_late").any()
        )
        self._days = self._chains["trade_date"]
        self._first_fit = first_fit_date(self._days, method)

    def __repr__(self) -> str:
        market = self._method.market
        label = " (simulated)" if market.simulated else ""
        return (
            f"<Analysis of {len(self._quotes):,} {market.underlying}{label} quotes, "
            f"{self._days[0]} to {self._days[-1]}>"
        )

    def summary(self, day: Day | None = None) -> Summary:
        """The rate, forward, volatility and main premia at each horizon on `day`, by default the last."""
        chosen = self._days[-1] if day is None else as_date(day)
        if chosen not in self._days:
            raise UserError(
                f"There is no chain of {chosen}. They run from {self._days[0]} to {self._days[-1]}."
            )
        # One month's fits serve, which spares waiting for those of all history.
        values = self._premia(pl.Series("trade_date", [chosen]), self._fits([chosen.replace(day=1)]))
        terms, clean = (
            table.filter(trade_date=chosen) for table in (self.term_structures, self.clean_chains)
        )
        return day_summary(terms, values, clean["rejected_by"], self._method)

    @property
    def quotes(self) -> pl.DataFrame:
        """The quotes as read: tidy, with each expiry on its day of settlement."""
        return self._quotes

    @cached_property
    def clean_chains(self) -> pl.DataFrame:
        """Each quote's price, and the first of the maturity, spread and liquidity screens that it fails."""
        return screens.clean_chains(self._quotes, self._method)

    @cached_property
    def implied_rates(self) -> pl.DataFrame:
        """Discount factor, rate, forward and dividend yield of each expiry, and the implied spot."""
        levels = slices.daily_levels(self._chains, self._index_levels)
        return parity.implied_rates(self.clean_chains, levels, self._method)

    @cached_property
    def smiles(self) -> pl.DataFrame:
        """Implied volatility of each clean out-of-the-money quote."""
        return smile.smiles(self.clean_chains, self.implied_rates, self._method)

    @cached_property
    def screen_counts(self) -> pl.DataFrame:
        """How many of each day's quotes were kept, and how many each screen rejected."""
        return verdicts.screen_counts(self.clean_chains, self.implied_rates, self.smiles)

    @property
    def variance_swaps(self) -> pl.DataFrame:
        """The variance-swap rate of each expiry."""
        return self._spanned[0]

    @property
    def spanning_moments(self) -> pl.DataFrame:
        """Risk-neutral moments of each expiry, with Martin's and Chabi-Yo and Loudis's bounds."""
        return self._spanned[1]

    @cached_property
    def term_structures(self) -> pl.DataFrame:
        """Discount factor, rate, forward and variance-swap rate at each fixed horizon."""
        return horizons.term_structures(self._days, self._slices, self._method)

    @cached_property
    def basis_returns(self) -> pl.DataFrame:
        """Returns of the bond, the forward and six options: the observations of the fits."""
        observations = basis.choose_observations(
            self._slices, self.term_structures, self._levels, self._months, self._first_fit, self._method
        )
        return basis.basis_returns(observations, self.smiles, self._method)

    @cached_property
    def sdf_fits(self) -> pl.DataFrame:
        """Each month's SDFs, fitted on what had settled before it. Empty until there is enough history."""
        return self._fits(self._months)

    @cached_property
    def equity_premia(self) -> pl.DataFrame:
        """Every signal's forecast, at each day and horizon."""
        return self._premia(self._days, self.sdf_fits)

    @cached_property
    def realized_returns(self) -> pl.DataFrame:
        """The excess return that followed each trade date."""
        first, last = self._days[0], self._last_day
        return returns.realized_returns(self.term_structures, self._levels, first, last, self._method)

    @cached_property
    def forecast_scores(self) -> pl.DataFrame:
        """Running out-of-sample R² and Clark-West test of each signal against each benchmark."""
        outcomes = self.realized_returns
        days = pl.concat([self._days, outcomes.drop_nulls("excess_return")["known_on"]])
        return running.forecast_scores(
            self.equity_premia, outcomes, pl.DataFrame(), days, self._first_fit, self._method
        )

    def _fits(self, months: list[date]) -> pl.DataFrame:
        fit_dates = [month for month in months if month >= (self._first_fit or date.max)]
        return fits.sdf_fits(self.basis_returns, fit_dates, self._method)

    def _premia(self, days: pl.Series, fitted: pl.DataFrame) -> pl.DataFrame:
        averages = returns.historical_averages(self.realized_returns, days)
        return premia.equity_premia(days, self.smiles, self._slices, fitted, averages, self._method)

    @cached_property
    def _spanned(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        return spanning.span_slices(self.smiles, self.implied_rates, self._method)

    @cached_property
    def _slices(self) -> pl.DataFrame:
        return slices.join_slices(self.implied_rates, self.variance_swaps, self.spanning_moments)

    @cached_property
    def _levels(self) -> pl.DataFrame:
        return slices.daily_levels(self._chains, self._index_levels, self.implied_rates)

    @cached_property
    def _last_day(self) -> date:
        """Closes count for as long after the last chain as its contracts can take to settle."""
        return min(self._levels["trade_date"][-1], self._days[-1] + longest_reach(self._method))

    @cached_property
    def _months(self) -> list[date]:
        return pl.date_range(self._days[0].replace(day=1), self._last_day, "1mo", eager=True).to_list()


def analyze(quotes: Data, closes: Data = None, *, settings: Settings = None) -> Analysis:
    """Rates, moments, bounds, fits, premia and scores of one day's chain, or of decades of them.

    Parameters
    ----------
    quotes
        A pandas or polars frame, a file or a folder, in any layout that `sdfmon run` reads, or a simulation.
        The tidy columns are trade_date, expiry, option_type, strike, and either bid and ask or mid.
    closes
        The index's closes, as a frame or a file. They settle returns on days with no implied spot.
    settings
        The tables of sdfmon.toml as a dict, such as {"screens": {"min_days": 7}}, or such a file's path.
    """
    options = as_options(settings)
    if not isinstance(quotes, Simulation):
        return Analysis(*market_data(quotes, closes, options), options)
    market = quotes._simulated.market
    if closes is not None or options.market not in (Market(), market):
        raise UserError("A simulation brings its own closes and `market` settings: leave those out.")
    return Analysis(quotes.quotes(), quotes.closes, options.model_copy(update={"market": market}))
