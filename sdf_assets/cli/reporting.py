"""The commands that write files for people: report, paper and export."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from sdf_assets.cli.arguments import HomeArgument
from sdf_assets.cli.output import print_table, warn
from sdf_core.errors import UserError

if TYPE_CHECKING:
    from sdf_assets.pipeline.workers import Workers
    from sdf_assets.store.database import Database
    from sdf_core.method import Method

From = Annotated[date | None, Parameter(name="--from")]
To = Annotated[date | None, Parameter(name="--to")]


def report(*, output: Path | None = None, home: HomeArgument) -> None:
    """Write the report: one HTML page that works offline.

    Parameters
    ----------
    output
        The file. By default report.html in the home, which each run also refreshes.
    """
    from sdf_assets.report.page import write_report

    path = output or home.report_file
    if path.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"The report is a web page, so {path} must end in .html.")
    with home.warehouse.reading(bulk=True) as db, _writing(path, path.parent):
        write_report(db, _stored_method(db, home), path, datetime.now(UTC))
    print(path)


def paper(
    *,
    output: Path | None = None,
    first: From = None,
    last: To = None,
    score_from: date | None = None,
    split: date | None = None,
    seed: int = 0,
    block_bootstrap: bool = False,
    home: HomeArgument,
) -> None:
    """Write every table and figure of the paper from this warehouse, beside the published values.

    Parameters
    ----------
    output
        The folder. By default paper/ in the home.
    first
        Use no option bought, and no forecast made, before this day.
    last
        Use nothing that became known after this day. The paper's is 2023-02-28.
    score_from
        Score no forecast made before this day. By default scoring starts with the first fit.
    split
        The first day of the second half. By default the paper's 2015-12-18, or else the middle.
    seed
        Of the bootstrap.
    block_bootstrap
        Resample runs of months, to allow for returns that overlap.
    """
    from sdf_assets.report.figures import figures
    from sdf_assets.report.paper import gaps, write_paper
    from sdf_assets.report.scores import other_halves
    from sdf_assets.report.study import Design, run_study
    from sdf_assets.report.wording import number

    design = Design(first or date.min, last or date.max, score_from or date.min, split, seed, block_bootstrap)
    with home.warehouse.reading() as db, _workers_or_own(home) as pool:
        study = run_study(db, _stored_method(db, home), design, pool.map)
        drawings = figures(db, study)
    folder = output or home.folder / "paper"
    with _writing(folder, folder):
        names = write_paper(study, drawings, folder)

    print(f"{study.market} against the paper\n")
    rows = [
        [gap.label, str(gap.n_cells), number(gap.median_gap, gap.spec), number(gap.correlation, ".2f")]
        for gap in gaps(study)
    ]
    print_table(["", "cells", "median gap", "rank correlation"], rows)
    print()
    for name, period in study.periods.items():
        print(f"{name}: forecasts of {period.first} to {period.last}")
    if warning := other_halves(study.periods):
        print(warning)
    if not study.periods:
        print("No forecast has been scored in this period, so those tables hold the paper's values alone.")
    print(f"Wrote {len(names)} files to {folder}")


def export(table: str, file: Path, /, *, first: From = None, last: To = None, home: HomeArgument) -> None:
    """Write a table as CSV, Parquet or an Excel workbook.

    Parameters
    ----------
    table
        The table's name, such as equity_premia.
    file
        Its ending chooses the format: .csv, .parquet or .xlsx.
    first
        Leave out rows dated before this day.
    last
        Leave out rows dated after this day.
    """
    from sdf_assets.report.export import export_table

    with _writing(file, file.parent):
        count = export_table(home.warehouse, table, file, first, last)
    print(f"Wrote {count:,} rows to {file}")


def _stored_method(db: "Database", home: HomeArgument) -> "Method":
    """The settings that the stored numbers were computed with, which the file may no longer hold."""
    from sdf_core.method import Method

    stored = db.property("method")
    return Method.model_validate_json(stored) if stored else home.settings.method


@contextmanager
def _workers_or_own(home: HomeArgument) -> Iterator["Workers"]:
    """The home's workers. The bootstraps are light, so they run here if its cluster cannot be used."""
    from sdf_assets.pipeline.workers import workers

    compute = home.settings.compute
    with ExitStack() as stack:
        try:
            pool = stack.enter_context(workers(compute))
        except UserError as error:
            warn(f"{error}\nThe bootstraps run on this machine instead.")
            pool = stack.enter_context(workers(compute.model_copy(update={"scheduler": None})))
        yield pool


@contextmanager
def _writing(target: Path, folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise UserError(f"{target} cannot be written: {error.strerror or error}.") from None
