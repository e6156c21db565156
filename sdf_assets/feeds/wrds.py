"""OptionMetrics IvyDB on WRDS, which is PostgreSQL with one table a year."""

import io
import math
import os
import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from sdf_assets.extras import require
from sdf_assets.feeds.credentials import redact
from sdf_assets.feeds.feed import FeedError, save_if_changed
from sdf_assets.feeds.settings import WRDS_LABEL, Wrds
from sdf_assets.files import signature
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market

SPX_SECID = 108105

# WRDS stores every number as a double. Of the optional columns, each year gives those it has.
_REQUIRED = {
    "secid": pl.Float64,
    "date": pl.Date,
    "exdate": pl.Date,
    "cp_flag": pl.String,
    "strike_price": pl.Float64,
    "best_bid": pl.Float64,
    "best_offer": pl.Float64,
}
_OPTIONAL = {
    "symbol": pl.String,
    "volume": pl.Float64,
    "open_interest": pl.Float64,
    "am_settlement": pl.Float64,
    "ss_flag": pl.String,
}
_CLOSES = {"secid": pl.Float64, "date": pl.Date, "close": pl.Float64}
_TABLES = """
    SELECT table_name::text, array_agg(column_name::text) FROM information_schema.columns
    WHERE table_schema = %s AND table_name ~ '^(opprcd[0-9]{4}|secprd([0-9]{4})?)$' GROUP BY 1
"""

PAUSE_AFTER_REFUSAL = timedelta(days=1)  # repeating a refused login can lock the account

# libpq gives no error code for a failed login, so its text must tell whether the cause will pass.
_SERVER_IS_BUSY = re.compile(r"too many|connection slots|starting up|shutting down")
_LOGIN_CANNOT_WORK = re.compile(r"authentication failed|no password supplied|pg_hba\.conf|does not exist")
_DUO = "WRDS may have been waiting for you to approve the login in Duo."


