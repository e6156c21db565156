"""Load one file into the warehouse: all of it, or nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from itertools import product
from pathlib import Path
from typing import Literal

import polars as pl

from sdf_assets.files import signature
from sdf_assets.home import Home
from sdf_assets.ingest.reader import Source, read_source
from sdf_assets.pipeline.loading import arrivals
from sdf_assets.pipeline.loading.arrivals import Arrival, FileRecord
from sdf_assets.pipeline.loading.merging import merge_levels, merge_quotes
from sdf_assets.pipeline.periods import FIRST_PARTITION
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import INDEX_LEVELS, QUOTES, Step
from sdf_assets.store import ledger
from sdf_assets.store.database import Database
from sdf_assets.tables.quotes import Chain, chains_of
from sdf_assets.threads import drawn_ahead
from sdf_core.columns import QUOTE_KEY
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market

DAYS_PER_REMOVAL = 20


@dataclass(frozen=True)
class Outcome:
    file: str
    status: Literal["loaded", "refused", "unchanged"]
    message: str
    notes: tuple[str, ...] = ()


def check_market(db: Database, home: Home) -> None:
    market = home.settings.market
    held = db.property("market")
    if held not in (None, _market_name(market)):
        raise UserError(
            f"{home.warehouse.folder} holds {held}, but the settings name {_market_name(market)}. "
            "One home holds one underlying: choose another with --home."
        )


def load(
    db: Database, home: Home, arrival: Arrival, companions: set[str], progress: Callable[[float], None]
) -> Outcome:
    """Load the file unless it is up to date. A file that cannot be loaded is recorded as refused.

    `companions` names the files that the same run loads. `progress` receives each further fraction done.
    """
    name = home.name_of(arrival.path)
    known = next(iter(arrivals.records(db, "path = ?", name)), None)
    fresh = arrivals.new_record(home, arrival, known)
    if known and arrivals.is_up_to_date(known, fresh, arrival, companions):
        if known.signature != fresh.signature:
            db.execute("UPDATE files SET signature = ? WHERE path = ?", [fresh.signature, name])
        return Outcome(name, "unchanged", known.message)
    if not known and not arrival.named and (moved := arrivals.moved_from(db, fresh)):
        with db.transaction():
            replace(moved, path=name).save(db)
        return Outcome(name, "unchanged", moved.message)
    try:
        return _read(db, home, arrival, known, fresh, progress)
    except UserError as error:
        message = f"{error} Nothing was loaded from this file.".encode(errors="backslashreplace").decode()
        if (refused := replace(fresh, status="refused", message=message)) != known:
            with db.transaction():
                refused.save(db)
        return Outcome(name, "refused", message)


def _read(
    db: Database,
    home: Home,
    arrival: Arrival,
    known: FileRecord | None,
    fresh: FileRecord,
    progress: Callable[[float], None],
) -> Outcome:
    market, name = home.settings.market, fresh.path
    # If only the settings have changed, the file must not override later files, unless the user named it.
    again = known is not None and (known.status, known.digest) == ("loaded", fresh.digest)
    writer = _Writer(
        Plan(db, home.settings.method), name, arrival.replace, keeps_others=again and not arrival.named
    )
    levels = None if arrival.replace else known_levels(db, name)
    with read_source(arrival.path, market, arrival.options, home.warehouse.folder, levels) as source:
        level_days = source.index_levels["trade_date"].to_list()
        _check_dates(arrival.path, source.days, level_days)
        with db.transaction(), drawn_ahead(source.chunks()) as chunks:
            for quotes in chunks:
                progress(writer.add_quotes(quotes) / len(source.days))
            if level_days:
                writer.add_levels(source.index_levels)
            days = sorted({*source.days, *level_days})
            if known and again:
                writer.withdraw(sorted(set(known.days) - set(days)))
            if signature(arrival.path) != fresh.signature:
                raise UserError(f"{arrival.path} changed while it was being read.")
            for other in writer.overridden:
                db.execute("UPDATE files SET restated_by = ? WHERE path = ?", [name, other])
            db.set_property("market", _market_name(market))
            message = _summary(source, level_days, writer.overridden)
            restated_by = known.restated_by if known and writer.keeps_others else None
            replace(fresh, message=message, restated_by=restated_by, days=days).save(db)
        return Outcome(name, "loaded", message, tuple(source.notes))


@dataclass
class _Writer:
    plan: Plan
    file: str
    replace: bool
    keeps_others: bool
    overridden: set[str] = field(default_factory=set)

    def add_quotes(self, fresh: pl.DataFrame) -> int:
        """Merge and store some whole days, and give their number."""
        days = fresh["trade_date"].set_sorted().unique().to_list()
        stored = self._stored(QUOTES, days)
        rows, files = merge_quotes(stored, self._own(fresh, stored, QUOTE_KEY), self.file, self.replace)
        self._store(QUOTES, days, rows)
        self.overridden |= files
        return len(days)

    def add_levels(self, fresh: pl.DataFrame) -> None:
        stored = self._stored(INDEX_LEVELS, sorted(fresh["trade_date"]))
        rows, files = merge_levels(stored, self._own(fresh, stored, ["trade_date"]), self.file)
        if len(rows):
            self._store(INDEX_LEVELS, sorted(rows["trade_date"]), rows)
        self.overridden |= files

    def withdraw(self, wrong_days: list[date]) -> None:
        """Remove the file's rows from days that it turns out not to have, as after a wrong --trade-date."""
        for step, start in product((QUOTES, INDEX_LEVELS), range(0, len(wrong_days), DAYS_PER_REMOVAL)):
            days = wrong_days[start : start + DAYS_PER_REMOVAL]
            self._store(step, days, self._stored(step, days).filter(pl.col("source_file") != self.file))

    def _own(self, fresh: pl.DataFrame, stored: pl.DataFrame, key: list[str]) -> pl.DataFrame:
        if not self.keeps_others:
            return fresh
        others = stored.filter(pl.col("source_file") != self.file)
        return fresh.join(others, on=key, how="anti", maintain_order="left")

    def _stored(self, step: Step, days: list[date]) -> pl.DataFrame:
        return self.plan.db.read(step.table, days[0], days[-1], matching=pl.DataFrame({"trade_date": days}))

    def _store(self, step: Step, days: list[date], rows: pl.DataFrame) -> None:
        changed = ledger.write(self.plan.db, step.table, ledger.digests(step.table, days, rows), rows)
        if changed and step is QUOTES:
            self.plan.db.replace(Chain, days, chains_of(rows))
        self.plan.invalidate_dependents(step, changed)


