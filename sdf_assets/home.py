"""The folder that holds one underlying's settings, inbox, warehouse and run history."""

from __future__ import annotations

import os
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from sdf_assets.files import replacing
from sdf_assets.store.warehouse import Warehouse
from sdf_core.errors import UserError

if TYPE_CHECKING:
    from sdf_assets.settings import Settings


class Home:
    """By default SDFMON_HOME, or else the current folder. Settings are read once for each `Home`."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = Path(folder or os.environ.get("SDFMON_HOME") or ".").expanduser().resolve()
        if self.folder.is_file():
            raise UserError(f"The home {self.folder} is a file, not a folder.")
        self.settings_file = self.folder / "sdfmon.toml"
        self.inbox = self.folder / "inbox"
        self.downloads = self.folder / "downloads"
        self.dagster_home = self.folder / "dagster_home"
        self.signal_file = self.folder / "signal.json"
        self.report_file = self.folder / "report.html"
        self.warehouse = Warehouse(self.folder / "warehouse")
        self.failure_file = self.warehouse.folder / "failure.txt"  # why the last run failed, if it did

    @cached_property
    def settings(self) -> Settings:
        from sdf_assets.settings import read_settings

        return read_settings(self.settings_file)

    def create(self) -> None:
        """Make what is missing, and change nothing that is there."""
        for folder in (self.inbox, self.warehouse.folder):
            folder.mkdir(parents=True, exist_ok=True)
        self.create_dagster_home()

    def create_dagster_home(self) -> None:
        self.dagster_home.mkdir(parents=True, exist_ok=True)
        configuration = self.dagster_home / "dagster.yaml"
        if not configuration.exists():
            with replacing(configuration) as draft:
                draft.write_bytes((files("sdf_assets") / "dagster.yaml").read_bytes())

    def name_of(self, path: Path) -> str:
        """How the warehouse names a file: relative to the home if inside it, so that a home can move."""
        path = path.parent.resolve() / path.name
        name = path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
        return os.fsencode(name.as_posix()).decode(errors="backslashreplace")
