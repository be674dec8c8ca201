"""Writing files so that a kill, a full disk or a power loss leaves them sound."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

if sys.platform == "darwin":
    import fcntl

DRAFT = ".new"


class AppendOnlyFile:
    """A write is added whole or not at all. Whatever the file holds beyond `size` is cut off before the next one."""

    def __init__(self, path: Path, size: int = 0, sync_each: bool = False) -> None:
        self.path, self.size, self._sync_each = path, size, sync_each
        self._file = path.open("ab", buffering=0)
        self._torn = True

    def append(self, data: bytes) -> None:
        try:
            if self._torn:
                self.cut_back()
            written = self._file.write(data)
            while written < len(data):  # the next try raises the cause
                written += self._file.write(data[written:])
            if self._sync_each:
                self.sync()
        except OSError:
            self._torn = True
            with contextlib.suppress(OSError):
                self.cut_back()
            raise
        self.size += written

    def cut_back(self) -> None:
        self._file.truncate(self.size)
        self._torn = False

    def sync(self) -> None:
        _sync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


class Draft(AppendOnlyFile):
    """A new file, which takes its name only when all of it is on the disk."""

    def __init__(self, final: Path) -> None:
        super().__init__(final.with_name(final.name + DRAFT))
        self._final = final

    def publish(self) -> None:
        with self.discarded_on_failure():
            self.sync()
            self.close()
            self.path.replace(self._final)
        _sync_folder(self._final.parent)

    @contextlib.contextmanager
    def discarded_on_failure(self) -> Iterator["Draft"]:
        try:
            yield self
        except BaseException:
            self.close()
            with contextlib.suppress(OSError):
                self.path.unlink()
            raise


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # where a plain fsync leaves the data in the drive's cache
        with contextlib.suppress(OSError):  # not every file system can do more
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync_folder(path: Path) -> None:
    """Make a new name last. Windows and some file systems have no way to ask for that."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
