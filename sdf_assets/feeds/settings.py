"""Settings of the feeds: the `[feeds]` table."""

import re
from datetime import date
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, SecretStr, field_serializer, field_validator, model_validator

from sdf_core.section import Section

DATE_FIELD = re.compile(r"(?<!\$)\{date(?::([^{}]+))?\}")
WRDS_LABEL = "wrds"


def with_date(template: str, day: date) -> str:
    """Fill in each `{date}` or `{date:FORMAT}`."""
    return DATE_FIELD.sub(lambda field: day.strftime(field[1] or "%Y-%m-%d"), template)


class Wrds(Section):
    """OptionMetrics IvyDB on PostgreSQL. The password comes from PGPASSWORD or .pgpass, never from here."""

    host: str = Field(min_length=1, description="The server that your WRDS account names.")
    port: int = Field(9737, ge=1, le=65535, description="Its port.")
    database: str = Field("wrds", description="The database.")
    user: str | None = Field(None, description="Your user name; by default PGUSER or your login.")
    sslmode: Literal["disable", "prefer", "require", "verify-ca", "verify-full"] = Field(
        "require", description="libpq's sslmode."
    )
    library: str = Field("optionm", description="The schema that holds OptionMetrics' tables.")
    content: Literal["chains", "surfaces"] = Field(
        "chains", description="Fetch option chains, or volatility surfaces with their forwards and rates."
    )
    secid: int | None = Field(
        None, gt=0, description="OptionMetrics' id of the underlying; known for SPX, NDX and RUT."
    )
    chunk_days: int = Field(10, ge=1, le=260, description="Most trading days in one query.")


class DatedUrl(Section):
    """One file a day, at an fsspec URL. `${VAR}` in the URL, headers and options reads the environment."""

    model_config = ConfigDict(hide_input_in_errors=True)

    url: SecretStr = Field(description="The address, with {date} or a form like {date:%Y%m%d} in it.")
    name: str | None = Field(
        None,
        pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$",
        description="The feed's label in messages and file names; by default url1, url2 and so on.",
    )
    headers: dict[str, SecretStr] = Field({}, description="HTTP request headers.")
    options: dict[str, Any] = Field({}, repr=False, description="fsspec's storage options.")
    absent_statuses: tuple[int, ...] = Field(
        (404, 410, 472),
        description="HTTP statuses that mean a day's file is not there yet. 472 is ThetaData's.",
    )

    @field_validator("url")
    @classmethod
    def _names_the_day(cls, url: SecretStr) -> SecretStr:
        days = [date(2001, 2, 5), date(2001, 2, 6), date(2001, 3, 5), date(2002, 2, 5)]
        if len({with_date(url.get_secret_value(), day) for day in days}) < len(days):
            raise ValueError("it must name the year, month and day, as {date} or {date:%Y%m%d} does")
        return url

    @field_serializer("options", when_used="json")
    def _masked(self, options: dict[str, Any]) -> dict[str, str]:
        return dict.fromkeys(options, "**********")

    def __hash__(self) -> int:
        return hash((self.url, self.name))  # the default would fail on the two dicts


class Feeds(Section):
    """Where each day's chain is fetched from, and how patiently."""

    model_config = ConfigDict(hide_input_in_errors=True)

    wrds: Wrds | None = Field(None, description="OptionMetrics on WRDS.")
    urls: tuple[DatedUrl, ...] = Field((), description="Dated URLs, each a [[feeds.urls]] table.")
    start: date | None = Field(
        None, description="The first day to fetch; by default the first stored day, or else the latest."
    )
    delay_hours: float = Field(1, ge=0, le=240, description="Hours after the close before a day is fetched.")
    timeout_seconds: float = Field(120, gt=0, description="Longest wait for a server to answer.")
    retries: int = Field(3, ge=0, le=10, description="Further tries after a failure that may pass.")
    backoff_seconds: float = Field(2, ge=0, description="Wait before the first retry; it doubles each time.")
    refetch_days: int = Field(2, ge=0, description="Latest trading days fetched again, for restatements.")
    patience_days: int = Field(10, ge=0, description="A missing day this recent is asked for on every poll.")
    revisit_days: float = Field(7, ge=0, description="Days between requests for an older missing day.")

    @property
    def configured(self) -> bool:
        return self.wrds is not None or bool(self.urls)

    @property
    def url_labels(self) -> list[str]:
        return [url.name or f"url{place}" for place, url in enumerate(self.urls, start=1)]

    @model_validator(mode="after")
    def _distinct_labels(self) -> Self:
        if len({WRDS_LABEL, *self.url_labels}) <= len(self.urls):
            raise ValueError(f'each of feeds.urls needs a name of its own, other than "{WRDS_LABEL}"')
        return self
