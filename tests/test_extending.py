"""A table or a signal is declared once: one file and one line in a catalog put it everywhere."""

import os
import shutil
import subprocess
import sys

from tests.manual import ROOT

TABLE = """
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

SIGNAL = """
from sdf_core.signals.signal import Forecast, Signal


class TwiceMartin(Signal):
    def forecast(self, inputs):
        return Forecast(2 * inputs.at_horizons("martin"))


def signals(method):
    return [TwiceMartin(name="toy", label="Doubled bound", description="Twice the bound of Martin.")]
"""

CHECK = """
import sys
from pathlib import Path

import dagster as dg
import polars as pl
from polars.testing import assert_series_equal

import sdfmon
from docs.generate import tables_page
from tests import homes

home = Path(sys.argv[1])
said = homes.sdfmon(home, "run").err
assert "adds or changes the tables equity_premia, slopes." in said, said
assert homes.query(home, "FROM signal_revisions").is_empty()
warehouse = sdfmon.open_warehouse(home)

# The table
expected = homes.query(
    home,
    "SELECT trade_date, b.variance - a.variance AS slope FROM term_structures a JOIN term_structures b "
    "USING (trade_date) WHERE a.horizon_days = 30 AND b.horizon_days = 60 ORDER BY 1",
)
assert len(expected) > 300 and warehouse.slopes.equals(expected)
analysis = sdfmon.analyze(home / "inbox" / "history.parquet", settings=home / "sdfmon.toml")
assert analysis.slopes.equals(expected)
homes.sdfmon(home, "export", "slopes", home / "slopes.parquet")
assert pl.read_parquet(home / "slopes.parquet").equals(expected)
with homes.instance(home) as instance:
    assert str(homes.LAST) in instance.get_materialized_partitions(dg.AssetKey("slopes"))
assert "The last variance less the first." in "".join(tables_page())

# The signal
homes.sdfmon(home, "export", "equity_premia", home / "premia.parquet")
in_memory = sdfmon.analyze(homes.quotes(last=homes.FIRST), settings=home / "sdfmon.toml")
for premia in (warehouse.equity_premia, pl.read_parquet(home / "premia.parquet"), in_memory.equity_premia):
    toy, martin = (premia.filter(signal=name)["premium"] for name in ("toy", "martin"))
    assert toy.count() > 0
    assert_series_equal(toy, 2 * martin)

scores = warehouse.forecast_scores.filter(signal="toy").drop_nulls("r2_os")
assert set(scores["benchmark"]) == {"historical_average", "martin", "cyl"}

homes.sdfmon(home, "report")
text, charts = (home / "report.html").read_text("utf-8").split('id="charts"')
latest = warehouse.equity_premia.filter(signal="toy", trade_date=homes.LAST)["annualized"]
row = text.split('<th scope="row">Doubled bound</th>')[1].split("</tr>")[0]
assert all(f"{value:.2%}" in row for value in latest) and "Twice the bound of Martin." in text
assert "Doubled bound" in charts
"""


def add(file, source, before):
    """Write a module into a copy of a package, and name it in the catalog beside it."""
    file.write_text(source)
    catalog = file.with_name("catalog.py")
    lines = f'    "{file.stem}",\n    "{before}",'
    catalog.write_text(catalog.read_text("utf-8").replace(f'    "{before}",', lines), "utf-8")


def test_a_toy_table_and_a_toy_signal_are_computed_for_an_existing_home_and_show_up_everywhere(
    home_copy, tmp_path
):
    source = tmp_path / "source"
    for package in ("sdf_core", "sdf_assets"):
        shutil.copytree(ROOT / package, source / package)
    add(source / "sdf_assets" / "tables" / "slopes.py", TABLE, before="records")
    add(source / "sdf_core" / "signals" / "toy.py", SIGNAL, before="average")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [source, ROOT]))}
    subprocess.run([sys.executable, "-c", CHECK, home_copy], cwd=tmp_path, env=environment, check=True)
