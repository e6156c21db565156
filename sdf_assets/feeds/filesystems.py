"""Open an fsspec file system with its credentials, and with a limit on every wait."""

import base64
import ssl
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import fsspec
from fsspec.asyn import sync

from sdf_assets.extras import require
from sdf_assets.feeds.feed import FeedError

HTTP, SFTP, S3 = ("http", "https"), ("sftp", "ssh"), ("s3", "s3a")
SLOWEST_DOWNLOAD = 30  # in time-outs: a server that trickles bytes never trips the time-out itself


def open_filesystem(url: str, options: dict[str, Any], timeout: float, cleanup: ExitStack) -> Any:
    """Connect to the file system of `url`. Closing `cleanup` disconnects."""
    protocol = url.partition("://")[0]
    opener: Callable[..., Any] = _open
    for protocols, special in ((HTTP, _open_http), (SFTP, _open_sftp), (S3, _open_s3)):
        if protocol in protocols:
            opener = special
    return opener(url, dict(options), timeout, cleanup)


def _open(url: str, options: dict[str, Any], *_: object) -> Any:
    # fsspec's cache would hand back a connection that died since the last poll.
    return fsspec.url_to_fs(url, skip_instance_cache=True, **options)[0]


def _open_http(url: str, options: dict[str, Any], timeout: float, cleanup: ExitStack) -> Any:
    from aiohttp import ClientTimeout  # slow to import

    if "username" in options:
        login = f"{options.pop('username')}:{options.pop('password', '')}"
        basic = {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}
        options["headers"] = basic | options.get("headers", {})
    if "ca_file" in options:
        options["ssl"] = ssl.create_default_context(cafile=Path(options.pop("ca_file")).expanduser())
    limits = ClientTimeout(total=SLOWEST_DOWNLOAD * timeout, connect=timeout, sock_read=timeout)
    client = {"timeout": limits, "trust_env": True} | options.pop("client_kwargs", {})
    filesystem = fsspec.filesystem("http", skip_instance_cache=True, client_kwargs=client, **options)
    cleanup.callback(sync, filesystem.loop, sync(filesystem.loop, filesystem.set_session).close)
    return filesystem


def _open_sftp(url: str, options: dict[str, Any], timeout: float, cleanup: ExitStack) -> Any:
    paramiko = require("paramiko", "sftp")
    known_hosts = Path(options.pop("known_hosts", "~/.ssh/known_hosts")).expanduser()

    # fsspec reads no known_hosts, and would send the password to whoever answers.
    def check_host_key(client: Any, host: str, key: Any) -> None:
        cleanup.callback(client.close)
        if not (known_hosts.exists() and paramiko.HostKeys(str(known_hosts)).check(host, key)):
            raise FeedError(
                f"The server's host key ({key.fingerprint}) is not in {known_hosts}. "
                "If it is the right one, add it with ssh-keyscan.",
                whole_feed=True,
            )

    policy = paramiko.MissingHostKeyPolicy()
    policy.missing_host_key = check_host_key
    limits = dict.fromkeys(["timeout", "banner_timeout", "auth_timeout", "channel_timeout"], timeout)
    try:
        filesystem = _open(url, {"host_key_policy": policy, **limits, **options})
    except paramiko.AuthenticationException:
        raise FeedError("The server refused the credentials.", whole_feed=True) from None
    cleanup.callback(filesystem.client.close)
    filesystem.ftp.get_channel().settimeout(timeout)
    return filesystem


def _open_s3(url: str, options: dict[str, Any], timeout: float, cleanup: ExitStack) -> Any:
    require("s3fs", "s3")
    # s3fs and botocore each retry by default, which would multiply the feed's own retries.
    limits = {"connect_timeout": timeout, "read_timeout": timeout, "retries": {"total_max_attempts": 1}}
    filesystem = _open(url, options | {"config_kwargs": limits | options.get("config_kwargs", {})})
    filesystem.retries = 1
    return filesystem
