"""The commands that guard against mistakes and damage."""

import shutil
from operator import attrgetter
from pathlib import Path

from sdf_assets.cli.arguments import HomeArgument
from sdf_assets.files import replacing
from sdf_assets.home import Home
from sdf_core.errors import UserError


def backup(folder: Path, /, *, home: HomeArgument) -> None:
    """Copy the warehouse and the settings between two runs. The copy is itself a home.

    Parameters
    ----------
    folder
        A folder that is new or empty.
    """
    copy = Home(folder)
    if copy.folder.exists() and any(copy.folder.iterdir()):
        raise UserError(f"{copy.folder} is not empty. Name a new folder for each backup.")
    home.warehouse.require()
    copy.warehouse.folder.mkdir(parents=True)
    with home.warehouse.writing() as db:
        db.execute("CHECKPOINT")
        for file in map(attrgetter, ("settings_file", "warehouse.private", "warehouse.snapshot")):
            if file(home).exists():
                with replacing(file(copy)) as draft:
                    shutil.copy2(file(home), draft)
    print(f"Saved to {copy.folder}.")
