"""Staged messages over FIX."""

import re

from bzxsim.wire import fix
from bzxsim.wire.fix_names import built_in_names, tag_label, tag_number
from engine import events as e
from gateway.errors import UserError
from gateway.sessions.fix.editing import TAG_NUMBER, Edits, edited, wire_text
from gateway.sessions.fix.session import FixSession
from gateway.settings.wording import closest, shown

_FRAMING = ("8", "9", "10", "34")
_AMENDS_OR_REPEATS = re.compile(rb"\x0120=[123]\x01")  # a break, a correction or a status, up to FIX 4.2
_TRADE, _SHARES = re.compile(rb"\x01150=[12F]\x01"), re.compile(rb"\x0132=0*[1-9]")


class FixComposer:
    def __init__(self, session: FixSession) -> None:
        self._session = session

    def compose(self, message_type: str | None, edits: Edits, order: e.Report | None) -> bytes:
        edits = _checked([("35", "8" if message_type is None else _code(message_type)), *edits])
        return edited(self._session.draft(order), edits)

    def overrule(self, message: bytes, edits: Edits) -> bytes:
        return edited(message, _checked(edits))

    def is_fill(self, message: bytes) -> bool:
        if not self._session.is_report(message) or _AMENDS_OR_REPEATS.search(message):
            return False
        return bool((_TRADE if b"\x01150=" in message else _SHARES).search(message))  # FIX 4.0 has no ExecType

    def latest(self, messages: list[bytes]) -> bytes:
        return messages[0]

    def repeated(self, message: bytes) -> bytes:
        return self._session.renumbered(edited(message, [("43", None), ("122", None), ("97", "Y")]))

    def shown_raw(self, data: bytes) -> str:
        return data.decode("latin-1").replace(fix.SOH, "|")


def _code(message_type: str) -> str:
    """A MsgType, which may be given by its name."""
    if not message_type:
        raise UserError("type is empty; give a MsgType such as 8")
    named = (code for code, name in built_in_names().messages.items() if name.lower() == message_type.lower())
    return next(named, message_type)


def _checked(edits: Edits) -> Edits:
    checked = []
    for written, value in edits:
        tag = written if TAG_NUMBER.fullmatch(written) else _number(written)
        if tag in _FRAMING:
            raise UserError(f"{tag_label(tag)} is set by the session; to choose it, send raw bytes")
        if tag == "35" and not value:
            raise UserError(f"{tag_label(35)} needs a value; to leave it out, send raw bytes")
        if value is not None and fix.SOH in value:
            raise UserError(f"the value of {tag_label(tag)} holds SOH; to send that, send raw bytes")
        checked.append((tag, value and wire_text(value)))
    return checked


def _number(name: str) -> str:
    if (number := tag_number(name)) is None:
        meant = closest(name, built_in_names().tags.values()) if name.isalpha() and len(name) < 50 else None
        advice = f"; did you mean {meant}?" if meant else ""
        raise UserError(f"{shown(name)} is not a tag number, nor the name of a standard field{advice}")
    return str(number)
