"""The session layer's checks on each message after the Logon, and the Reject that answers a fault."""

from bzxsim.wire import fix
from bzxsim.wire.fix_names import tag_label
from gateway.sessions.connection import PortContext
from gateway.sessions.fix.dialect.validation import check_by_dictionary
from gateway.sessions.fix.logon import SENDING_TIME_IN_SHORT, TARGET_SUB_IDS, sending_time_fault
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.rejects import RejectReason, SessionReject, missing, no_value
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.shape import Fields, Shape
from gateway.sessions.fix.texts import text_field
from gateway.sessions.fix.versions import Version


class Checks:
    def __init__(self, port: PortContext) -> None:
        self._port = port
        self.good_sending_time = ""  # the messages of one read often share it

    def header_fault(self, session: FixSession, fields: Fields) -> SessionReject | str | None:
        """The fault in a header that ends the session, if any. A missing or malformed value is only rejected."""
        record = session.record
        if fields["8"] != record.begin_string:
            return f"Incorrect BeginString: this session is {record.begin_string}"
        sender, target, sent = fields.get("49"), fields.get("56"), fields.get("52", "")
        if (sender and sender != record.name) or (target and target != record.our_comp_id):
            return SessionReject(
                RejectReason.COMP_ID, None, f"CompID problem: this session is {record.name} to {record.our_comp_id}"
            )
        if sent != self.good_sending_time:
            try:
                if fault := sending_time_fault(self._port, fix.parse_timestamp(sent)):
                    return SessionReject(RejectReason.SENDING_TIME, None, fault, SENDING_TIME_IN_SHORT)
            except ValueError:
                return None
            self.good_sending_time = sent
        return None

    def validate(self, session: FixSession, fields: Message, shape: Shape) -> None:
        check_by_dictionary(session.reading.dialect, fields)
        if not all(fields.values()):
            raise no_value(next(tag for tag, value in fields.items() if not value))
        if shape.fault is not None:
            raise SessionReject(*shape.fault)
        if fields["52"] != self.good_sending_time:
            _read_time(fields, "52")
        if "43" in fields and fields["43"] == "Y":
            if "122" in fields and _read_time(fields, "122") > _read_time(fields, "52"):
                raise SessionReject(
                    RejectReason.SENDING_TIME, None, "SendingTime accuracy problem: OrigSendingTime is later"
                )
            if "122" not in fields and fields["35"] != "4":
                raise missing("122")
        if "1128" in fields and (own := session.version.appl_ver_id) and fields["1128"] != own:
            # The code for an unsupported application version, 18, is not in the stock FIXT11.xml.
            text = f"Value is incorrect: ApplVerID (1128) is {own} in this session"
            raise SessionReject(RejectReason.VALUE_INCORRECT, "1128", text)
        if session.policy.strict and session.record.protocol != "fix_plain":
            for tag in ("50", "57"):
                if tag not in fields:
                    raise missing(tag)
            if session.policy.exact and fields["57"] not in TARGET_SUB_IDS:
                text = f"Value is incorrect: {tag_label(57)} must be TEST or PROD"
                raise SessionReject(RejectReason.VALUE_INCORRECT, "57", text)


def reject_body(version: Version, fields: Fields, fault: SessionReject) -> str:
    parts: dict[str, object] = {"45": int(fields["34"])}
    if version.last_reject_reason >= 0:
        reason = int(fault.why) if fault.why <= version.last_reject_reason else None
        parts |= {"371": fault.tag, "372": fields["35"] or None, "373": reason}
    return "".join(f"{tag}={value}\x01" for tag, value in parts.items() if value is not None) + text_field(fault.short)


def _read_time(fields: Fields, tag: str) -> int:
    try:
        return fix.parse_timestamp(fields[tag])
    except ValueError as error:
        text = f"{tag_label(tag)}: {error}"
        raise SessionReject(RejectReason.BAD_FORMAT, tag, f"Incorrect data format for value: {text}", text) from None
