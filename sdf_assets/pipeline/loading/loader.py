"""Load one file into the warehouse: all of it, or nothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

import polars as pl

from sdf_assets.files import signature
from sdf_assets.home import Home
from sdf_assets.ingest.reader import Source, read_source
from sdf_assets.pipeline.loading import arrivals, level_history, quote_history
from sdf_assets.pipeline.loading.arrivals import Arrival, FileRecord
from sdf_assets.pipeline.loading.removed import Removed, forget_removals, has_removals
from sdf_assets.pipeline.periods import FIRST_PARTITION
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.store.database import Database
from sdf_assets.threads import drawn_ahead
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market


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
    wanted_back = arrival.named and has_removals(db, fresh)
    if known and not wanted_back and arrivals.is_up_to_date(known, fresh, arrival, companions):
        if known.signature != fresh.signature:
            db.execute("UPDATE files SET signature = ? WHERE path = ?", [fresh.signature, name])
        return Outcome(name, "unchanged", known.message)
    if not known and not arrival.named and (moved := arrivals.moved_from(db, fresh)):
        with db.transaction():
            replace(moved, path=name, loaded_as=moved.source_file).save(db)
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
    market, name, plan = home.settings.market, fresh.path, Plan(db, home.settings.method)
    earlier = known if known and (known.status, known.digest) == ("loaded", fresh.digest) else None
    # If only the settings have changed, the file must not override later files, unless the user named it.
    in_place = earlier is not None and not arrival.named
    if earlier and in_place:
        fresh = replace(fresh, restated_by=earlier.restated_by, loaded_as=earlier.loaded_as)
    file, overridden = fresh.source_file, set()
    removed = Removed.for_arrival(db, home, arrival, fresh)
    scratch, levels = home.warehouse.folder, known_levels(db, file)
    with read_source(arrival.path, market, arrival.options, scratch, levels, arrival.replace) as source:
        level_days = source.index_levels["trade_date"].to_list()
        _check_dates(arrival.path, source.days, level_days)
        with db.transaction(), drawn_ahead(source.chunks()) as chunks:
            for quotes in chunks:
                wanted = removed.without_quotes(quotes)
                overridden |= quote_history.add(plan, wanted, file, arrival.replace, in_place)
                progress(quotes["trade_date"].set_sorted().n_unique() / len(source.days))
            overridden |= level_history.add(plan, removed.without_levels(source.index_levels), file, in_place)
            days = sorted({*source.days, *level_days})
            if earlier:  # the file may turn out to hold other days, as after a wrong --trade-date
                wrong_days = sorted(set(earlier.days) - set(days))
                quote_history.withdraw(plan, wrong_days, earlier.source_file)
                level_history.withdraw(plan, wrong_days, earlier.source_file)
            if signature(arrival.path) != fresh.signature:
                raise UserError(f"{arrival.path} changed while it was being read.")
            for other in overridden:
                db.execute("UPDATE files SET restated_by = ? WHERE ? IN (path, loaded_as)", [name, other])
            if source.has_carry:  # A surface that was refused for want of it gets another try.
                db.execute("UPDATE files SET options = '' WHERE status = 'refused'")
            if arrival.named:
                forget_removals(db, fresh)
            db.set_property("market", _market_name(market))
            message = _summary(source, level_days, overridden) + removed.note()
            replace(fresh, message=message, days=days).save(db)
        return Outcome(name, "loaded", message, tuple(source.notes))


def known_levels(db: Database, file: str) -> pl.DataFrame:
    """The stored index levels, by which the reader recognises another underlying.

    Those from the last copy of `file` are left out, as a new copy may be meant to correct them.
    """
    return db.query(
        """
        WITH own AS (SELECT unnest(days) FROM files WHERE path = $1)
        SELECT trade_date, coalesce(close, index_level) AS close
        FROM (FROM index_levels WHERE source_file <> $1 OR trade_date NOT IN (FROM own))
        FULL JOIN (FROM chains WHERE source_files <> $1 OR trade_date NOT IN (FROM own))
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

    what = "A volatility surface" if source.is_surface else f"{source.n_quotes:,} quotes"
    parts = [f"{what} {dated(source.days)}"] if source.days else []
    parts += ["Forwards or rates"] if source.has_carry and not source.days + level_days else []
    parts += [f"index levels {dated(level_days)}"] if level_days else []
    restating = f" It restates {', '.join(sorted(overridden))}." if overridden else ""
    return f"{', and '.join(parts) or 'No rows'}.{restating}" + "".join(f" {bad}" for bad in source.bad_rows)


def _market_name(market: Market) -> str:
    return f"simulated {market.underlying}" if market.simulated else market.underlying
