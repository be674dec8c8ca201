"""The parts of the FIX standard that a dialect needs where no dictionary says: the session layer, and the groups."""

import re
from collections.abc import Iterator

from bzxsim.wire.fix_names import built_in_names
from gateway.settings.dialects.dictionary import FieldType, Layout, Member


def _layout(text: str) -> Layout:
    """Read a layout, in which a star marks a required tag, and a group's members follow its count in brackets."""

    def members(words: Iterator[str]) -> Iterator[Member]:
        for word in words:
            if word == ")":
                return
            yield Member(word.rstrip("*("), "*" in word, Layout(members(words)) if word.endswith("(") else None)

    return Layout(members(iter(re.findall(r"\d+\*?\(?|\)", text))))


# FIXT.1.1. Its header and trailer hold those of the earlier versions too.
HEADER = _layout(
    "8* 9* 35* 1128 1156 1129 49* 56* 115 128 90 91 34* 50 142 57 143 116 144 129 145 43 97 52* 122 212 213 347 369 "
    "627(628 629 630)"
)
ENVELOPE = _layout("8 9 35 49 56 34 43 52 122")  # the part of the header that no session can do without
TRAILER = _layout("93 89 10*")
SESSION_MESSAGES = {
    "0": _layout("112"),
    "1": _layout("112*"),
    "2": _layout("7* 16*"),
    "3": _layout("45* 371 372 1130 1406 1131 373 58 354 355"),
    "4": _layout("123 36*"),
    "5": _layout("1409 58 354 355"),
    "A": _layout(
        "98* 108* 95 96 141 789 383 384(372 385 1130 1406 1131 1410) 464 553 554 925 1400 1401 1402 1403 1404 1409 "
        "1137 1407 1408 58 354 355"
    ),
}
SESSION_TAGS = HEADER.tags.union(TRAILER.tags, *(layout.tags for layout in SESSION_MESSAGES.values()))

_TYPES = {
    "INT": "7 9 16 34 36 45 90 93 95 98 108 212 354 369 371 373 383 384 627 630 789 1156 1400 1401 1403 1406 1407 1409",
    "BOOLEAN": "43 97 123 141 464 1410",
    "UTCTIMESTAMP": "52 122 629",
    "CHAR": "385",
}
_VALUES = {"98": range(7), "373": (*range(18), 99), "385": "RS", "1128": range(10)}


def session_fields() -> dict[str, FieldType]:
    types, names = {tag: name for name, tags in _TYPES.items() for tag in tags.split()}, built_in_names().tags
    return {
        tag: FieldType(names[int(tag)], types.get(tag, "STRING"), {str(value): "" for value in _VALUES.get(tag, ())})
        for tag in SESSION_TAGS
    }


# The repeating groups of an order or a replace, in any version.
ORDER_GROUPS = _layout(
    """
    453(448 447 452 2376 523 802(523 803))
    78(79 661 736 467 539(524 525 538 545 804(545 805)) 80)
    386(336 625)
    454(455 456)
    232(233 234)
    864(865 866 1145 867 868)
    957(958 959 960)
    768(769 770 771 1033 1034 1035)
    1018(1019 1050 1051 1052(1053 1054))
    1483(1484 1485 1486 1487 1488 1489 1490 1491(1492 1493 1494(1495 1496)))
    711(311 312 309 305 457(458 459) 462 463 310 763 313 542 1213 315 241 242 243 244 245 246 256 595 592 593 594 247
        316 941 317 436 998 1423 1424 1425 1000 1419 435 308 306 362 363 307 364 365 877 878 972 318 879 975 973 974 810
        882 883 884 885 886 887(888 889) 1044 1045 1046 1038 1058(1059 1060 1061 1062(1063 1064)) 1039 1437 1441 1453
        1454 1455 1456 1459 1460)
    """
)
