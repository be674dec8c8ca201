"""The plain port's instructions, which have the FIX standard's meanings, put into the exchange's own tags."""

import re
from collections.abc import Container

from bzxsim.wire.fix_names import tag_label
from gateway.sessions.tags import codes
from gateway.sessions.tags.fates import CHECKED_ON_ORDERS, EXEC_INST_FATES, FATES, Fate, check_fates
from gateway.sessions.tags.symbols import ID_TAGS, standard_instrument
from gateway.sessions.tags.table import INSTRUCTIONS
from gateway.sessions.tags.values import BadField, FieldMap, read_quantity

# What the plain port reads of an order, besides the rows of `table.py`.
STANDARD_TAGS = CHECKED_ON_ORDERS | ID_TAGS | {"461", "528", "1138"}
HARMLESS_INSTRUCTIONS = frozenset(tag for tag in INSTRUCTIONS if tag in FATES and FATES[tag].fate is Fate.HARMLESS)

_POST_ONLY, _NO_ROUTING, _ALL_OR_NONE, CANCEL_ON_HALT, _LATE = "6hGKr"
_PEGS_BY_PRICE_TYPE = {"2": "M", "4": "P", "5": "R"}
_STANDARD_PEGS = frozenset("LMOPRTWad")
_OWN_PEGS = frozenset(codes.PEGS) - _STANDARD_PEGS
_IMMEDIATE = ("3", "4")  # as a TimeInForce


def standard_fields(sent: FieldMap, tolerated: Container[str], replacing: bool = False) -> dict[str, str]:
    """Check an order or a replace, and say each thing in one way. ExecInst keeps the letters that are acted on."""
    check_fates(sent)
    fields = standard_instrument(sent)
    if "1138" in fields or fields.get("1084") == "4":  # 4 is Undisclosed
        shown = 0 if fields.get("1084") == "4" else read_quantity("1138", fields["1138"])
        if "111" in fields and read_quantity("111", fields["111"]) != shown:
            raise BadField("111", f"{tag_label(111)} contradicts {tag_label(1138 if '1138' in fields else 1084)}")
        fields["111"] = str(shown)
    if "18" in fields or "1094" in fields:
        fields["18"] = " ".join(sorted(_letters(fields, "18" in tolerated, replacing)))
    return fields


def _letters(fields: FieldMap, tolerant: bool, replacing: bool) -> set[str]:
    sent = set(fields.get("18", "")[:128].split())
    sent |= {_PEGS_BY_PRICE_TYPE[fields["1094"]]} if "1094" in fields else set()
    acted_on = set()
    for letter in sorted(sent):
        fate = EXEC_INST_FATES.get(letter, Fate.REFUSED)
        if letter == _ALL_OR_NONE and fields.get("59") not in _IMMEDIATE:
            fate = Fate.REFUSED
        if fate is Fate.HONOURED or _has_its_bats_meaning(letter, sent, fields, replacing):
            acted_on.add(letter)
        elif fate is Fate.REFUSED and not (tolerant and letter not in _STANDARD_PEGS):
            raise BadField("18", f"{tag_label(18)} {letter[:8]!a} is not supported{_cure(letter)}")
    return acted_on


def _has_its_bats_meaning(letter: str, sent: set[str], fields: FieldMap, replacing: bool) -> bool:
    """Whether the rest of the order shows that a letter is BATS's. A replace need not repeat that rest."""

    def has(tag: str, *values: str) -> bool:
        return fields[tag] in values if tag in fields else replacing

    if letter in _OWN_PEGS:
        return has("40", "P") and _STANDARD_PEGS.isdisjoint(sent)
    if letter == _LATE:
        return has("59", "2", "7") or fields.get("40") == "B"
    return fields.get("9400") == "ROOC" and any(letter in each for each in codes.LISTING_AUCTIONS.values())


def _cure(letter: str) -> str:
    if letter in _STANDARD_PEGS:
        return "; peg by M, P or R"
    return {_ALL_OR_NONE: "; all-or-none needs 59=3", _LATE: "; it needs 59=2 or 7"}.get(letter, "")


def in_exchange_tags(standard: FieldMap) -> dict[str, str]:
    """An order, as `standard_fields` has left it, in the tags that the BATS port would take for the same order."""
    fields = {tag: value for tag, value in standard.items() if tag not in CHECKED_ON_ORDERS and _fits_bats(tag, value)}
    if fields.pop("528", "") or "47" in standard:  # a strict account must give its capacity, in any words
        fields.setdefault("47", "A")
    if fields.get("40") in codes.ON_CLOSE_TYPES:
        fields |= {"40": codes.ORDER_TYPE_CODES[codes.ON_CLOSE_TYPES[fields["40"]]], "59": "7"}
    if "111" in fields and not read_quantity("111", fields["111"]):
        fields.setdefault("9479", "I")  # to show no shares is to hide, where BATS would show them all
    _apply_letters(fields, set(fields.pop("18", "").split()))
    if "110" in fields and read_quantity("110", fields["110"]) > 1 and fields.get("59") != "4":
        hidden = fields.get("9479") in ("I", "r") or (fields.get("40") == "P" and fields.get("9479") != "v")
        if not (hidden or fields.get("59") == "3"):  # BATS would pass it over in silence
            raise BadField("110", f"{tag_label(110)} needs an IOC order, or a hidden one (111=0)")
        _route(fields, "110", "BN")
    return fields


def _fits_bats(tag: str, value: str) -> bool:
    """A harmless field stays for the drop copies and the purges, if BATS's format allows. None is checked by it."""
    if tag not in HARMLESS_INSTRUCTIONS:
        return True
    patterns = [allowed.pattern for allowed in INSTRUCTIONS[tag].allowed.values()] or ["[A-Z]"]
    return value.isascii() and value.isprintable() and bool(re.fullmatch(patterns[0], value))


def _apply_letters(fields: dict[str, str], letters: set[str]) -> None:
    if _POST_ONLY in letters:
        _route(fields, "18", "PQ")
    if _NO_ROUTING in letters:
        _route(fields, "18", "BPQN")
    if _ALL_OR_NONE in letters:
        fields["59"] = "4"
    own = sorted(letters - {_POST_ONLY, _NO_ROUTING, _ALL_OR_NONE, CANCEL_ON_HALT, "J"})
    if len(own) > 1:
        raise BadField("18", f"{tag_label(18)} {own[0]} cannot go with {own[1]}")
    if own and own[0] in codes.PEGS and fields.get("40") != "P":
        raise BadField("18", f"a peg, by {tag_label(18)} or 1094, needs {tag_label(40)} P")
    if own:
        fields["18"] = own[0]


def _route(fields: dict[str, str], asker: str, letters: str) -> None:
    """Give an order the first of these RoutingInsts, unless it already has one of them."""
    if fields.setdefault("9303", letters[0])[0] not in letters:
        raise BadField(asker, f"{tag_label(asker)} contradicts {tag_label(9303)}")
