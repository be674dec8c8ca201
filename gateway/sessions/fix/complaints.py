"""What a client says when it cannot take a message of ours, and what would cure that."""

from bzxsim.wire.fix_names import built_in_names, tag_label
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.shape import Fields

_OUR_DICTIONARY = "load our data dictionary (bzxsim files)"
_OWN_DICTIONARY = 'have us keep to your client\'s dictionary, with [dialects.mine] dictionary = "FILE" in the settings'


def describe_complaint(session: FixSession, fields: Fields) -> tuple[str, dict[str, str]]:
    """What has happened, and its details by name."""

    def said(tag: str) -> str:
        value = fields.get(tag, "")[:200]
        return built_in_names().meaning(tag, value, fields) or value

    if fields["35"] == "Q":
        what = "THE CLIENT DOES NOT KNOW ONE OF OUR TRADES"
        details = {"execution": said("17"), "order": said("37"), "reason": said("127"), "text": said("58")}
    else:
        what = "THE CLIENT REJECTED ONE OF OUR MESSAGES"
        details = {"message": said("45"), "reason": said("380"), "text": said("58")}
        details["tag"] = tag_label(fields["371"][:9]) if "371" in fields else ""
        details["cure"] = _cure(session) if fields["35"] == "3" else ""
    return what, {name: text for name, text in details.items() if text}


def _cure(session: FixSession) -> str:
    port = session.record.protocol
    if session.reading.dialect.dictionary is not None or port == "fix_purge":
        return ""
    if port == "fix":
        return f"{_OUR_DICTIONARY}, or use the fix_plain port, which sends only standard tags"
    if port == "drop":
        return f'{_OWN_DICTIONARY}, and dialect = "mine" in its account' if session.plain else _OUR_DICTIONARY
    return f"{_OWN_DICTIONARY}, and --dialect mine"
