"""Load one file into the warehouse: all of it, or nothing."""

import hashlib
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

import polars as pl

from sdf_assets.files import signature
from sdf_assets.home import Home
from sdf_assets.pipeline.merging import chains_of, merge_levels, merge_quotes
from sdf_assets.pipeline.span import FIRST_PARTITION
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import INDEX_LEVELS, QUOTES
from sdf_assets.sources.reader import Source, read_source
from sdf_assets.sources.settings import Input
from sdf_assets.store import ledger, snapshot
from sdf_assets.store.database import Database
from sdf_assets.store.tables import Chain, IndexLevel, Quote
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market

NOTHING_LOADED = "Nothing was loaded from this file."


@dataclass(frozen=True)
class Arrival:
    """A file and how to read it. One that the user `named` is tried again though it was refused before."""

    path: Path
    options: Input
    named: bool = False
    replace: bool = False


@dataclass(frozen=True)
class Outcome:
    file: str
    status: Literal["loaded", "refused", "unchanged"]
    message: str
    notes: tuple[str, ...] = ()


def options_digest(market: Market, options: Input) -> str:
    return hashlib.sha256((market.model_dump_json() + options.model_dump_json()).encode()).hexdigest()[:12]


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
    """`companions` names the files that are loaded with this one. `progress` is told shares of it."""
    name, before = home.name_of(arrival.path), signature(arrival.path)
    options = options_digest(home.settings.market, arrival.options)
    known = db.query("FROM files WHERE path = ?", [name]).to_dicts()
    digest = ""
    try:
        digest = known[0]["digest"] if known and known[0]["signature"] == before else _digest(arrival.path)
        if known and known[0]["digest"] == digest and _stands(known[0], arrival, options, companions):
            if known[0]["signature"] != before:
                db.execute("UPDATE files SET signature = ? WHERE path = ?", [before, name])
            return Outcome(name, "unchanged", known[0]["message"])
        # Whatever a killed run left here is of no use, and the lock keeps other runs out.
        scratch = home.warehouse.folder / ".scratch"
        shutil.rmtree(scratch, ignore_errors=True)
        levels = None if arrival.replace else known_levels(db, name)
        with (
            read_source(arrival.path, home.settings.market, arrival.options, scratch, levels) as source,
            db.transaction(),
        ):
            message = _write(db, home, source, arrival, progress)
            if signature(arrival.path) != before:
                raise UserError(f"{arrival.path} changed while it was being read.")
            _record(db, name, digest, before, options, "loaded", message)
            return Outcome(name, "loaded", message, tuple(source.notes))
    except (UserError, PermissionError, FileNotFoundError) as error:
        cause = str(error) if isinstance(error, UserError) else f"{arrival.path}: {error.strerror}."
        message = cause if NOTHING_LOADED in cause else f"{cause} {NOTHING_LOADED}"
        message = message.encode(errors="backslashreplace").decode()
        if not (
            known
            and (known[0]["message"], known[0]["signature"], known[0]["options"])
            == (message, before, options)
        ):
            with db.transaction():
                _record(db, name, digest, before, options, "refused", message)
        return Outcome(name, "refused", message)


def _stands(record: dict, arrival: Arrival, options: str, companions: set[str]) -> bool:
    """Whether reading the same content again could change nothing."""
    if arrival.replace or record["options"] != options:
        return False
    if not arrival.named:
        return bool(record["digest"])
    # Naming a file brings back its values, unless what overrode them is named with it.
    return record["status"] == "loaded" and record["restated_by"] in {None, *companions}


def _write(
    db: Database, home: Home, source: Source, arrival: Arrival, progress: Callable[[float], None]
) -> str:
    name, plan, levels = home.name_of(arrival.path), Plan(db, home.settings.method), source.index_levels
    _check_dates(arrival.path, source.days, levels["trade_date"].to_list())
    overridden: set[str] = set()
    for fresh in source.chunks():
        days = fresh["trade_date"].unique().sort().to_list()
        stored = db.read(Quote, days[0], days[-1], where=_among(days))
        rows, files = merge_quotes(stored, fresh, name, arrival.replace)
        if changed := ledger.write(db, Quote, ledger.digests(Quote, days, rows), rows):
            db.replace(Chain, days, chains_of(rows))
            plan.invalidate_dependents(QUOTES, changed)
        overridden |= files
        progress(len(days) / len(source.days))
    if days := levels["trade_date"].to_list():
        rows, files = merge_levels(db.read(IndexLevel, min(days), max(days)), levels, name)
        changed = ledger.write(db, IndexLevel, ledger.digests(IndexLevel, days, rows), rows)
        plan.invalidate_dependents(INDEX_LEVELS, changed)
        overridden |= files
    for other in overridden:
        db.execute("UPDATE files SET restated_by = ? WHERE path = ?", [name, other])
    db.set_property("market", _market_name(home.settings.market))

    parts = [f"{source.n_quotes:,} quotes {_dated(source.days)}"] if source.days else []
    parts += [f"index levels {_dated(days)}"] if days else []
    restating = f" It restates {', '.join(sorted(overridden))}." if overridden else ""
    return f"{', and '.join(parts) or 'No rows'}.{restating}"


def known_levels(db: Database, file: str) -> pl.DataFrame:
    """The index according to other files, by which one of another underlying can be told."""
    return db.query(
        """
        SELECT trade_date, coalesce(close, index_level) AS close
        FROM (FROM index_levels WHERE source_file <> $1) FULL JOIN (FROM chains WHERE source_files <> $1)
        USING (trade_date) WHERE coalesce(close, index_level) IS NOT NULL ORDER BY 1
        """,
        [file],
    )


def _check_dates(path: Path, chain_days: list[date], level_days: list[date]) -> None:
    if chain_days and min(chain_days) < FIRST_PARTITION:
        raise UserError(
            f"{path} has quotes of {min(chain_days)}, but the first partition is {FIRST_PARTITION}."
        )
    if (last := max([*chain_days, *level_days], default=date.min)) > datetime.now(UTC).date():
        raise UserError(f"{path} has rows dated {last}, which is in the future.")


def _record(
    db: Database, name: str, digest: str, stamp: str, options: str, status: str, message: str
) -> None:
    db.execute("DELETE FROM files WHERE path = ?", [name])
    now = datetime.now(UTC).replace(tzinfo=None)
    db.execute(
        "INSERT INTO files VALUES (?, ?, ?, ?, ?, ?, NULL, ?)",
        [name, digest, stamp, options, status, message, now],
    )
    snapshot.mark_outdated(db)


def _digest(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _among(days: list[date]) -> str:
    return f"trade_date IN ({', '.join(f'DATE {day.isoformat()!r}' for day in days)})"


def _dated(days: list[date]) -> str:
    return f"of {days[0]}" if len(days) == 1 else f"on {len(days):,} days from {min(days)} to {max(days)}"


def _market_name(market: Market) -> str:
    return f"simulated {market.underlying}" if market.simulated else market.underlying
