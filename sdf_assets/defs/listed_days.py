"""Which days the UI lists as partitions. This file imports no Dagster, so `sdfmon ui` can use it cheaply."""

from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

import duckdb

from sdf_assets.home import Home

# `sdfmon ui` sets this variable, to say that it reloads the definitions whenever `listed_days` changes.
RELOADING_VARIABLE = "SDFMON_UI_RELOADS"

LIVE_FOR = timedelta(days=30)


class ListedDays(NamedTuple):
    """`first` is None if there is no chain yet. `last` is None while chains keep coming."""

    first: date | None = None
    last: date | None = None


def listed_days(home: Home) -> ListedDays:
    """From the first published chain to today, or to the last chain if none has come for a month.

    It never waits for a run. If the snapshot is missing or damaged, the next update writes a new one.
    """
    with suppress(OSError, duckdb.Error), home.warehouse.open_snapshot() as db:
        if db:
            [(first, last)] = db.rows("SELECT min(trade_date), max(trade_date) FROM chains")
            return ListedDays(first, last if last and date.today() - last > LIVE_FOR else None)
    return ListedDays()
