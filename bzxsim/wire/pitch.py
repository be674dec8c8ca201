"""Multicast PITCH 2.x, with the messages of the Gap Request Proxy and the Spin Server."""

import datetime
import struct
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from bzxsim.prices import to_decimal, to_units
from bzxsim.wire import Wire, WireError
from bzxsim.wire import messages as m
from bzxsim.wire.ids import execution_id_text, order_id_text, parse_id

HEADER_FIELDS = {"length": "H", "count": "B", "unit": "B", "sequence": "I"}
HEADER = struct.Struct("<" + "".join(HEADER_FIELDS.values()))
MAX_BLOCK_BYTES = 1472
NANOSECONDS = 1_000_000_000
LAST_SEQUENCE = 2**32 - 1  # then comes 1, since 0 means unsequenced


def wrapped(count: int) -> int:
    """The sequence number of a count that goes on past the last one."""
    return (count - 1) % LAST_SEQUENCE + 1


def unwrapped(sequence: int, near: int) -> int:
    """Of the counts that have this sequence number, the one closest to `near`."""
    half = LAST_SEQUENCE // 2
    return near + (sequence - near + half) % LAST_SEQUENCE - half


def read_date(number: int) -> datetime.date:
    try:
        return datetime.date(number // 10_000, number // 100 % 100, number % 100)
    except ValueError:
        raise WireError(f"the trade date {number} is not a date as YYYYMMDD") from None


def write_date(date: datetime.date) -> int:
    return date.year * 10_000 + date.month * 100 + date.day


class FieldType(NamedTuple):
    kind: str
    code: str  # for `struct`
    read: Callable[[Any], Any] = int
    write: Callable[[Any], Any] = int


def _text(width: int) -> FieldType:
    return FieldType(
        "text", f"{width}s", lambda raw: raw.decode("latin-1").rstrip(), lambda text: text.ljust(width).encode()
    )


_U8, _U16, _U32, _CHAR = FieldType("integer", "B"), FieldType("integer", "H"), FieldType("integer", "I"), _text(1)
_PX2 = FieldType("price", "H", lambda cents: to_decimal(cents * 100), lambda price: to_units(price) // 100)
_PX8 = FieldType("price", "Q", to_decimal, to_units)
_ORDER, _EXECUTION = FieldType("id", "Q", order_id_text, parse_id), FieldType("id", "Q", execution_id_text, parse_id)
_OFFSET = FieldType("time offset", "I", int, lambda time_ns: time_ns % NANOSECONDS)
_DATE = FieldType("date", "I", read_date, write_date)

_LAYOUTS: dict[int, "Layout"] = {}


class Layout:
    """One message type. Fields whose names start with `_` are spaces. `pack` takes raw wire values."""

    def __init__(self, code: int, message: type[m.Message], **fields: FieldType) -> None:
        self.message, self.fields = message, fields
        self._struct = struct.Struct("<BB" + "".join(field.code for field in fields.values()))
        self.pack = partial(self._struct.pack, self._struct.size, code)
        # Earlier versions of the specification lack the last bytes of the expanded Add.
        self._shortest = 36 if code == 0x2F else self._struct.size
        self.size = self._struct.size
        self.code, self._longer = code, self
        _LAYOUTS.setdefault(code, self)

    def lengthened(self, **fields: FieldType) -> "Layout":
        """The same message in a later version of the specification. A decoder tells the two apart by length."""
        self._longer = Layout(self.code, self.message, **self.fields, **fields)
        return self._longer

    def form_of(self, data: bytes) -> "Layout":
        return self._longer if len(data) >= self._longer.size else self

    def encode(self, message: m.Message) -> bytes:
        return self.pack(*(field.write(getattr(message, name, "")) for name, field in self.fields.items()))

    def decode(self, data: bytes) -> m.Message:
        if len(data) < self._shortest:
            raise WireError(f"{self.message.__name__} has {len(data)} bytes, not {self._struct.size}")
        values = self._struct.unpack_from(data.ljust(self._struct.size))[2:]
        fields = zip(self.fields.items(), values, strict=True)
        return self.message(**{name: field.read(raw) for (name, field), raw in fields if name[0] != "_"})


def _timed(code: int, message: type[m.Message], **fields: FieldType) -> Layout:
    return Layout(code, message, time_ns=_OFFSET, **fields)


_LONG = {"order_id": _ORDER, "side": _CHAR, "shares": _U32, "symbol": _text(6), "price": _PX8}
_SHORT = _LONG | {"shares": _U16, "price": _PX2}
_EXPANDED = _LONG | {"symbol": _text(8)}
_AUCTION = {"symbol": _text(8), "auction_type": _CHAR}
_GAP = {"unit": _U8, "first": _U32, "count": _U16}

# fmt: off
TIME = Layout(0x20, m.Time, seconds=_U32)
TIME_WITH_EPOCH = TIME.lengthened(epoch_seconds=_U32)
TIME_REFERENCE = Layout(0xB1, m.TimeReference, midnight=_U32, seconds=_U32, time_ns=_OFFSET, trade_date=_DATE)
UNIT_CLEAR = _timed(0x97, m.UnitClear)
ADD_LONG = _timed(0x21, m.AddOrder, **_LONG, flags=_U8)
ADD_SHORT = _timed(0x22, m.AddOrder, **_SHORT, flags=_U8)
ADD_EXPANDED = _timed(0x2F, m.AddOrder, **_EXPANDED, flags=_U8, participant=_text(4), _customer=_CHAR)
EXECUTED = _timed(0x23, m.OrderExecuted, order_id=_ORDER, shares=_U32, execution_id=_EXECUTION)
EXECUTED_AT_PRICE = _timed(
    0x24, m.OrderExecuted, order_id=_ORDER, shares=_U32, remaining=_U32, execution_id=_EXECUTION, price=_PX8)
REDUCE_LONG = _timed(0x25, m.ReduceSize, order_id=_ORDER, shares=_U32)
REDUCE_SHORT = _timed(0x26, m.ReduceSize, order_id=_ORDER, shares=_U16)
MODIFY_LONG = _timed(0x27, m.ModifyOrder, order_id=_ORDER, shares=_U32, price=_PX8, flags=_U8)
MODIFY_SHORT = _timed(0x28, m.ModifyOrder, order_id=_ORDER, shares=_U16, price=_PX2, flags=_U8)
DELETE = _timed(0x29, m.DeleteOrder, order_id=_ORDER)
TRADE_LONG = _timed(0x2A, m.Trade, **_LONG, execution_id=_EXECUTION)
TRADE_SHORT = _timed(0x2B, m.Trade, **_SHORT, execution_id=_EXECUTION)
TRADE_EXPANDED = _timed(0x30, m.Trade, **_EXPANDED, execution_id=_EXECUTION)
TRADE_BREAK = _timed(0x2C, m.TradeBreak, execution_id=_EXECUTION)
END_OF_SESSION = _timed(0x2D, m.EndOfSession)
TRADING_STATUS = _timed(0x31, m.TradingStatus, symbol=_text(8), status=_CHAR, reg_sho=_CHAR, _reserved=_text(2))
AUCTION_UPDATE = _timed(
    0x95, m.AuctionUpdate, **_AUCTION, reference_price=_PX8, buy_shares=_U32, sell_shares=_U32,
    indicative_price=_PX8, auction_only_price=_PX8)
AUCTION_SUMMARY = _timed(0x96, m.AuctionSummary, **_AUCTION, price=_PX8, shares=_U32)
RETAIL_PRICE_IMPROVEMENT = _timed(0x98, m.RetailPriceImprovement, symbol=_text(8), side=_CHAR)
SYMBOL_MAPPING = Layout(0x2E, m.SymbolMapping, symbol=_text(6), osi_symbol=_text(21), condition=_CHAR)
SYMBOL_MAPPING_WITH_UNDERLYING = SYMBOL_MAPPING.lengthened(underlying=_text(8))

LOGIN = Layout(0x01, m.Login, session_sub_id=_text(4), username=_text(4), _filler=_text(2), password=_text(10))
LOGIN_RESPONSE = Layout(0x02, m.LoginResponse, status=_CHAR)
GAP_REQUEST = Layout(0x03, m.GapRequest, **_GAP)
GAP_RESPONSE = Layout(0x04, m.GapResponse, **_GAP, status=_CHAR)
SPIN_IMAGE_AVAILABLE = Layout(0x80, m.SpinImageAvailable, through=_U32)
SPIN_REQUEST = Layout(0x81, m.SpinRequest, through=_U32)
SPIN_RESPONSE = Layout(0x82, m.SpinResponse, through=_U32, orders=_U32, status=_CHAR)
SPIN_FINISHED = Layout(0x83, m.SpinFinished, through=_U32)
INSTRUMENT_DEFINITION_REQUEST = Layout(0x84, m.InstrumentDefinitionRequest, through=_U32)
INSTRUMENT_DEFINITION_RESPONSE = Layout(
    0x85, m.InstrumentDefinitionResponse, through=_U32, instruments=_U32, status=_CHAR)
INSTRUMENT_DEFINITION_FINISHED = Layout(0x86, m.InstrumentDefinitionFinished)
# fmt: on

TIME_ON = {Wire.Y2016: TIME, Wire.Y2026: TIME_WITH_EPOCH}
SYMBOL_MAPPING_ON = {Wire.Y2016: SYMBOL_MAPPING, Wire.Y2026: SYMBOL_MAPPING_WITH_UNDERLYING}


def shortest(code: int) -> int:
    """The fewest bytes that a message of this type can have."""
    return _LAYOUTS[code]._shortest if code in _LAYOUTS else 2


def surplus(data: bytes) -> bytes:
    """What a message holds after the fields that we know. Later versions of the specification add some."""
    layout = _LAYOUTS.get(data[1])
    return b"" if layout is None else data[layout.form_of(data).size :]


class Block(NamedTuple):
    """A Sequenced Unit Header and its messages. With none, a heartbeat."""

    unit: int
    sequence: int
    messages: list[bytes]


def heartbeat(unit: int = 0, sequence: int = 0) -> bytes:
    """Make a block with no messages."""
    return HEADER.pack(HEADER.size, 0, unit, sequence)


def pack_blocks(
    unit: int, sequence: int, messages: Iterable[bytes], block_bytes: int = MAX_BLOCK_BYTES
) -> Iterator[bytes]:
    """As few blocks as will hold the messages. A `sequence` of 0 makes them unsequenced."""
    held: list[bytes] = []
    size = HEADER.size
    for message in messages:
        if size + len(message) > block_bytes or len(held) == 255:
            yield HEADER.pack(size, len(held), unit, sequence) + b"".join(held)
            sequence = sequence and wrapped(sequence + len(held))
            held, size = [], HEADER.size
        held.append(message)
        size += len(message)
    if held:
        yield HEADER.pack(size, len(held), unit, sequence) + b"".join(held)


def unpack_block(data: bytes) -> Block:
    """Split one packet into its header's fields and its undecoded messages."""
    if len(data) < HEADER.size:
        raise WireError(f"a block of {len(data)} bytes is shorter than its header")
    length, count, unit, sequence = HEADER.unpack_from(data)
    if not HEADER.size <= length <= len(data):
        raise WireError(f"a block says that it has {length} bytes, but has {len(data)}")
    messages, offset = [], HEADER.size
    for number in range(1, count + 1):
        if offset >= length or data[offset] < 2 or offset + data[offset] > length:
            raise WireError(f"message {number} of {count} does not fit its block")
        messages.append(data[offset : offset + data[offset]])
        offset += data[offset]
    return Block(unit, sequence, messages)


class BlockFramer:
    """Cuts a TCP stream into blocks."""

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> Iterator[Block]:
        """Yield each block that is now whole."""
        buffer, start = self._buffer + data, 0
        while len(buffer) - start >= HEADER.size:
            length = HEADER.unpack_from(buffer, start)[0]
            if not HEADER.size <= length <= 1500:
                raise WireError(f"a block cannot have {length} bytes")
            if len(buffer) - start < length:
                break
            yield unpack_block(buffer[start : start + length])
            start += length
        self._buffer = buffer[start:]


class Decoder:
    """Decodes one unit's messages in order, adding each offset to the latest Time. It reads both wires."""

    def __init__(self) -> None:
        self._base_ns = 0

    def decode(self, data: bytes, sequence: int = 0) -> m.Message:
        """Decode one message of a block, and give it this sequence number."""
        layout = _LAYOUTS.get(data[1])
        message = m.Unknown(data) if layout is None else layout.form_of(data).decode(data)
        if isinstance(message, (m.Time, m.TimeReference)):
            self._base_ns = message.seconds * NANOSECONDS
        message.time_ns += self._base_ns
        message.sequence = sequence
        return message
