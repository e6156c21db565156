"""How the headline has changed since last week and last month, and why."""

from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from sdf_assets.signal import DaySignal, Premium
from sdf_assets.store.database import Database
from sdf_assets.tables.densities import Density
from sdf_assets.tables.joint_fits import JointSdfFit
from sdf_assets.tables.schema import Table
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_core.distributions.changes import PremiumChange, premium_change
from sdf_core.method import Method
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.signal import Fits

# The day to compare with is the last good one that is at least this old, and less than twice as old.
LOOKBACKS = {"week": timedelta(days=7), "month": timedelta(days=30)}


class Change(NamedTuple):
    """The change in the annualised premium of today's headline signal, since an earlier day.

    `causes` is None if it cannot be split. `shown_then` names the signal that was the headline on that day.
    """

    since: date
    total: float
    causes: PremiumChange | None
    shown_then: str | None

    @property
    def main_cause(self) -> str | None:
        """The field of `causes` that went furthest in the direction of the whole change."""
        if self.causes is None:
            return None
        return max(
            ("volatility", "shape", "refit", "other"),
            key=lambda cause: self.total * getattr(self.causes, cause),
        )


def changes(db: Database, today: DaySignal, method: Method) -> dict[int, dict[str, Change]]:
    """By horizon and lookback. A change is left out if the signal has no good value of the right age."""
    day = today.trade_date
    earlier = {name: _earlier_values(db, day, lookback) for name, lookback in LOOKBACKS.items()}
    days = {day, *(since for values in earlier.values() for since, _, _ in values.values())}
    months = {each.replace(day=1) for each in days}
    densities = _read(db, Density, days)
    fits = Fits(_read(db, SdfFit, months), _read(db, JointSdfFit, months))

    def change(row: Premium, since: date, before: float, shown_then: str | None) -> Change:
        values = pl.DataFrame({"trade_date": [since, day], "annualized": [before, row.annualized]})
        both = (
            densities.filter(horizon_days=row.horizon_days).join(values, on="trade_date").sort("trade_date")
        )
        causes = premium_change(signals_of(method)[row.signal], both, fits, method)
        return Change(since, values["annualized"][1] - before, causes, shown_then)

    return {
        row.horizon_days: {
            name: change(row, *values[row.horizon_days])
            for name, values in earlier.items()
            if row.horizon_days in values
        }
        for row in today.headlines
    }


def _earlier_values(
    db: Database, day: date, lookback: timedelta
) -> dict[int, tuple[date, float, str | None]]:
    """By horizon: the day to compare with, the value of today's signal on it, and its headline signal."""
    rows = db.rows(
        """
        SELECT DISTINCT ON (horizon_days) horizon_days, trade_date, earlier.annualized, shown.signal
        FROM equity_premia earlier
        SEMI JOIN (FROM headline_premia WHERE trade_date = ?) USING (signal, horizon_days)
        LEFT JOIN headline_premia shown USING (trade_date, horizon_days)
        WHERE earlier.status = 'ok' AND trade_date > ? AND trade_date <= ?
        ORDER BY horizon_days, trade_date DESC
        """,
        [day, day - 2 * lookback, day - lookback],
    )
    return {horizon: (since, value, shown) for horizon, since, value, shown in rows}


def _read(db: Database, table: type[Table], days: set[date]) -> pl.DataFrame:
    return db.read(table, min(days), max(days), matching=pl.DataFrame({table.dated_by: sorted(days)}))
