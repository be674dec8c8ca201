"""What the journal holds, as MessagePack. Fields may be appended with defaults; none may move or go."""

import datetime
import functools
import operator

from msgspec import Raw, Struct, msgpack

from bzxsim.wire import Wire
from engine import events as e
from engine.commands import Command
from engine.snapshot import EngineState
from engine.state.member import Alias
from engine.state.order import Order
from engine.values.listing import Listing
from engine.values.rules import Rules
from gateway.journal.order_columns import OrderColumns
from gateway.settings.model import MarketModel

_EVENTS = [kind for kind in vars(e).values() if isinstance(kind, type) and issubclass(kind, e.Event)]
_encode_into = msgpack.Encoder().encode_into

Position = int
"""Where a record is: its log's number times `LOG_SPAN`, plus its offset there."""
LOG_SPAN = 1 << 44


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
    # A later start may change these two.
    wall_clock: bool = False
    guards: tuple[str, ...] = ()  # the names of the settings that have kept strangers out, and never their values
    market_model: MarketModel = "simple"  # no later start may change this


class LogHeader(Struct, frozen=True):
    """A log's first record. A snapshot follows it, and then the commits."""

    day: str | None  # the date that it begins; none if it goes on with a day that was migrated
    previous_size: int | None  # that of the log before it; none if the journal begins anew here


class Output(Struct, array_like=True, gc=False):
    """The messages that one commit adds to one stream."""

    stream: str
    first: int
    count: int
    messages: Raw  # a list of byte strings


class Commit(Struct, array_like=True, gc=False):
    """All that one batch did. Each `Raw` is decoded only by those who want it."""

    outputs: list[Output]
    # Recovery reads these five.
    engine: Raw  # `EngineChanges`, or none if there was no command
    tables: dict[str, Raw]
    speed: float
    reports: int
    command_count: int
    # Only `bzxsim replay` reads these two.
    commands: Raw
    events: Raw  # a list for each command, or none if it was migrated from format 1


class Snapshot(Struct):
    """The whole exchange between two commits. Its orders and its owners' ids follow it, in `parts` records."""

    origin: Origin
    run: int
    speed: float
    reports: int
    engine: EngineState
    tables: dict[str, Raw]
    streams: dict[str, int]  # each one's latest sequence number
    marks: dict[str, tuple[list[int], list[Position]]]  # the index of those streams
    parts: int


class SnapshotPart(Struct, omit_defaults=True):
    """Some open orders, or some of one owner's retired ids or aliases."""

    orders: OrderColumns | None = None
    owner: str = ""
    retired: dict[str, Order | None] = {}
    aliases: dict[str, Alias] = {}


def encode(record: object) -> bytearray:
    # When memory runs out, msgspec's `encode` crashes the process, while `encode_into` raises MemoryError.
    buffer = bytearray(2048)  # a lone order fits; it is cut to size
    _encode_into(record, buffer)
    return buffer


decode_commit = msgpack.Decoder(Commit).decode
decode_messages = msgpack.Decoder(list[bytes]).decode
decode_commands = msgpack.Decoder(list[Command]).decode
decode_events = msgpack.Decoder(list[list[functools.reduce(operator.or_, _EVENTS)]] | None).decode  # type: ignore[misc]
