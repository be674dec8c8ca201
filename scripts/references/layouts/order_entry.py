"""The page of Binary Order Entry."""

import struct
from collections.abc import Iterable, Mapping

from bzxsim.wire import Wire, boe
from bzxsim.wire import boe_fields as f
from bzxsim.wire.boe import Type
from gateway.sessions.boe.login import STRICT_MASKS
from gateway.sessions.tags.codes import REASONS
from scripts.references.layouts import boe_meanings
from scripts.references.layouts.markdown import GENERATED, Field, codes, join, layout, table

_OPENING = f"""# Layouts: BOE

These are the messages of Binary Order Entry version 2, on the ports `boe` and `boe_purge`. [The BOE page](boe.md)
says how we behave. The two [wires](wires.md) differ only in the optional fields that are marked, and in the purge
port, which only 2026 has.
{GENERATED}

## Types

Offsets and lengths are in bytes. Nothing is aligned, numbers are little-endian, and a field with no value is all zero
bytes. The offset "next" means that a field starts where the one before it ends."""
_TYPES = {
    "integer": "It is unsigned.",
    "price": "It is signed, in ten-thousandths of a dollar.",
    "cents": "It is unsigned, in hundredths of a dollar.",
    "time": "It is unsigned, in nanoseconds since 1970 in UTC.",
    "text": "It is ASCII, filled on the right with zero bytes.",
}
_BITFIELDS = {
    "New Order bitfields": f.NEW_ORDER_BITS,
    "Cancel Order bitfields": f.CANCEL_BITS,
    "Modify Order bitfields": f.MODIFY_BITS,
    "Purge Orders bitfields": f.PURGE_BITS,
    "Return bitfields": f.RETURN_BITS,
}
_OPTIONAL = """## Optional fields

Each set bit adds its field to the message. The fields come in the order of these tables: by byte, counted from 1,
and then by the bit's value. No other bit may be set, but bytes of zeros may follow. Our messages have the return
bitfields that the login chose for their type. A lenient account may use the fields of either wire."""
_STRICT = """### Return bits of a strict account

A [strict account](glossary.md#strict-and-lenient) may ask only for these bits, given as bytes from the first. A
message that is not listed allows none."""


def _field(name: str, code: str = "", meaning: str = "") -> Field:
    unit = "" if code else f.FIELDS[name].unit
    code = code or f.FIELDS[name].code
    kind = unit or ("text" if code.endswith("s") else "integer")
    return Field(name, struct.calcsize(code), kind, meaning or boe_meanings.FIELDS.get(name, ""))


def _fields(part: Mapping[str, str]) -> list[Field]:
    return [_field(name, code) for name, code in part.items()]


def _link(title: str) -> str:
    return f"[{title}](#{title.lower().replace(' ', '-')})"


def _counted(count: str, name: str, each: int, kind: str) -> list[Field]:
    """A byte that counts, and that many items."""
    return [_field(count, "B"), Field(name, count if each == 1 else f"{count} x {each}", kind)]


def _bitfields(bits: f.Bits) -> list[Field]:
    (title,) = (title for title, each in _BITFIELDS.items() if each is bits)
    return _counted("NumberOfBitfields", "Bitfields", 1, _link(title))


_UNITS = _counted("NumberOfUnits", "Units", struct.calcsize("<" + "".join(f.UNIT_FIELDS.values())), _link("Unit"))
_GROUPS = [_field("NumberOfParamGroups", "B"), Field("ParamGroups", "the rest", _link("Parameter groups"))]
_SELECTED = Field("OptionalFields", "the rest", _link("Optional fields"))
_BODIES: dict[Type, list[Field]] = {
    Type.LOGIN_REQUEST: [*_fields(f.LOGIN_FIELDS), *_GROUPS],
    Type.LOGOUT_REQUEST: [],
    Type.CLIENT_HEARTBEAT: [],
    Type.LOGIN_RESPONSE: [*_fields(f.LOGIN_RESPONSE_FIELDS), *_UNITS, *_GROUPS],
    Type.LOGOUT: [*_fields(f.LOGOUT_FIELDS), *_UNITS],
    Type.SERVER_HEARTBEAT: [],
    Type.REPLAY_COMPLETE: [],
    Type.PURGE_ORDERS: [
        _field("Reserved"),
        *_bitfields(f.PURGE_BITS),
        *_counted("CustomGroupIDCnt", "CustomGroupIDs", struct.calcsize(f.FIELDS["CustomGroupID"].code), "integer"),
        _SELECTED,
    ],
    Type.MASS_CANCEL_ACKNOWLEDGMENT: [*map(_field, f.MASS_CANCEL_FIELDS), _field("Reserved")],
}


