"""What the journal holds, as MessagePack. Fields may be appended with defaults; none may move or go."""

import datetime

from msgspec import Raw, Struct, msgpack

from bzxsim.wire import Wire
from engine.commands import Cancel, Replace
from engine.recovery.snapshot import EngineState
from engine.values.listing import Listing
from engine.values.reasons import Reason
from engine.values.rules import Rules
from engine.values.terms import Terms
from gateway.sessions.record import SessionRecord

_encode_into = msgpack.Encoder().encode_into


class Origin(Struct, frozen=True):
    """How the stored exchange was started. A reset goes back to this."""

    date: datetime.date
    start: datetime.time
    speed: float
    rules: Rules
    listings: tuple[Listing, ...]
    unit_starts: tuple[str, ...]
    market: bool
    wire: Wire = Wire.Y2016
    first_sequence: int = 1


class HeldRequest(Struct, array_like=True):
    """A request that a hold has stopped, or that waits behind one."""

    id: int
    request: Terms | Cancel | Replace
    order: str  # the last accepted client order id of the order that it is about
    symbol: str
    due: int | None  # when it goes on by itself, once it is first in line
    rejection: tuple[Reason, str] | None = None  # what it then gets in place of the engine
    pending: bool = False


class Lockout(Struct, frozen=True, array_like=True):
    """What a purge has locked out: an MPID, or only its orders in one symbol, one risk group or one unit."""

    firm: str
    mpid: str
    symbol: str = ""
    risk_group: int = 0
    unit: int = 0


class Output(Struct, array_like=True):
    stream: str
    first: int
    count: int
    messages: Raw  # a list of byte strings, decoded only when it is wanted


class Batch(Struct, array_like=True):
    """One transaction: the commands applied, the messages that they caused, and the sessions that changed."""

    commands: Raw
    outputs: list[Output]
    sessions: list[SessionRecord]
    speed: float
    reports: int
    events: Raw = Raw()  # a list for each command; absent in format 1
    held: dict[int, HeldRequest | None] = {}  # those that changed; None is one that is no longer held
    lockouts: list[tuple[Lockout, bool]] = []  # each that was imposed or lifted, in order
    modifies: dict[int, int] = {}  # the counts that changed, by order id; 0 is one that is no longer kept


class Snapshot(Struct):
    """The whole exchange between two batches."""

    origin: Origin
    run: int
    speed: float
    reports: int
    engine: EngineState
    sessions: list[SessionRecord]
    streams: dict[str, int]  # each one's latest sequence number
    held: dict[int, HeldRequest] = {}
    holds: int = 0  # how many requests have been held
    lockouts: list[Lockout] = []
    modifies: dict[int, int] = {}
    parts: int = 0  # the rows of `parts` that hold its orders; with none, they are in `engine`
    parts_from: int = 0  # the batch after which those were begun
    earlier_parts: list[tuple[int, int]] = []  # the batch and the count of each run of parts that those add to

    def encode(self) -> bytes:
        return bytes(encode(self))


def encode(record: Struct) -> bytearray:
    # When memory runs out, msgspec's `encode` crashes the process, while `encode_into` raises MemoryError.
    buffer = bytearray(2048)  # a lone order fits; it is cut to size
    _encode_into(record, buffer)
    return buffer
