"""For each table that looks back: read what its partitions from `first` to `last` need, and give the call
that computes them.

Such a call touches no file and can be pickled, so it may run on another thread or machine.
"""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

import polars as pl

from sdf_assets.pipeline.span import first_fit, longest_reach
from sdf_assets.store import tables
from sdf_assets.store.database import Database
from sdf_core.columns import SLICE_KEY
from sdf_core.kernel import basis, fits, premia
from sdf_core.market.slices import daily_levels, join_slices
from sdf_core.method import Method
from sdf_core.scoring import returns, running
from sdf_core.scoring.newey_west import overlap_lag

Task = Callable[[], pl.DataFrame]


def realized_returns(db: Database, first: date, last: date, method: Method) -> Task:
    terms = db.read(tables.HorizonTerm, first - longest_reach(method), last)
    levels = _levels(db, first, last, db.read(tables.ImpliedRate, first, last))
    return partial(returns.realized_returns, terms, levels, first, last, method)


def basis_returns(db: Database, first: date, last: date, method: Method) -> Task:
    months, start = _months(first, last), first_fit(db, method)
    # The first fit's month takes in the whole CVS history, whose strikes were not known before.
    since = None if start in months else first - longest_reach(method)
    until = last - timedelta(days=1)
    rates = db.read(tables.ImpliedRate, since, until)
    slices = join_slices(rates, db.read(tables.VarianceSwap, since, until))
    terms = db.read(tables.HorizonTerm, last=min(start or until, until))
    chosen = basis.choose_observations(slices, terms, _levels(db, since, until, rates), months, start, method)
    with db.registered("chosen", chosen.select("trade_date", "expiry").unique()):
        where = "rejected_by IS NULL AND (trade_date, expiry) IN (SELECT (trade_date, expiry) FROM chosen)"
        points = db.read(tables.SmilePoint, since, until, where=where).sort(tables.SmilePoint.key_columns())
    return partial(basis.basis_returns, chosen, points, method)


def sdf_fits(db: Database, first: date, last: date, method: Method) -> Task:
    start = first_fit(db, method)
    fit_dates = _months(max(first, start), last) if start else []
    observations = db.read(tables.BasisReturn, last=last, where=str(bool(fit_dates)))
    return partial(fits.sdf_fits, observations, fit_dates, method)


def equity_premia(db: Database, first: date, last: date, method: Method) -> Task:
    chain_days = _chain_days(db, first, last)
    slices = join_slices(
        db.read(tables.ImpliedRate, first, last),
        db.read(tables.VarianceSwap, first, last),
        db.read(tables.SpanningMoment, first, last),
    )
    fitted = db.read(tables.SdfFit, first.replace(day=1), last)
    averages = returns.historical_averages(db.read(tables.RealizedReturn, last=last), chain_days)
    points = db.read(tables.SmilePoint, first, last, [*SLICE_KEY, "strike", "volatility", "rejected_by"])
    return partial(premia.equity_premia, chain_days, points, slices, fitted, averages, method)


def forecast_scores(db: Database, first: date, last: date, method: Method) -> Task:
    """Goes on from the stored scores of the day before, so a new day costs the same after any history."""
    as_of = db.query(
        """
        SELECT trade_date AS day FROM chains WHERE trade_date BETWEEN $1 AND $2 UNION
        SELECT known_on FROM realized_returns WHERE known_on BETWEEN $1 AND $2 AND excess_return IS NOT NULL
        """,
        [first, last],
    )["day"]
    start = first_fit(db, method)
    before = db.value("SELECT max(as_of) FROM forecast_scores WHERE as_of < ?", [first])
    previous = db.read(tables.ForecastScore, before, before, where=str(before is not None))
    if before:
        horizon = max(method.estimation.horizons)
        tail = timedelta(days=2 * overlap_lag(horizon, method.scoring.lag_factor) + horizon + 7)
        try:
            recent = _forecasts(db, before - tail, last)
            return running.forecast_scores(*recent, previous, as_of, start, method).clone
        except running.HistoryMismatchError:  # gaps, so the last `lag` forecasts reach further back
            pass
    everything = _forecasts(db, start or last, last)
    return partial(running.forecast_scores, *everything, previous.clear(), as_of, start, method)


def _forecasts(db: Database, first: date, last: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    columns = [*tables.EquityPremium.key_columns(), "premium", "in_sample", "overnight"]
    return db.read(tables.EquityPremium, first, last, columns), db.read(tables.RealizedReturn, first, last)


def _months(first: date, last: date) -> list[date]:
    return pl.date_range(first, last, "1mo", eager=True).to_list()


def _chain_days(db: Database, first: date, last: date) -> pl.Series:
    return db.read(tables.Chain, first, last, ["trade_date"]).to_series()


def _levels(db: Database, first: date | None, last: date, rates: pl.DataFrame) -> pl.DataFrame:
    return daily_levels(db.read(tables.Chain, first, last), db.read(tables.IndexLevel, first, last), rates)
