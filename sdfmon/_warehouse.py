"""The tables that `sdfmon run` has stored, as frames."""

from pathlib import Path

import polars as pl

from sdf_assets.home import Home
from sdf_assets.tables.catalog import TABLES
from sdf_core.errors import UserError
from sdf_core.method import Method
from sdfmon._arguments import Day, Location, as_date


class Warehouse:
    """A home's tables, read-only. Each is an attribute, and is read afresh on each use.

    No file stays open between reads, so a notebook never blocks a run.
    """

    def __init__(self, home: Home) -> None:
        self._store = home.warehouse
        self._folder = home.folder

    def __repr__(self) -> str:
        label = " (simulated)" if self._method.market.simulated else ""
        return f"<Warehouse of {self._method.market.underlying}{label} in {self._folder}>"

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name not in self.tables:
            raise AttributeError(self._no_table(name))
        return self.read(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    @property
    def tables(self) -> list[str]:
        """The tables' names."""
        return sorted(TABLES.keys() - {"partitions"})  # the scheduler's ledger is not published

    def read(self, table: str, first: Day | None = None, last: Day | None = None) -> pl.DataFrame:
        """A table's rows from `first` to `last`, by the day on which they became known, sorted by key.

        The tables with a row for each quote are not in the published file, and wait for a run to finish.
        """
        if table not in self.tables:
            raise UserError(self._no_table(table))
        declared = TABLES[table]
        start, end = (None if day is None else as_date(day) for day in (first, last))
        if (start or end) and declared.dated_by not in declared.model_fields:
            raise UserError(f"The rows of {table} have no date: read it without `first` and `last`.")
        with self._store.reading(bulk=declared.bulk) as db:
            return db.read(declared, start, end)

    @property
    def _method(self) -> Method:
        """The settings that the tables were computed with, which sdfmon.toml may have left behind."""
        with self._store.reading() as db:
            return Method.model_validate_json(db.property("method") or "{}")

    def _no_table(self, name: str) -> str:
        return f"There is no table {name!r}. The tables are {', '.join(self.tables)}."


def open_warehouse(home: Location | None = None) -> Warehouse:
    """The warehouse of the folder `home`: by default SDFMON_HOME, or else the current folder."""
    place = Home(None if home is None else Path(home))
    if not (place.warehouse.snapshot.exists() or place.warehouse.private.exists()):
        raise UserError(
            f"There is no warehouse in {place.folder}. Name the folder that holds warehouse/, or make one "
            "there with `sdfmon run FILE`."
        )
    with place.warehouse.reading():  # refuses a format newer than this program
        return Warehouse(place)