class WrdsFeed:
    label = WRDS_LABEL
    dates_its_files = True
    doubt = ""

    def __init__(self, settings: Wrds, market: Market, folder: Path, timeout: float) -> None:
        self.days_per_request = settings.chunk_days
        self._settings, self._underlying = settings, market.underlying
        self._folder, self._timeout = folder, timeout
        self._secid = settings.secid or (SPX_SECID if market.underlying == "SPX" else None)
        self._connection: Any = None
        self._tables: dict[str, list[str]] = {}

    def address(self) -> str:
        return f"{self._settings.host} {self._settings.database} {self._settings.library} {self._secid}"

    def login(self) -> str:
        appdata = os.environ.get("APPDATA")
        usual_file = Path(appdata, "postgresql", "pgpass.conf") if appdata else Path("~/.pgpass").expanduser()
        password_file = Path(os.environ.get("PGPASSFILE") or usual_file)
        variables = [os.environ.get(name) for name in ("PGUSER", "PGPASSWORD")]
        return repr([self._settings.user, self._settings.port, *variables, signature(password_file)])

    def files(self, day: date) -> list[Path]:
        return [self._folder / f"{self.label}-{day}.parquet", self._closes_file(day)]

    def save(self, days: list[date]) -> set[date]:
        if self._connection is None:
            self._connect()
        saved = set()
        for year in sorted({day.year for day in days}):
            saved |= self._save_year(year, [day for day in days if day.year == year])
        return saved

    def diagnose(self, error: Exception) -> FeedError:
        reason = redact(str(error), [os.environ.get("PGPASSWORD", "")]).partition("\n")[0].rstrip(".")
        if self._connection is not None:
            return FeedError(f"{reason}.", transient=isinstance(error, self._connection.OperationalError))
        if _password_was_refused(error):
            return FeedError(
                f"{reason}. Check the password. If it is right, {_DUO}", pause=PAUSE_AFTER_REFUSAL
            )
        if isinstance(error, require("psycopg", "wrds").errors.ConnectionTimeout):
            return FeedError(f"{reason}. {_DUO}", whole_feed=True)  # a retry would ask for approval again
        return FeedError(f"{reason}.", transient=not _LOGIN_CANNOT_WORK.search(reason), whole_feed=True)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def _connect(self) -> None:
        settings = self._settings
        if self._secid is None:
            raise UserError(f"Set feeds.wrds.secid to OptionMetrics' id of {self._underlying}.")
        self._connection = _log_in(
            host=settings.host,
            port=settings.port,
            dbname=settings.database,
            user=settings.user,
            sslmode=settings.sslmode,
            application_name="sdfmon",
            connect_timeout=math.ceil(self._timeout),
            client_encoding="utf8",
        )
        with self._deadline():
            # Not as options of the connection, which a pooler in front of the server may refuse.
            self._connection.execute(
                f"SET statement_timeout = {math.ceil(self._timeout * 1000)}; "
                "SET default_transaction_read_only = on; SET DateStyle = ISO; SET extra_float_digits = 3"
            )
            self._tables = dict(self._connection.execute(_TABLES, [settings.library]))
        if not any(table.startswith("opprcd") for table in self._tables):
            raise UserError(
                f'This account can read no opprcd table in the schema "{settings.library}". '
                "Check feeds.wrds.library, and that the subscription covers OptionMetrics."
            )

    @contextmanager
    def _deadline(self) -> Iterator[None]:
        """Hang up on a server that outlasts its own time-out. libpq would wait for ever."""
        start, seconds = time.monotonic(), 2 * self._timeout
        with socket.socket(fileno=socket.dup(self._connection.fileno())) as line:
            alarm = threading.Timer(seconds, line.shutdown, [socket.SHUT_RDWR])
            alarm.start()
            try:
                yield
            except self._connection.OperationalError:
                if time.monotonic() - start < seconds:
                    raise
                raise FeedError(f"No answer within {seconds:g} seconds.", transient=True) from None
            finally:
                alarm.cancel()
                alarm.join()

    def _save_year(self, year: int, days: list[date]) -> set[date]:
        table = f"opprcd{year}"
        if table not in self._tables:
            return set()
        optional = {name: kind for name, kind in _OPTIONAL.items() if name in self._tables[table]}
        chains = self._select(table, _REQUIRED | optional, days).partition_by("date", as_dict=True)
        if chains:
            # Closes go first: a day counts as fetched once its chain is on disk.
            self._save_closes(year, [day for (day,) in chains])
        for (day,), chain in chains.items():
            _write(chain, self.files(day)[0])
        return {day for (day,) in chains}

    def _save_closes(self, year: int, days: list[date]) -> None:
        table = next((name for name in (f"secprd{year}", "secprd") if name in self._tables), None)
        if table is not None:
            closes = self._select(table, _CLOSES, days).filter(pl.col("close") > 0)
            for (day,), close in closes.partition_by("date", as_dict=True).items():
                _write(close, self._closes_file(day))

    def _closes_file(self, day: date) -> Path:
        return self._folder / f"{self.label}-{day}-close.parquet"

    def _select(self, table: str, columns: dict[str, Any], days: list[date]) -> pl.DataFrame:
        """The underlying's rows, by COPY, which makes no Python object for each value."""
        sql = require("psycopg.sql", "wrds")
        query = sql.SQL(
            "COPY (SELECT {} FROM {} WHERE secid = {} AND date = ANY({})) TO STDOUT (FORMAT csv, HEADER)"
        )
        names = sql.SQL(", ").join(map(sql.Identifier, columns))
        source = sql.Identifier(self._settings.library, table)
        text = io.BytesIO()
        with (
            self._deadline(),
            self._connection.cursor() as cursor,
            cursor.copy(query.format(names, source, self._secid, days)) as rows,
        ):
            text.writelines(rows)
        return pl.read_csv(text.getvalue(), schema=columns).with_columns(ticker=pl.lit(self._underlying))


def _log_in(**parameters: Any) -> Any:
    """Try the host's addresses in turn. psycopg would too, but would offer a refused password to each."""
    psycopg = require("psycopg", "wrds")
    *first_addresses, last_address = psycopg.conninfo.conninfo_attempts(parameters)
    for address in first_addresses:
        try:
            return psycopg.connect(**address, autocommit=True)
        except psycopg.OperationalError as error:
            if _password_was_refused(error):
                raise
    return psycopg.connect(**last_address, autocommit=True)


def _password_was_refused(error: Exception) -> bool:
    attempt = getattr(error, "pgconn", None)
    was_sent = attempt is not None and attempt.used_password and not attempt.needs_password
    return was_sent and not _SERVER_IS_BUSY.search(str(error))


def _write(rows: pl.DataFrame, path: Path) -> None:
    """The same rows give the same bytes, in whatever order and batch the server sent them."""
    content = io.BytesIO()
    rows.sort(rows.columns).rechunk().write_parquet(content)
    save_if_changed(content.getvalue(), path)
