"""Open an fsspec file system with its credentials, and with a limit on every wait."""

import ftplib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import fsspec

from sdf_assets.extras import require
from sdf_assets.feeds.feed import FeedError
from sdf_assets.feeds.http import open_http
from sdf_assets.feeds.known_hosts import host_keys

HTTP, FTP, SFTP, S3 = ("http", "https"), ("ftp",), ("sftp", "ssh"), ("s3", "s3a")
REFUSED_CREDENTIALS = "The server refused the credentials."


def open_filesystem(url: str, options: dict[str, Any], timeout: float, cleanup: ExitStack) -> Any:
    """Connect to the file system of `url`. Closing `cleanup` disconnects."""
    protocol = url.partition("://")[0]
    opener: Callable[..., Any] = _open
    for protocols, special in ((HTTP, open_http), (FTP, _open_ftp), (SFTP, _open_sftp), (S3, _open_s3)):
        if protocol in protocols:
            opener = special
    return opener(url, dict(options), timeout, cleanup)


def _open(url: str, options: dict[str, Any], *_: object) -> Any:
    # fsspec's cache would hand back a connection that died since the last poll.
    return fsspec.url_to_fs(url, skip_instance_cache=True, **options)[0]


def _open_ftp(url: str, options: dict[str, Any], timeout: float, cleanup: ExitStack) -> Any:
    try:
        filesystem = _open(url, {"timeout": timeout} | options)
    except ftplib.error_perm:
        raise FeedError(REFUSED_CREDENTIALS, whole_feed=True) from None
    cleanup.callback(filesystem.ftp.close)
    return filesystem


def _open_sftp(url: str, options: dict[str, Any], timeout: float, cleanup: ExitStack) -> Any:
    paramiko = require("paramiko", "sftp")
    known_hosts = Path(options.pop("known_hosts", "~/.ssh/known_hosts")).expanduser()
    address = urlsplit(url)
    keys = host_keys(known_hosts, address.hostname or "", address.port or int(options.get("port", 22)))

    # fsspec reads no known_hosts, and would send the password to whoever answers.
    def check_host_key(client: Any, _: str, key: Any) -> None:
        cleanup.callback(client.close)
        if key.get_base64() in keys.revoked:
            raise FeedError(
                f"{known_hosts} revokes the server's host key ({key.fingerprint}).", whole_feed=True
            )
        if key.get_base64() not in keys.types_by_key:
            raise FeedError(
                f"The server's host key ({key.fingerprint}) is not in {known_hosts}. "
                "If it is the right one, add it with ssh-keyscan.",
                whole_feed=True,
            )

    def prefer_known_types(*arguments: Any, **keywords: Any) -> Any:
        """A server has keys of several types, and shows the first type that the client asks for."""
        transport = paramiko.Transport(*arguments, **keywords)
        known = set(keys.types_by_key.values())
        security = transport.get_security_options()
        security.key_types = sorted(security.key_types, key=lambda name: _key_type(name) not in known)
        return transport

    policy = paramiko.MissingHostKeyPolicy()
    policy.missing_host_key = check_host_key
    limits = dict.fromkeys(["timeout", "banner_timeout", "auth_timeout", "channel_timeout"], timeout)
    try:
        filesystem = _open(
            url, {"host_key_policy": policy, "transport_factory": prefer_known_types, **limits, **options}
        )
    except paramiko.AuthenticationException:
        raise FeedError(REFUSED_CREDENTIALS, whole_feed=True) from None
    cleanup.callback(filesystem.client.close)
    filesystem.ftp.get_channel().settimeout(timeout)
    return filesystem


def _key_type(algorithm: str) -> str:
    return "ssh-rsa" if algorithm.startswith("rsa-sha2") else algorithm


def _open_s3(url: str, options: dict[str, Any], timeout: float, cleanup: ExitStack) -> Any:
    require("s3fs", "s3")
    # s3fs and botocore each retry by default, which would multiply the feed's own retries.
    limits = {"connect_timeout": timeout, "read_timeout": timeout, "retries": {"total_max_attempts": 1}}
    filesystem = _open(url, options | {"config_kwargs": limits | options.get("config_kwargs", {})})
    filesystem.retries = 1
    return filesystem
