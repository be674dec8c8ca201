"""The one place where a dialect changes what a session is sent."""

import re
from collections.abc import Callable, Mapping

from engine.values.terms import Terms
from gateway.sessions.fix.body import Body, Parts, by_tag, split_parts
from gateway.sessions.fix.dialect.conforming import Conformer, reword_report
from gateway.sessions.fix.dialect.supplies import KINDS_BY_TYPE, OUR_GROUPS, REPORT_KINDS, REPORT_TAGS
from gateway.settings.dialects import standard_layouts as standard
from gateway.settings.dialects.dialect import Dialect, TagSet

_REASON_LETTER = re.compile(r"\A58=[A-Za-z]: ")
# Of an order's fields, those that the standard has in a Cancel Reject, and a counterparty's own.
_IN_A_CANCEL_REJECT = TagSet.of([1, 66, 75, 76, 109, 229, 526, 581, 583, 660, "5000-"])
_GROUPS = frozenset({*OUR_GROUPS, "382", *standard.ORDER_GROUPS.members})
_FRAMING = ("8", "9", "35")


class DialectWriter:
    """A session's writer. Both methods return a message from its MsgType on, or raise `Unsayable`."""

    def __init__(
        self,
        dialect: Dialect,
        shown: TagSet | None,
        lacks: frozenset[str],
        copies: bool,
        facts: Callable[[], dict[str, str]],
    ) -> None:
        """Reports show the repeated fields in `shown`, or all, and none of the fields that an early version `lacks`.

        A session that `copies` others' reports gets the fields that any of their dialects may have kept.
        """
        self._dialect, self._shown, self._lacks, self._facts = dialect, shown, lacks, facts
        self._added = {kind: self._additions(kind) for kind in ("", *REPORT_KINDS, *KINDS_BY_TYPE.values())}
        self._any_added = {tag: value for tags in dialect.add.values() for tag, value in tags.items()}
        edits = (
            dialect.dictionary is not None or dialect.omit or dialect.plain_text or shown is not None or lacks or copies
        )
        overlaps = any(tag in dialect.echo for tag in REPORT_TAGS) or any(
            tag in REPORT_TAGS or tag in dialect.echo or tag in dialect.header.tags for tag in self._any_added
        )
        # What ends each kind of Execution Report, if the dialect does no more than add to it.
        self._endings = None if edits or overlaps else {kind: "".join(f.values()) for kind, f in self._added.items()}

    def _additions(self, kind: str) -> Parts:
        add = self._dialect.add
        values: Mapping[str, str] = {**({} if kind == "logon" else add.get("all", {})), **add.get(kind, {})}
        return {tag: f"{tag}={value}\x01" for tag, value in values.items()}

    def report(self, message_type: str, header: str, body: Body, kind: str, order: Terms | None) -> str:
        """An Execution Report or a Cancel Reject, of a kind that the dialect may add to."""
        if self._endings is not None and order is not None and message_type == "8" and not order.handling.naming:
            return f"35=8\x01{header}{''.join(body)}{self._endings[kind]}{''.join(order.repeated)}"
        fields, echoed = by_tag(body), by_tag(() if order is None else order.repeated)
        if message_type == "8" and self._dialect.dictionary is not None:
            reword_report(self._dialect.dictionary, fields)
        for tag in self._lacks.intersection(fields):
            del fields[tag]
        shown = self._shown
        echoed = echoed if shown is None else {tag: part for tag, part in echoed.items() if tag in shown}
        if message_type == "9" and self._dialect.dictionary is None:
            echoed = {tag: part for tag, part in echoed.items() if tag in _IN_A_CANCEL_REJECT}
        if self._dialect.plain_text and "58" in fields:
            fields["58"] = _REASON_LETTER.sub("58=", fields["58"])
        echoed = {tag: part for tag, part in echoed.items() if tag not in fields}
        return self._finish(message_type, header, fields | self._added[kind] | echoed)

    def message(self, message_type: str, header: str, body: str) -> str:
        """Any other message."""
        fields, dictionary = split_parts(body, OUR_GROUPS), self._dialect.dictionary
        if message_type == "j" and dictionary is not None and "j" not in dictionary.messages:
            message_type = "3"
        if message_type == "A" or message_type not in standard.SESSION_MESSAGES:
            groups = {tag: fields.pop(tag) for tag in OUR_GROUPS if tag in fields}  # an added tag must not join one
            fields = fields | self._added[KINDS_BY_TYPE.get(message_type, "")] | groups
        return self._finish(message_type, header, fields)

    def _finish(self, message_type: str, encoded_header: str, fields: Parts) -> str:
        dialect, header = self._dialect, split_parts(encoded_header)
        header |= {tag: fields.pop(tag) for tag in dialect.header.members.keys() & fields.keys()}
        if dialect.omit:
            header, fields = _without(header, dialect.omit), _without(fields, dialect.omit)
        if (dictionary := dialect.dictionary) is None:
            return f"35={message_type}\x01{''.join(header.values())}{''.join(fields.values())}"
        conformer = Conformer(dictionary, self._any_added | self._facts())
        known = message_type in dictionary.messages or message_type not in standard.SESSION_MESSAGES
        body = conformer.body(message_type, fields) if known else "".join(fields.values())
        header = split_parts(conformer.fields(dictionary.header, header, {}))
        return f"35={message_type}\x01{''.join(part for tag, part in header.items() if tag not in _FRAMING)}{body}"


def _without(fields: Parts, omitted: TagSet) -> Parts:
    kept = {tag: part for tag, part in fields.items() if tag not in omitted}
    for tag in _GROUPS.intersection(kept):
        count, *members = kept[tag].split("\x01")[:-1]
        left = [field for field in members if field.partition("=")[0] not in omitted]
        if members and not left:
            count = f"{tag}=0" if tag in OUR_GROUPS else ""
        kept[tag] = "".join(f"{field}\x01" for field in (count, *left) if field)
    return kept
