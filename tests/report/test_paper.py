import io
import shutil
import subprocess
from contextlib import redirect_stdout
from datetime import date

import polars as pl
import pytest
import vl_convert

from sdf_assets.cli import reporting
from sdf_assets.report import latex
from sdf_assets.report.figures import figures
from sdf_assets.report.grids import Cell, Grid, grids
from sdf_assets.report.paper import gaps
from sdf_assets.report.study import Design, run_study
from sdf_core.errors import UserError
from sdf_core.method import Method
from tests.report.warehouses import add_premia

FIGURES = ["premia", "sdf_cvs", "sdf_tvs", "two_volatility_sdf", "upper_bound"]


@pytest.fixture(scope="module")
def folder(history, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "with é and space"
    with redirect_stdout(io.StringIO()) as printed:
        reporting.paper(output=folder, seed=3, block_bootstrap=True, home=history)
    assert "not the paper's sample halves. Here they run from 2018-01-02" in printed.getvalue()
    return folder


def test_every_table_and_figure_is_written_and_labelled_as_simulated(folder):
    tables, sources = list(folder.glob("*.csv")), list(folder.glob("*.tex"))
    assert (len(tables), len(sources)) == (6, 9)
    assert all(set(pl.read_csv(path)["market"]) == {"Simulated market"} for path in tables)
    assert all("Simulated market" in path.read_text() for path in sources)
    assert "blocks as long as the fit's lag (seed 3)" in (folder / "option_returns_tvs.tex").read_text()
    assert pl.read_csv(folder / "option_returns.csv").filter(horizon_days=90)["block"].max() == 5
    for name in FIGURES:
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not on PATH")
def test_the_latex_compiles(folder, tmp_path):
    command = ["pdflatex", "-halt-on-error", f"-output-directory={tmp_path}", "tables_and_figures.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    assert run.returncode == 0, run.stdout[-2000:]


def test_a_figure_has_a_labelled_panel_and_time_axis_for_each_horizon(stored, study, method):
    drawing = vl_convert.vegalite_to_svg(figures(stored, study)["premia"].spec())
    assert "Simulated market" in drawing
    assert all(f">{horizon} days<" in drawing for horizon in method.estimation.horizons)
    assert drawing.count(">2019<") == len(method.estimation.horizons)


def test_an_unstable_day_is_a_short_tick_on_a_figures_axis(db):
    add_premia(db, "tvs4", [0.05, 0.06])
    add_premia(db, "tvs4", [-0.9], status="unstable", start=2)
    figure = figures(db, run_study(db, Method(), Design()))["premia"]
    assert vl_convert.vegalite_to_svg(figure.spec()).count("v6h-1Z") == 1


def test_an_empty_warehouse_shows_the_papers_values_alone(db):
    study = run_study(db, Method(), Design())
    (table,) = (grid for grid in grids(study) if grid.name == "r2os_by_benchmark")
    year = table.groups["Volatility-scaled forecast. Full period: nothing scored yet"][-1]
    assert (year[0].text, year[2]) == ("360", Cell("–", "25.46%***"))
    assert {gap.n_cells for gap in gaps(study)} == {0}
    assert list(figures(db, study)) == ["sdf_cvs", "sdf_tvs", "two_volatility_sdf"]


def test_results_that_match_the_paper_but_for_a_shift_have_that_gap(db):
    study = run_study(db, Method(), Design())
    study.tables["regressions"] = study.tables["regressions"].with_columns(slope=pl.col("paper_slope") - 0.25)
    assert gaps(study)[-1][2:] == (28, pytest.approx(0.25), pytest.approx(1))


def test_text_stays_text_in_latex():
    assert latex.escape("\\input{a_b} 5% é\n\n$") == r"\textbackslash{}input\{a\_b\} 5\% e \$"
    grid = Grid("name", "Title", "Note.", ["Days", "R²"], {"All": [[Cell("30"), Cell("−1%**", "2%", True)]]})
    assert r"30 & \textbf{$-$1\%$^{**}$} \\*" + "\n" + r"\textit{paper} & \textit{2\%}" in latex.table(
        grid, "X"
    )


def test_mistakes_are_refused_in_plain_words(history, tmp_path):
    with pytest.raises(UserError, match="leaves a half empty"):
        reporting.paper(split=date(1990, 1, 1), home=history)
    with pytest.raises(UserError, match=r"must end in \.html"):
        reporting.report(output=history.warehouse.private, home=history)
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match="cannot be written"):
        reporting.report(output=tmp_path / "file" / "report.html", home=history)


def test_other_halves_than_the_papers_are_named_in_the_tables(folder):
    for name in ("r2os_by_order", "r2os_by_benchmark"):
        assert "not the paper's sample halves" in (folder / f"{name}.tex").read_text()
