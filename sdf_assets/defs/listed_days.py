"""Which days the UI lists as partitions. This file imports no Dagster, so `sdfmon ui` can poll it cheaply."""

from datetime import date, timedelta
from typing import NamedTuple

import duckdb

from sdf_assets.home import Home
from sdf_core.errors import UserError

# `sdfmon ui` sets this variable, to say that it reloads the definitions whenever `listed_days` changes.
RELOADING_VARIABLE = "SDFMON_UI_RELOADS"

LIVE_FOR = timedelta(days=30)


class ListedDays(NamedTuple):
    """`first` is None if there is no chain yet. `last` is None while chains keep coming."""

    first: date | None = None
    last: date | None = None


def listed_days(home: Home) -> ListedDays:
    """From the first published chain to today, or to the last chain if none has come for a month."""
    if not home.warehouse.snapshot.exists():
        return ListedDays()
    try:
        with home.warehouse.reading() as db:
            [(first, last)] = db.rows("SELECT min(trade_date), max(trade_date) FROM chains")
    except (UserError, duckdb.Error):  # the UI must still start, and the next update reports the damage
        return ListedDays()
    return ListedDays(first, last if last and date.today() - last > LIVE_FOR else None)
