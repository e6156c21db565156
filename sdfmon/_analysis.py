"""A warehouse's tables, computed in memory."""

from typing import TYPE_CHECKING

import polars as pl

from sdf_assets.pipeline.memory import MemoryTables
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.tables.clean_chains import CleanQuote
from sdf_assets.tables.equity_premia import EquityPremium
from sdf_assets.tables.schema import Table
from sdf_assets.tables.term_structures import HorizonTerm
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market
from sdf_core.method import Method
from sdfmon._arguments import Day, Settings, as_date, as_options
from sdfmon._inputs import Data, market_data
from sdfmon._simulation import Simulation
from sdfmon._summary import Summary, day_summary


class Analysis:
    """What `analyze` returns. Each table is named and shaped as in a warehouse, and computed on first use."""

    def __init__(self, quotes: pl.DataFrame, index_levels: pl.DataFrame, method: Method) -> None:
        self._quotes, self._method = quotes, method
        self._tables = MemoryTables(quotes, index_levels, method)
        self._days = self._tables.coverage.chain_days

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
        terms, values, clean = (
            self._tables.read(table, chosen, chosen) for table in (HorizonTerm, EquityPremium, CleanQuote)
        )
        return day_summary(terms, values, clean, self._method)

    @property
    def quotes(self) -> pl.DataFrame:
        """The quotes as read: tidy, with each expiry on its day of settlement."""
        return self._quotes

    if TYPE_CHECKING:  # the computed tables are added below

        def __getattr__(self, table: str) -> pl.DataFrame: ...


def _attribute(table: type[Table]) -> property:
    return property(lambda analysis: analysis._tables.whole(table), doc=table.__doc__)


for _step in STEPS:
    if _step.formula:
        setattr(Analysis, _step.name, _attribute(_step.table))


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
