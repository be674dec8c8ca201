"""Every order instruction, as one row. The readers, the reports and the checks on a replace all work from the rows."""

from collections.abc import Callable, Container, Mapping
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from bzxsim.wire import Wire
from gateway.sessions.tags.values import read_price, read_quantity, read_time

CMC_SESSIONS, LOCATE_BROKER = "25020", "5700"
LAST_RISK_GROUP = 65_535
NUMBER_PARSERS = read_quantity, read_price, read_time  # in the order that their faults are reported


class Echoed(IntEnum):
    """Which FIX ports repeat an instruction on every report. A BOE client chooses by its return bitfields."""

    NOWHERE = 0
    BATS_PORTS = 1
    ALL_PORTS = 2


class OnReplace(Enum):
    """What an instruction means in a replace."""

    MUST_MATCH = auto()  # another value than the order's is a contradiction
    CHANGES = auto()
    IGNORED = auto()
    NAMES = auto()  # with Symbol (55), it names the security


class Allowed(NamedTuple):
    pattern: str
    in_words: str


def _allow(pattern: str, in_words: str, *wires: Wire) -> dict[Wire, Allowed]:
    return dict.fromkeys(wires or Wire, Allowed(pattern, in_words))


class Instruction(NamedTuple):
    """An order instruction. One with no `field` is only checked and echoed, or `read_handling` reads it with others."""

    tag: str
    parse: Callable[[str, str], object] = lambda _, text: text
    field: str = ""  # of `Handling`, and of `Replace` if a replace changes it
    allowed: Mapping[Wire, Allowed] = {}  # a lenient account may use the values of either wire
    default: str = ""  # what an order has when it leaves the tag out
    on_replace: OnReplace = OnReplace.MUST_MATCH
    echoed: Echoed = Echoed.NOWHERE
    since: str = "4.0"  # the first FIX version whose Execution Report has the tag
    stock_values: Container[str] = ()  # if there are any, the plain port echoes only these
    new_in_2026: bool = False  # an earlier exchange takes it for an unknown tag
    gone_in_2026: bool = False
    in_cboe_fix: Allowed | None = None  # where Cboe's FIX field tables differ. A lenient account may use both


def _risk_group(_: str, text: str) -> int:
    """Read a risk group. Any text is taken, but a purge can name only a small number."""
    return min(int(text), 2**32) if text.isdecimal() else 0


_ALL, _BATS = Echoed.ALL_PORTS, Echoed.BATS_PORTS
_CHANGES, _IGNORED, _NAMES = OnReplace.CHANGES, OnReplace.IGNORED, OnReplace.NAMES
_OLD, _NEW = Wire.Y2016, Wire.Y2026
_STRATEGY = "a routing strategy such as ROUT"

