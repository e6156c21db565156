"""A feed of one file a day at an fsspec URL: https, sftp, s3 or a mounted folder."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from sdf_assets.feeds.credentials import expand, redact, variable_values
from sdf_assets.feeds.feed import FeedError, save_if_changed
from sdf_assets.feeds.filesystems import HTTP, S3, SFTP, open_filesystem
from sdf_assets.feeds.settings import DATE_FIELD, DatedUrl, with_date

_LOGIN = re.compile(r"^((?:https?|s?ftp|ssh|smb)://)([^/?:]*):?([^/?]*)@")
# Any other ending might be the tail of a token.
_SUFFIX = re.compile(r"(\.(csv|tsv|txt|dat|json|parquet|xlsx|zip|7z|tar|gz|bz2|xz|zst))+$", re.IGNORECASE)
_TRANSIENT_STATUSES = {408, 425, 429}


class UrlFeed:
    days_per_request = 1
    dates_its_files = False

    def __init__(self, label: str, settings: DatedUrl, folder: Path, timeout: float) -> None:
        self.label = label
        self._folder, self._timeout, self._absent_statuses = folder, timeout, settings.absent_statuses
        self._template = settings.url.get_secret_value()
        self._options = dict(settings.options)
        if settings.headers:
            self._options["headers"] = {
                name: text.get_secret_value() for name, text in settings.headers.items()
            }
        if login := _LOGIN.match(self._template):
            # Taken out before ${VAR} is filled in, so that a password may hold any character.
            self._template = login[1] + self._template[login.end() :]
            self._options["username"] = unquote(login[2])
            if login[3]:
                self._options["password"] = unquote(login[3])
        suffix = _SUFFIX.search(self._template.partition("?")[0])
        self._suffix = suffix[0].lower() if suffix else ""
        self._filesystem: Any = None
        self._cleanup = ExitStack()

    def address(self) -> str:
        return expand(self._template)

    def files(self, day: date) -> list[Path]:
        return [self._folder / f"{self.label}-{day}{self._suffix}"]

    def save(self, days: list[date]) -> set[date]:
        return {day for day in days if self._download(day)}

    def diagnose(self, error: Exception) -> FeedError:
        if status := _http_status(error):
            transient = status >= 500 or status in _TRANSIENT_STATUSES
            return FeedError(
                f"The server answered HTTP {status}.", transient=transient, whole_feed=status == 401
            )
        from aiohttp import ClientConnectorError, ConnectionTimeoutError  # slow to import

        down = self._filesystem is None or isinstance(error, ClientConnectorError | ConnectionTimeoutError)
        if isinstance(error, TimeoutError):
            return FeedError(f"No answer within {self._timeout:g} seconds.", transient=True, whole_feed=down)
        query = self._template.partition("?")[2]
        texts = [*_texts(self._options), *(pair.split("=", 1)[-1] for pair in query.split("&"))]
        secrets = [*texts, *variable_values(" ".join([self._template, *texts]))]
        # Libraries quote the path too, and a token may be part of it.
        secrets += re.findall(r"(?<=/)[^/{}]{8,}", self._template.split("://")[-1])
        reason = redact(f"{type(error).__name__}: {error}", secrets).rstrip(".: ")
        lasting = isinstance(
            error, PermissionError | FileNotFoundError | ImportError | TypeError | ValueError
        )
        return FeedError(f"{reason}.", transient=not lasting, whole_feed=down)

    def close(self) -> None:
        self._filesystem = None
        self._cleanup.close()

    def _download(self, day: date) -> bool:
        url = expand(with_date(self._template, day))
        protocol = url.partition("://")[0] if "://" in url else "file"
        has_folders = protocol in ("file", *SFTP)
        if self._filesystem is None:
            self._filesystem = open_filesystem(url, _expanded(self._options), self._timeout, self._cleanup)
            if has_folders:
                self._check_folder()
        scratch = self._folder / ".download"  # one name, so that killed runs leave no litter
        try:
            before = self._version(url) if has_folders else None
            # get_file tells 404 from other errors. Over HTTP, open() and info() call them all "not found".
            self._filesystem.get_file(url if protocol in HTTP else self._path(url), str(scratch))
            content = scratch.read_bytes()
        except Exception as error:
            if self._means_absent(error, protocol):
                return False
            raise
        finally:
            scratch.unlink(missing_ok=True)
        if before and (before != self._version(url) or before[0] != len(content)):
            raise FeedError("The file is still being written.", transient=True)
        if content:  # an empty file is a placeholder
            save_if_changed(content, self.files(day)[0])
        return bool(content)

    def _means_absent(self, error: Exception, protocol: str) -> bool:
        if protocol in HTTP:
            return (404 if type(error) is FileNotFoundError else _http_status(error)) in self._absent_statuses
        no_bucket = protocol in S3 and "NoSuchBucket" in str(error.__cause__)
        return isinstance(error, FileNotFoundError) and not no_bucket

    def _check_folder(self) -> None:
        """A share that is not mounted would otherwise look like files that are late."""
        fixed = expand(DATE_FIELD.split(self._template)[0])
        if not self._filesystem.isdir(os.path.dirname(self._path(f"{fixed}file"))):  # noqa: PTH120
            raise FeedError("The folder in its URL does not exist, or is not mounted.", whole_feed=True)

    def _path(self, url: str) -> str:
        return self._filesystem._strip_protocol(url)

    def _version(self, url: str) -> tuple[int, Any]:
        facts = self._filesystem.info(self._path(url))
        return facts["size"], facts["mtime"]


def _http_status(error: Exception) -> int | None:
    status = getattr(error, "status", None)
    return status if isinstance(status, int) else None


def _expanded(option: Any) -> Any:
    if isinstance(option, dict):
        return {name: _expanded(value) for name, value in option.items()}
    return expand(option) if isinstance(option, str) else option


def _texts(option: Any) -> Iterator[str]:
    if isinstance(option, dict):
        for value in option.values():
            yield from _texts(value)
    elif isinstance(option, str):
        yield option
