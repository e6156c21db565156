"""Load and remove files without computing anything."""

from datetime import date

import polars as pl

from sdf_assets.pipeline.loading import intake, removal
from sdf_assets.pipeline.loading.arrivals import Arrival
from sdf_assets.pipeline.loading.loader import load
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain, Quote
from tests import homes

DAY, NEXT_DAY = date(2024, 3, 4), date(2024, 3, 5)
CHAIN = homes.quotes(DAY, DAY)


def repriced(quotes, factor=1.02):
    return quotes.with_columns(pl.col("bid", "ask") * factor)


def arrive(home, path, companions=(), **how):
    with home.warehouse.writing() as db:
        return load(db, home, Arrival(path, home.settings.input, **how), set(companions), lambda _: None)


def put(home, name, rows=None, replace=False):
    """Save `rows` in the inbox, and load the file by name."""
    if rows is not None:
        rows.write_csv(home.inbox / name)
    outcome = arrive(home, home.inbox / name, named=True, replace=replace)
    assert outcome.status != "refused", outcome.message
    return outcome


def read_inbox(home):
    with home.warehouse.writing() as db:
        return [arrive(home, new.path) for new in intake.new_in_inbox(db, home, home.settings.input, 0)[0]]


def remove(home, **selection):
    with home.warehouse.writing() as db:
        removal.remove(db, home, removal.Selection(**selection))


def loaded(home):
    """The loaded tables, with the names of the files."""
    with home.warehouse.reading(bulk=True) as db:
        return {table.table_name(): db.read(table) for table in (Quote, Chain, IndexLevel)}


def stored_days(home):
    return loaded(home)["chains"]["trade_date"].to_list()
