"""Dates and settings, as people write them in a notebook."""

from collections.abc import Mapping
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sdf_assets.ingest.settings import Input
from sdf_core.errors import UserError
from sdf_core.method import Method

Day = date | str
Location = str | PathLike[str]
Settings = Mapping[str, Any] | Location | None


class Options(Method):
    """The tables of sdfmon.toml that matter without a warehouse."""

    input: Input = Input()


def as_date(day: Day) -> date:
    """A timestamp stands for its own day, in its own time zone."""
    try:
        return date.fromisoformat(day.date().isoformat() if isinstance(day, datetime) else str(day))
    except ValueError:
        raise UserError(f'{day!r} is not a date. Write it like "2024-01-31".') from None


def as_options(settings: Settings) -> Options:
    """A file is read as the command line reads it. A dict is taken as it is, whatever the environment."""
    if isinstance(settings, str | PathLike):
        from sdf_assets.settings import read_settings

        path = Path(settings).expanduser()
        if not path.is_file():
            raise UserError(f"{path}: no such file. `settings` is a dict, or the path of an sdfmon.toml.")
        stored = read_settings(path)
        settings = {name: getattr(stored, name) for name in Options.model_fields}
    try:
        return Options.model_validate(settings or {})
    except ValidationError as error:
        reasons = [
            (
                ["settings", *fault["loc"]],
                "unknown key" if fault["type"] == "extra_forbidden" else fault["msg"],
            )
            for fault in error.errors()
        ]
        faults = "; ".join(f"{'.'.join(map(str, place))}: {reason}" for place, reason in reasons)
        raise UserError(f"{faults}. The tables are {', '.join(Options.model_fields)}.") from None
