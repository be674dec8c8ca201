"""What a batch of format 1 sent: the depth feed, the history streams, and each session's answers."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from typing import NamedTuple

from bzxsim.prices import parse_price
from bzxsim.wire import boe, pitch
from bzxsim.wire import messages as m
from engine.values.schedule import SECOND, TradingDay
from gateway.journal.records import Output, decode_messages


class ReportKind(Enum):
    ACCEPTED = auto()
    REPLACED = auto()
    REDUCED = auto()
    REPRICED = auto()


class SentReport(NamedTuple):
    """What only a session's stream tells. The price is None where the port or the client's bitfields leave it out."""

    kind: ReportKind
    client_order_id: str
    order_id: int
    ranked: int | None


# A replace that finishes its order is told as a cancel in FIX. No value can hold the separator.
_FIX_REPORT = re.compile(
    rb"\x0137=(\w{12})\x0111=([^\x01]*)\x0117=N\d+\x01(?:20=0\x01)?150=([045D])\x01(.*?)\x01151=", re.DOTALL
)
_FIX_KINDS = {b"0": ReportKind.ACCEPTED, b"5": ReportKind.REPLACED}
_FIX_MARKS = {
    b"\x01378=5": ReportKind.REDUCED,
    b"\x01378=3": ReportKind.REPRICED,
    b"\x0158=U: no shares are left": ReportKind.REPLACED,
}
_BOE_KINDS = {0x25: ReportKind.ACCEPTED, 0x27: ReportKind.REPLACED, 0x28: None}
_BOE_REASONS = {b"W": ReportKind.REDUCED, b"P": ReportKind.REPRICED}
_SESSION_PROTOCOLS = ("fix:", "fix_plain:", "boe:")


def has_session(owner: str) -> bool:
    return owner.startswith(_SESSION_PROTOCOLS)


def messages(outputs: list[Output], prefix: str) -> list[bytes]:
    return [x for output in outputs if output.stream.startswith(prefix) for x in decode_messages(output.messages)]


def answers(outputs: list[Output]) -> dict[str, list[SentReport]]:
    """The reports that each owner was sent. They are in order within each matching unit."""
    found: dict[str, list[SentReport]] = {}
    for output in outputs:
        if has_session(output.stream):
            binary = output.stream.startswith("boe:")
            read = _boe_answers(decode_messages(output.messages)) if binary else _fix_answers(bytes(output.messages))
            found.setdefault(output.stream.rpartition("#")[0], []).extend(read)
    return found


def _fix_answers(data: bytes) -> Iterator[SentReport]:
    for order_id, name, kind, fields in _FIX_REPORT.findall(data):
        kind = _FIX_KINDS.get(kind) or next((kind for mark, kind in _FIX_MARKS.items() if mark in fields), None)
        if kind is not None:
            price = fields.partition(b"\x019690=")[2].partition(b"\x01")[0]
            yield SentReport(
                kind, name.decode("latin-1"), int(order_id, 36), parse_price(price.decode()) if price else None
            )


def _boe_answers(sent: list[bytes]) -> Iterator[SentReport]:
    for message in sent:
        if message[4] in _BOE_KINDS:
            layout = boe.layout_of(message)
            values = layout.struct.unpack(message)
            name, order_id, reason = values[6:9]
            if kind := _BOE_KINDS[message[4]] or _BOE_REASONS.get(reason):
                ranked = values[layout.names.index("WorkingPrice")] if "WorkingPrice" in layout.optional else None
                yield SentReport(kind, name.rstrip(b"\0").decode("latin-1"), order_id, ranked or None)


def depth(outputs: list[Output], days: Mapping[str, TradingDay], now: int) -> list[deque[tuple[int, m.Message]]]:
    """Each unit's messages with their times. `days` are by YYYYMMDD, and `now` is the time before the batch."""
    units: defaultdict[str, deque[tuple[int, m.Message]]] = defaultdict(deque)
    for output in outputs:
        unit, _, label = output.stream.partition("/")
        if not unit.startswith("depth_udp") or label[:8] not in days:
            continue
        # Until a Time message comes, the second is the one in which the last batch ended.
        decoder, base = pitch.Decoder(), now - now % SECOND
        for message in map(decoder.decode, decode_messages(output.messages)):
            if isinstance(message, m.Time):
                base = days[label[:8]].midnight
            elif not isinstance(message, m.UnitClear | m.EndOfSession):
                units[unit].append((base + message.time_ns // 1000, message))
    return list(units.values())
