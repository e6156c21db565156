"""Send an alert to the user's channels, through Apprise."""

import logging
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


def send(alerts: Alerts, kind: Kind, title: str, body: str) -> bool:
    """Send plain text to every channel. True if there was one to tell, and all of them took it.

    Never raises. A channel that fails is logged by its place in the list, as its URL is a secret.
    """
    if kind not in alerts.on or not alerts.urls:
        return False
    problems = [_deliver(url, kind, title, body) for url in alerts.urls]
    for place, problem in enumerate(problems, start=1):
        if problem:
            log.warning("The alert was not sent to entry %d of alerts.urls. %s", place, problem)
    return not any(problems)


def _deliver(url: SecretStr, kind: Kind, title: str, body: str) -> str | None:
    """What went wrong, if anything did."""
    import apprise  # slow to import, and most commands send nothing

    silence_libraries()
    try:
        channel = apprise.Apprise()
        if not channel.add(expand(url.get_secret_value())):
            return "It is not a URL that apprise knows."
        sent = channel.notify(
            title=title, body=body or title, notify_type=_NOTIFY_TYPES[kind], body_format="text"
        )
    except UserError as error:
        return str(error)
    except Exception as error:  # any plugin may raise anything, with the URL in its text
        return f"Apprise raised {type(error).__name__}."
    return None if sent else "The service refused it or could not be reached."
