"""The checks on a Logon. Each refusal names the cause and the cure, and changes nothing."""

from typing import NamedTuple

from bzxsim.wire import Wire, fix
from bzxsim.wire.fix_names import tag_label
from engine.values.schedule import SECOND
from gateway.sessions.accounts import (
    COMP_ID,
    comp_id_for,
    find_account,
    is_strict,
    password_fits,
    resets_on_logon,
    username_fits,
)
from gateway.sessions.connection import PortContext
from gateway.sessions.fix.dialect.validation import check_by_dictionary
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.rejects import SessionReject
from gateway.sessions.fix.routing import Routes, routing_fields
from gateway.sessions.fix.session import speaks_plainly
from gateway.sessions.fix.shape import Fields, Reading, read_number, shape_of
from gateway.sessions.fix.texts import text_field
from gateway.sessions.fix.versions import BY_BEGIN_STRING, VERSIONS, Version, find_version
from gateway.sessions.record import SessionRecord
from gateway.sessions.registry import DELETING
from gateway.sessions.session import session_id

MAX_HEARTBEAT_S = 300
TARGET_SUB_IDS = "TEST", "PROD"
SENDING_TIME_IN_SHORT = "SendingTime accuracy problem: send the wall clock in UTC"


class LogonRefused(Exception):
    def __init__(self, text: str, short: str = "") -> None:
        """A refusal has a `short` text for the wire, and a full one for the log."""
        self.text, self.short = text, short or text


class Logon(NamedTuple):
    record: SessionRecord
    sequence: int
    heartbeat_s: int  # 0 is none
    reset: bool
    next_expected: int | None  # tag 789


def identity(port: PortContext, fields: Fields) -> SessionRecord:
    """The identity of the session that a Logon names.

    One client's sessions to different targets or in different versions are kept apart, where a port takes those.
    """
    name, sub_id, target = (fields.get(tag, "") for tag in ("49", "50", "56"))
    appl_ver_id = fields.get("1137", "") if fields["8"] == "FIXT.1.1" else ""
    usual = comp_id_for(port.settings, name, sub_id), "FIX.4.2"
    in_full = port.key == "fix_plain" or (port.key == "drop" and (target, fields["8"]) != usual)
    key = (name, sub_id, target, fields["8"], appl_ver_id) if in_full else (name, sub_id)
    return SessionRecord(
        session_id(port.key, *key),
        port.key,
        name,
        sub_id,
        begin_string=fields["8"],
        our_comp_id=target,
        our_sub_id=fields.get("57", ""),
        appl_ver_id=appl_ver_id,
    )


def presumed_version(fields: Fields) -> Version:
    """How to read and answer a first message, whose version may be none of ours."""
    begin_string = fields["8"]
    return find_version(begin_string, fields.get("1137", "")) or BY_BEGIN_STRING.get(begin_string, VERSIONS["4.2"])


def refusal_message(port: PortContext, fields: Fields, text: str) -> bytes:
    """A Logout outside any session."""
    record = identity(port, fields)
    record.name, record.our_comp_id = record.name or "UNKNOWN", record.our_comp_id or COMP_ID
    version = presumed_version(fields)
    now = fix.now()[: version.time_width]
    route = Routes(record).of_answer(routing_fields(fields))
    return fix.frame(version.begin_string, f"35=5\x0134=1\x01{route}52={now}\x01{text_field(text)}")


def check_logon(port: PortContext, fields: Message) -> Logon:
    record, version = identity(port, fields), presumed_version(fields)
    dialect = port.sessions.shared.dialects.of_session(record.protocol, record.name, record.sub_id)
    plain = speaks_plainly(record, dialect)
    cboe_fix = port.sessions.shared.wire is Wire.Y2026 and not plain
    shape = shape_of(tuple(fields.tags), "A", Reading(version.name, plain, dialect, cboe_fix=cboe_fix))
    if shape.fault is not None:
        raise LogonRefused(shape.fault[2])
    _check_header(port, record, fields, plain)
    if dialect.dictionary is not None and version.name not in dialect.dictionary.versions:
        own = f"FIX {' or '.join(dialect.dictionary.versions)}"
        raise LogonRefused(
            f"Incorrect BeginString: the dictionary of the dialect {dialect.name} is for {own}, not {version.name}",
            f"Incorrect BeginString: use {own}",
        )
    try:
        check_by_dictionary(dialect, fields)
        sequence, heartbeat_s = read_number(fields, "34"), read_number(fields, "108")
        next_expected = read_number(fields, "789") if "789" in fields else None
    except SessionReject as fault:
        raise LogonRefused(fault.text, fault.short) from None
    if record.protocol != "fix_plain":
        heartbeat_s = max(1, min(heartbeat_s, MAX_HEARTBEAT_S))
    if fields.get("98", "0") != "0":
        raise LogonRefused(f"{tag_label(98)} must be 0; for encryption use TLS")
    reset = fields.get("141") == "Y"
    if sequence < 1 or (reset and sequence != 1):
        raise LogonRefused(f"{tag_label(34)} must be {'1 with 141=Y' if reset else 'at least 1'}, not {sequence}")
    _check_account(port, record, fields)
    reset |= sequence == 1 and resets_on_logon(port.settings, record.name, record.sub_id)
    known = None if reset else port.sessions.by_id.get(record.id)
    next_outgoing = 1 if known is None else known.next_outgoing()
    if next_expected == 0:
        raise LogonRefused(f"{tag_label(789)} must be at least 1")
    if next_expected is not None and next_expected > next_outgoing:
        cure = "send 789=1" if reset else "use 141=Y"
        renumbered = known is not None and (known.is_unused() or known.record.offset)
        excuse = "the exchange has changed the numbers, so " if renumbered else ""  # the review then blames nobody
        raise LogonRefused(
            f"{excuse}{tag_label(789)} is too high: it is {next_expected}, "
            f"but our next message is {next_outgoing}; {cure}",
            f"NextExpectedMsgSeqNum too high, ours is {next_outgoing}; {cure}",
        )
    return Logon(record, sequence, heartbeat_s, reset, next_expected)


