"""The commands that undo mistakes and guard against damage."""

import shutil
import sys
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from sdf_assets.cli.arguments import HomeArgument
from sdf_assets.cli.output import warn
from sdf_assets.cli.running import updating
from sdf_assets.home import Home
from sdf_assets.store.backups import copy_warehouse
from sdf_core.errors import UserError


def remove(
    *,
    day: Annotated[date | None, Parameter(name="--date")] = None,
    first: Annotated[date | None, Parameter(name="--from")] = None,
    last: Annotated[date | None, Parameter(name="--to")] = None,
    file: Path | None = None,
    only: Literal["chains", "closes"] | None = None,
    yes: bool = False,
    home: HomeArgument,
) -> None:
    """Take out a day, a range of days or a file's rows, as if they had never been loaded.

    It says first what will change. Your files are not touched, and naming one in `sdfmon run` loads it again.

    Parameters
    ----------
    day
        Remove this day's chain, close and settlement value.
    first
        Remove those of each day from this one to --to.
    last
        The last day to remove.
    file
        Remove what this file gave. Rows that it had restated or replaced come back.
    only
        Remove only the chains, or only the closes and settlement values.
    yes
        Do not ask before removing.
    """
    from sdf_assets.pipeline.loading import removal

    if [bool(day), bool(first or last), bool(file)].count(True) != 1 or bool(first) != bool(last):
        raise UserError("Say what to remove in one of three ways: --date D, --from D --to D, or --file F.")
    if first and last and first > last:
        raise UserError(f"--from {first} is after --to {last}.")
    selection = removal.Selection(day or first or date.min, day or last or date.max, file, only)
    home.warehouse.require()
    with home.warehouse.writing() as db:  # released before the question, so that the service does not wait
        print(*removal.preview(db, home, selection), sep="\n", flush=True)
    if not (yes or _user_agrees()):
        raise UserError("Nothing was removed. To go ahead without being asked, add --yes.")
    with updating(home) as update:
        removal.remove(update.db, home, selection)


def verify(*, home: HomeArgument) -> int:
    """Read the warehouse and the run history through, and say what is damaged and how to mend it."""
    from sdf_assets.defs import history

    home.warehouse.require()
    with home.warehouse.locked():
        faults = home.warehouse.faults() + history.damage(home)
    for fault in faults:
        warn(fault)
    if not faults:
        print(f"Every table in {home.warehouse.folder} was read, and no damage was found.")
    return int(bool(faults))


def backup(folder: Path, /, *, home: HomeArgument) -> None:
    """Verify the warehouse, and copy it and the settings between two runs. The copy is itself a home.

    Parameters
    ----------
    folder
        A folder that is new or empty.
    """
    copy = Home(folder)
    if copy.folder.exists() and any(copy.folder.iterdir()):
        raise UserError(f"{copy.folder} is not empty. Name a new folder for each backup.")
    copy_warehouse(home.warehouse, copy.warehouse.folder)
    if home.settings_file.exists():
        shutil.copy2(home.settings_file, copy.settings_file)
    print(f"Saved to {copy.folder}.")


def _user_agrees() -> bool:
    try:
        return sys.stdin.isatty() and input("Remove? [y/N] ").strip().lower() in {"y", "yes"}
    except EOFError:
        return False
