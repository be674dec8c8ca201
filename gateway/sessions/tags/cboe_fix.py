"""What Cboe's FIX field tables say of an order's instructions taken together. `table.py` has each one's values."""

import re

from bzxsim.wire.fix_names import tag_label
from gateway.sessions.accounts import Policy
from gateway.sessions.tags import codes
from gateway.sessions.tags.table import INSTRUCTIONS, LAST_RISK_GROUP
from gateway.sessions.tags.values import BadField, FieldMap

TEXT, _LONGEST_TEXT = "58", 64

_LISTED_EXEC_INSTS = frozenset("fPQRUMmLrocade")
_SAME_FIELDS = {"439": "115", "440": "116"}  # in the body, and in the header
_DARK_STRATEGIES = ("DIRC", "TRIM", "SLIM", "SLIM+")


def as_cboe_reads(fields: dict[str, str], policy: Policy) -> None:
    """Take out what Cboe ignores, and put each header field where it shares storage. Raises `BadField`."""
    if len(fields.pop(TEXT, "")) > _LONGEST_TEXT:
        raise BadField(TEXT, f"{tag_label(TEXT)} has at most {_LONGEST_TEXT} characters")
    if fields.get("18") not in _LISTED_EXEC_INSTS:
        fields.pop("18", None)
    for own, in_header in _SAME_FIELDS.items():
        if in_header in fields and (allowed := INSTRUCTIONS[own].in_cboe_fix):
            if re.fullmatch(allowed.pattern, value := fields[in_header]):
                fields[own] = value if own == "440" and policy.service_bureau else fields.get(own, value)
            elif policy.strict:
                raise BadField(in_header, f"{tag_label(in_header)} must be {allowed.in_words}")


def check_combinations(fields: FieldMap) -> None:
    """Refuse what only a lenient account may send."""
    routing, strategy, group = fields.get("9303", ""), fields.get("9400"), fields.get("7699", "1")
    routable = routing and codes.ROUTINGS[routing[0]] not in codes.STAYING
    faults = (
        ("439", fields.get("115", fields.get("439")) != fields.get("439"), f"must equal {tag_label(115)}"),
        ("126", fields.get("59") in ("6", "T") and "126" not in fields, "is required with 59=6 or T"),
        ("9303", routable and fields.get("40") == "P", "of a peg cannot be routable; use B"),
        ("9303", routing[1:] and strategy not in _DARK_STRATEGIES, "D or L needs DIRC, TRIM, SLIM or SLIM+"),
        ("100", strategy == "DIRC" and "100" not in fields, "is required with 9400=DIRC"),
        ("7699", not (group.isdecimal() and 1 <= int(group) <= LAST_RISK_GROUP), f"is from 1 to {LAST_RISK_GROUP}"),
    )
    for tag, faulty, text in faults:
        if faulty:
            raise BadField(tag, f"{tag_label(tag)} {text}")
