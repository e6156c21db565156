"""When the first SDF is fitted, and which lag a fit needs."""

from datetime import date

import polars as pl

from sdf_core.method import Method
from sdf_core.scoring.newey_west import overlap_lag

DAYS_PER_MONTH = 30


def next_month(day: pl.Expr) -> pl.Expr:
    """The first of the month after `day`."""
    return day.dt.month_start().dt.offset_by("1mo")


def first_fit_date(chain_days: pl.Series, method: Method) -> date | None:
    """The first month with enough months of chains behind it; None while there are too few.

    Months without a chain do not count, and later days never move the answer.
    """
    estimation = method.estimation
    days = chain_days.cast(pl.Date).drop_nulls().to_frame("day")
    following = days.select(next_month(pl.col("day")).unique().sort()).to_series()
    if len(following) < estimation.min_history_months:
        return None
    earliest = estimation.first_fit
    if earliest.day > 1:
        earliest = pl.select(next_month(pl.lit(earliest))).item()
    return max(earliest, following[estimation.min_history_months - 1])


def fit_lag(horizon_days: int, daily: bool, method: Method) -> int:
    """The Newey-West lag, in observations: `lag_factor` per month of horizon, or per day if `daily`."""
    periods = horizon_days if daily else horizon_days / DAYS_PER_MONTH
    return overlap_lag(periods, method.estimation.lag_factor)
