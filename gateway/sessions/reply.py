"""The reply context: what the answers to one request must say beyond their events."""

from collections.abc import Collection, Mapping
from enum import IntEnum

from msgspec import Struct

from engine.events import Report
from engine.values.terms import Pairs


class Pending(IntEnum):
    """A pending request, in the FIX standard's order of precedence, lowest first."""

    NEW = 0
    REPLACE = 1
    CANCEL = 2


class Reply(Struct, frozen=True):
    """A reply context goes with its command, from the order gate to the session that writes the reports."""

    to: str = ""  # the id of the session that asked; other sessions' reports are written without it
    stated: Pairs = ()  # the fields of the request that its answers repeat
    first_order: Report | None = None  # the open order whose ClOrdID a New Order has used again
    pending: Mapping[str, Pending] | None = None  # what is still pending, by the ClOrdID that a replace brings in
    silenced: Collection[str] = ()  # the ids of the sessions that get no report of a purge's cancels


NO_REPLY = Reply()
