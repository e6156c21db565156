"""The `sdfmon` command. Commands import what they need when they run, so that the quick ones stay quick."""

import atexit
import gc
import os
import sqlite3
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import duckdb
from cyclopts import App, Parameter

from sdf_assets.cli import (
    comparing,
    init,
    markets,
    recovery,
    reporting,
    running,
    service,
    signal,
    sql,
    status,
)
from sdf_assets.cli.output import warn, write_any_character
from sdf_assets.home import Home
from sdf_core.errors import UserError, cause_of

app = App(
    name="sdfmon",
    help="Equity-premium forecasts from end-of-day index option chains.",
    version=lambda: version("sdf-monitor"),
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
COMMANDS: tuple[Callable[..., int | None], ...] = (
    init.init,
    running.run,
    running.demo,
    signal.signal,
    running.backfill,
    status.status,
    running.accept,
    running.inspect,
    reporting.report,
    reporting.paper,
    comparing.compare,
    reporting.export,
    sql.sql,
    service.ui,
    markets.markets,
    service.reset_history,
    recovery.remove,
    recovery.verify,
    recovery.backup,
)
for order, command in enumerate(COMMANDS):
    app.command(command, sort_key=order)


@app.meta.default
def dispatch(
    *tokens: Annotated[str, Parameter(show=False, allow_leading_hyphen=True)], home: Path | None = None
) -> int | None:
    """Equity-premium forecasts from end-of-day index option chains.

    Parameters
    ----------
    home
        The folder of sdfmon.toml, inbox/ and warehouse/. By default SDFMON_HOME, or else the current one.
    """
    command, bound, unparsed = app.parse_args(tokens)
    return command(*bound.args, **bound.kwargs, **({"home": Home(home)} if "home" in unparsed else {}))


def main() -> None:
    # Dagster makes millions of long-lived objects, so run the garbage collector less often, and not at exit.
    gc.set_threshold(50_000, 20)
    atexit.register(gc.freeze)
    write_any_character()
    try:
        code = app.meta(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 0
    except UserError as error:
        warn(str(error))
        code = 1
    except Exception as error:
        if not (fault := _machine_fault(error)):
            raise
        warn(f"{fault}\nNothing is lost. Mend the cause, such as a full disk, and run the command again.")
        code = 1
    sys.exit(code or 0)


def _machine_fault(error: BaseException | None) -> BaseException | None:
    """The failure of a disk or a database behind `error`, however libraries have wrapped it."""
    kinds = (OSError, sqlite3.OperationalError, duckdb.OperationalError, duckdb.FatalException)
    return cause_of(error, *kinds)
