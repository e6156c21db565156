"""A read-only session on the PostgreSQL server of WRDS, which is careful with the user's login."""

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
from sdf_assets.feeds.feed import FeedError
from sdf_assets.feeds.settings import Wrds
from sdf_assets.files import signature

PAUSE_AFTER_REFUSAL = timedelta(days=1)  # repeating a refused login can lock the account

_TABLES = """
    SELECT table_name::text, array_agg(column_name::text) FROM information_schema.columns
    WHERE table_schema = %s AND table_name ~ '^(opprcd|secprd|vsurfd|fwdprd|zerocd)([0-9]{4})?$' GROUP BY 1
"""

# libpq gives no error code for a failed login, so its text must tell whether the cause will pass.
_SERVER_IS_BUSY = re.compile(r"too many|connection slots|starting up|shutting down")
_LOGIN_CANNOT_WORK = re.compile(r"authentication failed|no password supplied|pg_hba\.conf|does not exist")
_DUO = "WRDS may have been waiting for you to approve the login in Duo."


class Session:
    def __init__(self, settings: Wrds, timeout: float) -> None:
        self._settings, self._timeout = settings, timeout
        self._connection: Any = None
        self.tables: dict[str, list[str]] = {}
        """The columns of each table of OptionMetrics that the account can read."""

    @property
    def is_open(self) -> bool:
        return self._connection is not None

    def credentials(self) -> str:
        """Text that changes when the credentials do. It may hold a secret."""
        appdata = os.environ.get("APPDATA")  # set on Windows only
        usual_file = Path(appdata, "postgresql", "pgpass.conf") if appdata else Path("~/.pgpass").expanduser()
        password_file = Path(os.environ.get("PGPASSFILE") or usual_file)
        variables = [os.environ.get(name) for name in ("PGUSER", "PGPASSWORD")]
        return repr([self._settings.user, self._settings.port, *variables, signature(password_file)])

    def open(self) -> None:
        settings = self._settings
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
            # A pooler in front of the server may refuse these as options of the connection.
            self._connection.execute(
                f"SET statement_timeout = {math.ceil(self._timeout * 1000)}; "
                "SET default_transaction_read_only = on; SET DateStyle = ISO; SET extra_float_digits = 3"
            )
            self.tables = dict(self._connection.execute(_TABLES, [settings.library]))

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def select(
        self, table: str, columns: dict[str, Any], days: list[date], secid: int | None
    ) -> pl.DataFrame:
        """The rows of some days, and of one secid if it is given. COPY is the fastest way to get them."""
        sql = require("psycopg.sql", "wrds")
        query = sql.SQL(
            "COPY (SELECT {} FROM {} WHERE {} date = ANY({})) TO STDOUT (FORMAT csv, HEADER)"
        ).format(
            sql.SQL(", ").join(map(sql.Identifier, columns)),
            sql.Identifier(self._settings.library, table),
            sql.SQL("secid = {} AND").format(secid) if secid else sql.SQL(""),
            days,
        )
        text = io.BytesIO()
        with self._deadline(), self._connection.cursor() as cursor, cursor.copy(query) as rows:
            text.writelines(rows)
        return pl.read_csv(text.getvalue(), schema=columns)

    def diagnose(self, error: Exception) -> FeedError:
        reason = redact(str(error), [os.environ.get("PGPASSWORD", "")]).partition("\n")[0].rstrip(".")
        if self.is_open:
            return FeedError(f"{reason}.", transient=isinstance(error, self._connection.OperationalError))
        if _password_was_refused(error):
            return FeedError(
                f"{reason}. Check the password. If it is right, {_DUO}", pause=PAUSE_AFTER_REFUSAL
            )
        if isinstance(error, require("psycopg", "wrds").errors.ConnectionTimeout):
            return FeedError(f"{reason}. {_DUO}", whole_feed=True)  # a retry would ask for approval again
        return FeedError(f"{reason}.", transient=not _LOGIN_CANNOT_WORK.search(reason), whole_feed=True)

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
