"""The tables that need nothing but their own day. Those that are due together are computed in one pass,
so that the bulk tables are not read back between them.

A formula takes frames by the name of their table, and gives one or more further ones.
"""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial

import polars as pl

from sdf_assets.store import tables
from sdf_assets.store.database import Database
from sdf_core.market import horizons, parity, screens, smile, spanning, verdicts
from sdf_core.market.slices import daily_levels, join_slices
from sdf_core.method import Method

Frames = dict[str, pl.DataFrame]
Formula = Callable[[Frames, Method], Frames]

_SCREENED = [*tables.Quote.key_columns(), "bid", "ask", "mid", "volume", "open_interest"]


def clean_chains(known: Frames, method: Method) -> Frames:
    return {"clean_chains": screens.clean_chains(known["quotes"], method)}


def implied_rates(known: Frames, method: Method) -> Frames:
    levels = daily_levels(known["chains"], known["index_levels"])
    return {"implied_rates": parity.implied_rates(known["clean_chains"], levels, method)}


def smiles(known: Frames, method: Method) -> Frames:
    return {"smiles": smile.smiles(known["clean_chains"], known["implied_rates"], method)}


def screen_counts(known: Frames, method: Method) -> Frames:
    counts = verdicts.screen_counts(known["clean_chains"], known["implied_rates"], known["smiles"])
    return {"screen_counts": counts}


def spans(known: Frames, method: Method) -> Frames:
    swaps, moments = spanning.span_slices(known["smiles"], known["implied_rates"], method)
    return {"variance_swaps": swaps, "spanning_moments": moments}


def term_structures(known: Frames, method: Method) -> Frames:
    slices = join_slices(known["implied_rates"], known["variance_swaps"])
    return {"term_structures": horizons.term_structures(known["chains"]["trade_date"], slices, method)}


def prepare(
    formulas: dict[str, Formula],
    inputs: set[type[tables.Table]],
    db: Database,
    first: date,
    last: date,
    method: Method,
) -> Callable[[], list[pl.DataFrame]]:
    """Read the `inputs` that are not computed here, and give the call that computes the named tables."""
    stored = {table for table in inputs if table.table_name() not in formulas} - {tables.Quote}
    known = {table.table_name(): db.read(table, first, last) for table in stored | {tables.Chain}}
    if "clean_chains" in formulas:  # the others need only each day's row in `chains`
        known["quotes"] = db.read(tables.Quote, first, last, _SCREENED)
    return partial(_compute, list(formulas.items()), known, method)


def _compute(formulas: Sequence[tuple[str, Formula]], known: Frames, method: Method) -> list[pl.DataFrame]:
    for name, formula in formulas:
        if name not in known:
            known = formula(known, method) | known
    return [known[name] for name, _ in formulas]
