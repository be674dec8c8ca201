"""BOE messages in the FIX tags that mean the same, so that one review serves both."""

from bzxsim.wire import boe
from bzxsim.wire.boe import Type
from bzxsim.wire.boe_fields import FIELDS
from gateway.review.delivery import UNIT_SPAN

_MEANINGS: dict[int, dict[str, str]] = {
    Type.LOGIN_REQUEST: {"35": "A"},
    Type.LOGIN_RESPONSE: {"35": "A"},
    Type.LOGOUT_REQUEST: {"35": "5"},
    Type.LOGOUT: {"35": "5"},
    Type.NEW_ORDER: {"35": "D"},
    Type.CANCEL_ORDER: {"35": "F"},
    Type.MODIFY_ORDER: {"35": "G"},
    Type.ORDER_ACKNOWLEDGMENT: {"35": "8", "39": "0"},
    Type.ORDER_REJECTED: {"35": "8"},  # it may be about a second order of the same name
    Type.ORDER_MODIFIED: {"35": "8", "39": "5"},
    Type.ORDER_RESTATED: {"35": "8"},
    Type.ORDER_CANCELLED: {"35": "8", "39": "4"},
    Type.ORDER_EXECUTION: {"35": "8", "39": "1"},
    Type.TRADE_CANCEL_OR_CORRECT: {"35": "UCC"},
    Type.USER_MODIFY_REJECTED: {"35": "9"},
    Type.CANCEL_REJECTED: {"35": "9"},
}
_CANCEL_REJECT_REASONS = {"J": "0", "O": "1"}


def boe_tags(data: bytes) -> dict[str, str]:
    """Raises `WireError`. Only the exchange's messages get a number, since a client's numbers may have gaps."""
    _, _, code, unit, sequence = boe.HEADER.unpack_from(data)
    tags = {"35": "BOE"}
    if code in boe.ORDER_MESSAGES:
        fields = boe.layout_of(data).decode(data)
        tags |= {FIELDS[name].tag: str(value) for name, value in fields.items() if value}
        if code == Type.CANCEL_REJECTED:  # a cancel has no ClOrdID of its own
            tags["41"] = tags.pop("11", "")
        if reason := _CANCEL_REJECT_REASONS.get(str(fields.get("Reason"))):
            tags["102"] = reason
    tags |= _MEANINGS.get(code, {})
    if code == Type.ORDER_EXECUTION and not fields["LeavesQty"]:
        tags["39"] = "2"
    if unit and sequence:
        tags["34"] = str(unit * UNIT_SPAN + sequence)
    return tags
