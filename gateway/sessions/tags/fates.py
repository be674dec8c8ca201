"""The fate of every field that the FIX standard, in any version, allows on a request that the plain port takes.

A group's members share the fate of its count tag, unless they have a row. A field with no row is not standard: it is
BATS's own if `table.py` has it, and otherwise passed over.
"""

import re
from enum import Enum, auto
from typing import NamedTuple

from bzxsim.wire.fix_names import tag_label
from gateway.sessions.tags.values import BadField, FieldMap


class Fate(Enum):
    HONOURED = auto()  # it has the standard's meaning
    HARMLESS = auto()  # the request comes out the same without it
    REFUSED = auto()  # the request would not come out as its sender expects


class Row(NamedTuple):
    """A fate. In the MsgTypes `on`, only values that fit `accepted` are taken, and a refusal offers the `cure`."""

    fate: Fate
    accepted: str = ".*"
    cure: str = ""
    on: tuple[str, ...] = ()


_ORDERS = ("D", "G")  # in a cancel or a status request, the same fields only describe the order
_NOTHING, _ZERO = "", r"0*\.?0*"
_LEAVE_OUT = "leave it out"


def _honoured(tags: str, accepted: str = ".*", cure: str = "") -> dict[str, Row]:
    return dict.fromkeys(tags.split(), Row(Fate.HONOURED, accepted, cure, _ORDERS if cure else ()))


def _harmless(tags: str) -> dict[str, Row]:
    return dict.fromkeys(tags.split(), Row(Fate.HARMLESS))


def _refused(tags: str, cure: str = _LEAVE_OUT, but: str = _NOTHING, on: tuple[str, ...] = _ORDERS) -> dict[str, Row]:
    return dict.fromkeys(tags.split(), Row(Fate.REFUSED, but, cure, on))


