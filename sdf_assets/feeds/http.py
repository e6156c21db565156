"""What an HTTP server's answers mean, and which servers may see a feed's credentials."""

import base64
import ssl
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, urlsplit

import fsspec
from fsspec.asyn import sync

from sdf_assets.feeds.feed import AbsentOrForbiddenError, FeedError

SLOWEST_DOWNLOAD = 30  # in time-outs, because a server that trickles bytes never trips the time-out itself
LONGEST_PAUSE = timedelta(days=1)

_TRANSIENT_STATUSES = {408, 425, 429, 474}  # ThetaData's terminal answers 474 while it is disconnected
_HEADERS_WITHOUT_SECRETS = {"accept", "accept-encoding", "accept-language", "user-agent"}
_DEFAULT_PORTS = {"http": 80, "https": 443}


def open_http(url: str, options: dict[str, Any], timeout: float, cleanup: ExitStack) -> Any:
    from aiohttp import ClientTimeout  # slow to import

    client = dict(options.pop("client_kwargs", {}))
    headers = client.pop("headers", {}) | options.pop("headers", {})
    if "username" in options:
        login = f"{options.pop('username')}:{options.pop('password', '')}"
        headers = {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"} | headers
    if "ca_file" in options:
        options["ssl"] = ssl.create_default_context(cafile=Path(options.pop("ca_file")).expanduser())

    async def send(request: Any, handler: Any) -> Any:
        """Add the headers to each request, as aiohttp would pass them on to any server that it is sent to.

        They replace a login that aiohttp has found in .netrc.
        """
        trusted = is_same_server(url, str(request.url))
        for name, value in headers.items():
            if trusted or name.lower() in _HEADERS_WITHOUT_SECRETS:
                request.headers[name] = value
        response = await handler(request)
        if response.status == 403 and b"<Code>AccessDenied</Code>" in await response.content.read(1000):
            response.close()
            raise AbsentOrForbiddenError
        return response

    limits = ClientTimeout(total=SLOWEST_DOWNLOAD * timeout, connect=timeout, sock_read=timeout)
    client = {"timeout": limits, "trust_env": True} | client | {"middlewares": (send,)}
    filesystem = fsspec.filesystem("http", skip_instance_cache=True, client_kwargs=client, **options)
    cleanup.callback(sync, filesystem.loop, sync(filesystem.loop, filesystem.set_session).close)
    return filesystem


def is_same_server(configured: str, requested: str) -> bool:
    """Whether two URLs have the same scheme, host and port, or the second is the first over HTTPS."""
    (host, *before), (other_host, *after) = _origin(urlsplit(configured)), _origin(urlsplit(requested))
    return host == other_host and (before == after or (before, after) == (["http", 80], ["https", 443]))


def _origin(url: SplitResult) -> tuple[bytes, str, int | None]:
    return (url.hostname or "").encode("idna"), url.scheme, url.port or _DEFAULT_PORTS.get(url.scheme)


def status_of(error: Exception) -> int | None:
    status = getattr(error, "status", None)
    return status if isinstance(status, int) else None


def failure(error: Exception, status: int) -> FeedError:
    transient = status >= 500 or status in _TRANSIENT_STATUSES
    pause = (
        _retry_after((getattr(error, "headers", None) or {}).get("Retry-After", "")) if transient else None
    )
    wish = f", and asked for a pause of {pause.total_seconds():,.0f} seconds" if pause else ""
    return FeedError(
        f"The server answered HTTP {status}{wish}.",
        transient=transient,
        whole_feed=status == 401,
        pause=pause,
    )


def _retry_after(header: str) -> timedelta | None:
    """The header gives either a number of seconds or a date."""
    seconds = 0.0
    with suppress(ValueError):
        if header.strip().isdigit():
            seconds = float(header)
        else:
            moment = parsedate_to_datetime(header)
            seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    return timedelta(seconds=min(seconds, LONGEST_PAUSE.total_seconds())) if seconds > 0 else None
