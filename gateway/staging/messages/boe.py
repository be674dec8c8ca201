"""Staged messages over BOE. A field goes by its name or by its FIX tag."""

import struct
from typing import cast

from bzxsim.wire import boe
from bzxsim.wire.boe import Type
from bzxsim.wire.boe_fields import FIELDS, Value
from bzxsim.wire.fix_names import tag_number
from bzxsim.wire.ids import parse_id
from engine import events as e
from gateway.errors import UserError
from gateway.sessions.boe.session import RESPONSES, BoeSession
from gateway.sessions.fix.editing import Edits
from gateway.settings.wording import nearest, shown

_UNSEQUENCED = {Type.ORDER_REJECTED, Type.USER_MODIFY_REJECTED, Type.CANCEL_REJECTED, Type.PURGE_REJECTED}
_SESSION_FIELDS = {Type.SERVER_HEARTBEAT: [], Type.REPLAY_COMPLETE: [], Type.LOGOUT: ["Reason", "Text"]}
_TYPES = {Type(code).name.title().replace("_", ""): code for code in (*sorted(RESPONSES), *_SESSION_FIELDS)}
_NAMES = {code: name for name, code in _TYPES.items()}
_STANDARD_NAMES = {"TransactionTime": "TransactTime"}
_IDS = ("OrderID", "SecondaryOrderID", "ExecID", "ExecRefID")
_STAGED_EXECUTIONS = parse_id("S00000000")  # no trade's ExecID starts with this letter


class BoeComposer:
    def __init__(self, session: BoeSession) -> None:
        self._session = session

    def compose(self, message_type: str | None, edits: Edits, order: e.Report | None) -> bytes:
        session, code = self._session, Type.ORDER_EXECUTION if message_type is None else _code(message_type)
        if code in _SESSION_FIELDS:
            given = _values(code, edits, _SESSION_FIELDS[Type(code)])
            logout = session.logout(str(given.get("Reason") or "A"), str(given.get("Text") or ""))
            return logout if code == Type.LOGOUT else boe.frame(code)
        fields: dict[str, Value] = {"TransactionTime": session.nanoseconds(session.shared.market.now)}
        if order is not None:
            fields |= session.fields_of(order) | {"ClOrdID": order.terms.client_order_id, "OrderID": order.order_id}
            fields["ExecID"] = _STAGED_EXECUTIONS + session.shared.next_report()
        given = _values(code, edits, [*_field_names(code), "MatchingUnit"])
        symbol = given.get("Symbol") or ("" if order is None else order.terms.symbol)
        unit = given.pop("MatchingUnit", None)
        if unit is None:
            unit = 0 if code in _UNSEQUENCED else session.unit_of(str(symbol))
        if int(unit) > session.units():
            raise UserError(f"MatchingUnit must be from 1 to {session.units()}, or 0 for no sequence number")
        return session.renumbered(_encoded(session.layouts[code], int(unit), 0, fields, given))

    def overrule(self, message: bytes, edits: Edits) -> bytes:
        _, _, code, unit, sequence = boe.HEADER.unpack_from(message)
        layout = boe.layout_of(message)
        return _encoded(layout, unit, sequence, layout.decode(message), _values(code, edits, _field_names(code)))

    def is_fill(self, message: bytes) -> bool:
        return message[4:5] == bytes([Type.ORDER_EXECUTION])

    def latest(self, messages: list[bytes]) -> bytes:
        return max(messages, key=lambda message: cast(int, boe.layout_of(message).decode(message)["TransactionTime"]))

    def repeated(self, message: bytes) -> bytes:
        return self._session.renumbered(message)

    def shown_raw(self, data: bytes) -> str:
        return data.hex(" ")


def _code(message_type: str) -> int:
    word = "".join(filter(str.isalnum, message_type)).lower()
    if (code := next((code for name, code in _TYPES.items() if name.lower() == word), None)) is None:
        raise UserError(f"we send no BOE message named {shown(message_type)}; {nearest(message_type, list(_TYPES))}")
    return code


def _field_names(code: int) -> list[str]:
    fixed, bits = boe.ORDER_MESSAGES[code]
    return list(dict.fromkeys(name for name in (*fixed, *bits) if name not in (None, "Reserved") and name))


def _values(code: int, edits: Edits, names: list[str]) -> dict[str, Value | None]:
    known = {}
    for name in reversed(names):  # Text and EchoText share a tag, and the fixed field has it
        known[name.lower()] = known[FIELDS[name].tag or str(tag_number(_STANDARD_NAMES.get(name, name)))] = name
    values: dict[str, Value | None] = {}
    for written, text in edits:
        if (field := known.get(written.lower())) is None:
            advice = nearest(written[:50], names) if names else "it has none"
            raise UserError(f"{_NAMES[code]} has no field {shown(written)}; {advice}")
        values[field] = None if text is None else _value(field, text)
    return values


def _value(name: str, text: str) -> Value:
    field = FIELDS[name]
    size = struct.calcsize(f"<{field.code}")
    if isinstance(field.empty, bytes):
        if len(text) > size or max(text, default="") > "\xff" or "\x01" in text:
            raise UserError(f"{name} holds up to {size} Latin-1 characters other than SOH, not {shown(text)}")
        return text
    try:
        if field.unit:
            value = field.from_fix(text)
        else:  # an id may be written as FIX and the API write it
            value = parse_id(text) if name in _IDS and (text[:1] == "0" or not text.isdigit()) else int(text)
        struct.pack(f"<{field.code}", value)
    except (ValueError, struct.error):
        wanted = {"": "a whole number", "time": "a UTC time such as 20160615-13:30:00.000"}.get(field.unit, "a price")
        raise UserError(f"{name} must be {wanted} that fits its {size} bytes, not {shown(text)}") from None
    return value


def _encoded(
    layout: boe.Layout, unit: int, sequence: int, fields: dict[str, Value], given: dict[str, Value | None]
) -> bytes:
    """Encode a message. An optional field that is given gets its bit, and one that is removed loses it."""
    optional = [name for name in layout.optional if given.get(name, "") is not None]
    optional += [name for name, value in given.items() if value is not None and name not in layout.names]
    if optional != layout.optional:
        layout = boe.layout(layout.code, boe.bitfields_for(layout.code, optional))
    return layout.encode(unit, sequence, {name: value for name, value in (fields | given).items() if value is not None})
