"""The warehouse's format version, and the way from each older one to the present."""

import json
from collections.abc import Callable
from pathlib import Path

import duckdb
import polars as pl

from sdf_assets.store import headlines
from sdf_assets.store.database import Database
from sdf_core.errors import UserError


def _to_format_2(db: Database) -> None:
    _add_outlier_verdict(db)
    _allow_surfaces(db)
    _keep_computed_history(db)
    _fill_corrected_pvalues(db)
    headlines.rebuild_from_format_1(db)


# MIGRATIONS[0] takes format 1 to format 2, and so on. Append; never edit or remove a released one.
# New tables, and new columns that may be NULL, need no code here: `add_declared` adds them.
MIGRATIONS: list[Callable[[Database], None]] = [_to_format_2]


def current_version() -> int:
    return len(MIGRATIONS) + 1


def stored_version(db: Database, path: Path) -> int:
    """The file's format version, which must not be newer than this program's."""
    try:
        version = int(db.property("format_version") or "")
    except (duckdb.CatalogException, ValueError):
        raise UserError(f"{path} is not an sdfmon warehouse. It was left untouched.") from None
    if version > current_version():
        raise UserError(
            f"{path} has format version {version}, which is newer than this program's "
            f"({current_version()}). It was left untouched: upgrade sdf-monitor to open it."
        )
    return version


def create(db: Database) -> None:
    add_declared(db)
    db.set_property("format_version", str(current_version()))


def migrate(db: Database, version: int) -> None:
    """Bring a warehouse of an older `version` up to date, all at once or not at all."""
    with db.transaction():
        add_declared(db)
        for migration in MIGRATIONS[version - 1 :]:
            migration(db)
        db.set_property("format_version", str(current_version()))


def add_declared(db: Database) -> None:
    """Create the declared tables and columns that the warehouse lacks, and the views over them."""
    # Imported here because the declarations are slow to import, and `sdfmon signal` needs none.
    from sdf_assets.tables.catalog import TABLES
    from sdf_assets.tables.schema import create_table, sql_types
    from sdf_assets.tables.views import BULK_VIEWS

    stored = dict(db.rows("SELECT table_name, list(column_name) FROM duckdb_columns() GROUP BY 1"))
    statements = [create_table(table) for name, table in TABLES.items() if name not in stored] + [
        f'ALTER TABLE {name} ADD COLUMN "{column}" {kind}'
        for name in TABLES.keys() & stored.keys()
        for column, kind in sql_types(TABLES[name]).items()
        if column not in stored[name]
    ]
    if statements:
        views = [f"CREATE OR REPLACE VIEW {name} AS {query}" for name, query in BULK_VIEWS.items()]
        for statement in [*statements, *views]:
            db.execute(statement)
        db.set_property("snapshot", "outdated")


def _add_outlier_verdict(db: Database) -> None:
    """Format 1 had no outlier screen and held no day. Its stored settings are made to say so."""
    from sdf_assets.tables.schema import sql_types
    from sdf_assets.tables.smiles import SmilePoint

    for table in ("clean_chains", "smiles"):
        db.execute(f"ALTER TABLE {table} ALTER rejected_by TYPE {sql_types(SmilePoint)['rejected_by']}")
    if published := db.property("method"):
        method = json.loads(published)
        method["screens"]["outliers"] = False
        method["health"] = {"hold_suspect_days": False}
        db.set_property("method", json.dumps(method))


def _allow_surfaces(db: Database) -> None:
    """The slices of a volatility surface have a `settlement` of their own, which format 1 lacked."""
    from sdf_assets.tables.quotes import Quote
    from sdf_assets.tables.schema import sql_types

    for table in ("quotes", "clean_chains", "smiles"):
        db.execute(f"ALTER TABLE {table} ALTER settlement TYPE {sql_types(Quote)['settlement']}")
    db.execute("UPDATE chains SET from_surface = false")


def _keep_computed_history(db: Database) -> None:
    """Format 1 hashed the text of the settings classes. Put today's hashes in their place in the ledger.

    The published settings say what the rows were computed with. A table whose partitions disagree, as when a
    run was killed after a change of settings, is left to be computed again.
    """
    from sdf_assets.store.ledger import LOADED
    from sdf_assets.tables.catalog import FORMULAS
    from sdf_core.estimation.schedule import first_fit_date
    from sdf_core.method import Method
    from sdf_core.signals.catalog import signals_of, specifications

    db.set_property("snapshot", "outdated")
    if not (published := db.property("method")):
        return
    method = Method.model_validate(json.loads(published))
    first_fit = first_fit_date(db.query("SELECT trade_date FROM chains").to_series(), method)
    versions = {"quotes": LOADED, "index_levels": LOADED} | {
        table.table_name(): formula.fingerprint(method, first_fit)
        for formula in FORMULAS
        if formula.version == 1  # every formula had this version in format 1
        for table in formula.tables
    }
    for name, signals in (("sdf_fits", specifications(method)), ("equity_premia", signals_of(method))):
        stored = {signal for (signal,) in db.rows(f"SELECT DISTINCT signal FROM {name}")}
        if stored and stored != set(signals):  # a signal has been added since, and must be computed
            versions.pop(name, None)
    for name, version in versions.items():
        db.execute(
            """
            UPDATE partitions SET version = $2
            WHERE asset = $1 AND version IS NOT NULL AND published_at IS NOT NULL
                AND (SELECT count(DISTINCT version) FROM partitions WHERE asset = $1) = 1
            """,
            [name, version],
        )


def _fill_corrected_pvalues(db: Database) -> None:
    """They follow from the stored statistics, so nothing has to be fitted again."""
    from sdf_core.scoring import corrected

    degrees = "8 - sqrt(len(covariance))"  # the assets less the coefficients
    rows = db.query(f"SELECT rowid AS place, j_statistic, {degrees}, n_obs, lag FROM sdf_fits").drop_nulls()
    values = corrected.j_pvalues(*(each.to_numpy() for each in rows.drop("place")))
    with db.registered("filled", rows.select("place", value=pl.Series(values))):
        db.execute("UPDATE sdf_fits SET corrected_j_pvalue = value FROM filled WHERE sdf_fits.rowid = place")
