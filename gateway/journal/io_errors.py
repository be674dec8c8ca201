"""Telling a fault of the machine from damage, and naming it."""

import contextlib
import errno
import os
import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec

from gateway.errors import UserError
from gateway.journal.files import DRAFT
from gateway.journal.frames import Damaged

if sys.platform != "win32":
    from resource import RLIMIT_FSIZE, getrlimit

_ROOM_BYTES = 65_536  # more than SQLite asks for at a time


class Diagnosis(NamedTuple):
    cause: str
    cure: str

    def __str__(self) -> str:
        return f"({self.cause}); {self.cure}"


_BY_ERRNO = {
    errno.ENOSPC: Diagnosis("the disk is full", "free some disk space"),
    errno.EDQUOT: Diagnosis("the disk quota is used up", "free some disk space"),
    errno.EFBIG: Diagnosis("the file size limit is reached", "raise ulimit -f"),
    errno.EMFILE: Diagnosis("too many open files", "raise ulimit -n"),
    errno.ENFILE: Diagnosis("the system has too many open files", "close some programs"),
    errno.ENOMEM: Diagnosis("out of memory", "free some memory, or raise ulimit -v"),
    errno.EROFS: Diagnosis("the file system is read-only", "copy the folder to one that can be written"),
    errno.EACCES: Diagnosis("permission denied", "let this user read and write the folder and its files"),
}
_BY_ERRNO[errno.EPERM] = _BY_ERRNO[errno.EACCES]


def of_the_machine(error: OSError | MemoryError) -> Diagnosis | None:
    """The diagnosis of an error that could have come from anywhere. Permissions are left to those who know the file."""
    number = errno.ENOMEM if isinstance(error, MemoryError) else error.errno
    return None if number in (errno.EACCES, errno.EPERM, errno.EROFS) else _BY_ERRNO.get(number or 0)


def _code(error: sqlite3.Error) -> int | None:
    """The primary result code. An error that Python raises about a stored value has none."""
    code: int | None = getattr(error, "sqlite_errorcode", None)
    return None if code is None else code & 0xFF


def is_damage(error: sqlite3.Error) -> bool:
    """Our statements are fixed, so a plain error, such as a missing table, also comes from the file's bytes."""
    return _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR, None)


def is_locked(error: sqlite3.Error) -> bool:
    return _code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)


def diagnose(error: OSError | sqlite3.Error | MemoryError, file: Path) -> Diagnosis:
    """Why work on this file failed, and what the user can do about it."""
    if isinstance(error, MemoryError):
        return _BY_ERRNO[errno.ENOMEM]
    if isinstance(error, OSError):
        return _BY_ERRNO.get(error.errno or 0) or Diagnosis(error.strerror or str(error), "check the path and its disk")
    if is_locked(error):
        return Diagnosis("another program has it locked", "close that program")
    if _code(error) == sqlite3.SQLITE_FULL:
        return _BY_ERRNO[errno.ENOSPC]
    if _code(error) == sqlite3.SQLITE_CORRUPT:
        return Diagnosis("it is damaged", "stop the exchange, and restore a copy")
    if not is_damage(error):  # SQLite does not say what the system told it
        try:
            check_writable(file)
        except OSError as found:
            return diagnose(found, file)
    return Diagnosis(str(error), "check the folder and its disk")


@contextlib.contextmanager
def reading(journal: Path) -> Iterator[None]:
    """Turn whatever stops a journal from being read into its cause and its cure."""
    try:
        yield
    except msgspec.ValidationError as error:  # the record has passed its checksum
        raise UserError(
            f"{journal} holds a record that this release does not know ({error}), and was left untouched; "
            "open it with the release that wrote it, or a later one"
        ) from None
    except (OSError, sqlite3.Error, MemoryError, Damaged, msgspec.DecodeError, UnicodeDecodeError) as error:
        if isinstance(error, OSError | MemoryError) or (isinstance(error, sqlite3.Error) and not is_damage(error)):
            raise UserError(f"{journal} is untouched, but cannot be read {diagnose(error, journal)}") from None
        cure = "restore a copy, or start with --fresh, which sets it aside"
        raise UserError(f"{journal} is damaged ({error}) and was left untouched; {cure}") from None


@contextlib.contextmanager
def writing(journal: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error, MemoryError) as error:
        raise UserError(f"cannot write the journal in {journal.parent} {diagnose(error, journal)}") from None


def check_writable(file: Path) -> None:
    """Raises what the system says to writing a journal here. To open the file itself would drop our locks."""
    probe = file.with_name(f"{file.name}.probe{DRAFT}")
    with contextlib.ExitStack() as stack:
        for _ in range(2):  # a journal has this many more files open at times
            stack.enter_context(Path(os.devnull).open("rb"))
        stack.callback(probe.unlink, missing_ok=True)
        probe.write_bytes(bytes(_ROOM_BYTES))
    for each in file.parent.glob(f"{file.name}*"):
        if each.is_dir():
            raise OSError(errno.EISDIR, f"{each.name} is a folder")
        if not os.access(each, os.R_OK | os.W_OK):
            raise OSError(errno.EACCES, each.name)
        if sys.platform != "win32" and 0 <= getrlimit(RLIMIT_FSIZE)[0] < each.stat().st_size + _ROOM_BYTES:
            raise OSError(errno.EFBIG, each.name)
