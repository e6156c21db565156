"""Send an alert to the user's channels, through Apprise."""

import hashlib
import logging
from dataclasses import dataclass, field
from typing import Literal

from pydantic import ConfigDict, Field, SecretStr

from sdf_assets.feeds.credentials import expand, silence_libraries
from sdf_core.errors import UserError
from sdf_core.section import Section

Kind = Literal["signal", "failure", "check"]

_NOTIFY_TYPES = {"signal": "info", "failure": "failure", "check": "warning"}

log = logging.getLogger(__name__)


class Alerts(Section):
    """Who is told, and of what."""

    model_config = ConfigDict(hide_input_in_errors=True)

    urls: tuple[SecretStr, ...] = Field((), description="Apprise URLs; ${VAR} reads the environment.")
    on: tuple[Kind, ...] = Field(
        ("signal", "failure", "check"), description="What to send: new signals, failed runs, failed checks."
    )


@dataclass
class Audience:
    """The channels that one alert is for, and the ids of those that it has reached."""

    alerts: Alerts
    reached: set[str] = field(default_factory=set)


def send(audience: Audience, kind: Kind, title: str, body: str) -> bool:
    """Send plain text to the channels that it has not reached yet, and note those that take it.

    True if there was a channel to tell, and all have now been told. It never raises. A channel that fails is
    logged by its place in the list, because its URL is a secret.
    """
    alerts, reached = audience.alerts, audience.reached
    if kind not in alerts.on or not alerts.urls:
        return False
    problems = [_deliver(url.get_secret_value(), kind, title, body, reached) for url in alerts.urls]
    for place, problem in enumerate(problems, start=1):
        if problem:
            log.warning("The alert was not sent to entry %d of alerts.urls. %s", place, problem)
    return not any(problems)


def _deliver(url: str, kind: Kind, title: str, body: str, reached: set[str]) -> str | None:
    """Send to one entry of alerts.urls, which may list several channels. Gives the fault, if any."""
    import apprise  # slow to import, and most commands send nothing

    silence_libraries()
    problem = None
    try:
        listed = apprise.Apprise()
        if not listed.add(expand(url)):
            return "It is not a URL that apprise knows."
        for place, channel in enumerate(listed):
            # The id is stored, so it is too short to give away the URL.
            channel_id = hashlib.sha256(f"{place} {url}".encode()).hexdigest()[:6]
            if channel_id in reached:
                continue
            if apprise.Apprise(channel).notify(
                title=title, body=body or title, notify_type=_NOTIFY_TYPES[kind], body_format="text"
            ):
                reached.add(channel_id)
            else:
                problem = "The service refused it or could not be reached."
    except UserError as error:
        return str(error)
    except Exception as error:  # any plugin may raise anything, with the URL in its text
        return f"Apprise raised {type(error).__name__}."
    return problem
