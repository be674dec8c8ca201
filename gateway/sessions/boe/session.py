"""A BOE session's outgoing half: a sequence for each matching unit, and exactly the fields that were asked for."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from bzxsim.wire import Wire, boe
from bzxsim.wire.boe import START, Type
from bzxsim.wire.boe_fields import FIELDS, RETURN_BITS, Value
from engine import events as e
from engine.values.reasons import Refusal
from engine.values.terms import Handling
from feeds.encoders.nanoseconds import NANOSECONDS_ON
from feeds.stream import Stream
from gateway.sessions.record import SessionRecord
from gateway.sessions.reply import Reply
from gateway.sessions.session import Description, Run, Session, SessionContext
from gateway.sessions.tags.codes import CONTRA_BROKERS, LIQUIDITY_CODES, REASON_CODES, SIDE_CODES, WAITING
from gateway.sessions.tags.echo import echoed
from gateway.sessions.tags.fees import ListingOf, fee_code
from gateway.sessions.tags.table import CMC_SESSIONS, DEFAULTS

RESPONSES = frozenset(code for code, (_, bits) in boe.ORDER_MESSAGES.items() if bits is RETURN_BITS)

_ACKNOWLEDGMENT, _EXECUTION = int(Type.ORDER_ACKNOWLEDGMENT), int(Type.ORDER_EXECUTION)
_FEWEST_UNITS = {Wire.Y2016: 1, Wire.Y2026: 35}
# Capacity and CmcSessions come back only if they were sent.
_RETURNED_DEFAULTS = {tag: value for tag, value in DEFAULTS.items() if tag not in ("47", CMC_SESSIONS)}
_NAMES_BY_TAG = {field.tag: name for name, field in FIELDS.items()}
_RESTATEMENT_REASONS = {
    e.Restatement.RELOADED: b"L",
    e.Restatement.REDUCED: b"W",
    e.Restatement.REPRICED: b"P",
    e.Restatement.BANDED: b"P",
    e.Restatement.ELECTED: b"P",
    e.Restatement.MATCHED: b"C",
}
_FILLS = {
    how: (code[:1].encode(), code[1:].encode(), CONTRA_BROKERS[how].encode()) for how, code in LIQUIDITY_CODES.items()
}


def _base_liquidity(event: e.Report) -> bytes:
    if isinstance(event, e.Executed):
        return _FILLS[event.liquidity][0]
    if type(event) is e.Accepted and event.waiting:
        return WAITING.encode()
    return b"" if getattr(event, "ranked", None) is None else b"A"


Readers = dict[str, Callable[[Any], bytes | int]]

# The optional fields that do not follow from an order's instructions.
_FROM_EVENT: Readers = {
    "Side": lambda event: SIDE_CODES[event.terms.side].encode(),
    "Price": lambda event: event.terms.limit or 0,
    "Symbol": lambda event: dict(event.terms.handling.echo).get("55", event.terms.symbol).encode(),
    "OrderQty": lambda event: event.terms.shares,
    "OrigClOrdID": lambda event: getattr(event, "previous_id", event.terms.client_order_id).encode(),
    "LeavesQty": lambda event: event.leaves,
    "LastShares": lambda event: event.shares if type(event) is e.Executed else getattr(event, "cancelled", 0),
    "CmcMatchQty": lambda event: getattr(event, "matched", 0),
    "LastPx": lambda event: event.price if type(event) is e.Executed else 0,
    "WorkingPrice": lambda event: getattr(event, "ranked", 0) or 0,
    "DisplayPrice": lambda event: getattr(event, "displayed", 0) or getattr(event, "ranked", 0) or 0,
    "BaseLiquidityIndicator": _base_liquidity,
    "SubLiquidityIndicator": lambda event: _FILLS[event.liquidity][1] if type(event) is e.Executed else b"",
    "SecondaryOrderID": lambda event: getattr(event, "secondary_order_id", 0) or getattr(event, "contra_order_id", 0),
}


def _from_fills(listing_of: ListingOf) -> Readers:
    """What only the 2026 wire says of a fill, and says again when it is broken or corrected."""

    def of_its_fill(read: Callable[[e.Executed], bytes]) -> Callable[[e.Report], bytes]:
        def reader(event: e.Report) -> bytes:
            fill = event.execution if type(event) is e.TradeAmended else event
            return read(fill) if type(fill) is e.Executed else b""

        return reader

    return {
        "FeeCode": of_its_fill(lambda fill: fee_code(fill, listing_of(fill.terms.symbol)).encode()),
        "SubLiquidityIndicator": of_its_fill(lambda fill: _FILLS[fill.liquidity][1]),
    }


@lru_cache(maxsize=4096)
def _instruction_fields(handling: Handling) -> dict[str, bytes | int]:
    """An order's instructions as return fields. Those that the client did not send have their effective defaults."""
    tags = _RETURNED_DEFAULTS | echoed(handling)
    return {
        name: boe.raw(name, field.from_fix(tags[field.tag]) if field.tag in tags else None)
        for name, field in FIELDS.items()
    }


