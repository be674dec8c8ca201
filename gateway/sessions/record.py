"""What the journal keeps of a session. Fields may be appended with defaults; none may move or go."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, TypeVar

from msgspec import Struct

V = TypeVar("V")


class Rows(Protocol[V]):
    """A table of the journal."""

    rows: Mapping[str, V]

    def put(self, key: str, value: V) -> None: ...

    def drop(self, key: str) -> None: ...


class Span(NamedTuple):
    """Messages that are in a row both by number and in their stream."""

    number: int
    place: int
    size: int


class Missed(NamedTuple):
    """The places in a stream between which some reports have never been delivered."""

    first: int
    last: int
    reports: int


class SessionRecord(Struct, array_like=True):
    id: str
    protocol: str
    name: str
    sub_id: str
    generation: int = 0  # how often its sequence numbers have been reset
    next_incoming: int = 1
    logged_on: bool = False
    begin_string: str = ""
    our_comp_id: str = ""
    our_sub_id: str = ""
    return_bitfields: dict[int, bytes] = {}
    appl_ver_id: str = ""  # over FIXT.1.1
    kept_tags: str | None = None  # those that its orders keep for a dialect to echo, or `*` if that has ever changed
    withheld: tuple[str, bytes] | None = None  # a report that waits for the next to overtake it, and its way in the log
    reset_due: int = 0  # the market time of its next daily reset, if it has one
    missed: list[Missed] = []
    # Since its outgoing numbers were last set by hand: the first message's place, and each number less its place.
    first_place: int = 1
    offset: int = 0
    earlier_comp_ids: tuple[str, ...] = ()  # ours, which stored messages may still have
    doomed: bool = False  # whether it is being forgotten
