"""Find damage in the warehouse's files, and say what to do about it.

DuckDB stores a checksum with each block and tests it when the block is read, so reading every value of every
table finds bytes that were changed or lost.
"""

import re
from pathlib import Path

import duckdb

from sdf_assets.store.database import Database
from sdf_core.errors import cause_of

# How DuckDB says that a file is in use or may not be read, which tells nothing about its content.
_UNAVAILABLE = re.compile("Could not set lock|Cannot open file")
_FAULTS_OF_A_QUERY = (duckdb.ProgrammingError, duckdb.DataError, duckdb.PermissionException)
_FAULTS_OF_THE_MOMENT = (duckdb.InterruptException, duckdb.OutOfMemoryException)


def is_unavailable(error: duckdb.Error) -> bool:
    in_this_process = isinstance(error, duckdb.ConnectionException | duckdb.ResourceInUseException)
    return in_this_process or bool(_UNAVAILABLE.search(str(error)))


def may_be_behind(error: BaseException | None) -> bool:
    """Whether damage could have caused `error`, however libraries have wrapped it."""
    error = cause_of(error, duckdb.Error)
    return error is not None and not isinstance(error, _FAULTS_OF_A_QUERY + _FAULTS_OF_THE_MOMENT)


def unreadable_tables(db: Database) -> str | None:
    """Read every value, and describe the tables in which that fails."""
    failures = {}
    for (name,) in db.rows("SELECT table_name FROM duckdb_tables() ORDER BY 1"):
        try:
            db.rows('SELECT bit_xor(hash(COLUMNS(*))) FROM "{}"'.format(name.replace('"', '""')))
        except _FAULTS_OF_THE_MOMENT:
            raise
        except duckdb.Error as error:
            failures[name] = cause(error)
            if isinstance(error, duckdb.FatalException):  # the connection answers no more queries
                break
    if not failures:
        return None
    tables = "table" if len(failures) == 1 else "tables"
    return f"the {tables} {', '.join(failures)} cannot be read ({next(iter(failures.values()))})"


def missing_rows(db: Database) -> str | None:
    """Hold the private file's tables against its ledger, which finds rows that were deleted by hand."""
    from sdf_assets.tables.catalog import TABLES

    for (name,) in db.rows("SELECT DISTINCT asset FROM partitions ORDER BY 1"):
        if name in TABLES:
            first = db.value(
                f"SELECT min(day) FROM partitions WHERE asset = ? AND digest <> 0 "
                f"AND day NOT IN (SELECT DISTINCT {TABLES[name].dated_by} FROM {name})",
                [name],
            )
            if first:
                return f"the table {name} has lost its rows of {first}"
    first = db.value(
        "SELECT min(trade_date) FROM chains "
        "FULL JOIN (SELECT trade_date, count(*) AS n FROM quotes GROUP BY 1) "
        "USING (trade_date) WHERE n IS DISTINCT FROM n_quotes"
    )
    return (
        f"the table quotes does not hold the number of quotes that were loaded for {first}" if first else None
    )


def cause(error: duckdb.Error) -> str:
    return str(error).partition("\n")[0].rstrip(".")


def of_private_file(path: Path, fault: str) -> str:
    return (
        f"{path} is damaged: {fault}.\n"
        f"Stop the service, and move the folder {path.parent} aside. To restore it, copy the folder "
        "warehouse from a backup into its place and run `sdfmon run`. To rebuild it without a backup, load "
        "your files again with `sdfmon run FILE...`; the record of past revisions is then lost."
    )


def of_snapshot(path: Path, fault: str) -> str:
    return f"{path} is damaged: {fault}.\nIt is only a copy. Delete it, and `sdfmon run` writes it again."
