"""OptionMetrics IvyDB on WRDS: each day's chain or volatility surface, and the index's close."""

import io
import zipfile
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from sdf_assets.feeds.feed import FeedError, save_if_changed
from sdf_assets.feeds.settings import WRDS_LABEL, Wrds
from sdf_assets.feeds.wrds_session import Session
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market

SECIDS = {"SPX": 108105, "NDX": 102480, "RUT": 102434}
OLDEST_CURVE_DAYS = 7  # OptionMetrics has no zero curve for the days on which only the bond market is closed

# WRDS stores every number as a double. Of the optional columns, each year gives those it has.
_QUOTES = {
    "secid": pl.Float64,
    "date": pl.Date,
    "exdate": pl.Date,
    "cp_flag": pl.String,
    "strike_price": pl.Float64,
    "best_bid": pl.Float64,
    "best_offer": pl.Float64,
}
_OPTIONAL_IN_QUOTES = {
    "symbol": pl.String,
    "volume": pl.Float64,
    "open_interest": pl.Float64,
    "am_settlement": pl.Float64,
    "ss_flag": pl.String,
}
_CLOSES = {"secid": pl.Float64, "date": pl.Date, "close": pl.Float64}
_SURFACE = {
    "secid": pl.Float64,
    "date": pl.Date,
    "days": pl.Float64,
    "delta": pl.Float64,
    "cp_flag": pl.String,
    "impl_strike": pl.Float64,
    "impl_volatility": pl.Float64,
}
_FORWARDS = {
    "secid": pl.Float64,
    "date": pl.Date,
    "expiration": pl.Date,
    "amsettlement": pl.Float64,
    "forwardprice": pl.Float64,
}
_CURVE = {"date": pl.Date, "days": pl.Float64, "rate": pl.Float64}
_NEEDED_TABLES = {"chains": ["opprcd"], "surfaces": ["vsurfd", "fwdprd", "zerocd"]}


class WrdsFeed:
    label = WRDS_LABEL
    dates_its_files = True
    doubt = ""

    def __init__(self, settings: Wrds, market: Market, folder: Path, timeout: float) -> None:
        self.days_per_request = settings.chunk_days
        self._settings, self._underlying, self._folder = settings, market.underlying, folder
        self._secid = settings.secid or SECIDS.get(market.underlying)
        self._session = Session(settings, timeout)

    def address(self) -> str:
        settings = self._settings
        return f"{settings.host} {settings.database} {settings.library} {self._secid} {settings.content}"

    def login(self) -> str:
        return self._session.credentials()

    def files(self, day: date) -> list[Path]:
        stem = f"{self.label}-{day}"
        if self._settings.content == "surfaces":
            return [self._folder / f"{stem}-surface.zip"]
        return [self._folder / f"{stem}.parquet", self._folder / f"{stem}-close.parquet"]

    def save(self, days: list[date]) -> set[date]:
        if not self._session.is_open:
            self._connect()
        save_year = self._save_surfaces if self._settings.content == "surfaces" else self._save_chains
        saved = set()
        for year in sorted({day.year for day in days}):
            saved |= save_year([day for day in days if day.year == year])
        return saved

    def diagnose(self, error: Exception) -> FeedError:
        return self._session.diagnose(error)

    def close(self) -> None:
        self._session.close()

    def _connect(self) -> None:
        if self._secid is None:
            raise UserError(f"Set feeds.wrds.secid to OptionMetrics' id of {self._underlying}.")
        self._session.open()
        for needed in _NEEDED_TABLES[self._settings.content]:
            if not any(table.startswith(needed) for table in self._session.tables):
                raise UserError(
                    f'This account can read no {needed} table in the schema "{self._settings.library}". '
                    "Check feeds.wrds.library, and that the subscription covers OptionMetrics."
                )

    def _save_chains(self, days: list[date]) -> set[date]:
        offered = self._session.tables.get(self._table("opprcd", days), [])
        optional = {name: kind for name, kind in _OPTIONAL_IN_QUOTES.items() if name in offered}
        chains = _by_day(self._select("opprcd", _QUOTES | optional, days))
        # The closes go first, because a day counts as fetched once its chain is on disk.
        for day, close in self._closes(list(chains)).items():
            save_if_changed(_parquet(close), self.files(day)[1])
        for day, chain in chains.items():
            save_if_changed(_parquet(chain), self.files(day)[0])
        return set(chains)

    def _save_surfaces(self, days: list[date]) -> set[date]:
        """A surface is of no use without its forwards and rates, so a day is saved once it has all three."""
        surfaces = _by_day(self._select("vsurfd", _SURFACE, days))
        days = list(surfaces)
        forwards = _by_day(self._select("fwdprd", _FORWARDS, days))
        curves, closes = self._curves(days), self._closes(days)
        whole = surfaces.keys() & forwards.keys() & curves.keys()
        for day in whole:
            tables = {"vsurfd": surfaces, "fwdprd": forwards, "zerocd": curves, "secprd": closes}
            members = {name: by_day[day] for name, by_day in tables.items() if day in by_day}
            save_if_changed(_zip(members), self.files(day)[0])
        return whole

    def _closes(self, days: list[date]) -> dict[date, pl.DataFrame]:
        return _by_day(self._select("secprd", _CLOSES, days).filter(pl.col("close") > 0))

    def _curves(self, days: list[date]) -> dict[date, pl.DataFrame]:
        """For each day its own zero curve, or else the latest earlier one, dated as that day."""
        candidates = {day: [day - timedelta(age) for age in range(OLDEST_CURVE_DAYS + 1)] for day in days}
        curves = _by_day(self._select("zerocd", _CURVE, sorted(set().union(*candidates.values()))))
        return {
            day: curves[latest].with_columns(date=day)
            for day in days
            if (latest := next((earlier for earlier in candidates[day] if earlier in curves), None))
        }

    def _table(self, family: str, days: list[date]) -> str:
        """WRDS keeps most tables by year. The days must be of one year, unless the table is not."""
        yearly = f"{family}{days[0].year}"
        return yearly if yearly in self._session.tables else family

    def _select(self, family: str, columns: dict[str, Any], days: list[date]) -> pl.DataFrame:
        """The underlying's rows. There are none if the table of that year does not exist yet."""
        if not days or (table := self._table(family, days)) not in self._session.tables:
            return pl.DataFrame(schema=columns)
        if "secid" not in columns:
            return self._session.select(table, columns, days, None)
        rows = self._session.select(table, columns, days, self._secid)
        return rows.with_columns(ticker=pl.lit(self._underlying))


def _by_day(rows: pl.DataFrame) -> dict[date, pl.DataFrame]:
    return {day: part for (day,), part in rows.partition_by("date", as_dict=True).items()}


def _parquet(rows: pl.DataFrame) -> bytes:
    """The same rows give the same bytes, in whatever order and batch the server sent them."""
    content = io.BytesIO()
    rows.sort(rows.columns).rechunk().write_parquet(content)
    return content.getvalue()


def _zip(tables: dict[str, pl.DataFrame]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, rows in tables.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), _parquet(rows))  # with no time of writing
    return content.getvalue()