def listed_units(shared: SessionContext) -> int:
    """How many units a login may name. Those beyond the feeds' own never send anything."""
    return max(len(shared.unit_starts) + 1, _FEWEST_UNITS[shared.wire])


class BoeSession(Session):
    def __init__(self, record: SessionRecord, shared: SessionContext) -> None:
        super().__init__(record, shared)
        self.nanoseconds = NANOSECONDS_ON[shared.wire]
        self._readers = _FROM_EVENT | (_from_fills(shared.listing_of) if shared.wire is Wire.Y2026 else {})
        self.choose_return_fields(record.return_bitfields)

    def choose_return_fields(self, bitfields: Mapping[int, bytes]) -> None:
        """Take a login's choice of the optional fields of every response."""
        self.record.return_bitfields = {code: bits for code, bits in bitfields.items() if code in RESPONSES}
        self.layouts = {code: boe.layout(code, bitfields.get(code, b"")) for code in RESPONSES}

    def units(self) -> int:
        return len(self.shared.unit_starts) + 1

    def unit_of(self, symbol: str) -> int:
        return bisect_right(self.shared.unit_starts, symbol) + 1

    def latest(self) -> dict[int, int]:
        idle = dict.fromkeys(range(1, listed_units(self.shared) + 1), 0)
        return idle | {unit: stream.last for unit, stream in enumerate(self.streams, 1)}

    def report(self, run: Run, source: Session | None, reply: Reply) -> None:
        unit_starts, layouts, nanoseconds = self.shared.unit_starts, self.layouts, self.nanoseconds
        unit = sequence = time = time_ns = 0
        messages: list[bytes] = []
        for event in run.values():
            terms = event.terms
            its_unit = 0 if type(event) is e.Rejected else bisect_right(unit_starts, terms.symbol) + 1
            if its_unit != unit:
                self._emit_on(unit, messages)
                unit, sequence, messages = its_unit, self.streams[its_unit - 1].last, []
            sequence = unit and sequence + 1
            code, fixed = _fixed_fields(event, nanoseconds)
            layout = layouts[code]
            optional = self._optional(event, layout.optional, reply) if layout.optional else ()
            if event.time != time:
                time, time_ns = event.time, nanoseconds(event.time)
            name = terms.client_order_id.encode()
            messages.append(
                layout.struct.pack(
                    START, layout.length, code, unit, sequence, time_ns, name, *fixed, 0, layout.selector, *optional
                )
            )
        self._emit_on(unit, messages)

    def _optional(self, event: e.Report, names: list[str], reply: Reply) -> list[bytes | int]:
        known, readers = _instruction_fields(event.terms.handling), self._readers
        if reply.stated and type(event) is e.Replaced:
            known = known | {_NAMES_BY_TAG[tag]: value.encode("latin-1") for tag, value in reply.stated}
        return [readers[name](event) if name in readers else known[name] for name in names]

    def _emit_on(self, unit: int, messages: list[bytes]) -> None:
        """Send a message on a matching unit. Unit 0 is unsequenced."""
        if unit:
            self.emit_all(self.streams[unit - 1], messages)
        else:
            for message in messages:
                self.emit(None, message)

    def reject(self, code: Type, now: int, name: str, refusal: Refusal, echo: Mapping[str, Value]) -> None:
        """Send one of the three rejects, which are unsequenced and never replayed."""
        fields = {**echo, "TransactionTime": self.nanoseconds(now), "ClOrdID": name}
        fields |= {"Reason": REASON_CODES[refusal.reason], "Text": refusal.text}
        self.emit(None, self.layouts[code].encode(0, 0, fields))

    def cancel_rejected(self, event: e.CancelRejected, reply: Reply) -> None:
        echo = {"OrigClOrdID": event.original_id} if event.order is None else self.fields_of(event.order)
        code = Type.USER_MODIFY_REJECTED if event.replacing else Type.CANCEL_REJECTED
        name = event.request_id if event.replacing else event.original_id
        self.reject(code, event.time, name, Refusal(event.text, event.reason), echo)

    def fields_of(self, order: e.Report) -> dict[str, Value]:
        """Every optional field of a response, as an order stands."""
        fields = {name: boe.cooked(value) for name, value in _instruction_fields(order.terms.handling).items()}
        return fields | {name: boe.cooked(read(order)) for name, read in _FROM_EVENT.items()}

    def logout(self, reason: str, text: str, last_received: int | None = None) -> bytes:
        last_received = self.record.next_incoming - 1 if last_received is None else last_received
        used = {unit: last for unit, last in self.latest().items() if last}
        return boe.Logout(reason, text, last_received, used).encode()

    def is_report(self, message: bytes) -> bool:
        return self.stream_of(message) is not None

    def stream_of(self, message: bytes) -> Stream | None:
        unit: int = boe.HEADER.unpack_from(message)[3]
        return self.streams[unit - 1] if unit else None

    def renumbered(self, message: bytes) -> bytes:
        if (stream := self.stream_of(message)) is None:
            return message
        return boe.HEADER.pack(*boe.HEADER.unpack_from(message)[:-1], stream.last + 1) + message[boe.HEADER.size :]

    def replay(self, spans: Mapping[int, tuple[int, int]]) -> Iterator[bytes]:
        for stream, (first, last) in [(self.streams[unit - 1], span) for unit, span in spans.items()]:
            for _, messages in stream.chunks(first, last):
                yield b"".join(messages)

    def duplicate(self, message: bytes) -> bytes:
        return message

    def garble(self, message: bytes) -> bytes:
        return b"\xba\x00" + message[2:]

    def describe(self, message: bytes) -> Description:
        return boe.describe(message)


