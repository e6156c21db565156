"""A folder with every table and figure of the paper, and a measure of how close they come to its own."""

from pathlib import Path
from typing import NamedTuple

import polars as pl
import vl_convert

from sdf_assets.files import replacing
from sdf_assets.report import latex
from sdf_assets.report.figures import Figure
from sdf_assets.report.grids import grids
from sdf_assets.report.study import Study
from sdf_core.signals.polynomial import CVS, TVS


class Gap(NamedTuple):
    """How one statistic compares with the paper's, over the cells that both have."""

    label: str
    spec: str
    n_cells: int
    median_gap: float | None
    correlation: float | None


def write_paper(study: Study, figures: dict[str, Figure], folder: Path) -> list[str]:
    """Write the files, each in one step, and give their names. Other files in `folder` are left alone."""
    market = pl.lit(study.market).alias("market")  # a file of simulated results must say so wherever it goes
    laid_out = grids(study)
    texts = {f"{name}.csv": table.with_columns(market).write_csv() for name, table in study.tables.items()}
    texts |= {f"{grid.name}.tex": latex.table(grid, study.market) for grid in laid_out}
    texts["tables_and_figures.tex"] = latex.document(
        f"{study.market}: the paper's tables and figures",
        [grid.name for grid in laid_out],
        {name: figure.title for name, figure in figures.items()},
    )
    contents = {name: text.encode() for name, text in texts.items()}
    for name, figure in figures.items():
        drawing = vl_convert.vegalite_to_svg(figure.spec(), allowed_base_urls=[])
        contents[f"{name}.pdf"] = vl_convert.svg_to_pdf(drawing)
        contents[f"{name}.png"] = vl_convert.svg_to_png(drawing, scale=2)
    for name, content in contents.items():
        with replacing(folder / name) as draft:
            draft.write_bytes(content)
    return list(contents)


def gaps(study: Study) -> list[Gap]:
    """The correlation is of ranks, so that one exploded forecast does not decide it."""
    tables = study.tables
    coefficients = pl.concat(
        tables["full_sample_fits"]
        .filter(pl.col("signal").is_in([CVS.name, TVS.name]))
        .select(a=f"a{power}", paper_a=f"paper_a{power}")
        for power in range(5)
    )
    scores = tables["r2os_by_benchmark"]
    return [
        _gap("Mean option returns", ".1%", tables["option_returns"], "mean"),
        _gap("Order-4 coefficients", ".3f", coefficients, "a"),
        _gap("R² by order", ".2%", tables["r2os_by_order"].filter(period="full"), "r2_os"),
        *(
            _gap(f"R² by benchmark, {label}", ".2%", scores.filter(period=period), "r2_os")
            for period, label in (("full", "full period"), ("first", "first half"), ("second", "second half"))
        ),
        _gap("Regression slopes", ".3f", tables["regressions"], "slope"),
    ]


def _gap(label: str, spec: str, table: pl.DataFrame, name: str) -> Gap:
    both = table.select(own=name, paper=f"paper_{name}").drop_nulls()
    statistics = both.select(
        gap=(pl.col("own") - pl.col("paper")).abs().median(),
        correlation=pl.corr("own", "paper", method="spearman").fill_nan(None),
    )
    return Gap(label, spec, len(both), *statistics.row(0))
