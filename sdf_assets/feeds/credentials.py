"""Credentials come from the environment, and stay out of messages and logs."""

import logging
import os
import re
from collections.abc import Iterable
from urllib.parse import quote, quote_plus, unquote

from sdf_core.errors import UserError

_VARIABLE = re.compile(r"\$\{(\w+)\}")

# These log whole URLs, headers or replies.
_TALKATIVE = ["aiobotocore", "aiohttp", "apprise", "botocore", "fsspec", "paramiko", "s3fs", "urllib3"]


def expand(text: str) -> str:
    """Replace each `${VAR}` with its value in the environment."""
    for name in _VARIABLE.findall(text):
        if not os.environ.get(name):
            raise UserError(f"The environment variable {name} is not set.")
    return _VARIABLE.sub(lambda variable: os.environ[variable[1]], text)


def variable_values(text: str) -> list[str]:
    """The values that `expand` would put into `text`."""
    return [os.environ.get(name, "") for name in _VARIABLE.findall(text)]


def redact(message: str, secrets: Iterable[str]) -> str:
    """Blank out every URL, and each secret in any of the spellings that libraries give it."""
    spellings = {
        spelling
        for secret in secrets
        for spelling in (secret, repr(secret)[1:-1], quote(secret), quote_plus(secret), unquote(secret))
        if spelling
    }
    for spelling in sorted(spellings, key=len, reverse=True):
        message = message.replace(spelling, "***")
    return re.sub(r"\w+://\S+", "***", message)


def silence_libraries() -> None:
    """Keep the network libraries from logging. It lasts, as other threads may be using them."""
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