def known_levels(db: Database, file: str) -> pl.DataFrame:
    """The index levels that other files gave. The reader uses them to recognise another underlying."""
    return db.query(
        """
        SELECT trade_date, coalesce(close, index_level) AS close
        FROM (FROM index_levels WHERE source_file <> $1) FULL JOIN (FROM chains WHERE source_files <> $1)
        USING (trade_date) WHERE coalesce(close, index_level) IS NOT NULL ORDER BY 1
        """,
        [file],
    )


def _check_dates(path: Path, chain_days: list[date], level_days: list[date]) -> None:
    if chain_days and chain_days[0] < FIRST_PARTITION:
        raise UserError(
            f"{path} has quotes of {chain_days[0]}, but the first partition is {FIRST_PARTITION}."
        )
    if (last := max([*chain_days, *level_days], default=date.min)) > datetime.now(UTC).date():
        raise UserError(f"{path} has rows dated {last}, which is in the future.")


def _summary(source: Source, level_days: list[date], overridden: set[str]) -> str:
    def dated(days: list[date]) -> str:
        return f"of {days[0]}" if len(days) == 1 else f"on {len(days):,} days from {min(days)} to {max(days)}"

    parts = [f"{source.n_quotes:,} quotes {dated(source.days)}"] if source.days else []
    parts += [f"index levels {dated(level_days)}"] if level_days else []
    restating = f" It restates {', '.join(sorted(overridden))}." if overridden else ""
    return f"{', and '.join(parts) or 'No rows'}.{restating}"


def _market_name(market: Market) -> str:
    return f"simulated {market.underlying}" if market.simulated else market.underlying
