"""What reads one kind of inquiry."""

from collections.abc import Callable
from typing import NamedTuple

from gateway.intake.requests import Request
from gateway.sessions.connection import PortContext
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.session import FixSession


class Reader(NamedTuple):
    """How one MsgType is read.

    `read` runs in the socket's callback, and may raise `SessionReject`. What it returns runs in the engine task.
    """

    since: str  # the first version that has the message
    read: Callable[[PortContext, FixSession, Message], Request]
