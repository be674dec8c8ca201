"""What the readers find, and their account of what they leave out."""

from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from bzxsim.wire.messages import Message

ASCII_UNIT = -1
_NAMED = 10


class PitchFraming(NamedTuple):
    """How a PITCH message came. A heartbeat has no bytes, and the sequence number of the next message."""

    line: str
    unit: int
    sequence: int
    data: bytes


class Recorded(NamedTuple):
    """A message, an error or a note. FIX and BOE stay as bytes; PITCH and TOP are decoded.
    `where` is a line or packet number.

    An error is something that could not be read. A note is something that was passed over on purpose.
    """

    protocol: Literal["fix", "boe", "pitch", "top", "heartbeat", "error", "note"]
    where: str
    content: bytes | Message | str
    framing: PitchFraming | None = None
    encoding: str = "latin-1"


def error(where: str, text: str) -> Recorded:
    return Recorded("error", where, text)


class Tally:
    """Counts by reason, each with its first few places, so that the account stays short."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._places: dict[str, list[str]] = {}

    def add(self, reason: str, where: str = "", count: int = 1) -> None:
        self._counts[reason] += count
        places = self._places.setdefault(reason, [])
        if where and len(places) <= _NAMED and where not in places:
            places.append(where)

    def lines(self) -> Iterator[str]:
        for reason, count in self._counts.items():
            places = self._places[reason]
            named = ", ".join(places[:_NAMED]) + (" and more" if places[_NAMED:] else "")
            yield f"{reason}: {count:,}" + (f" ({named})" if named else "")
