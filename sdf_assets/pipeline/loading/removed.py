"""Keep removed rows from coming back by themselves.

A day of a file is left out if it was removed from a file with the same content. It is also left out if its
rows are those that were removed, and they come under the same name or from a feed, as when a file grows by a
day. Other rows for that day load as usual, and so does any file that the user names.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from sdf_assets.home import Home
from sdf_assets.pipeline.loading.arrivals import Arrival, FileRecord
from sdf_assets.pipeline.steps import INDEX_LEVELS, QUOTES, Step
from sdf_assets.store.database import Database
from sdf_core.columns import QUOTE_KEY


def quotes_digest(quotes: pl.DataFrame) -> str:
    """A hash of one day's contracts and prices. Unlike polars' own hash, it is the same in every release."""
    numbers = quotes.select(pl.col(*QUOTE_KEY, "mid").to_physical().cast(pl.Float64).fill_null(-1))
    return hashlib.sha256(numbers.to_numpy().astype("<f8").tobytes()).hexdigest()


def levels_digest(level: pl.DataFrame) -> str:
    return f"{level['close'].item()} {level['settlement_value'].item()}"


@dataclass
class Removed:
    """The removals that apply to one arriving file: their digests, by table and day."""

    file_digest: str
    digests: dict[tuple[str, date], list[str]]
    left_out: set[date] = field(default_factory=set)

    @classmethod
    def for_arrival(cls, db: Database, home: Home, arrival: Arrival, record: FileRecord) -> "Removed":
        if arrival.named:
            return cls(record.digest, {})
        rows = db.rows(
            "SELECT asset, trade_date, list(digest) FROM removals "
            "WHERE ? OR source_file = ? OR digest = ? GROUP BY ALL",
            [arrival.path.is_relative_to(home.downloads), record.source_file, record.digest],
        )
        return cls(record.digest, {(asset, day): digests for asset, day, digests in rows})

    def without_quotes(self, quotes: pl.DataFrame) -> pl.DataFrame:
        return self._without(quotes, QUOTES, quotes_digest)

    def without_levels(self, levels: pl.DataFrame) -> pl.DataFrame:
        return self._without(levels, INDEX_LEVELS, levels_digest)

    def note(self) -> str:
        """A sentence to add to the file's message, if any of its rows were left out."""
        if not self.left_out:
            return ""
        first, n_more = min(self.left_out), len(self.left_out) - 1
        days = f"{first} and {n_more:,} more" if n_more else first
        return (
            f" The removed rows of {days} were left out. To bring them back, name the file in `sdfmon run`."
        )

    def _without(self, rows: pl.DataFrame, step: Step, digest: Callable[[pl.DataFrame], str]) -> pl.DataFrame:
        if not self.digests:
            return rows
        days = [
            day
            for day in rows["trade_date"].unique()
            if (known := self.digests.get((step.name, day)))
            and (self.file_digest in known or digest(rows.filter(trade_date=day)) in known)
        ]
        self.left_out.update(days)
        return rows.filter(~pl.col("trade_date").is_in(days)) if days else rows


def has_removals(db: Database, record: FileRecord) -> bool:
    return bool(db.value("SELECT count(*) FROM removals WHERE digest = ?", [record.digest]))


def forget_removals(db: Database, record: FileRecord) -> None:
    """The user has loaded the file on purpose, so nothing more is to be left out of it."""
    db.execute(
        """
        DELETE FROM removals r WHERE EXISTS (
            FROM removals f WHERE f.digest = ?
                AND (f.asset, f.trade_date, f.source_file) = (r.asset, r.trade_date, r.source_file))
        """,
        [record.digest],
    )