def _body(code: Type) -> list[Field]:
    if code in _BODIES:
        return _BODIES[code]
    names, bits = boe.ORDER_MESSAGES[code]
    special = {"Reason": boe_meanings.RESTATEMENT} if code is Type.ORDER_RESTATED else {}
    return [*(_field(name, meaning=special.get(name, "")) for name in names), *_bitfields(bits), _SELECTED]


def _title(code: int) -> str:
    return f"{Type(code).name.replace('_', ' ').title().replace(' Or ', ' or ')} (0x{code:02X})"


def _message(code: Type) -> str:
    body = _body(code)
    rest = f"\n\n{layout(body, boe.HEADER.size)}" if body else " It is the header alone."
    return f"### {_title(code)}\n\n{boe_meanings.MESSAGES[code]}{rest}"


def _group(title: str, code: int, purpose: str, rest: Iterable[Field]) -> str:
    opening = [_field(name, part, f"0x{code:02X}" * name.endswith("Type")) for name, part in f.GROUP_FIELDS.items()]
    return f"### {title} group (0x{code:02X})\n\n{purpose}\n\n{layout([*opening, *rest])}"


def _optional(title: str, bits: f.Bits) -> str:
    rows = []
    for index, name in enumerate(bits):
        if name is not None:
            field = _field(name)
            wires = [str(wire) for wire in Wire if name not in f.ABSENT[wire]]
            wire = "both" if len(wires) == len(Wire) and bits is not f.PURGE_BITS else wires[-1]
            tag = f.FIELDS[name].tag
            rows.append((index // 8 + 1, 1 << index % 8, field.length, name, field.type, tag, wire, field.meaning))
    return f"### {title}\n\n{table('byte|bit|length|field|type|FIX tag|wire|meaning', rows)}"


def _strict_masks() -> str:
    def in_hex(mask: int) -> str:
        return f"`{mask.to_bytes((mask.bit_length() + 7) // 8, 'little').hex(' ').upper()}`" if mask else ""

    messages = sorted({code for masks in STRICT_MASKS.values() for code in masks})
    rows = ((_title(code), *(in_hex(STRICT_MASKS[wire].get(code, 0)) for wire in Wire)) for code in messages)
    return table("|".join(["message", *map(str, Wire)]), rows)


def page() -> str:
    ordered = sorted(Type, key=list(boe_meanings.MESSAGES).index)
    orders = ordered.index(Type.NEW_ORDER)
    replay = [_field("NoUnspecifiedUnitReplay", "B"), *_UNITS]
    returned = [_field("MessageType", "B"), *_bitfields(f.RETURN_BITS)]
    return join(
        _OPENING,
        table("type|encoding", _TYPES.items()),
        "## Header\n\nEvery message starts with it.",
        layout(_fields(f.HEADER_FIELDS)),
        "## Session messages",
        *map(_message, ordered[:orders]),
        "### Unit",
        layout(_fields(f.UNIT_FIELDS)),
        "## Parameter groups\n\nA login's groups come in any order, and the response repeats them. Offsets are "
        "within the group.",
        _group("Unit Sequences", f.UNIT_SEQUENCES, "It says what to replay. With none, we replay everything.", replay),
        _group(
            "Return Bitfields", f.RETURN_BITFIELDS, "It chooses the optional fields of one type of message.", returned
        ),
        "## Order messages",
        *map(_message, ordered[orders:]),
        _OPTIONAL,
        *(_optional(*each) for each in _BITFIELDS.items()),
        _STRICT,
        _strict_masks(),
        f"## Reasons\n\n[The FIX page](fix.md#reasons) says when we give each of them.\n\n{codes(REASONS)}.",
    )
