"""A feed of one file a day at an fsspec URL: https, sftp, s3 or a mounted folder."""

import ftplib
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from sdf_assets.feeds import http
from sdf_assets.feeds.credentials import expand, redact, variable_values
from sdf_assets.feeds.feed import AbsentOrForbiddenError, FeedError, save_if_changed
from sdf_assets.feeds.filesystems import FTP, HTTP, S3, SFTP, open_filesystem
from sdf_assets.feeds.settings import DATE_FIELD, DatedUrl, with_date

_LOGIN = re.compile(r"^((?:https?|s?ftp|ssh|smb)://)([^/?:]*):?([^/?]*)@")
# Any other ending might be the tail of a token.
_SUFFIX = re.compile(r"(\.(csv|tsv|txt|dat|json|parquet|xlsx|zip|7z|tar|gz|bz2|xz|zst))+$", re.IGNORECASE)
# What servers send in place of a file that is not ready: nothing, empty JSON, or a header with no rows.
_PLACEHOLDER = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*\]|\{\s*\}|null|["\w][ -~]*,[ -~]*\r?\n)?\s*')
_LONGEST_PLACEHOLDER = 2000
_LASTING_ERRORS = (PermissionError, FileNotFoundError, ftplib.error_perm, ImportError, TypeError, ValueError)
_S3_DOUBT = "S3 denied access, as it does for a missing file. If the files are there, check the permissions."


class UrlFeed:
    days_per_request = 1
    dates_its_files = False
    doubt = ""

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

    def login(self) -> str:
        return repr(_expanded(self._options))

    def files(self, day: date) -> list[Path]:
        return [self._folder / f"{self.label}-{day}{self._suffix}"]

    def save(self, days: list[date]) -> set[date]:
        return {day for day in days if self._download(day)}

    def diagnose(self, error: Exception) -> FeedError:
        if status := http.status_of(error):
            return http.failure(error, status)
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
        return FeedError(f"{reason}.", transient=not isinstance(error, _LASTING_ERRORS), whole_feed=down)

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
            self._copy(url, protocol, scratch)
            content = scratch.read_bytes()
        except Exception as error:
            if self._means_absent(error, url, protocol):
                return False
            raise
        finally:
            scratch.unlink(missing_ok=True)
        if before and (before != self._version(url) or before[0] != len(content)):
            raise FeedError("The file is still being written.", transient=True)
        if len(content) <= _LONGEST_PLACEHOLDER and _PLACEHOLDER.fullmatch(content):
            return False
        save_if_changed(content, self.files(day)[0])
        return True

    def _copy(self, url: str, protocol: str, target: Path) -> None:
        """get_file tells 404 from other errors. Over HTTP, open() and info() call them all "not found"."""
        if protocol in FTP:
            # Given a path, fsspec would leave it open after an error, and Windows could not delete it.
            with target.open("wb") as file:
                self._filesystem.get_file(self._path(url), file)
        else:
            self._filesystem.get_file(url if protocol in HTTP else self._path(url), str(target))

    def _means_absent(self, error: Exception, url: str, protocol: str) -> bool:
        code = _s3_code(error) if protocol in S3 else None
        if isinstance(error, AbsentOrForbiddenError) or (code == "AccessDenied" and not self._may_list(url)):
            self.doubt = _S3_DOUBT
            return True
        if protocol in HTTP:
            status = 404 if type(error) is FileNotFoundError else http.status_of(error)
            return status in self._absent_statuses
        if protocol in FTP:
            return isinstance(error, ftplib.error_perm) and str(error).startswith("550")
        return isinstance(error, FileNotFoundError) and code != "NoSuchBucket"

    def _may_list(self, url: str) -> bool:
        """If so, S3 would have said that the file is missing, and its denial is a real one."""
        if self.doubt:
            return False
        bucket, key, _ = self._filesystem.split_path(url)
        try:
            self._filesystem.call_s3("list_objects_v2", Bucket=bucket, Prefix=key, MaxKeys=1)
        except PermissionError:
            return False
        return True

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


def _s3_code(error: Exception) -> str | None:
    """s3fs turns botocore's errors into Python's, which do not tell a bad key from a denial."""
    return getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")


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
