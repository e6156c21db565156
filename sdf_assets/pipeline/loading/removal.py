"""Take days, or a file's rows, out of the warehouse, as if they had never been loaded."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from sdf_assets.home import Home
from sdf_assets.pipeline.loading import level_history, quote_history
from sdf_assets.pipeline.loading.arrivals import FileRecord, records
from sdf_assets.pipeline.loading.quote_history import Day
from sdf_assets.pipeline.loading.removed import levels_digest, quotes_digest
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import INDEX_LEVELS, QUOTES
from sdf_assets.store import snapshot
from sdf_assets.store.database import Database
from sdf_assets.tables.deliveries import Removal
from sdf_assets.tables.schema import frame_schema
from sdf_core.errors import UserError

_FILES_AND_THEIR_DAYS = """
    SELECT trade_date, unnest(string_split(source_files, chr(10))) AS source_file FROM chains
    UNION SELECT trade_date, source_file FROM deliveries
    UNION SELECT trade_date, source_file FROM index_levels
    UNION SELECT trade_date, source_file FROM delivered_levels
"""


@dataclass(frozen=True)
class Selection:
    """What to remove: the rows of a period or of a file, and with `only`, one kind of them."""

    first: date = date.min
    last: date = date.max
    file: Path | None = None
    only: Literal["chains", "closes"] | None = None


@dataclass
class Effect:
    """What a removal does to one table. `reverted` days keep what other files gave for them."""

    emptied: list[date] = field(default_factory=list)
    reverted: list[date] = field(default_factory=list)
    removals: set[tuple[date, str, str]] = field(default_factory=set)  # day, file, and digest of the rows


def preview(db: Database, home: Home, selection: Selection) -> list[str]:
    """Sentences that say what `remove` would change. It is tried, and then rolled back."""

    class RehearsalOverError(Exception):
        pass

    with suppress(RehearsalOverError), db.transaction():
        sentences = _remove(db, home, selection)
        raise RehearsalOverError
    return sentences


def remove(db: Database, home: Home, selection: Selection) -> None:
    """Remove the rows, and mark all that was computed from them as stale."""
    with db.transaction():
        _remove(db, home, selection)
    if not db.value("SELECT count(*) FROM chains"):  # no later signal will take the place of these
        home.signal_file.unlink(missing_ok=True)
        home.report_file.unlink(missing_ok=True)


def _remove(db: Database, home: Home, selection: Selection) -> list[str]:
    plan, latest = Plan(db, home.settings.method), _latest_chain(db)
    record = _record_of(db, home, selection.file) if selection.file else None
    file, days = record.source_file if record else None, _days(db, selection, record)
    n_quotes = _n_quotes(db)
    chains = _remove_quotes(plan, days, file) if selection.only != "closes" else Effect()
    levels = _remove_levels(plan, days, file) if selection.only != "chains" else Effect()
    if not (chains.removals or levels.removals):
        what = f"from {record.path}" if record else "for those dates"
        raise UserError(f"No {selection.only or 'rows'} are stored {what}. Nothing was removed.")
    _remember(db, QUOTES.name, chains)
    _remember(db, INDEX_LEVELS.name, levels)
    db.execute("DELETE FROM accepted_days WHERE trade_date NOT IN (SELECT trade_date FROM chains)")
    if record and not selection.only:
        db.execute(
            "UPDATE files SET status = 'removed', message = 'Its rows were removed.' "
            "WHERE digest = ? AND status = 'loaded' AND coalesce(loaded_as, path) = ?",
            [record.digest, file],
        )
    # A file may have been refused for disagreeing with the removed rows, so each gets another try.
    db.execute("UPDATE files SET release = NULL WHERE status = 'refused'")
    if not db.value(f"SELECT count(*) FROM ({_FILES_AND_THEIR_DAYS})"):
        db.execute("DELETE FROM properties WHERE name = 'market'")
    snapshot.mark_outdated(db)

    sentences = [*_described("the chain", chains), *_described("the close and settlement value", levels)]
    if chains.removals:
        sentences.append(f"The warehouse will hold {_n_quotes(db):,} quotes in place of {n_quotes:,}.")
    if (new_latest := _latest_chain(db)) != latest:
        sentences.append(
            f"The latest chain will be that of {new_latest}." if new_latest else "No chain will be left."
        )
    sentences.append(
        "All that was computed from these rows will be computed again. Published premia that change or "
        "vanish will be listed in the table signal_revisions."
    )
    return sentences + (_lost_for_good(db, record) if record else [])


def _record_of(db: Database, home: Home, path: Path) -> FileRecord:
    """The file as the user names it: by a path from here or from the home, or by its name alone."""
    known = {
        file: FileRecord(file, "", "", "")
        for (file,) in db.rows(f"SELECT DISTINCT source_file FROM ({_FILES_AND_THEIR_DAYS})")
    }
    known |= {record.path: record for record in records(db)}
    for name in (home.name_of(path), home.name_of(home.folder / path)):
        if name in known:
            return known[name]
    namesakes = sorted(name for name in known if Path(name).name == str(path))
    if len(namesakes) == 1:
        return known[namesakes[0]]
    if namesakes:
        raise UserError(f"Several files are called {path}: {', '.join(namesakes)}. Name one of them.")
    raise UserError(f'{path} was never loaded. To list the files: sdfmon sql "SELECT path FROM files"')


def _days(db: Database, selection: Selection, record: FileRecord | None) -> list[date]:
    rows = db.rows(
        f"SELECT DISTINCT trade_date FROM ({_FILES_AND_THEIR_DAYS}) "
        "WHERE trade_date BETWEEN ? AND ? AND source_file = coalesce(?, source_file) ORDER BY 1",
        [selection.first, selection.last, record and record.source_file],
    )
    days = {day for (day,) in rows}
    # The old name of a renamed file may since have been used for other days.
    return sorted(days.intersection(record.days) if record and record.loaded_as else days)


def _remove_quotes(plan: Plan, days: list[date], file: str | None) -> Effect:
    effect = Effect()
    for batch in quote_history.batches(plan.db, days):
        after = {}
        for day, old in batch.items():
            if gone := [given for given in old.history if file in (None, given.file)]:
                after[day] = Day.replayed([given for given in old.history if file not in (None, given.file)])
                (effect.reverted if after[day].history else effect.emptied).append(day)
                effect.removals.update((day, given.file, quotes_digest(given.quotes)) for given in gone)
        quote_history.write_days(plan, after)
    return effect


def _remove_levels(plan: Plan, days: list[date], file: str | None) -> Effect:
    if not days:
        return Effect()
    history = level_history.read_history(plan.db, days)
    goes = pl.lit(True) if file is None else pl.col("source_file") == file
    gone, kept = history.filter(goes), history.filter(~goes)
    if gone.is_empty():
        return Effect()
    level_history.write_history(plan, days, kept)
    touched, left = set(gone["trade_date"]), set(kept["trade_date"])
    removals = {
        (row["trade_date"][0], row["source_file"][0], levels_digest(row)) for row in gone.iter_slices(1)
    }
    return Effect(sorted(touched - left), sorted(touched & left), removals)


def _remember(db: Database, asset: str, effect: Effect) -> None:
    """Record the digests of the removed rows, and of the files that hold them."""
    file_digests = defaultdict(list)
    for record in records(db, "status = 'loaded'"):
        for day in record.days:
            file_digests[day, record.source_file].append(record.digest)
    rows = {
        (day, asset, file, digest)
        for day, file, rows_digest in effect.removals
        for digest in (rows_digest, *file_digests[day, file])
    }
    rows -= set(db.rows("FROM removals"))
    db.insert(Removal, pl.DataFrame(sorted(rows), frame_schema(Removal), orient="row"))


def _described(what: str, effect: Effect) -> Iterator[str]:
    def dated(days: list[date]) -> str:
        return (
            str(days[0]) if len(days) == 1 else f"each of {len(days):,} days from {min(days)} to {max(days)}"
        )

    files = sorted({file for _, file, _ in effect.removals})
    names = ", ".join(files) if len(files) <= 3 else f"{len(files):,} files"
    if effect.emptied:
        yield f"This removes {what} of {dated(effect.emptied)}, loaded from {names}."
    if effect.reverted:
        yield f"This puts {what} of {dated(effect.reverted)} back to what files other than {names} gave."


def _lost_for_good(db: Database, record: FileRecord) -> list[str]:
    """Version 1.0 kept no copy of the values that a file restated."""
    restated = [] if record.release else records(db, "restated_by = ? AND status = 'loaded'", record.path)
    return [
        f"{record.path} restated {other.path} under version 1.0, which kept no copy of the old values. "
        "To get them back, name that file in `sdfmon run` afterwards."
        for other in restated
    ]


def _latest_chain(db: Database) -> date | None:
    return db.value("SELECT max(trade_date) FROM chains")


def _n_quotes(db: Database) -> int:
    return db.value("SELECT coalesce(sum(n_quotes), 0) FROM chains")
