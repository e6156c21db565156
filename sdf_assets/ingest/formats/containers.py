"""Archives and compressions, recognised by content and unpacked within limits.

Members are copied to temporary files that have no name. What a member is called is used in messages only,
so it cannot land anywhere, and a run that is killed leaves nothing behind.
"""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryFile
from typing import IO, Any

import pyarrow as pa

from sdf_assets.ingest.formats.table import printable
from sdf_assets.ingest.settings import Limits
from sdf_core.errors import UserError

File = IO[bytes]
Members = Iterator[tuple[str, File]]

_BLOCK_BYTES = 1 << 20
_ALWAYS_ALLOWED_BYTES = 10_000_000  # small files can be very repetitive
# Browsers and copying tools write under such a name, and rename the file when it is whole.
_UNFINISHED_SUFFIXES = {".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp"}
_NOT_DATA_SUFFIXES = {".md", ".pdf", ".doc", ".docx", *_UNFINISHED_SUFFIXES}
_NOT_DATA_NAMES = {"__macosx", "thumbs.db", "desktop.ini"}
_COMPRESSIONS: dict[bytes, Callable[[File], Any]] = {
    b"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file, mode="rb"),
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(pa.PythonFile(file, "r"), "zstd"),
    b"\xfd7zXZ\x00": lzma.LZMAFile,
    b"BZh": bz2.BZ2File,
}


def is_clutter(name: str) -> bool:
    """Whether a path within a folder or archive is hidden, a document, or a download in progress."""
    path = PurePosixPath(name.lower().replace("\\", "/"))
    hidden = any(p in _NOT_DATA_NAMES or (p.startswith((".", "~$")) and p != "..") for p in path.parts)
    return hidden or path.suffix in _NOT_DATA_SUFFIXES


def is_workbook(file: File) -> bool:
    with zipfile.ZipFile(file) as archive:
        return not {"xl/workbook.xml", "xl/workbook.bin"}.isdisjoint(archive.namelist())


@contextmanager
def refusing_damage(name: str, *more: type[BaseException]) -> Iterator[None]:
    """Turn a decoder's complaint into a refusal. A fault of the disk is raised as it is."""
    damage = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
    try:
        yield
    except (*damage, pa.ArrowException, *more) as error:
        if isinstance(error, UserError) or (isinstance(error, OSError) and error.errno not in (None, 22)):
            raise
        reason = printable(error).rstrip(". ") or type(error).__name__
        raise UserError(f"{name}: the file is damaged or cut short ({reason}). Fetch it again.") from None


class Unpacker:
    """Opens one file, and everything inside it, on one budget of bytes and members."""

    def __init__(self, size: int, limits: Limits, scratch: Path | None) -> None:
        self._limits, self._scratch = limits, scratch
        self._bytes_left = max(size * limits.expansion, _ALWAYS_ALLOWED_BYTES)
        self._members_left = limits.archive_members

    def plain_files(self, name: str, file: File, depth: int = 0) -> Members:
        """Each file inside that is not itself a container, in order of name. One is open at a time."""
        members = self._members(name, file)
        file.seek(0)
        if members is None:
            yield name, file
            return
        if depth == self._limits.archive_depth:
            raise UserError(
                f"{name}: archives are nested more than {depth} deep (input.limits.archive_depth)."
            )
        for member_name, member in members:
            yield from self.plain_files(member_name, member, depth + 1)

    def _members(self, name: str, file: File) -> Members | None:
        file.seek(0)
        start = file.read(512)
        for magic, decompress in _COMPRESSIONS.items():
            if start.startswith(magic):
                return self._copy(name, lambda: decompress(file))  # noqa: B023 (the loop ends here)
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with refusing_damage(name):
                return None if is_workbook(file) else self._zip(name, file)
        if start.startswith(b"7z\xbc\xaf\x27\x1c"):
            return self._seven_zip(name, file)
        return self._tar(name, file) if start[257:263] in (b"ustar\0", b"ustar ") else None

    def _copy(self, name: str, open_member: Callable[[], Any]) -> Members:
        with TemporaryFile(dir=self._scratch) as copy:
            with refusing_damage(name):
                member = open_member()
                while block := member.read(_BLOCK_BYTES):
                    self._spend(name, n_bytes=len(block))
                    copy.write(block)
            yield name, copy

    def _spend(self, name: str, n_bytes: int = 0, n_members: int = 0) -> None:
        self._bytes_left -= n_bytes
        self._members_left -= n_members
        if self._bytes_left < 0:
            raise UserError(
                f"{name}: it unpacks to more than {self._limits.expansion} times the file's size "
                "(input.limits.expansion)."
            )
        if self._members_left < 0:
            raise UserError(
                f"{name}: it holds more than {self._limits.archive_members:,} files "
                "(input.limits.archive_members)."
            )

    def _zip(self, name: str, file: File) -> Members:
        with zipfile.ZipFile(file) as archive:
            self._spend(name, n_members=len(archive.infolist()))
            for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
                if entry.is_dir() or is_clutter(entry.filename):
                    continue
                member_name = f"{name}/{printable(entry.filename)}"
                if entry.flag_bits & 1:
                    raise _locked(name)
                with refusing_damage(member_name):
                    try:
                        member = archive.open(entry)
                    except NotImplementedError:
                        raise UserError(f"{member_name}: unknown compression. Unpack it first.") from None
                yield from self._copy(member_name, lambda: member)  # noqa: B023 (called at once)

    def _tar(self, name: str, file: File) -> Members:
        with refusing_damage(name), tarfile.open(fileobj=file, mode="r:") as archive:
            entries = []
            for entry in archive:
                self._spend(name, n_members=1)
                if entry.isfile() and not is_clutter(entry.name):
                    entries.append(entry)
            for entry in sorted(entries, key=lambda entry: entry.name):
                member_name = f"{name}/{printable(entry.name)}"
                yield from self._copy(member_name, lambda: archive.extractfile(entry))  # noqa: B023

    def _seven_zip(self, name: str, file: File) -> Members:
        from sdf_assets.ingest.formats import seven_zip  # slow to import

        with TemporaryFile(dir=self._scratch) as joined:
            with refusing_damage(name, *seven_zip.DAMAGE):
                members = seven_zip.unpack(file, joined, lambda *cost: self._spend(name, *cost))
            if members is None:
                raise _locked(name)
            for member_name, start, size in sorted(members):
                if not is_clutter(member_name):
                    self._bytes_left += size  # it is about to be counted a second time
                    member = pa.PythonFile(joined, "r").get_stream(start, size)
                    yield from self._copy(f"{name}/{printable(member_name)}", lambda: member)  # noqa: B023


def _locked(name: str) -> UserError:
    return UserError(f"{name}: the archive needs a password. Unpack it first.")
