"""A signal is declared once: one file and one line in the catalog put it everywhere."""

import os
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

TOY = """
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

import polars as pl
from polars.testing import assert_series_equal

import sdfmon
from tests import homes

home = Path(sys.argv[1])
said = homes.sdfmon(home, "run").err
assert "adds or changes the tables equity_premia." in said, said
assert homes.query(home, "FROM signal_revisions").is_empty()

homes.sdfmon(home, "export", "equity_premia", home / "premia.parquet")
warehouse = sdfmon.open_warehouse(home)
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


def test_a_toy_signal_is_computed_for_an_existing_home_and_shows_up_everywhere(home_copy, tmp_path):
    package = shutil.copytree(files("sdf_core"), tmp_path / "source" / "sdf_core")
    (package / "signals" / "toy.py").write_text(TOY)
    catalog = package / "signals" / "catalog.py"
    catalog.write_text(
        catalog.read_text("utf-8").replace('    "average",', '    "average",\n    "toy",'), "utf-8"
    )
    paths = os.pathsep.join(map(str, [package.parent, Path(__file__).parents[2]]))
    command = [sys.executable, "-c", CHECK, home_copy]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, check=True)
