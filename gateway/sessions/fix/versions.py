"""The versions of FIX, as a table of their differences. Each row says what changed since the one before."""

from collections.abc import Mapping
from string import ascii_uppercase
from typing import NamedTuple

from bzxsim.wire import Wire
from gateway.sessions.tags.table import INSTRUCTIONS


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _lacks(version: str, others: str) -> frozenset[str]:
    """The tags that a version's reports do not have: the instructions that came later, and these others."""
    return _words(f"{others} 1138").union(row.tag for row in INSTRUCTIONS.values() if row.since > version)


def _types(first: str, last: str) -> frozenset[str]:
    """A run of two-letter MsgTypes."""
    pairs = (high + low for high in "ABC" for low in ascii_uppercase)
    return frozenset(pair for pair in pairs if first <= pair <= last)


class Wording(NamedTuple):
    """How a version's reports say things. The defaults are those of FIX 4.2."""

    lacks: frozenset[str] = _lacks("4.2", "461 790 851")
    last_order_reject_reason: int = 8  # of 103
    last_cancel_reject_reason: int = 3  # of 102
    last_restatement_reason: int = 5  # of 378
    last_liquidity: int = 0  # of 851
    pending_replace: str = "E"
    replaced_from: str = "0"  # the states in which a replaced order has 39=5
    restates: bool = True  # with 150=D; or else with a status
    trade_types: bool = False  # 150=F, G, H and I, in place of ExecTransType (20)
    at_the_close: bool = False  # 59=7, in place of 40=5 and B
    names_options_by_cfi: bool = False  # 461, in place of 167=OPT and 201
    always_last_fill: bool = True  # 32 and 31 are in every report
    whole_quantities: bool = False
    numeric_ids: bool = False  # 17 and 19


class Version(NamedTuple):
    name: str
    begin_string: str
    message_types: frozenset[str]
    required: Mapping[str, tuple[str, ...]]  # what we need of each request
    sides: frozenset[str]
    wording: Wording
    appl_ver_id: str = ""
    time_width: int = 17  # of a timestamp: 21 with milliseconds, 24 with microseconds
    infinity: int = 999_999  # as an EndSeqNo
    last_reject_reason: int = -1  # of 373. With none, a Reject has no 371 or 372 either
    logon_tags: frozenset[str] = frozenset()  # which of 141 and 789 it has

    def since(self, name: str) -> bool:
        return self.name >= name  # the names sort as the versions do


_40 = Version(
    "4.0",
    "FIX.4.0",
    message_types=frozenset("0123456789ABCDEFGHJKLMNPQRS"),
    required={"D": ("11", "55", "54", "38", "40"), "F": ("11",), "G": ("11", "41"), "H": ("11",)},
    sides=frozenset("123456"),
    wording=Wording(
        lacks=_lacks("4.0", "41 150 151 198 375 378 382 424 425 434 461 790 851"),
        last_order_reject_reason=4,
        last_cancel_reject_reason=1,
        pending_replace="6",
        replaced_from="01",
        restates=False,
        whole_quantities=True,
        numeric_ids=True,
    ),
)
_41 = _40._replace(
    name="4.1",
    begin_string="FIX.4.1",
    message_types=_40.message_types | {"T"},
    sides=frozenset("12345678"),
    logon_tags=_words("141"),
    wording=_40.wording._replace(
        lacks=_lacks("4.1", "375 378 382 424 425 434 461 790 851"),
        last_order_reject_reason=6,
        replaced_from="0",
        numeric_ids=False,
    ),
)
_42 = _41._replace(
    name="4.2",
    begin_string="FIX.4.2",
    message_types=_41.message_types | set("VWXYZabcdefghijklm"),
    required={**_41.required, "D": (*_41.required["D"], "60"), "G": ("11", "41", "60")},
    sides=frozenset("123456789"),
    time_width=21,
    infinity=0,
    last_reject_reason=11,
    wording=Wording(),
)
_43 = _42._replace(
    name="4.3",
    begin_string="FIX.4.3",
    message_types=_42.message_types | set("nopqrstuvwxyz") | _types("AA", "AI"),
    sides=frozenset("123456789ABC"),
    last_reject_reason=17,
    wording=Wording(
        lacks=_lacks("4.3", "20 201 205 790 851"),
        last_restatement_reason=8,
        replaced_from="",
        trade_types=True,
        always_last_fill=False,
        at_the_close=True,
        names_options_by_cfi=True,
    ),
)
_44 = _43._replace(
    name="4.4",
    begin_string="FIX.4.4",
    message_types=_43.message_types | _types("AJ", "BH"),
    sides=frozenset("123456789ABCDEFG"),
    logon_tags=_words("141 789"),
    wording=_43.wording._replace(lacks=_lacks("4.4", "20 205"), last_liquidity=3, names_options_by_cfi=False),
)
_50 = _44._replace(
    name="5.0",
    begin_string="FIXT.1.1",
    appl_ver_id="7",
    message_types=_44.message_types | _types("BI", "BP"),
    required={**_44.required, "D": ("11", "54", "60", "40", "55", "38")},  # the standard's own are missed first
    wording=_44.wording._replace(lacks=_44.wording.lacks - {"1138"}),
)
_50SP1 = _50._replace(
    name="5.0SP1",
    appl_ver_id="8",
    message_types=_50.message_types | _types("BQ", "CB"),
    required={**_50.required, "G": ("11", "60"), "H": ()},  # an OrderID may name the order
    wording=_50.wording._replace(last_liquidity=4),
)
_50SP2 = _50SP1._replace(name="5.0SP2", appl_ver_id="9", message_types=_50SP1.message_types | _types("CC", "CE"))

VERSIONS = {version.name: version for version in (_40, _41, _42, _43, _44, _50, _50SP1, _50SP2)}
BATS_VERSIONS = {Wire.Y2016: _42, Wire.Y2026: _42._replace(time_width=24)}  # of every port but the plain one
BY_BEGIN_STRING = {version.begin_string: version for version in VERSIONS.values()}  # the latest that has it
_BY_IDS = {(version.begin_string, version.appl_ver_id): version for version in VERSIONS.values()}


def find_version(begin_string: str, appl_ver_id: str) -> Version | None:
    return _BY_IDS.get((begin_string, appl_ver_id))


def version_of(begin_string: str, appl_ver_id: str) -> Version:
    return _BY_IDS[begin_string, appl_ver_id]
