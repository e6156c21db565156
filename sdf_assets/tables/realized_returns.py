"""The outcomes that the forecasts are scored on."""

from datetime import date
from typing import ClassVar

import polars as pl

from sdf_assets.tables.day_reviews import STATUS, DayReview
from sdf_assets.tables.declaration import Period, Recent, SameDay, derived
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.schema import DayRow, Plotted, column, key
from sdf_assets.tables.term_structures import HorizonTerm
from sdf_core.market.calendar import SESSION_SETTINGS
from sdf_core.market.slices import daily_levels
from sdf_core.method import Method
from sdf_core.review import holding
from sdf_core.scoring import returns


class RealizedReturn(DayRow, table=True):
    """The excess return that followed each trade date."""

    __tablename__ = "realized_returns"
    dated_by: ClassVar[str] = "known_on"
    plotted: ClassVar[Plotted] = {
        "excess_return_{near}d": "avg(excess_return) FILTER (horizon_days = {near})"
    }

    horizon_days: int = key("The horizon, in calendar days.")
    known_on: date = column("The last trading day of the horizon.")
    excess_return: float | None = column("(S/F − 1)/D.")
    status: str = column("ok, or why the value is missing.")


@derived(
    RealizedReturn,
    group="market",
    version=1,
    settings=[*SESSION_SETTINGS, "estimation.prefer_closes"],
    columns={DayReview: STATUS},
    outlives_chains=True,
)
def realized_returns(
    terms: Recent[HorizonTerm],
    chains: SameDay[Chain],
    closes: SameDay[IndexLevel],
    rates: SameDay[ImpliedRate],
    reviews: Recent[DayReview],
    period: Period,
    method: Method,
) -> pl.DataFrame:
    """A suspect day has no return of its own, and only its close can end that of another day."""
    levels = daily_levels(holding.trusted(chains, reviews), closes, holding.trusted(rates, reviews))
    rows = holding.mark_suspect(returns.realized_returns(terms, levels, *period, method), reviews)
    return rows.with_columns(pl.when(pl.col("status") == "ok").then("excess_return"))
