"""The client's part in a matrix: what to ask for, whether that came, and what a built-in client sends."""

import secrets
from decimal import Decimal, InvalidOperation

from bzxsim.wire import fix
from bzxsim.wire.fix_names import tag_label
from gateway.testbench.matrices.catalogue import MESSAGE_TYPES, FixFields, MatrixRow
from gateway.testbench.matrices.reports import Bindings

_DEFAULTS = {59: "0", 97: "N"}


def prompt(row: MatrixRow, bindings: Bindings) -> str:
    own, original = row.roles
    if row.verb == "order":
        extras = "".join(f", with {tag_label(tag)}={value}" for tag, value in row.tags.items())
        again = f", using the ClOrdID {bindings.ids[own]} again" if own in bindings.ids else ""
        return f"send a limit order for {row.words[1]} shares, at a price that will not trade{extras}{again}"
    subject = bindings.ids.get(original or own, "an order that does not exist")
    if row.verb == "replace":
        return f"replace {subject}, with an OrderQty of {row.words[1]}"
    return f"cancel {subject}" if row.verb == "cancel" else f"ask for the status of {subject}"


def _fixed(row: MatrixRow) -> FixFields:
    """The fields that are not the client's to choose."""
    size = {38: row.words[1], 40: "2"} if row.verb in ("order", "replace") else {}
    return size | ({59: "0", 97: "N"} if row.verb == "order" else {}) | row.tags


def _same(tag: int, wanted: str, got: str) -> bool:
    try:
        return Decimal(got) == Decimal(wanted) if tag == 38 else got == wanted
    except InvalidOperation:
        return False


def take(row: MatrixRow, bindings: Bindings, message: FixFields) -> list[str]:
    """What is wrong with the client's message for this row. Its ClOrdIDs take their roles."""
    if message[35] != MESSAGE_TYPES[row.verb]:
        return [f"{tag_label(35)} should be {MESSAGE_TYPES[row.verb]}, not {message[35]}"]
    wanted, faults = _fixed(row), []
    for tag, role in zip((11, 41), row.roles, strict=True):
        if role in bindings.ids:
            wanted[tag] = bindings.ids[role]
        elif role and (tag not in message or message[tag] in bindings.ids.values()):
            faults.append(f"{tag_label(tag)} should be one that has not been used")
        elif role:
            bindings.ids[role] = message[tag]
    for tag, value in wanted.items():
        if not _same(tag, value, got := message.get(tag, _DEFAULTS.get(tag, "missing"))):
            faults.append(f"{tag_label(tag)} should be {value}, not {got}")
    if row.verb == "order":
        faults += [] if 44 in message else [f"{tag_label(44)} is missing"]
        bindings.order = bindings.order or message
    return faults


def compose(row: MatrixRow, bindings: Bindings) -> FixFields:
    ids = {
        tag: bindings.ids.get(r, f"{r}-{secrets.token_hex(4)}") for tag, r in zip((11, 41), row.roles, strict=True) if r
    }
    fields = {tag: value for tag, value in _fixed(row).items() if _DEFAULTS.get(tag) != value}
    if row.verb in ("order", "replace"):
        fields |= {21: "1", 44: "9.00"}
    if row.verb == "cancel":
        fields[38] = "10000"
    return fields | ids | {55: "ZVZZT", 54: "1"} | ({} if row.verb == "status" else {60: fix.now()})
