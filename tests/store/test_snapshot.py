"""The file that analysts read."""

from datetime import datetime

from sdf_assets.store import snapshot
from sdf_assets.store.warehouse import Warehouse

READ_BY_DUCKDB_1_0 = 64  # the only storage version that it opens, as its own error message says


def test_a_new_and_a_patched_snapshot_have_the_format_of_duckdb_1_0(tmp_path):
    warehouse = Warehouse(tmp_path)
    with warehouse.writing() as db:
        for _ in range(2):
            snapshot.publish(warehouse, db, datetime(2024, 3, 4))
            header = warehouse.snapshot.read_bytes()[8:20]
            assert (header[:4], int.from_bytes(header[4:], "little")) == (b"DUCK", READ_BY_DUCKDB_1_0)
