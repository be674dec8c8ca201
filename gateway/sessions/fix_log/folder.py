"""The folder of FIX logs: the files' names, appending to them, and pruning them."""

import contextlib
import datetime
import hashlib
import os
import re
import tempfile
import time
from pathlib import Path

import structlog

from engine.values.schedule import NEVER
from engine.view import MarketView
from feeds.slices import Sliced
from gateway.errors import UserError
from gateway.intake.requests import Script
from gateway.intake.turn import Turn
from gateway.settings.trading_days import eastern, why_closed

log = structlog.get_logger()

_OURS = re.compile(r"([0-9]{8})-[\w-]{1,100}-[0-9a-f]{16}\.log", re.ASCII)
_QUIET_S = 60  # with no failure, before another is warned of; a disk that is nearly full takes some writes
_DAY = datetime.timedelta(days=1)


def stem_of(session_id: str) -> str:
    """A session's part of a file's name. The readable half loses case and punctuation, so a digest tells it apart."""
    readable = re.sub(r"(?:%..|[^A-Za-z0-9_])+", "-", session_id)[:100].rstrip("-")
    return f"{readable}-{hashlib.sha256(session_id.encode()).hexdigest()[:16]}"


class LogFolder:
    """No file stays open, so sessions use up no descriptors, and a file may be moved away at any time.

    It is a flow of the clock, which prunes when a day has begun.
    """

    def __init__(self, path: Path, keep_days: int, market: MarketView, turn: Turn) -> None:
        self._path, self._keep_days, self._market, self._turn = path.absolute(), keep_days, market, turn
        self._pruned_on: datetime.date | None = None
        self._failed_at: float | None = None
        self._lost = 0
        try:
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise UserError(f"cannot write FIX logs in {path}: {cause}; choose another --fix-log") from None

    def today(self) -> datetime.date:
        """The calendar's date in market time, so a night or a closed day has a file like any other."""
        return eastern(self._market.now).date()

    def append(self, stem: str, date: datetime.date, lines: bytes) -> None:
        path = self._path / f"{date:%Y%m%d}-{stem}.log"
        try:
            try:
                _append(path, lines)
            except FileNotFoundError:
                self._warn("the folder has gone, and is made again")
                self._path.mkdir(parents=True, exist_ok=True)
                _append(path, lines)
        except OSError as error:
            self._lost += lines.count(b"\n")
            self._warn(error.strerror or str(error))
        else:
            if self._failed_at is not None and time.monotonic() > self._failed_at + _QUIET_S:
                log.info("the FIX logs are being written again", messages_left_out=self._lost)
                self._failed_at, self._lost = None, 0

    def _warn(self, cause: str) -> None:
        if self._failed_at is None:
            log.warning("a FIX log cannot be written; trading goes on", folder=str(self._path), cause=cause)
        self._failed_at = time.monotonic()

    def next_due(self, market: MarketView) -> int:
        return NEVER if market.day.date == self._pruned_on else market.now

    def act(self, market: MarketView) -> Script[None]:
        oldest = self._pruned_on = market.day.date
        left = self._keep_days + (why_closed(oldest) is not None)
        while left and oldest.year >= 1990:
            oldest -= _DAY
            left -= why_closed(oldest) is None
        self._turn.follow_ups.append(self._prune(f"{oldest:%Y%m%d}"))
        yield from ()

    def _prune(self, oldest: str) -> Sliced[None]:
        """A file that will not go is tried again on the next day."""
        with contextlib.suppress(OSError), os.scandir(self._path) as entries:
            for entry in entries:
                if (ours := _OURS.fullmatch(entry.name)) and ours[1] < oldest:
                    with contextlib.suppress(OSError):
                        Path(entry).unlink()
                yield


def _append(path: Path, lines: bytes) -> None:
    """Add all the lines or none, so that a full disk leaves no half of one."""
    with path.open("ab", buffering=0) as file:
        size, written = file.tell(), 0
        try:
            while written < len(lines):
                written += file.write(lines[written:])
        except OSError:
            if written:
                file.truncate(size)
            raise