FATES = {
    # Which order, in which security, and how much at what price for how long
    **_honoured("11 41 37 1 54 38 40 44 99 59 126 432 18 110 111 1138 211 125"),
    **_honoured("55 65 48 22 167 461 200 205 541 201 202"),
    **_honoured("1084", "[14]", "use 1 or 4"),
    **_honoured("1094", "[245]", "use 2, 4 or 5"),
    # What an inquiry asks for
    **_honoured("790 262 263 264 265 266 267 269 146 320 321 324 335 530 559 584 585"),
    # Other sizes, prices and starts
    **_refused("152", "use OrderQty (38)", but=_ZERO),
    **_refused("516", "use OrderQty (38)"),
    **_refused("854", "use shares or contracts", but="[01]"),
    **_refused("465", "use shares or contracts", but="[16]"),
    **_refused("15", "prices are in USD", but="USD"),
    **_refused("423", "prices are per share", but="2"),
    **_refused("218 236", "use Price (44)"),
    **_refused("192 193 640", "we trade no swaps"),
    **_refused("121", "we trade no currencies", but="N"),
    **_refused("63", "settlement is regular", but="[0234A]"),
    **_refused("168", "orders start at once"),
    **_refused("386", "our day is one session", but="[01]"),
    **_refused("336", "our only one is 1", but="1"),
    **_refused("625", "use TimeInForce (59)"),
    **_refused("460", "we list only equities", but="5|12"),
    # Algorithms, triggers, discretion, pegs and display
    **_refused("847 848 849"),
    **_refused("957", but="0"),
    **_refused("1100 1101 1102 1103 1104 1105 1106 1107 1108 1109 1110 1111 1112 1113 1114", "use StopPx (99)"),
    **_refused("388", "use tag 9622", but="0"),
    **_refused("389", "use tag 9622", but=_ZERO),
    **_refused("835", "pegs always float", but="0"),
    **_refused("836", "offsets are in dollars", but="0"),
    **_refused("837", but="0"),
    **_refused("838", "pegs round passively", but="2"),
    **_refused("840 1092", "the scope is national", but="2"),
    **_refused("1096 1097 1098 1099", "a peg follows its own symbol"),
    **_refused("210 1082 1085 1086 1087 1088", "use MaxFloor (111)"),
    **_refused("1083", "use 2", but="2"),
    **_refused("1089", but=r"1\.?0*"),
    **_refused("1090"),
    **_refused("1483", "we list plain options", but="0"),
    # Extension packs after 5.0 SP2: match instructions, exposure, auctions and self-match prevention
    **_refused("1624 1629 1803"),
    **_refused("2362 2964", "use tag 7928"),
    # Inquiries about what we do not have
    **_refused("555", "nothing has legs", but="0", on=("V", "c", "e", "x")),
    **_refused("1461", "it covers the session", but="0", on=("AF", "q")),
    **_refused("1465 1470", "we have one list", on=("x",)),
    # Who it is from and for, how it is booked and cleared, and remarks
    **_harmless("526 583 66 586 60 58 354 355 453 76 109 660 581 47 528 529 582 204 376 377 1091"),
    **_harmless("1028 1029 1030 1031 1032 768 23 117 1080 1081 140 75 229 77 203 114"),
    **_harmless("12 13 479 497 118 158 159 64 120 439 440 635 544 775 81 427 589 590 591 70 78"),
    **_harmless("480 481 494 513 232 788 898 913 914 915 916 917 918 919"),
    # There is one venue, and nobody handles an order by hand
    **_harmless("21 100 1133 207 1300 1301"),
    # They only qualify a field that is refused
    **_harmless("468 469 841 842 843 844 846 220 221 222 662 663 699 761 235 696 697 698 701 1471"),
    # More about a security that is already named
    **_harmless("106 107 348 349 350 351 454 206 231 223 224 225 226 227 228 239 240 255 470 471 472 543 667 691 762"),
    **_harmless("864 873 874 875 876 947 965 966 967 968 969 970 971 996 997 1018 1049 1079 1146 1147 1151 1184 1185"),
    **_harmless("1186 1191 1192 1193 1194 1195 1196 1197 1198 1199 1200 1227 1242 1244 1435 1439 1449 1450 1451 1452"),
    **_harmless("1457 1458 1478 1479 1480 1481 1482 668 869 870 827 711"),
    # An underlying, which only the kinds of mass request that we refuse go by
    **_harmless("311 312 309 305 457 462 463 310 763 313 542 1213 315 316 941 317 436 435 308 306 307 318 362 363 364"),
    **_harmless("365 241 242 243 244 245 246 247 256 592 593 594 595 810 877 878 879 882 883 884 885 886 887 972 973"),
    **_harmless("974 975 998 1000 1038 1039 1044 1045 1046 1058 1419 1423 1424 1425 1437 1441 1453 1454 1455 1456"),
    **_harmless("1459 1460"),
    # Kinds of market data and of session of which we have only one
    **_harmless("286 546 547 812 815 1070 537 271 1500 338 339"),
}

# ExecInst (18). `standard.py` has the meanings of those that are honoured.
EXEC_INST_FATES = {
    **dict.fromkeys("6fhJKGMPR", Fate.HONOURED),
    **dict.fromkeys("125ABEFHNUVXcgkn", Fate.HARMLESS),
    **dict.fromkeys("034789CDILOQSTWYZabdeijlmopqrst", Fate.REFUSED),
}

# The real exchange passes over all of these, but an order with one of them would plainly not trade as it says.
REFUSED_ON_EVERY_PORT = frozenset({"15", "63", "152", "168", "210", "389", "423", "516", "835", "836", "837", "847"})
CHECKED_ON_ORDERS = frozenset(tag for tag, row in FATES.items() if "D" in row.on)


def check_fates(fields: FieldMap, message_type: str = "D") -> None:
    """Raise `BadField` for the first field that asks for something which we do not do."""
    for tag in sorted(FATES.keys() & fields.keys(), key=int):
        row = FATES[tag]
        if message_type in row.on and not re.fullmatch(row.accepted, fields[tag][:32]):
            value = f" {fields[tag][:8]!a}" if row.fate is Fate.HONOURED else ""
            raise BadField(tag, f"{tag_label(tag)}{value} is not supported; {row.cure}")
