"""Binary Order Entry version 2: framing, session messages, and a `struct` for each bitfield combination."""

import struct
from collections.abc import Iterable, Iterator, Mapping
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

from bzxsim.prices import format_price
from bzxsim.wire import Wire, WireError
from bzxsim.wire.boe_fields import (
    ABSENT,
    CANCEL_BITS,
    FIELDS,
    GROUP_FIELDS,
    HEADER_FIELDS,
    LOGIN_FIELDS,
    LOGIN_RESPONSE_FIELDS,
    LOGOUT_FIELDS,
    MASS_CANCEL_FIELDS,
    MODIFY_BITS,
    NEW_ORDER_BITS,
    PURGE_BITS,
    RETURN_BITFIELDS,
    RETURN_BITS,
    UNIT_FIELDS,
    UNIT_SEQUENCES,
    Bits,
    Value,
)

START = b"\xba\xba"
_START_OF_VERSION_3 = b"\xb0\xe3"


def _struct(fields: Mapping[str, str], more: str = "") -> struct.Struct:
    return struct.Struct(f"<{''.join(fields.values())}{more}")


HEADER = _struct(HEADER_FIELDS)


class Type(IntEnum):
    LOGOUT_REQUEST = 0x02
    CLIENT_HEARTBEAT = 0x03
    LOGOUT = 0x08
    SERVER_HEARTBEAT = 0x09
    REPLAY_COMPLETE = 0x13
    LOGIN_RESPONSE = 0x24
    ORDER_ACKNOWLEDGMENT = 0x25
    ORDER_REJECTED = 0x26
    ORDER_MODIFIED = 0x27
    ORDER_RESTATED = 0x28
    USER_MODIFY_REJECTED = 0x29
    ORDER_CANCELLED = 0x2A
    CANCEL_REJECTED = 0x2B
    ORDER_EXECUTION = 0x2C
    TRADE_CANCEL_OR_CORRECT = 0x2D
    MASS_CANCEL_ACKNOWLEDGMENT = 0x36
    LOGIN_REQUEST = 0x37
    NEW_ORDER = 0x38
    CANCEL_ORDER = 0x39
    MODIFY_ORDER = 0x3A
    PURGE_ORDERS = 0x47
    PURGE_REJECTED = 0x48


class BitNotAllowed(WireError):
    """A bit that US equities does not support."""


def _response(fields: str) -> tuple[list[str], Bits]:
    return ["TransactionTime", "ClOrdID", *fields.split(), "Reserved"], RETURN_BITS


# Each order message's fixed fields, and the meaning of its bitfields.
ORDER_MESSAGES: dict[int, tuple[list[str], Bits]] = {
    Type.NEW_ORDER: (["ClOrdID", "Side", "OrderQty"], NEW_ORDER_BITS),
    Type.CANCEL_ORDER: (["OrigClOrdID"], CANCEL_BITS),
    Type.MODIFY_ORDER: (["ClOrdID", "OrigClOrdID"], MODIFY_BITS),
    Type.ORDER_ACKNOWLEDGMENT: _response("OrderID"),
    Type.ORDER_REJECTED: _response("Reason Text"),
    Type.ORDER_MODIFIED: _response("OrderID"),
    Type.ORDER_RESTATED: _response("OrderID Reason"),
    Type.USER_MODIFY_REJECTED: _response("Reason Text"),
    Type.ORDER_CANCELLED: _response("Reason"),
    Type.CANCEL_REJECTED: _response("Reason Text"),
    Type.ORDER_EXECUTION: _response(
        "ExecID LastShares LastPx LeavesQty BaseLiquidityIndicator SubLiquidityIndicator ContraBroker"
    ),
    Type.TRADE_CANCEL_OR_CORRECT: _response(
        "OrderID ExecRefID Side BaseLiquidityIndicator ClearingFirm ClearingAccount LastShares LastPx "
        "CorrectedPrice OrigTime"
    ),
    Type.PURGE_REJECTED: (["TransactionTime", "Reason", "Text", "Reserved"], RETURN_BITS),
}


def bits_of(code: int, wire: Wire | None = None) -> Bits:
    """The meaning of a message's bitfields on one wire, or by default with the fields of both."""
    bits = PURGE_BITS if code == Type.PURGE_ORDERS else ORDER_MESSAGES[code][1]
    return bits if wire is None else tuple(None if name in ABSENT[wire] else name for name in bits)


