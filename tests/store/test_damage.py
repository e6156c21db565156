"""Damage is found and explained, is never backed up, and a backup mends it."""

import os
import shutil
from datetime import date

import duckdb
import pytest

from sdf_assets.home import Home
from tests import homes
from tests.homes import assert_same_tables, sdfmon, tables

pytestmark = pytest.mark.usefixtures("unrecorded")

HEADER_BYTES, BLOCK_BYTES = 3 * 4096, 256 * 1024  # of a DuckDB file


def change_bytes(path, table):
    """Invert some bytes of a block that holds rows of `table`, and keep the file's time."""
    with duckdb.connect(path, read_only=True) as db:
        [(block,)] = db.sql(f"SELECT max(block_id) FROM pragma_storage_info('{table}')").fetchall()
    before, content = path.stat(), bytearray(path.read_bytes())
    start = HEADER_BYTES + block * BLOCK_BYTES + 1000
    content[start : start + 8] = bytes(255 - byte for byte in content[start : start + 8])
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def delete_a_quote(path):
    with duckdb.connect(path) as db:
        db.execute("DELETE FROM quotes WHERE rowid = (SELECT min(rowid) FROM quotes)")


def delete_a_day(path):
    with duckdb.connect(path) as db:
        db.execute("DELETE FROM implied_rates WHERE trade_date = ?", [homes.LAST])


DAMAGE = {
    "quotes cannot be read": lambda path: change_bytes(path, "quotes"),
    "cannot be read": lambda path: os.truncate(path, path.stat().st_size // 2),
    "it cannot be read": lambda path: os.truncate(path, 0),
    "number of quotes that were loaded for 2023-01-03": delete_a_quote,
    "implied_rates has lost its rows of 2024-06-28": delete_a_day,
}


@pytest.mark.parametrize("fault", DAMAGE)
def test_verify_and_backup_fail_and_say_what_to_do(home_copy, tmp_path, fault):
    private = Home(home_copy).warehouse.private
    DAMAGE[fault](private)
    content = private.read_bytes()
    for command in (["verify"], ["backup", tmp_path / "backup"]):
        message = sdfmon(home_copy, *command, ok=False).err
        assert "private.duckdb is damaged" in message and fault in message and "To restore" in message
    assert not (tmp_path / "backup").exists() and private.read_bytes() == content


@pytest.mark.parametrize(
    ("fault", "command"),
    [
        ("cannot be read", ["run"]),
        ("quotes cannot be read", ["sql", "SELECT max(COLUMNS(*)::VARCHAR) FROM quotes"]),
    ],
)
def test_any_command_that_meets_damage_explains_it(home_copy, fault, command):
    DAMAGE[fault](Home(home_copy).warehouse.private)
    message = sdfmon(home_copy, *command, ok=False).err
    assert "private.duckdb is damaged" in message and "Nothing is lost" not in message


def test_a_damaged_snapshot_is_found_and_can_be_written_again(home_copy):
    snapshot = Home(home_copy).warehouse.snapshot
    change_bytes(snapshot, "equity_premia")
    assert "sdf.duckdb is damaged" in sdfmon(home_copy, "verify", ok=False).err
    snapshot.unlink()
    sdfmon(home_copy, "run")
    assert snapshot.exists() and "no damage" in sdfmon(home_copy, "verify").out


def test_a_restored_backup_catches_up_from_the_inbox(home_copy, tmp_path):
    backup, warehouse, day = tmp_path / "backup", Home(home_copy).warehouse, date(2024, 7, 1)
    sdfmon(home_copy, "backup", backup)
    homes.deliver(home_copy, "later", day, day)
    sdfmon(home_copy, "run")
    before = tables(home_copy)
    change_bytes(warehouse.private, "quotes")
    assert "is not empty" in sdfmon(home_copy, "backup", backup, ok=False).err

    warehouse.folder.rename(home_copy / "damaged")
    shutil.copytree(backup / "warehouse", warehouse.folder)
    assert str(day) in sdfmon(home_copy, "run").out
    assert_same_tables(tables(home_copy), before)
    sdfmon(home_copy, "verify")