def _check_header(port: PortContext, record: SessionRecord, fields: Fields, plain: bool) -> None:
    known = record.begin_string in BY_BEGIN_STRING
    # The plain port is no cure for a drop copy or a purge, nor for a version that it does not speak.
    elsewhere = ", or the fix_plain port" if record.protocol == "fix" and known else ""
    if not (known if plain else record.begin_string == "FIX.4.2"):
        cure = "use FIX.4.0 to FIX.4.4, or FIXT.1.1" if plain else f"use FIX.4.2{elsewhere}"
        raise LogonRefused(f"Incorrect BeginString {record.begin_string!a}: {cure}", f"Incorrect BeginString: {cure}")
    if find_version(record.begin_string, record.appl_ver_id) is None:
        raise LogonRefused("DefaultApplVerID (1137) must be 7, 8 or 9: FIX 5.0, SP1 or SP2")
    for tag in ("49", "50", "56", "57"):
        value = fields.get(tag, "-")
        if not (value.isascii() and value.isprintable() and 0 < len(value) <= 64):
            raise LogonRefused(f"{tag_label(tag)} needs 1 to 64 printable ASCII characters")
    account = find_account(port.settings, record.name, record.sub_id)
    if not plain and record.our_comp_id != COMP_ID and not (account and account.target_comp_id):
        cause, cure = f"{tag_label(56)} must be {COMP_ID}", elsewhere and "; or use the fix_plain port"
        raise LogonRefused(f"{cause}, not {record.our_comp_id!r}{cure}", cause + cure)
    try:
        fault = sending_time_fault(port, fix.parse_timestamp(fields["52"]))
    except ValueError as error:
        short = f"{tag_label(52)} must be UTC, as in 20160615-13:30:00.000"
        raise LogonRefused(f"{tag_label(52)}: {error}", short) from None
    if fault:
        raise LogonRefused(fault, SENDING_TIME_IN_SHORT)


def sending_time_fault(port: PortContext, sent: int) -> str | None:
    limit_s, wall = port.settings.limits.sending_time_seconds, port.sessions.shared.wall.now
    if abs(sent - wall) <= limit_s * SECOND:
        return None
    return (
        f"SendingTime accuracy problem: it is over {limit_s:g} s from {fix.format_timestamp(wall)}; "
        "send the wall clock in UTC, not market or local time"
    )


def _check_account(port: PortContext, record: SessionRecord, fields: Fields) -> None:
    account = find_account(port.settings, record.name, record.sub_id)
    if account is None or not password_fits(account, fields.get("554") or fields.get("96", "")):
        raise LogonRefused(
            "no account has this SenderCompID, SenderSubID and Password (554); see [[accounts]]",
            "no account has these ids and this password; see [[accounts]]",
        )
    # These two come after the password and name no value, so a stranger learns nothing of an account.
    if not username_fits(account, fields.get("553", "")):
        raise LogonRefused(f"{tag_label(553)} is {'not that of this account' if '553' in fields else 'missing'}")
    if account.target_comp_id not in (None, record.our_comp_id):
        cause = f"{tag_label(56)} is not that of this account"
        raise LogonRefused(f"{cause}: {record.our_comp_id!r} was sent; see its target_comp_id", cause)
    strict = is_strict(port.settings, record.name, record.sub_id) and record.protocol != "fix_plain"
    if strict and not (record.sub_id and record.our_sub_id in TARGET_SUB_IDS):
        raise LogonRefused(
            f"a strict account needs a {tag_label(50)}, and {tag_label(57)} TEST or PROD",
            "a strict account needs SenderSubID (50), and 57=TEST or PROD",
        )
    known = port.sessions.by_id.get(record.id)
    if known is not None and known.record.doomed:
        raise LogonRefused(DELETING)
    if why := port.queue.closed_because() or (None if known else port.sessions.full()):
        raise LogonRefused(why)
