"""sdfmon.toml, with overrides from the environment."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from sdf_assets.alerts.channels import Alerts
from sdf_assets.feeds.settings import Feeds
from sdf_assets.ingest.settings import Input
from sdf_core.errors import UserError
from sdf_core.method import Method
from sdf_core.section import Section


class Compute(Section):
    """Where the mathematics runs. None of this changes a number."""

    workers: int | None = Field(
        None,
        ge=1,
        description="Threads of an update, by default one for each core up to 4. Also the processes of "
        "`compare`, by default one for each core.",
    )
    scheduler: str | None = Field(None, description="A Dask scheduler's address, such as tcp://host:8786.")
    chunk_quotes: int = Field(400_000, ge=1, description="Quotes in one unit of work.")
    shared_folder: str | None = Field(
        None,
        description="Where `compare` keeps its working files: a path that all workers share, or an address "
        "such as s3://bucket/folder. By default the user's cache folder.",
    )


class Service(Section):
    """What happens unattended."""

    settle_seconds: float = Field(
        5, ge=0, description="The inbox sensor leaves a file alone until it is unchanged for so long."
    )
    report: bool = Field(True, description="Refresh report.html after each run.")
    keep_runs_days: float = Field(
        60, ge=0, le=36_500, description="Dagster's logs of runs are deleted once they are this old."
    )


class Settings(BaseSettings, Method):
    """All settings. SDFMON_SCREENS__MIN_DAYS=7 overrides `min_days` under `[screens]`."""

    model_config = SettingsConfigDict(
        env_prefix="SDFMON_", env_nested_delimiter="__", frozen=True, hide_input_in_errors=True
    )

    input: Input = Input()
    feeds: Feeds = Feeds()
    alerts: Alerts = Alerts()
    service: Service = Service()
    compute: Compute = Compute()

    @classmethod
    def settings_customise_sources(cls, *_: Any, **sources: Any) -> tuple[Any, ...]:
        return sources["env_settings"], sources["init_settings"]

    @property
    def method(self) -> Method:
        """The settings that can change a number. They hold no secret, so they may be stored and sent."""
        return Method(**{name: getattr(self, name) for name in Method.model_fields})


def read_settings(path: Path) -> Settings:
    """The file may be absent. Errors quote no value, which could be a password."""
    try:
        content = path.read_bytes() if path.exists() else b""
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        tables = tomllib.loads(content.decode(encoding))
        for name in tables.keys() - Settings.model_fields.keys():
            raise UserError(
                f"{path}: {name}: unknown key. The tables are {', '.join(Settings.model_fields)}."
            )
        return Settings(**tables)
    except UnicodeDecodeError:
        raise UserError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path}: {error}") from None
    except SettingsError as error:
        raise UserError(f"An SDFMON_ variable cannot be read ({error}). Write lists as JSON.") from None
    except ValidationError as error:
        faults = (
            f"{'.'.join(map(str, fault['loc']))}: "
            + ("unknown key" if fault["type"] == "extra_forbidden" else fault["msg"])
            for fault in error.errors()
        )
        raise UserError(f"{path} (or an SDFMON_ variable): {'; '.join(faults)}.") from None
