"""`bzxsim decode`: printing recorded messages with the names of their fields."""

import datetime
import sys
from collections.abc import Iterator
from pathlib import Path

import msgspec

from bzxsim import api
from bzxsim.transcript import message_line, printable
from bzxsim.wire import WireError, boe, fix_names, last_sale, pitch, top
from bzxsim.wire.boe_fields import FIELDS
from bzxsim.wire.messages import Message, Time, TimeReference
from gateway.errors import UserError
from gateway.sessions.session import Description
from gateway.testbench.captures import recorded_messages
from gateway.testbench.json_output import json_line
from gateway.testbench.readers.records import ASCII_UNIT, Recorded, Tally

DescribedField = tuple[str, str, str]


def print_messages(path: Path, as_json: bool, names: fix_names.Names | None = None) -> int:
    """Print a file's messages, by these `names` or our own, and return 1 if anything could not be read."""
    count = errors = 0
    tally = Tally()
    timed: set[tuple[str, int]] = set()
    dates: dict[tuple[str, int], datetime.date] = {}
    for recorded in recorded_messages(path):
        where, content, framing = recorded.where, recorded.content, recorded.framing
        if isinstance(content, str):
            errors += recorded.protocol == "error"
            _remark(f"{where}: {content}" if where else content)
            continue
        if recorded.protocol == "heartbeat":
            tally.add("left out, PITCH heartbeats", where)
            continue
        if framing and isinstance(content, Message) and framing.unit != ASCII_UNIT:
            if isinstance(content, Time | TimeReference):
                timed.add(framing[:2])
            elif content.time_ns and framing[:2] not in timed:
                tally.add("shown, messages before any Time message, whose time is only the fraction", where)
        name, fields = _describe(recorded, names)
        if framing and isinstance(content, TimeReference):
            dates[framing[:2]] = content.trade_date
        elif framing and framing[:2] in dates:
            fields.insert(0, ("", "date", str(dates[framing[:2]])))
        count += 1
        if name in ("Garbled", "Malformed"):
            errors += 1
            _remark(f"{where}: {fields[0][2]}")
        if as_json:
            print(json_line({"protocol": recorded.protocol, "type": name, **_json_fields(fields)}))
        else:
            print(message_line(name, (api.Field(*field) for field in fields), envelope=True, names=names))
    for line in tally.lines():
        _remark(line)
    if not count and not errors:
        raise UserError(f"{path} holds no FIX, BOE or PITCH message")
    return int(errors > 0)


def _remark(text: str) -> None:
    sys.stdout.flush()  # so that the two outputs keep their order in one pipe
    print(printable(text), file=sys.stderr)


def _json_fields(fields: list[DescribedField]) -> dict[str, object]:
    """Fields for JSON. A repeated tag has a list, and the order is given too, as it tells a group's entries apart."""
    # Of two tags with one name, such as 47 and 528, the lower has it plain, and the other with its number.
    lowest: dict[str, int] = {}
    for number, label in sorted((int(tag), label) for tag, label, _ in fields if tag):
        lowest.setdefault(label, number)
    pairs = [
        (f"{label}({tag})" if tag and label and int(tag) != lowest[label] else label or tag, value)
        for tag, label, value in fields
    ]
    values: dict[str, list[str]] = {}
    for key, value in pairs:
        values.setdefault(key, []).append(value)
    named = {key: each if each[1:] else each[0] for key, each in values.items()}
    if len(named) == len(fields):
        return {"fields": named}
    return {"fields": named, "in_order": pairs}


def _describe(recorded: Recorded, names: fix_names.Names | None) -> Description:
    content = recorded.content
    if isinstance(content, Message):
        return type(content).__name__, [("", *pair) for pair in _pitch_fields(content, recorded)]
    assert isinstance(content, bytes)
    if recorded.protocol == "boe":
        name, fields = boe.describe(content)
        return name, fields if name == "Malformed" else [*fields, *_more_of_boe(content, fields)]
    name, fields = fix_names.describe(content, names)
    if recorded.encoding != "latin-1":
        fields = [(tag, label, value.encode("latin-1").decode(errors="replace")) for tag, label, value in fields]
    return name, fields


def _pitch_fields(message: Message, recorded: Recorded) -> Iterator[tuple[str, str]]:
    values, framing = msgspec.structs.asdict(message), recorded.framing
    time_ns = values.pop("time_ns")
    if time_ns:
        yield "time", _clock(time_ns)
    for name, value in values.items():
        if name == "last_time_ns":
            yield from [("last_time", _clock(value))] if value else []
        elif value is not None and (name, value) != ("sequence", 0):
            yield name, "***" if name == "password" else str(value)
    if time_ns % 1000:
        yield "time_ns", str(time_ns)
    if framing is not None:
        if framing.unit > 0 and "unit" not in values:
            yield "unit", str(framing.unit)
        table = top.TABLE if recorded.protocol == "top" else last_sale.table_of(framing.data)
        if extra := (table if framing.unit == ASCII_UNIT else pitch).surplus(framing.data):
            yield "extra_bytes", extra.hex()


def _clock(time_ns: int) -> str:
    return "-" * (time_ns < 0) + str(datetime.timedelta(microseconds=abs(time_ns) // 1000))


def _more_of_boe(data: bytes, shown: list[DescribedField]) -> Iterator[DescribedField]:
    """What a session's log leaves out for brevity: fields that are zero or empty, and a login's groups."""
    code, names = data[4], {name for _, name, _ in shown}
    if code in boe.ORDER_MESSAGES or code == boe.Type.PURGE_ORDERS:
        values = boe.layout_of(data).decode(data) if code in boe.ORDER_MESSAGES else boe.PurgeOrders.decode(data).fields
        yield from ((FIELDS[name].tag, name, str(value)) for name, value in values.items() if name not in names)
    elif code in (boe.Type.LOGIN_REQUEST, boe.Type.LOGIN_RESPONSE):
        raw = (boe.LoginRequest if code == boe.Type.LOGIN_REQUEST else boe.LoginResponse).decode(data).groups
        try:
            groups = boe.Groups.decode(raw)
        except WireError:
            yield "", "groups", raw.hex()
            return
        if groups.units or groups.no_unspecified_unit_replay:
            yield "", "group_no_unspecified_unit_replay", str(groups.no_unspecified_unit_replay)
            yield "", "group_units", str(groups.units)
        yield from (("", f"return_bitfields_{kind:02X}", bits.hex()) for kind, bits in groups.bitfields.items())
    elif code not in (boe.Type.LOGOUT, boe.Type.MASS_CANCEL_ACKNOWLEDGMENT) and (extra := data[boe.HEADER.size :]):
        yield "", "extra_bytes", extra.hex()