def _fixed_fields(event: e.Report, nanoseconds: Callable[[int], int]) -> tuple[int, tuple[bytes | int, ...]]:
    """The message type, and what stands between its ClOrdID and its reserved byte."""
    if type(event) is e.Accepted:
        return _ACKNOWLEDGMENT, (event.order_id,)
    if type(event) is e.Executed:
        return _EXECUTION, (event.execution_id, event.shares, event.price, event.leaves, *_FILLS[event.liquidity])
    match event:
        case e.Cancelled():
            return Type.ORDER_CANCELLED, (REASON_CODES[event.reason].encode(),)
        case e.Rejected():
            return Type.ORDER_REJECTED, (REASON_CODES[event.reason].encode(), event.text.encode())
        case e.Replaced():
            return Type.ORDER_MODIFIED, (event.order_id,)
        case e.Restated():
            return Type.ORDER_RESTATED, (event.order_id, _RESTATEMENT_REASONS[event.why])
        case e.TradeAmended(execution=fill):
            known = _instruction_fields(fill.terms.handling)
            order = event.order_id, fill.execution_id, _FROM_EVENT["Side"](fill), _FILLS[fill.liquidity][0]
            trade = fill.shares, fill.price, event.price or 0, nanoseconds(fill.time)
            return Type.TRADE_CANCEL_OR_CORRECT, (*order, known["ClearingFirm"], known["ClearingAccount"], *trade)
    raise TypeError(f"{type(event).__name__} is not a report")
