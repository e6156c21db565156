"""All that one file holds: its tables, read and gathered into whole days."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.table import LINE, Table, quoted
from sdf_assets.ingest.parse.closes import latest_by_day, read_levels
from sdf_assets.ingest.parse.other_rows import REMARKS
from sdf_assets.ingest.parse.quotes import read_quotes
from sdf_assets.ingest.parse.reading import Reading, day_of
from sdf_assets.ingest.parse.recognition import Binding, twin_column
from sdf_assets.ingest.parse.rows import Rows, height, mids, quote_frame
from sdf_assets.ingest.spool import Spool
from sdf_assets.ingest.surfaces.gathering import Surfaces
from sdf_assets.ingest.surfaces.recognition import SurfaceLayout
from sdf_assets.ingest.validate.close_dates import check_close_dates
from sdf_assets.ingest.validate.duplicates import in_order
from sdf_assets.ingest.validate.last_trades import check_not_last_trades
from sdf_assets.ingest.validate.levels import check_levels
from sdf_assets.ingest.validate.markets import MarketCheck, advice_for_other_underlyings
from sdf_assets.ingest.validate.plausibility import check_chains
from sdf_assets.ingest.validate.stated_levels import with_stray_levels_mended
from sdf_assets.threads import drawn_ahead
from sdf_core.columns import INDEX_SCHEMA
from sdf_core.errors import UserError


class Source:
    """A file that has been read.

    A large file's days are validated while `chunks` gives them, so `n_quotes` and `notes` are final only
    after the last chunk.
    """

    def __init__(self, name: str, reading: Reading, spool: Spool) -> None:
        self.layouts: list[str] = []
        self.n_quotes = 0
        self._name, self._reading, self._spool = name, reading, spool
        self._levels = [INDEX_SCHEMA.to_frame()]
        self._market_check = MarketCheck(reading)
        self._surfaces = Surfaces(reading)
        self._whole: list[pl.DataFrame] | None = None

    @property
    def days(self) -> list[date]:
        """The trade dates that have quotes."""
        return self._surfaces.days or [day_of(number) for number in self._spool.counts.nonzero()[0]]

    @property
    def notes(self) -> list[str]:
        """Warnings, and counts of what was left out."""
        return self._reading.notes()

    @property
    def bad_rows(self) -> list[str]:
        """What --skip-bad-rows left out: one sentence for each kind of fault, with its lines."""
        return self._reading.bad_rows

    @property
    def has_carry(self) -> bool:
        """Whether it holds forwards, rates or dividend yields for volatility surfaces."""
        return self._surfaces.has_carry

    @property
    def is_surface(self) -> bool:
        return self._surfaces.n_quotes > 0

    @property
    def index_levels(self) -> pl.DataFrame:
        return latest_by_day(pl.concat(self._levels))

    def chunks(self) -> Iterator[pl.DataFrame]:
        """QUOTE_SCHEMA frames of whole days, in order of QUOTE_KEY, with each contract once."""
        if self.is_surface:
            yield from self._surfaces.chunks()
            return
        if self._whole is not None:
            yield from self._whole
            return
        n_quotes = 0
        for rows in self._spool.chunks():
            if self._spool.in_memory:
                check_not_last_trades(rows, self._reading)
            rows, keys = in_order(rows, self._reading)
            if not height(rows):
                continue
            rows, mid = with_stray_levels_mended(rows, self._reading), mids(rows)
            check_chains(rows, keys, mid, self._reading)
            n_quotes += height(rows)
            yield quote_frame(_with_blank_counts_as_zero(rows), mid)
        self.n_quotes = n_quotes

    def add(self, table: Table, binding: Binding) -> None:
        if binding.layout.name not in self.layouts:
            self.layouts.append(binding.layout.name)
        if binding.is_chain:
            with drawn_ahead(read_quotes(table, binding, self._reading)) as batches:
                for rows in batches:
                    self._spool.add(rows)
                    self._market_check.add(rows, binding)
                    self.n_quotes += height(rows)
                    self._check_limit(table, rows)
        else:
            levels, closes_as_stated = read_levels(table, binding, self._reading)
            check_close_dates(closes_as_stated, table, self._reading)
            check_levels(levels, table, self._reading)
            self._levels.append(levels.drop(LINE))
        self._note_lines_set_aside(table)
        if twin := twin_column(table.header, binding):
            self._reading.warn(
                f"Of the columns called {quoted(twin)}, the first was read. A mapping calls the second "
                f"{quoted(f'{twin}.1')}."
            )
        self._warn_if_cut_short(table, binding.positions)

    def add_surface(self, table: Table, layout: SurfaceLayout) -> None:
        """Add a volatility surface, or a table of the carry that surfaces need."""
        if layout.name not in self.layouts:
            self.layouts.append(layout.name)
        self._surfaces.add(table, layout)
        self._note_lines_set_aside(table)
        self._warn_if_cut_short(table, layout.positions)

    def finish(self, path: Path | None = None) -> None:
        """Refuse a file that gave nothing, and check a small one through to the end."""
        if self._surfaces.has_points and not self.n_quotes:
            self._surfaces.finish(path)
            self.n_quotes = self._surfaces.n_quotes
            return
        if self._surfaces.has_points:
            self._reading.warn("Passed over its volatility surface, since it has option quotes too.")
        if not self.n_quotes and not any(levels.height for levels in self._levels):
            if not self.has_carry:
                raise self._nothing_to_load()
            self._reading.warn(
                "It holds forwards or rates, which serve the volatility surfaces in its folder."
            )
        self._market_check.finish(self._name, self.days)
        if self._spool.in_memory:
            had_quotes, self._whole = self.n_quotes, list(self.chunks())
            if had_quotes and not self.n_quotes:
                raise self._nothing_to_load()

    def _note_lines_set_aside(self, table: Table) -> None:
        self._reading.leave_out(REMARKS, len(table.set_aside.remarks))
        self._reading.leave_out("malformed, as --skip-bad-rows allows", len(table.set_aside.bad_rows))
        self._reading.bad_rows += table.set_aside.describe_bad_rows(table.unit)

    def _warn_if_cut_short(self, table: Table, positions: dict[str, int]) -> None:
        if table.open_ended and not table.set_aside.remarks and len(table.header) - 1 in positions.values():
            self._reading.warn(
                f"{table.name} ends without a line break. If the download was cut short, so may be its "
                f"last {quoted(table.header[-1])}."
            )

    def _check_limit(self, table: Table, rows: Rows) -> None:
        most, counts = self._reading.options.limits.quotes_per_day, self._spool.counts
        if counts.max() > most:
            raise table.refusal(
                f"{day_of(counts.argmax())} has more than {most:,} quotes (input.limits.quotes_per_day). "
                "If the file holds several snapshots of a day, choose one, as in --snapshot 16:00.",
                int(rows["line"][rows["trade_date"] == counts.argmax()][-1]),
            )

    def _nothing_to_load(self) -> UserError:
        reading = self._reading
        left_out = "; ".join(reading.left_out())
        if not left_out:
            return UserError(f"{self._name}: it has a header, but no rows with values.")
        cause = f"it holds nothing usable for {reading.market.underlying}. Left out: {left_out}."
        cause += "".join(f" {fault}" for fault in reading.bad_rows[:1])
        if reading.other_underlyings:
            cause += f" {advice_for_other_underlyings(reading)}"
        return UserError(f"{self._name}: {cause}")


def _with_blank_counts_as_zero(rows: Rows) -> Rows:
    """A blank volume or open interest is 0, unless its table leaves it blank for the whole day."""
    for name in ("volume", "open_interest"):
        blank = np.isnan(rows[name])
        if blank.any() and not blank.all():
            part = rows["table"].astype(np.int64) << 16 | rows["trade_date"]
            rows = rows | {name: np.where(blank & np.isin(part, np.unique(part[~blank])), 0.0, rows[name])}
    return rows