def _selected(bits: Bits, bitfields: bytes) -> list[str]:
    names = []
    for index in range(8 * len(bitfields)):
        if bitfields[index // 8] >> index % 8 & 1:
            name = bits[index] if index < len(bits) else None
            if name is None:
                raise BitNotAllowed(f"bit {1 << index % 8} of byte {index // 8 + 1} is not for US equities")
            names.append(name)
    return names


def _codes(names: Iterable[str]) -> str:
    return "".join(FIELDS[name].code for name in names)


FIXED_PARTS = {code: struct.Struct(HEADER.format + _codes(names)) for code, (names, _) in ORDER_MESSAGES.items()}


class Layout:
    """An order message with one combination of bitfields.

    `struct` covers the header's five values, the fixed fields, the count and bitfields as one value,
    and the optional fields.
    """

    def __init__(self, code: int, bitfields: bytes, wire: Wire | None = None) -> None:
        self.code, self.bitfields = code, bitfields
        self.fixed, self.optional = ORDER_MESSAGES[code][0], _selected(bits_of(code, wire), bitfields)
        self.selector = bytes([len(bitfields)]) + bitfields
        self.struct = struct.Struct(f"{FIXED_PARTS[code].format}{len(self.selector)}s{_codes(self.optional)}")
        self.length = self.struct.size - len(START)
        self.names = ["", "", "", "", "", *self.fixed, "", *self.optional]

    def encode(self, unit: int, sequence: int, fields: Mapping[str, Value]) -> bytes:
        """Encode a message. A field that is left out is zero-filled."""
        fixed, optional = ([raw(name, fields.get(name)) for name in part] for part in (self.fixed, self.optional))
        return self.struct.pack(START, self.length, self.code, unit, sequence, *fixed, self.selector, *optional)

    def unpack(self, data: bytes) -> tuple[bytes | int, ...]:
        if len(data) != self.struct.size:
            raise WireError(f"{Type(self.code).name} has {len(data)} bytes; its bitfields need {self.struct.size}")
        return self.struct.unpack(data)

    def decode(self, data: bytes) -> dict[str, Value]:
        values = zip(self.names, self.unpack(data), strict=True)
        return {name: cooked(value) for name, value in values if name not in ("", "Reserved")}


def raw(name: str, value: Value | None) -> bytes | int:
    if value is None:
        return FIELDS[name].empty
    return value.encode("latin-1", "replace") if isinstance(value, str) else value


def cooked(value: bytes | int) -> Value:
    return _text(value) if isinstance(value, bytes) else value


def _text(value: bytes) -> str:
    return value.rstrip(b"\0").decode("latin-1")


layout = lru_cache(maxsize=1024)(Layout)


def layout_of(data: bytes, wire: Wire | None = None) -> Layout:
    """The layout of a framed order message."""
    offset = FIXED_PARTS[data[4]].size
    end = offset + 1 + data[offset] if len(data) > offset else offset + 1
    if len(data) < end:
        raise WireError(f"{Type(data[4]).name} is cut short, at {len(data)} bytes")
    return layout(data[4], data[offset + 1 : end], wire)


def bitfields_for(code: int, names: Iterable[str]) -> bytes:
    """The bitfields that select these optional fields."""
    bits, mask = bits_of(code), 0
    for name in names:
        if name not in bits:
            raise WireError(f"{Type(code).name} has no optional field {name}")
        mask |= 1 << bits.index(name)
    return mask.to_bytes((mask.bit_length() + 7) // 8, "little")


def frame(code: int, body: bytes = b"", sequence: int = 0) -> bytes:
    """Frame a message that belongs to no unit."""
    return HEADER.pack(START, HEADER.size - len(START) + len(body), code, 0, sequence) + body


class Framer:
    """Cuts a byte stream into messages. BOE has no way to find its place again, so an error is final."""

    def __init__(self, max_bytes: int = 1 << 16) -> None:
        self._buffer = b""
        self._max_bytes = max_bytes

    def feed(self, data: bytes) -> Iterator[bytes]:
        buffer, start = self._buffer + data, 0
        end, shortest, longest = len(buffer), HEADER.size, self._max_bytes
        while end - start >= 4:
            if buffer[start] != 0xBA or buffer[start + 1] != 0xBA:
                raise WireError(_wrong_start(buffer[start : start + 2]))
            size = 2 + buffer[start + 2] + (buffer[start + 3] << 8)
            if not shortest <= size <= longest:
                raise WireError(f"MessageLength {size - 2} is not from 8 to {longest - 2}")
            if end - start < size:
                break
            yield buffer[start : start + size]
            start += size
        self._buffer = buffer[start:]


def _wrong_start(start: bytes) -> str:
    if start == _START_OF_VERSION_3:
        return "B0 E3 starts BOE version 3; this port speaks version 2"
    return f"a message must start with BA BA, not {start.hex(' ').upper()}"


_LOGIN, _LOGIN_RESPONSE, _LOGOUT = map(_struct, (LOGIN_FIELDS, LOGIN_RESPONSE_FIELDS, LOGOUT_FIELDS))
_GROUP = _struct(GROUP_FIELDS, "BB")  # then the replay flag or a message type, and a count
_UNIT = _struct(UNIT_FIELDS)


class Groups(NamedTuple):
    """A login's parameter groups."""

    no_unspecified_unit_replay: bool
    units: dict[int, int]
    bitfields: dict[int, bytes]

    def encode(self) -> bytes:
        groups = [
            _GROUP.pack(_GROUP.size + len(bits), RETURN_BITFIELDS, code, len(bits)) + bits
            for code, bits in self.bitfields.items()
        ]
        if self.units or self.no_unspecified_unit_replay:
            size = _GROUP.size + _UNIT.size * len(self.units)
            head = _GROUP.pack(size, UNIT_SEQUENCES, self.no_unspecified_unit_replay, len(self.units))
            groups.insert(0, head + _encode_units(self.units)[1:])
        return bytes([len(groups)]) + b"".join(groups)

    @classmethod
    def decode(cls, data: bytes) -> "Groups":
        flag, units, bitfields, offset = None, {}, {}, 1
        for number in range(1, _unpack(struct.Struct("B"), data, 0)[0] + 1):
            size, kind, detail, count = _unpack(_GROUP, data, offset)
            body = data[offset + _GROUP.size : offset + size]
            needed = count * (_UNIT.size if kind == UNIT_SEQUENCES else 1)
            if size != _GROUP.size + needed or len(body) != needed:
                raise WireError(f"parameter group {number} has the wrong length")
            if kind == UNIT_SEQUENCES and flag is None and detail <= 1:
                flag, units = bool(detail), dict(_UNIT.iter_unpack(body))
            elif kind == RETURN_BITFIELDS and detail not in bitfields:
                bitfields[detail] = body
            else:
                raise WireError(f"parameter group {number} (0x{kind:02X}) is unknown or repeated")
            offset += size
        if offset != len(data):
            raise WireError("bytes follow the last parameter group")
        return cls(bool(flag), units, bitfields)


class LoginRequest(NamedTuple):
    session_sub_id: str
    username: str
    password: str
    groups: bytes = b"\0"

    def encode(self) -> bytes:
        texts = (text.encode() for text in (self.session_sub_id, self.username, self.password))
        return frame(Type.LOGIN_REQUEST, _LOGIN.pack(*texts) + self.groups)

    @classmethod
    def decode(cls, data: bytes) -> "LoginRequest":
        session_sub_id, username, password = map(_text, _unpack(_LOGIN, data, HEADER.size))
        return cls(session_sub_id, username, password, data[HEADER.size + _LOGIN.size :])


class LoginResponse(NamedTuple):
    status: str
    text: str
    no_unspecified_unit_replay: bool
    last_received: int
    units: dict[int, int]
    groups: bytes = b"\0"

    def encode(self) -> bytes:
        text = self.text.encode("ascii", "replace")
        fixed = _LOGIN_RESPONSE.pack(self.status.encode(), text, self.no_unspecified_unit_replay, self.last_received)
        return frame(Type.LOGIN_RESPONSE, fixed + _encode_units(self.units) + self.groups)

    @classmethod
    def decode(cls, data: bytes) -> "LoginResponse":
        status, text, flag, last_received = _unpack(_LOGIN_RESPONSE, data, HEADER.size)
        units, groups = _decode_units(data[HEADER.size + _LOGIN_RESPONSE.size :])
        return cls(_text(status), _text(text), bool(flag), last_received, units, groups)


class Logout(NamedTuple):
    reason: str
    text: str
    last_received: int
    units: dict[int, int]

    def encode(self) -> bytes:
        fixed = _LOGOUT.pack(self.reason.encode(), self.text.encode("ascii", "replace"), self.last_received)
        return frame(Type.LOGOUT, fixed + _encode_units(self.units))

    @classmethod
    def decode(cls, data: bytes) -> "Logout":
        reason, text, last_received = _unpack(_LOGOUT, data, HEADER.size)
        return cls(_text(reason), _text(text), last_received, _decode_units(data[HEADER.size + _LOGOUT.size :])[0])


class PurgeOrders(NamedTuple):
    """A Purge Orders message. Its risk groups stand between its bitfields and its fields, so it has no `Layout`."""

    fields: Mapping[str, Value]  # the optional fields that are present, even as zeros
    risk_groups: tuple[int, ...] = ()

    def encode(self, sequence: int = 0) -> bytes:
        bitfields, count = bitfields_for(Type.PURGE_ORDERS, self.fields), len(self.risk_groups)
        names = _selected(PURGE_BITS, bitfields)
        values = (raw(name, self.fields[name]) for name in names)
        rest = struct.pack(f"<B{count}H{_codes(names)}", count, *self.risk_groups, *values)
        return frame(Type.PURGE_ORDERS, bytes([0, len(bitfields)]) + bitfields + rest, sequence)

    @classmethod
    def decode(cls, data: bytes) -> "PurgeOrders":
        (length,) = _unpack(struct.Struct("xB"), data, HEADER.size)
        head = struct.Struct(f"{HEADER.size + 2}x{length}sB")
        bitfields, count = _unpack(head, data, 0)
        names = _selected(PURGE_BITS, bitfields)
        rest = struct.Struct(f"<{count}H{_codes(names)}")
        if len(data) != head.size + rest.size:
            raise WireError(f"PURGE_ORDERS has {len(data)} bytes; its bitfields need {head.size + rest.size}")
        values = rest.unpack_from(data, head.size)
        return cls(dict(zip(names, map(cooked, values[count:]), strict=True)), values[:count])


_MASS_CANCEL = struct.Struct(f"<{_codes(MASS_CANCEL_FIELDS)}x")


class MassCancelAcknowledgment(NamedTuple):
    transaction_time: int  # in nanoseconds
    mass_cancel_id: str
    cancelled_order_count: int

    def encode(self) -> bytes:
        time, name, count = self
        return frame(Type.MASS_CANCEL_ACKNOWLEDGMENT, _MASS_CANCEL.pack(time, raw("MassCancelID", name), count))

    @classmethod
    def decode(cls, data: bytes) -> "MassCancelAcknowledgment":
        time, name, count = _unpack(_MASS_CANCEL, data, HEADER.size)
        return cls(time, _text(name), count)


def _unpack(part: struct.Struct, data: bytes, offset: int) -> tuple[Any, ...]:
    if len(data) < offset + part.size:
        raise WireError("the message is cut short")
    return part.unpack_from(data, offset)


def _encode_units(units: Mapping[int, int]) -> bytes:
    return bytes([len(units)]) + b"".join(_UNIT.pack(*pair) for pair in units.items())


def _decode_units(data: bytes) -> tuple[dict[int, int], bytes]:
    count = _unpack(struct.Struct("B"), data, 0)[0]
    units = dict(_unpack(_UNIT, data, 1 + index * _UNIT.size) for index in range(count))
    return units, data[1 + count * _UNIT.size :]


def describe(data: bytes) -> tuple[str, list[tuple[str, str, str]]]:
    """A message's name, and each field's FIX tag, name and value. Passwords are masked."""
    _, _, code, unit, sequence = HEADER.unpack_from(data)
    header = [("", "MatchingUnit", str(unit)), ("", "SequenceNumber", str(sequence))]
    fields: dict[str, object] = {}
    try:
        name = Type(code).name.title().replace("_", "")
        if code in ORDER_MESSAGES:
            fields |= _shown(layout_of(data).decode(data))
        elif code == Type.PURGE_ORDERS:
            purge = PurgeOrders.decode(data)
            fields |= _shown({"CustomGroupID": " ".join(map(str, purge.risk_groups)), **purge.fields})
        elif code == Type.MASS_CANCEL_ACKNOWLEDGMENT:
            answer = MassCancelAcknowledgment.decode(data)
            fields |= _shown(dict(zip(MASS_CANCEL_FIELDS, (*answer,), strict=True)))
            fields["CancelledOrderCount"] = answer.cancelled_order_count
        elif session := _SESSION_MESSAGES.get(code):
            fields |= session.decode(data)._asdict()
            fields.pop("groups", None)
            fields |= {"password": "***"} if "password" in fields else {}
    except ValueError as error:
        name, header, fields = "Malformed", [], {"fault": error, "bytes": data[:100].hex()}
    return name, header + [(FIELDS[key].tag if key in FIELDS else "", key, str(value)) for key, value in fields.items()]


def _shown(fields: Mapping[str, Value]) -> dict[str, str]:
    return {
        name: format_price(int(value)) if FIELDS[name].unit == "price" else FIELDS[name].to_fix(value)
        for name, value in fields.items()
        if value
    }


_SESSION_MESSAGES: dict[int, type[LoginRequest | LoginResponse | Logout]] = {
    Type.LOGIN_REQUEST: LoginRequest,
    Type.LOGIN_RESPONSE: LoginResponse,
    Type.LOGOUT: Logout,
}
