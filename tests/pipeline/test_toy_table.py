"""A table is declared once: one file and one line in the catalog put it everywhere."""

import os
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

TOY = """
import polars as pl

from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.schema import DayRow, column
from sdf_assets.tables.term_structures import HorizonTerm


class Slope(DayRow, table=True):
    '''How far the variance rises from the shortest horizon to the longest.'''

    __tablename__ = "slopes"

    slope: float | None = column("The last variance less the first.")


@derived(Slope, group="market", version=1)
def slopes(terms: SameDay[HorizonTerm]) -> pl.DataFrame:
    variance = pl.col("variance")
    return terms.group_by("trade_date", maintain_order=True).agg(slope=variance.last() - variance.first())
"""

CHECK = """
import sys
from pathlib import Path

import dagster as dg
import polars as pl

import sdfmon
from docs.generate import tables_page
from tests import homes

home = Path(sys.argv[1])
assert "adds or changes the tables slopes." in homes.sdfmon(home, "run").err
stored = sdfmon.open_warehouse(home).slopes
expected = homes.query(
    home,
    "SELECT trade_date, b.variance - a.variance AS slope FROM term_structures a JOIN term_structures b "
    "USING (trade_date) WHERE a.horizon_days = 30 AND b.horizon_days = 60 ORDER BY 1",
)
assert len(stored) > 300 and stored.equals(expected)
assert sdfmon.analyze(homes.quotes(), settings=home / "sdfmon.toml").slopes.equals(expected)
homes.sdfmon(home, "export", "slopes", home / "slopes.parquet")
assert pl.read_parquet(home / "slopes.parquet").equals(expected)
with homes.instance(home) as instance:
    assert str(homes.LAST) in instance.get_materialized_partitions(dg.AssetKey("slopes"))
assert "The last variance less the first." in "".join(tables_page())
"""


def test_a_toy_table_is_computed_for_an_existing_home_and_shows_up_everywhere(home_copy, tmp_path):
    package = shutil.copytree(files("sdf_assets"), tmp_path / "source" / "sdf_assets")
    (package / "tables" / "slopes.py").write_text(TOY)
    catalog = package / "tables" / "catalog.py"
    catalog.write_text(catalog.read_text().replace('    "records",', '    "slopes",\n    "records",'))
    paths = os.pathsep.join(map(str, [package.parent, Path(__file__).parents[2]]))
    command = [sys.executable, "-c", CHECK, home_copy]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, check=True)
