"""The open orders of a captured session, as the messages that a spin sends.

`DepthBook` has the same rules. This one never decodes, because it must keep up with a replay at full speed.
"""

import copy
import struct
from collections.abc import Iterable, Iterator
from operator import countOf
from typing import Self

from bzxsim.wire import pitch
from feeds.slices import Sliced, parts
from feeds.stream import Stream

_U16, _U32, _U64 = struct.Struct("<H"), struct.Struct("<I"), struct.Struct("<Q")
_SHORT_ADD = struct.Struct("<6xQcH6sHB")
_ADD_SHORT, _ADD_LONG, _ADD_EXPANDED = pitch.ADD_SHORT.code, pitch.ADD_LONG.code, pitch.ADD_EXPANDED.code
_DELETE, _MODIFY_SHORT, _AT_PRICE = pitch.DELETE.code, pitch.MODIFY_SHORT.code, pitch.EXECUTED_AT_PRICE.code
_SHARES_AT, _PRICE_AT = 15, {_ADD_LONG: 25, _ADD_EXPANDED: 27}
_KEEPS_PRIORITY = 2
_UPDATE_KEY_BYTES = 9  # a symbol, and whether the auction is Cboe Market Close
_CUTS = {pitch.EXECUTED.code: _U32, _AT_PRICE: _U32, pitch.REDUCE_LONG.code: _U32, pitch.REDUCE_SHORT.code: _U16}
_MODIFIES = {_MODIFY_SHORT: struct.Struct("<14xHHB"), pitch.MODIFY_LONG.code: struct.Struct("<14xIQB")}
_SHORTEST = [pitch.shortest(code) for code in range(256)]


class CapturedBook:
    def __init__(self) -> None:
        self.place = 0
        self._entries: dict[bytes, bytes] = {}  # in time priority: Adds by order id, and Updates by a longer key
        self._statuses: dict[bytes, bytes] = {}
        self._time = self._reference = b""

    @property
    def orders(self) -> int:
        return len(self._entries) - countOf(map(len, self._entries), _UPDATE_KEY_BYTES)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._entries, twin._statuses = dict(self._entries), dict(self._statuses)
        return twin

    def advance(self, stream: Stream, place: int) -> Sliced[None]:
        """Follow the stream, past any holes. Somebody else may advance the book at each yield."""
        for first, messages in stream.chunks(self.place + 1, place):
            self._apply(messages[max(0, self.place + 1 - first) :])
            self.place = max(self.place, first + len(messages) - 1)
            yield
        self.place = max(self.place, place)

    def _apply(self, messages: Iterable[bytes]) -> None:
        entries = self._entries
        for message in messages:
            if len(message) < _SHORTEST[code := message[1]]:
                continue
            if code in (_ADD_SHORT, _ADD_LONG, _ADD_EXPANDED):
                entries[message[6:14]] = message
            elif code == _DELETE:
                entries.pop(message[6:14], None)
            elif code not in _CUTS and code not in _MODIFIES:
                self._note(code, message)
            elif (add := entries.get(order := message[6:14])) is not None:
                changed, keeps_priority = _cut(add, message) if code in _CUTS else _modified(add, message)
                if not (changed and keeps_priority):
                    del entries[order]
                if changed:
                    entries[order] = changed

    def _note(self, code: int, message: bytes) -> None:
        symbol = message[6:14]
        if code == pitch.TIME.code:
            self._time = message
        elif code == pitch.TIME_REFERENCE.code:
            self._reference = message
            self._time = pitch.TIME_WITH_EPOCH.pack(
                seconds := _U32.unpack_from(message, 6)[0], (_U32.unpack_from(message, 2)[0] + seconds) % 2**32
            )
        elif code == pitch.UNIT_CLEAR.code:
            self._entries.clear()
            self._statuses.clear()
        elif code == pitch.TRADING_STATUS.code:
            self._statuses[symbol] = message
            if message[14:15] == b"H":
                self._entries.pop(symbol + b"A", None)
        elif code in (pitch.AUCTION_UPDATE.code, pitch.AUCTION_SUMMARY.code):
            self._entries.pop(key := symbol + (b"M" if message[14:15] == b"M" else b"A"), None)
            if code == pitch.AUCTION_UPDATE.code and len(self._time) >= pitch.TIME_WITH_EPOCH.size:
                self._entries[key] = message  # only today's wire has Updates in a spin

    def messages(self) -> Iterator[list[bytes]]:
        """The spin's messages, a few at a time. All bear the second of the latest Time."""
        yield [message for message in (self._reference, self._time) if message]
        for part in parts([*self._statuses.values(), *self._entries.values()]):
            yield [message[:2] + bytes(4) + message[6:] for message in part]


def _shares_field(add: bytes) -> struct.Struct:
    return _U16 if add[1] == _ADD_SHORT else _U32


def _with(add: bytes, offset: int, field: struct.Struct, value: int) -> bytes:
    return add[:offset] + field.pack(value) + add[offset + field.size :]


def _lengthened(add: bytes) -> bytes:
    if add[1] != _ADD_SHORT:
        return add
    order, side, shares, symbol, cents, flags = _SHORT_ADD.unpack_from(add)
    return pitch.ADD_LONG.pack(0, order, side, shares, symbol, cents * 100, flags)


def _resized(add: bytes, shares: int) -> bytes:
    """The Add with these shares, or nothing if there are none."""
    add = _lengthened(add) if shares > 0xFFFF else add
    return _with(add, _SHARES_AT, _shares_field(add), shares) if shares > 0 else b""


def _cut(add: bytes, message: bytes) -> tuple[bytes, bool]:
    """The Add after an execution or a reduction, and whether it keeps its priority."""
    left = _shares_field(add).unpack_from(add, _SHARES_AT)[0] - _CUTS[message[1]].unpack_from(message, 14)[0]
    remaining = _U32.unpack_from(message, 18)[0] if message[1] == _AT_PRICE else left
    return _resized(add, remaining), remaining == left


def _modified(add: bytes, message: bytes) -> tuple[bytes, bool]:
    shares, price, flags = _MODIFIES[message[1]].unpack_from(message)
    if message[1] == _MODIFY_SHORT and add[1] == _ADD_SHORT:
        add = _with(add, 23, _U16, price)
    else:
        add = _lengthened(add)
        add = _with(add, _PRICE_AT[add[1]], _U64, price * 100 if message[1] == _MODIFY_SHORT else price)
    return _resized(add, shares), bool(flags & _KEEPS_PRIORITY)
