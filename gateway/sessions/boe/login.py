"""Whether a BOE login is accepted: its account, its units and the return bits that it asks for."""

from collections.abc import Mapping

from bzxsim.wire import Wire, boe
from bzxsim.wire.boe import Type
from bzxsim.wire.boe_fields import RETURN_BITS
from gateway.sessions.accounts import find_account, is_strict, password_fits
from gateway.sessions.boe.session import RESPONSES, BoeSession, listed_units
from gateway.sessions.connection import PortContext
from gateway.sessions.registry import DELETING


def _mask(first_bytes: str, later: Mapping[int, int] | None = None) -> int:
    """A mask of return bitfields, whose `later` bytes are counted from 1."""
    first = int.from_bytes(bytes.fromhex(first_bytes), "little")
    return first | sum(bits << 8 * (byte - 1) for byte, bits in (later or {}).items())


# The return bits that the real exchange allows on each message. Only strict accounts are held to them.
STRICT_MASKS: dict[Wire, dict[int, int]] = {
    Wire.Y2016: {
        Type.ORDER_ACKNOWLEDGMENT: _mask("FF 43 FF 00 FF 19 01 7E"),
        Type.ORDER_REJECTED: _mask("FF 43 FF 00 00 19 00 7E"),
        Type.ORDER_MODIFIED: _mask("FF 00 FF 00 FF 19 00 7E"),
        Type.ORDER_RESTATED: _mask("FF 43 FF 00 FF 19 00 7E"),
        Type.ORDER_CANCELLED: _mask("FF 43 FF 00 FF 19 00 7E"),
        Type.CANCEL_REJECTED: _mask("FF 43 00 00 00 00 00 06"),
        Type.ORDER_EXECUTION: _mask("FF 43 FF 00 00 18 00 7F"),
        Type.TRADE_CANCEL_OR_CORRECT: _mask("00 43"),
    },
    Wire.Y2026: {
        Type.ORDER_ACKNOWLEDGMENT: _mask("7F 43 FF 00 FF 19 01 7E", {18: 0x48, 19: 0x48}),
        Type.ORDER_REJECTED: _mask("7F 43 FF 00 00 19 00 7E"),
        Type.ORDER_MODIFIED: _mask("7F 03 FF 00 FF 19 00 7E", {18: 0x48}),
        Type.ORDER_RESTATED: _mask("7F 43 FF 00 FF 19 00 7E", {19: 0x60}),
        Type.ORDER_CANCELLED: _mask("7F 43 FF 00 FF 19 00 7E", {18: 0x08}),
        Type.CANCEL_REJECTED: _mask("7F 43 00 00 00 00 00 06"),
        Type.ORDER_EXECUTION: _mask("7F 43 FF 00 00 18 00 7F", {18: 0x48}),
        Type.TRADE_CANCEL_OR_CORRECT: _mask("00 43 00 00 00 00 01 00"),
        Type.PURGE_REJECTED: _mask("", {15: 0x08}),
    },
}
_LENIENT_MASK = sum(1 << index for index, name in enumerate(RETURN_BITS) if name)


class LoginRefused(Exception):
    def __init__(self, status: str, text: str) -> None:
        self.status, self.text = status, text


def check_login(port: PortContext, login: boe.LoginRequest, groups: boe.Groups, existing: BoeSession | None) -> None:
    name, sub_id, shared = login.username, login.session_sub_id, port.sessions.shared
    if not (name and (name + sub_id).isascii() and (name + sub_id).isprintable()):
        raise LoginRefused("M", "Username and SessionSubID must be printable ASCII")
    account = find_account(port.settings, name, sub_id)
    if account is None and any(other.name == name for other in port.settings.accounts):
        raise LoginRefused("S", "this account has no such SessionSubID")
    if account is None or not password_fits(account, login.password):
        raise LoginRefused("N", "no account has this Username and Password")
    if why := port.queue.closed_because() or (port.sessions.full() if existing is None else None):
        raise LoginRefused("D", why)
    if existing is not None and existing.record.doomed:
        raise LoginRefused("D", DELETING)
    if existing is not None and existing.connection is not None:
        raise LoginRefused("B", "already connected; use another SessionSubID")
    strict = is_strict(port.settings, name, sub_id)
    _check_units(groups.units, listed_units(shared), {} if existing is None else existing.latest(), strict)
    _check_bitfields(groups.bitfields, STRICT_MASKS[shared.wire] if strict else dict.fromkeys(RESPONSES, _LENIENT_MASK))


def _check_units(received: Mapping[int, int], units: int, sent: Mapping[int, int], strict: bool) -> None:
    for unit, sequence in received.items():
        if not 1 <= unit <= units and (strict or sequence):
            raise LoginRefused("I", f"there is no unit {unit}; the units are 1 to {units}")
        if sequence > (last := sent.get(unit, 0)):
            raise LoginRefused("Q", f"unit {unit} has sent {last}, not {sequence}; ask for {last} or less")


def _check_bitfields(requested: Mapping[int, bytes], allowed: Mapping[int, int]) -> None:
    for code, bits in requested.items():
        if extra := int.from_bytes(bits, "little") & ~allowed.get(code, 0):
            index = (extra & -extra).bit_length() - 1
            raise LoginRefused("F", f"byte {index // 8 + 1} bit {1 << index % 8} is not allowed on 0x{code:02X}")
