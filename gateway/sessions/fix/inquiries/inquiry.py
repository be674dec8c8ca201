"""A request with all its fields in order, and what reads one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from gateway.intake.requests import Request
from gateway.sessions.connection import PortContext
from gateway.sessions.fix.session import FixSession


class Inquiry(dict[str, str]):
    """A message's fields by tag. `pairs` keeps the entries of repeating groups too."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self.pairs = list(pairs)
        super().__init__(self.pairs)


class Reader(NamedTuple):
    """How one MsgType is read.

    `read` runs in the socket's callback, and may raise `SessionReject`. What it returns runs in the engine task.
    """

    since: str  # the first version that has the message
    read: Callable[[PortContext, FixSession, Inquiry], Request]