# Reports echo the instructions in this order.
_ROWS = (
    Instruction(
        "1",
        field="account",
        allowed=_allow(".{1,16}", "at most 16 characters"),
        echoed=_ALL,
        in_cboe_fix=Allowed("[!-~]{1,16}", "at most 16 characters, with no space"),
    ),
    Instruction("65", on_replace=_NAMES, echoed=_ALL),
    Instruction(
        "167",
        allowed=_allow("OPT|CS|PS|ETF|NONE", "OPT, or CS for a stock"),
        on_replace=_IGNORED,
        echoed=_ALL,
        since="4.1",
        stock_values=("OPT", "CS", "PS"),
    ),
    Instruction("200", on_replace=_NAMES, echoed=_ALL, since="4.1"),
    Instruction("205", on_replace=_NAMES, echoed=_ALL, since="4.1"),
    Instruction("201", on_replace=_NAMES, echoed=_ALL, since="4.1"),
    Instruction("202", on_replace=_NAMES, echoed=_ALL, since="4.1"),
    Instruction("541", on_replace=_NAMES, since="4.3"),
    Instruction("40", on_replace=_CHANGES, echoed=_ALL),
    Instruction("99", read_price, "stop_price", on_replace=_CHANGES, echoed=_ALL),
    Instruction("59", echoed=_ALL, stock_values="0123456"),
    Instruction("126", read_time, "expires_at", echoed=_ALL),
    Instruction("432", since="4.2"),
    Instruction("110", read_quantity, "min_shares", default="0", echoed=_ALL, since="4.2"),
    Instruction("111", read_quantity, "max_floor", on_replace=_CHANGES, echoed=_ALL, since="4.2"),
    Instruction("211", read_price, "peg_offset", default="0", echoed=_ALL, since="4.1"),
    Instruction("77", allowed=_allow("[OCN]", "O, C or N"), echoed=_ALL, since="4.2", stock_values="OC"),
    Instruction("18", echoed=_BATS),
    Instruction(
        "439",
        field="mpid",
        allowed=_allow("[A-Z]{4}", "four capital letters"),
        echoed=_BATS,
        in_cboe_fix=Allowed("[A-Z0-9]{4}", "four capitals or digits"),
    ),
    Instruction(
        "440",
        allowed=_allow(".{1,4}", "at most 4 characters"),
        echoed=_BATS,
        in_cboe_fix=Allowed("[A-Za-z0-9]{4}", "four letters or digits"),
    ),
    Instruction("8020", read_quantity, "display_range", default="0", echoed=_BATS),
    Instruction("9416", allowed=_allow("N|R", "N or R"), default="N", echoed=_BATS),
    Instruction("9622", read_price, "discretion", default="0", echoed=_BATS),
    Instruction(CMC_SESSIONS, lambda *_: True, "names_matches", default="AS", echoed=_BATS, new_in_2026=True),
    Instruction("47", default="A"),
    Instruction(
        "100",
        allowed=_allow("[ABCIJKMNPQXYZ]", "a venue letter", _OLD)
        | _allow("[ABCFGHIJKLMNPQTUXYZ]", "a venue letter", _NEW),
    ),
    Instruction("114", lambda _, text: text == "Y", "needs_locate", _allow("N|Y", "N or Y"), on_replace=_IGNORED),
    Instruction(
        LOCATE_BROKER,
        allowed=_allow("[A-Za-z]{1,4}", "at most four letters", _NEW),
        on_replace=_IGNORED,
        new_in_2026=True,
    ),
    Instruction("7692", field="risk_reset", on_replace=_IGNORED, in_cboe_fix=Allowed("[SFC]+", "any of S, F and C")),
    Instruction("7699", _risk_group, "risk_group"),
    Instruction(
        "7928",
        allowed=_allow("[NOBSDd][FM][0-9A-Za-z]?|NN", "a mode (NOBSDd), a level (F or M) and an optional group", _OLD)
        | _allow("[NOBSDd][FMX][0-9A-Za-z]?|NN", "a mode (NOBSDd), a level (FMX) and an optional group", _NEW),
        default="NN",
        in_cboe_fix=Allowed("[NOBSDd][FMX][0-9A-Za-z]?", "a mode (NOBSDd), a level (FMX) and an optional group"),
    ),
    Instruction("9303", default="R", in_cboe_fix=Allowed("[ABKNPRSX][DL]?", "one of ABKNPRSX, then D, L or nothing")),
    Instruction("9350", allowed=_allow("RTI|RTF", "RTI or RTF"), default="RTI"),
    Instruction(
        "9400",
        allowed=_allow(r"ROU[TXZ]|INET|RDO[TX]|ROOC|SWP[AB]|DIRC|TRIM[23]?-?|SLIM\+?|ALLB", _STRATEGY, _OLD)
        | _allow(r"ROU[TXZ]|RDOT|ROOC|SWPA|DIRC|TRIM|SLIM\+?|ALLB", _STRATEGY, _NEW),
        default="ROUT",
    ),
    Instruction("9479", default="S"),
    Instruction("9618", read_quantity, "max_remove_percent", default="0", gone_in_2026=True),
    Instruction("9732", allowed=_allow("[NYR]", "N, Y or R"), default="N"),
)

ON_BEHALF_OF = frozenset({"115", "116"})  # the two routing fields that belong to the order itself

INSTRUCTIONS = {row.tag: row for row in _ROWS}
DEFAULTS = {row.tag: row.default for row in _ROWS if row.default}
# The tags that every edition and wire knows.
COMMON_TAGS = frozenset(row.tag for row in _ROWS if not row.new_in_2026)
FIXED_TAGS = frozenset(row.tag for row in _ROWS if row.on_replace is OnReplace.MUST_MATCH)
NAMING_TAGS = frozenset(row.tag for row in _ROWS if row.on_replace is _NAMES)  # with one, tag 55 is only a root
SERIES_TAGS = NAMING_TAGS - {"65"}
