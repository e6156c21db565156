"""Every format version opens whole, and a newer one is left alone."""

import lzma
from pathlib import Path

import duckdb
import pytest

from sdf_assets.files import signature
from sdf_assets.store import migrations
from sdf_assets.store.warehouse import Warehouse
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.quotes import Quote
from sdf_assets.tables.schema import sql_types
from tests import homes
from tests.homes import sdfmon

pytestmark = pytest.mark.usefixtures("unrecorded")

# One simulated warehouse for each format version, as that version wrote it. Never write one again.
FIXTURES = Path(__file__).parent / "formats"


def unpacked(version, home):
    (home / "warehouse").mkdir(parents=True)
    (home / "sdfmon.toml").write_bytes((FIXTURES / f"v{version}.toml").read_bytes())
    private = home / "warehouse" / "private.duckdb"
    private.write_bytes(lzma.decompress((FIXTURES / f"v{version}.duckdb.xz").read_bytes()))
    return private


@pytest.mark.parametrize("version", range(1, migrations.current_version() + 1))
def test_a_warehouse_of_each_version_opens_whole_and_goes_on(version, tmp_path):
    with duckdb.connect(unpacked(version, tmp_path), read_only=True) as old:
        names = {name for (name,) in old.sql("SHOW TABLES").fetchall()} - {"properties"}
        columns = {name: ", ".join(f'"{column}"' for column in old.table(name).columns) for name in names}
        before = {
            name: old.sql(f"SELECT {columns[name]} FROM {name} ORDER BY ALL").fetchall() for name in names
        }
    assert all(before.values())

    with Warehouse(tmp_path / "warehouse").writing() as db:
        for name in names - {"partitions"}:  # a migration may rewrite the ledger's versions
            assert db.rows(f"SELECT {columns[name]} FROM {name} ORDER BY ALL") == before[name]
        # A declared table that changed without a migration would show here.
        for name, table in TABLES.items():
            assert {row[0]: row[1] for row in db.rows(f"DESCRIBE {name}")} == sql_types(table)

    day = homes.LAST.replace(month=7, day=1)
    homes.quotes(day, day).write_csv(tmp_path / "day.csv")
    assert str(day) in sdfmon(tmp_path, "run", tmp_path / "day.csv").out


@pytest.mark.parametrize("command", [["run"], ["signal"], ["status"], ["sql", "FROM quotes"]])
def test_a_newer_warehouse_is_refused_untouched(tmp_path, command):
    private = unpacked(1, tmp_path)
    with duckdb.connect(private) as db:
        db.execute("UPDATE properties SET value = '99' WHERE name = 'format_version'")
    before = signature(private)
    assert "newer than this program" in sdfmon(tmp_path, *command, ok=False).err
    assert signature(private) == before


def test_migrations_run_all_together_or_not_at_all(tmp_path, monkeypatch):
    def add_column(db):
        db.execute("ALTER TABLE chains ADD COLUMN note VARCHAR DEFAULT 'migrated'")

    unpacked(1, tmp_path)
    warehouse, released = Warehouse(tmp_path / "warehouse"), list(migrations.MIGRATIONS)
    monkeypatch.setattr(migrations, "MIGRATIONS", [*released, add_column, lambda db: 1 / 0])
    with pytest.raises(ZeroDivisionError), warehouse.writing():
        pass
    monkeypatch.setattr(migrations, "MIGRATIONS", [*released, add_column])
    with warehouse.reading() as db:
        assert db.rows("SELECT DISTINCT note FROM chains") == [("migrated",)]
        assert db.property("format_version") == str(len(released) + 2)


def test_the_patched_snapshot_equals_the_private_file(home_copy):
    days = homes.quotes(homes.LAST.replace(day=20), homes.LAST.replace(month=7, day=2))
    days.with_columns(ask=days["ask"] + 0.05).write_csv(home_copy / "inbox" / "more.csv")
    sdfmon(home_copy, "run")
    warehouse = Warehouse(home_copy / "warehouse")
    with warehouse.reading() as published, warehouse.reading(bulk=True) as private:
        names = {name for (name,) in published.rows("SHOW TABLES")} - {"properties"}
        assert "signal_revisions" in names and "quotes" not in names
        for name in names:
            rows = f"FROM {name} ORDER BY ALL"
            assert published.rows(rows) == private.rows(rows)
            assert private.rows(rows) or name in ("accepted_days", "outlier_quotes", "removals")


@pytest.mark.usefixtures("always_compiled")
def test_quotes_that_come_again_revise_nothing_even_if_polars_now_hashes_them_differently(home_copy):
    with Warehouse(home_copy / "warehouse").writing() as db:
        db.execute(
            "UPDATE partitions SET digest = xor(digest, 1) WHERE digest <> 0 AND day = ?", [homes.LAST]
        )
        db.read(Quote, homes.LAST, homes.LAST).drop("source_file").write_parquet(home_copy / "again.parquet")
    before = homes.tables(home_copy)
    sdfmon(home_copy, "run", home_copy / "again.parquet")
    homes.assert_same_tables(homes.tables(home_copy), before)
    assert homes.query(home_copy, "FROM signal_revisions").is_empty()
