"""The commands that load and compute."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from sdf_assets.cli.arguments import HomeArgument, Reading
from sdf_assets.cli.output import console, print_signal, warn
from sdf_assets.home import Home
from sdf_assets.signal import day_signal
from sdf_core.errors import UserError

if TYPE_CHECKING:
    from sdf_assets.defs.update import Update

AS_SET = Reading()


def run(*paths: Path, replace: bool = False, reading: Reading = AS_SET, home: HomeArgument) -> int:
    """Load chains or index closes, bring all that is stale up to date, and print the latest signal.

    Parameters
    ----------
    paths
        Files or folders. By default, the inbox and the feeds.
    replace
        Make each file the whole content of its days: drop the contracts that it lacks.
    """
    from sdf_assets.alerts import announcing
    from sdf_assets.pipeline.loading import intake

    if replace and not paths:
        raise UserError("--replace needs the files whose days are to be replaced.")
    options = reading.over(home.settings.input)
    arrivals, failures = intake.named(paths, options, replace), []
    with updating(home) as update:
        if paths:
            update.load(arrivals)
        else:
            lacking, unfinished = update.gather(options, settle_seconds=0)
            failures = [fetch.message for fetch in lacking if fetch.outcome == "failed"]
            for fetch in lacking:
                warn(fetch.message)
            for path in unfinished:
                warn(f"{path} is still being written.")
    if failures:
        announcing.announce_failure(home, " ".join(failures))
    elif not paths:
        announcing.retract(home, {"failure"})
    return int(bool(failures) or any(outcome.status == "refused" for outcome in update.outcomes))


def backfill(
    *,
    first: Annotated[date | None, Parameter(name="--from")] = None,
    last: Annotated[date | None, Parameter(name="--to")] = None,
    home: HomeArgument,
) -> None:
    """Compute a range again from the stored quotes, and all that depends on it.

    Parameters
    ----------
    first
        The first day. By default, the start of the data.
    last
        The last day. By default, the end of the data.
    """
    from sdf_assets.pipeline.staleness import force

    if first and last and first > last:
        raise UserError(f"--from {first} is after --to {last}.")
    home.warehouse.require()
    with updating(home) as update:
        force(update.db, first or date.min, last or date.max)


def accept(*, date: date, home: HomeArgument) -> None:
    """Release a day that is held back as suspect, after you have found its chain to be right.

    Parameters
    ----------
    date
        The trade date. If other prices are loaded for it later, they are reviewed afresh.
    """
    from sdf_assets.pipeline import accepting

    home.warehouse.require()
    with home.warehouse.writing() as db:
        warn(f"Accepted {date}, which was held for this reason: {accepting.accept(db, date)}")
        with updating(home):
            pass


def demo(*, years: int = 15, seed: int = 1, home: HomeArgument) -> int:
    """Run a simulated market through the whole pipeline, in the folder demo/, and write its report.

    Parameters
    ----------
    years
        How much history to simulate. The first fit needs five years.
    seed
        Which history.
    """
    from sdf_assets.cli.simulated import write_demo

    own = Home(home.folder / "demo")
    warn(f"Simulating {years} years of an option market in {own.folder}.")
    code = run(*write_demo(own, years, seed), home=own)
    print(f"\nThe report is {own.report_file}.")
    print(f"To see the pipeline: sdfmon --home {shlex.quote(str(own.folder))} ui")
    return code


def inspect(path: Path, /, *, reading: Reading = AS_SET, home: HomeArgument) -> None:
    """Show what a file would load, and what each screen would reject, without loading it."""
    from sdf_assets.cli.inspection import inspect_file
    from sdf_assets.pipeline.loading.loader import known_levels

    levels = None
    if home.warehouse.snapshot.exists():
        with home.warehouse.reading() as db:
            levels = known_levels(db, home.name_of(path))
    inspect_file(path, home.settings.method, reading.over(home.settings.input), console(), levels)


@contextmanager
def updating(home: Home) -> Iterator[Update]:
    """An update, for a command that loads files or changes `update.db`.

    When the block ends, all that is stale is computed and published, and the signal is printed.
    """
    from dagster import DagsterExecutionInterruptedError

    from sdf_assets.alerts.announcing import announce_failure
    from sdf_assets.cli.progress import Bars
    from sdf_assets.defs.runs import instance_of
    from sdf_assets.defs.update import Update

    try:
        with home.warehouse.writing() as db, instance_of(home) as instance:
            with Bars() as bars:
                update = Update(db, home, instance, bars)
                yield update
                findings = update.finish()
            signal = day_signal(db)
    except DagsterExecutionInterruptedError:
        warn("Interrupted. The next run does what is left.")
        raise SystemExit(130) from None
    except Exception as error:
        announce_failure(home, str(error))
        raise
    for finding in findings:
        if not finding.passed and signal and finding.check.name != "refused_files":
            warn(f"Check {finding.check.name}: {finding.message}")
    if signal:
        print_signal(signal)
    else:
        warn(f"There is no option chain yet. Put files in {home.inbox}, or name them: sdfmon run FILE")
