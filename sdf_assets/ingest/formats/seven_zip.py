"""7z archives. Their members are compressed together, so all are unpacked at once, end to end in one file."""

import struct
from collections.abc import Callable
from typing import IO

import py7zr
from py7zr.io import NullIO, Py7zIO, WriterFactory

DAMAGE = (py7zr.exceptions.ArchiveError, py7zr.exceptions.AbsolutePathError, struct.error, ValueError)

Spend = Callable[[int, int], None]


class _Member(NullIO):
    def __init__(self, name: str, joined: IO[bytes], spend: Spend) -> None:
        self.name, self.start, self.length = name, joined.tell(), 0
        self._joined, self._spend = joined, spend

    def write(self, data: bytes | bytearray) -> int:
        self._spend(len(data), 0)
        self.length += len(data)
        return self._joined.write(data)


class _Members(WriterFactory):
    def __init__(self, joined: IO[bytes], spend: Spend) -> None:
        self.written: list[_Member] = []
        self._joined, self._spend = joined, spend

    def create(self, filename: str) -> Py7zIO:
        self.written.append(_Member(filename, self._joined, self._spend))
        return self.written[-1]


def unpack(file: IO[bytes], joined: IO[bytes], spend: Spend) -> list[tuple[str, int, int]] | None:
    """Each member's name, start and size in `joined`; None if a password is needed.

    `spend(bytes, members)` is told of what is unpacked, and raises to stop it.
    """
    members = _Members(joined, spend)
    try:
        # On Windows a temporary file comes in a wrapper, which py7zr does not take.
        with py7zr.SevenZipFile(getattr(file, "file", file)) as archive:
            if archive.needs_password():
                return None
            spend(0, len(archive.getnames()))
            archive.extractall(factory=members)
    except py7zr.exceptions.PasswordRequired:
        return None
    return [(member.name, member.start, member.length) for member in members.written]
