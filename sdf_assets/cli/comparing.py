"""The command that scores a home's history under other settings."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from sdf_assets.cli.arguments import HomeArgument
from sdf_assets.cli.output import print_table, warn
from sdf_assets.files import replacing
from sdf_core.errors import UserError

if TYPE_CHECKING:
    from sdf_assets.compare.results import Results


def compare(
    *,
    vary: list[str],
    output: Path | None = None,
    signal: list[str] | None = None,
    benchmark: str = "historical_average",
    home: HomeArgument,
) -> int:
    """Score the whole history under every combination of some settings. Nothing in the home changes.

    Parameters
    ----------
    vary
        A setting and its values, such as screens.min_volume=1,500. Repeat it for more settings.
    output
        The CSV file for the scores of all signals. A page of the same name, ending in .html, goes beside it.
    signal
        The signal to print, draw and test. By default tvs4. Repeat it for more signals.
    benchmark
        The benchmark of the printed table. The file and the page have all of them.
    """
    from sdf_assets.compare import running
    from sdf_assets.compare.grid import make_grid, parse
    from sdf_assets.compare.page import write_page
    from sdf_core.signals.catalog import benchmark_names

    grid = make_grid(home.settings.method, parse(vary))
    if benchmark not in benchmark_names():
        raise UserError(f"--benchmark {benchmark}: the benchmarks are {', '.join(benchmark_names())}.")
    if output:
        _check_output(output, home)
    try:
        results = running.compare(
            running.History(str(home.folder), home.warehouse.reading_unchanged),
            grid,
            signal or [],
            home.settings.compute,
            _ProgressLines(),
        )
    except KeyboardInterrupt:
        warn("\nStopped. The same command goes on from here.")
        return 130
    if output:  # first, as the reader of the table may stop reading
        with replacing(output) as draft:
            results.table.write_csv(draft)
        write_page(results, output.with_suffix(".html"))
    for name in results.signals:
        _print_scores(results, name, benchmark)
    print(
        f"Wrote {output} and {output.with_suffix('.html')}"
        if output
        else "--output FILE.csv saves all scores."
    )
    return 0


class _ProgressLines:
    """On a terminal, one line that changes. In a log, a line for each tenth of a phase."""

    def __init__(self) -> None:
        self._shown: set[tuple[str, int]] = set()

    def note(self, text: str) -> None:
        warn(text)

    def advance(self, phase: str, done: int, total: int) -> None:
        line, tenth = f"{phase}: {done:,} of {total:,}", 10 * done // total
        if sys.stderr.isatty():
            print(f"\r{line}", end="\n" if done == total else "", file=sys.stderr, flush=True)
        elif (phase, tenth) not in self._shown:
            self._shown.add((phase, tenth))
            warn(line)


def _check_output(output: Path, home: HomeArgument) -> None:
    """Find out now, and not after hours of computing, that the results could not be saved."""
    page = output.with_suffix(".html") if output.name else output
    if output.suffix.lower() != ".csv":
        raise UserError(f"--output {output} must end in .csv.")
    if page.resolve() == home.report_file or output.resolve().is_relative_to(home.inbox):
        raise UserError(f"--output {output} would change the home's report or inbox. Choose another name.")
    if not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
        raise UserError(f"--output {output}: {output.parent} is not a folder that can be written to.")
    for path in (output, page):
        if path.is_dir():
            raise UserError(f"--output {output}: {path} is a folder.")


def _print_scores(results: Results, signal: str, benchmark: str) -> None:
    grid = results.grid
    scores, tests = (
        rows.filter(signal=signal, benchmark=benchmark) for rows in (results.scores, results.tests)
    )
    if scores.is_empty():
        print(f"{signal} has no score against {benchmark} under any variant.\n")
        return
    r2_os = {
        (variant, days): value for variant, days, value in scores["variant", "horizon_days", "r2_os"].rows()
    }
    p_values = dict(tests["horizon_days", "spa_p_value"].rows())
    rows = [
        [
            "*" if variant == grid.own_variant else "",
            *values,
            *(_cell(r2_os.get((variant, days)), 100, 2) for days in p_values),
        ]
        for variant, values in enumerate(grid.labels)
    ]
    rows.append([*[""] * len(grid.keys), "SPA p-value", *(_cell(each, 1, 3) for each in p_values.values())])
    simulated = ", in a simulated market" if grid.base.market.simulated else ""
    print(f"Out-of-sample R² of {signal} against {benchmark}{simulated}, in percent\n")
    print_table(["", *grid.keys, *(f"{days} days" for days in p_values)], rows)
    print("" if grid.own_variant is None else "\n* The home's own settings.")
    print("A small SPA p-value says that the best variant beats the benchmark by more than luck.\n")


def _cell(value: float | None, scale: int, decimals: int) -> str:
    return "-" if value is None else f"{scale * value:.{decimals}f}"
