"""One connection's log. It sees the socket's own bytes, so it has what really came and went, and only that."""

import datetime

from gateway.sessions.fix_log.folder import LogFolder, stem_of
from gateway.sessions.fix_log.lines import as_lines, cut

_FRAMING_BYTES = 64


class Tap:
    def __init__(self, folder: LogFolder, message_bytes: int) -> None:
        self._folder, self._longest = folder, message_bytes + _FRAMING_BYTES
        self._stem: str | None = None
        self._unfinished = b""
        self._early = b""  # the lines from before the session is known; the first message settles that
        self._last_date: datetime.date | None = None

    def belongs_to(self, session_id: str) -> None:
        self._stem = stem_of(session_id)
        early, self._early = self._early, b""
        self._write(early)

    def came(self, data: bytes) -> None:
        pieces, self._unfinished = cut(self._unfinished + data, self._longest)
        self._write(as_lines(pieces))

    def went(self, data: bytes) -> None:
        self._write(as_lines(cut(data, 0)[0]))

    def end(self) -> None:
        """Nothing more is read. Our last messages belong to today, even if a jump goes on before they leave."""
        self._last_date = self._last_date or self._folder.today()
        unfinished, self._unfinished = self._unfinished, b""
        self._write(as_lines(cut(unfinished, 0)[0]))

    def _write(self, lines: bytes) -> None:
        if self._stem is None:
            self._early += lines
        elif lines:
            self._folder.append(self._stem, self._last_date or self._folder.today(), lines)
