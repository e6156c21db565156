"""What a check looks at, and what it says of a day."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any

from sdf_assets.store.database import Database
from sdf_core.market.calendar import FIRST_DAY
from sdf_core.method import Method
from sdf_core.review.settings import Health


@dataclass(frozen=True)
class Verdict:
    day: date | None
    passed: bool
    message: str
    numbers: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Scope:
    """The days to judge. A day's verdict uses no later day, and does not depend on `first`."""

    db: Database
    method: Method
    first: date
    last: date
    now: datetime

    @property
    def health(self) -> Health:
        return self.method.health

    @property
    def history_start(self) -> date:
        return max(self.first, FIRST_DAY) - timedelta(days=self.health.recent_days)

    @property
    def recent(self) -> str:
        """The SQL window of the days that a `trade_date` is compared with."""
        reach = f"INTERVAL {self.health.recent_days} DAYS PRECEDING AND INTERVAL 1 DAY PRECEDING"
        return f"ORDER BY trade_date RANGE BETWEEN {reach}"

    def days(self, sql: str) -> Iterator[dict[str, Any]]:
        """The rows of the days to judge, from a query that gives one row for each `trade_date`.

        In the query, $1 is the first of the earlier days that they are compared with, and $2 is `last`.
        """
        query = f"SELECT * FROM ({sql}) WHERE trade_date >= $3 ORDER BY trade_date"
        return self.db.query(query, [self.history_start, self.last, self.first]).iter_rows(named=True)


def verdict(row: dict[str, Any], passed: bool, message: str) -> Verdict:
    """The verdict on a row of `Scope.days`, whose numeric columns go with it."""
    numbers = {name: value for name, value in row.items() if type(value) in (int, float)}
    return Verdict(row["trade_date"], passed, message, numbers)


def at_horizons(horizons: list[int]) -> str:
    return f"at {', '.join(map(str, horizons))} days"
