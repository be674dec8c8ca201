"""An order's instructions, from FIX tags to the engine's terms and back. BOE and the API use the same tags."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import TypeVar

from msgspec.structs import replace

from bzxsim.prices import NotANumber, TooPrecise, format_price, parse_price
from bzxsim.wire import Wire
from bzxsim.wire.fix import parse_timestamp
from bzxsim.wire.fix_names import tag_label
from engine.commands import Replace
from engine.values.listing import Series
from engine.values.prices import DOLLAR
from engine.values.reasons import Reason, Refusal
from engine.values.symbols import JOINTS
from engine.values.terms import (
    Handling,
    MarketCloseMatch,
    OrderType,
    Peg,
    Prevention,
    Routing,
    Side,
    StartSession,
    TimeInForce,
)
from engine.view import MarketView
from feeds.encoders.codes import osi_symbol
from gateway.sessions.accounts import Policy, attribution_of
from gateway.sessions.tags import codes, vocabulary
from gateway.sessions.tags.vocabulary import LOCATE_BROKER, VOCABULARIES

T = TypeVar("T")
Tags = Mapping[str, str]
Pairs = tuple[tuple[str, str], ...]

SERIES_TAGS = frozenset({"200", "201", "202", "205", "541"})
NAMING_TAGS = SERIES_TAGS | {"65"}  # with one of these, tag 55 is only a root
_STANDARD_TAGS = (1, 18, 40, 47, 59, 77, 99, 100, 110, 111, 114, 115, 116, 126, 167, 211, 432, 439, 440)
_BATS_TAGS = (7692, 7699, 7928, 8020, 9303, 9350, 9400, 9416, 9479, 9618, 9622, 9732)
INSTRUCTION_TAGS = NAMING_TAGS | set(map(str, _STANDARD_TAGS + _BATS_TAGS))
CMC_SESSIONS = "25020"  # an instruction only where the rules have Cboe Market Close, and else an unknown tag
ROUTING_TAGS = frozenset({"50", "57", "115", "116", "128", "129", "142", "143", "144", "145"})
# Standard fields that would change how an order trades and that we do not honour: the harmless values, and the cure.
UNHONOURED = {
    "15": ("USD", "prices are in USD"),
    "63": ("[034]", "settlement is regular"),
    "152": (r"0*\.?0*", "use OrderQty (38)"),
    "168": ("", "orders start at once"),
    "210": ("", "use MaxFloor (111)"),
    "389": (r"0*\.?0*", "use tag 9622"),
    "423": ("2", "prices are per share"),
    "516": ("", "use OrderQty (38)"),
    "835": ("0", "pegs always float"),
    "836": ("0", "offsets are in dollars"),
    "837": ("0", "leave it out"),
    "847": ("", "leave it out"),
}

# What the engine never sees is only checked and echoed. The vocabulary has the tags that differ by wire.
_PATTERNS = {
    "1": (".{1,16}", "at most 16 characters"),
    "77": ("[OCN]", "O, C or N"),
    "114": ("N|Y", "N or Y"),
    "167": ("OPT|CS|PS|ETF|NONE", "OPT, or CS for a stock"),
    "439": ("[A-Z]{4}", "four capital letters"),
    "440": (".{1,4}", "at most 4 characters"),
    "9350": ("RTI|RTF", "RTI or RTF"),
    "9416": ("N|R", "N or R"),
    "9732": ("[NYR]", "N, Y or R"),
}
_TODAY = Wire.Y2026
_TEXT_ROOM = 60  # in a rejection, on FIX and BOE alike
_NO_LOCATE = "a short sale needs its borrow located: send 114=N"
_GOES_WITHOUT_SAYING = {("40", "2"), ("59", "0")}
CLIENT_ORDER_ID = {plain: re.compile(rf"[!-+\--:<-{{}}~]{{1,{most}}}") for plain, most in ((False, 20), (True, 64))}
_CLIENT_ORDER_ID_2026 = re.compile(r"[!#-+\--:<-?A-{}~]{1,20}")


class BadFormat(Refusal):
    """FIX answers this with a session Reject; BOE and the API treat it as any other refusal."""

    def __init__(self, tag: str, text: str) -> None:
        super().__init__(f"{tag_label(tag)}: {text}")
        self.tag = tag


def check_client_order_id(text: str, plain: bool = False, held_to: Wire | None = None) -> None:
    if CLIENT_ORDER_ID[plain].fullmatch(text) is None:
        raise Refusal(f"ClOrdID needs 1 to {64 if plain else 20} characters, with no space , ; or |")
    if held_to is _TODAY and not plain and not _CLIENT_ORDER_ID_2026.fullmatch(text):
        raise Refusal('ClOrdID cannot have @ or " on the 2026 wire')


@lru_cache(maxsize=8192)
def read_price(tag: str, text: str) -> int:
    try:
        # The bound is far outside any real price, yet small enough to store with the order's rejection.
        return max(-(10**18), min(parse_price(text), 10**18))
    except NotANumber as error:
        raise BadFormat(tag, str(error)) from None
    except TooPrecise as error:
        raise Refusal(f"{tag_label(tag)}: {error}") from None


@lru_cache(maxsize=4096)
def read_quantity(tag: str, text: str) -> int:
    whole, fraction = divmod(read_price(tag, text), DOLLAR)
    if fraction:
        raise Refusal(f"{tag_label(tag)} must be a whole number, not {text}")
    return max(-(2**32), min(whole, 2**32))


def choice(tag: str, text: str, choices: Mapping[str, T], offered: Iterable[str] | None = None) -> T:
    """A refusal lists what is `offered`, which by default is every choice."""
    if text not in choices:
        cause, listed = f"{tag_label(tag)} {text[:20]!a} is not supported; use ", " ".join(sorted(offered or choices))
        raise Refusal(cause + (listed if len(cause + listed) <= _TEXT_ROOM else listed.replace(" ", "")))
    return choices[text]


@lru_cache(maxsize=4096)
def read_handling(
    tags: tuple[str, ...], values: tuple[str, ...], policy: Policy, plain: bool = False, implied: Pairs = ()
) -> Handling:
    """The `implied` fields are the session's own, which no order needs to keep."""
    fields = {tag: value for tag, value in zip(tags, values, strict=True) if (tag, value) not in implied}
    if plain and fields.get("40") in ("5", "B"):
        fields |= {"40": "1" if fields["40"] == "5" else "2", "59": "7"}
    if not policy.rules.edition.market_close:
        fields.pop(CMC_SESSIONS, None)
    if policy.wire is Wire.Y2016 and not re.fullmatch("[A-Za-z]{1,4}", fields.get(LOCATE_BROKER, "")):
        fields.pop(LOCATE_BROKER, None)  # that wire does not know the tag, so no value of it is a fault

    def optional(tag: str, read: Callable[[str, str], int]) -> int:
        return read(tag, fields[tag]) if tag in fields else 0

    numbers = {tag: optional(tag, read_quantity) for tag in ("110", "111", "8020", "9618")}
    numbers |= {tag: optional(tag, read_price) for tag in ("99", "211", "9622")}
    expires_at = optional("126", _read_time)
    _check_echoed(fields, policy, plain)
    check_honoured(fields)
    order_type = _read_order_type(fields.get("40", "2"), plain)
    time_in_force = choice("59", fields.get("59", "0"), codes.TIMES_IN_FORCE)
    if order_type is OrderType.MARKET and time_in_force is TimeInForce.DAY and not policy.rules.luld:
        time_in_force = TimeInForce.IOC  # with no band, it has nowhere to post
    instruction, display = fields.get("18"), fields.get("9479", "V")
    peg = _read_peg(fields, policy)
    dated = time_in_force is TimeInForce.GTD
    lives_on = fields.get("59") in ("1", "6") and order_type is not OrderType.MARKET
    if display == "v" and peg is None:
        raise Refusal(f"{tag_label(9479)} v is only for a pegged order")
    if not dated:
        fields.pop("126", None)  # it has no effect, so no report may show it
    mpid = fields.get("439") or fields.get("115") or policy.mpid
    return Handling(
        order_type=order_type,
        time_in_force=time_in_force,
        expires_at=expires_at if dated and "126" in fields else None,
        late=instruction == "r",
        iso=instruction == "f",
        hidden=display in ("I", "r") or (peg not in (None, Peg.MARKET_MAKER) and display != "v"),
        sliding=choice("9479", display, codes.DISPLAY_INDICATORS),
        routing=_read_routing(fields, order_type, peg, policy),
        skips_last_look=display == "N",
        max_remove_percent=numbers["9618"],
        max_floor=numbers["111"],
        display_range=numbers["8020"],
        min_shares=numbers["110"],
        discretion=numbers["9622"],
        peg=peg,
        peg_offset=numbers["211"],
        stop_price=numbers["99"] or None,
        prevention=_prevention(fields.get("7928", "NN"), policy, mpid),
        attribution={"Y": attribution_of(mpid), "R": "RTAL"}.get(fields.get("9732", "N"), ""),
        echo=tuple((tag, value) for tag, value in fields.items() if (tag, value) not in _GOES_WITHOUT_SAYING),
        expires_on=_read_date("432", fields["432"]) if dated and "432" in fields and "126" not in fields else None,
        standard=policy.standard,
        overnight=policy.standard and lives_on,
        cancel_on_halt=instruction == "K",
        starts=_start(fields, time_in_force, policy),
        market_close=_market_close(fields) if policy.rules.edition.market_close else (),
        swaps=fields.get("9303", "R")[0] == "N",
    )


def _read_peg(fields: Tags, policy: Policy) -> Peg | None:
    instruction = fields.get("18")
    if instruction is None:
        return None
    if instruction in tuple(vocabulary.listing_auctions(policy)):
        if fields.get("9400") == "ROOC":
            return None  # no listing market takes our orders, so it is an ordinary routable one
        if instruction in VOCABULARIES[policy.wire].listing_auctions:
            raise Refusal(f"{tag_label(18)} {instruction} needs {tag_label(9400)} ROOC")
    return choice("18", instruction, codes.PEGS | dict.fromkeys("frJK" if policy.standard else "fr"))


def _read_routing(fields: Tags, order_type: OrderType, peg: Peg | None, policy: Policy) -> Routing:
    letter = fields.get("9303", "R")[0]
    routing = choice("9303", letter, vocabulary.routings(policy), VOCABULARIES[policy.wire].routings)
    if letter == "N" and peg is None and fields.get("9479") != "I":
        raise Refusal(f"{tag_label(9303)} N needs 9479=I, or a hidden peg")
    if letter == "A" and order_type is not OrderType.LIMIT:
        raise Refusal(f"{tag_label(9303)} A is only for a limit order")
    return routing


def _start(fields: Tags, time_in_force: TimeInForce, policy: Policy) -> StartSession:
    if not policy.rules.edition.long_day or time_in_force not in (TimeInForce.DAY, TimeInForce.GTX, TimeInForce.GTD):
        return StartSession.EARLY
    return StartSession.PRE_MARKET if fields.get("59") in codes.PRE_MARKET_TIMES else policy.early_orders


def _market_close(fields: Tags) -> tuple[MarketCloseMatch, ...]:
    """The matches that an order joins. CmcSessions names the first and the last."""
    letters, span = "".join(codes.MARKET_CLOSE_MATCHES), fields.get(CMC_SESSIONS)
    if (fields.get("40"), fields.get("59"), fields.get("9303", "R")[0]) != ("1", "7", "B"):
        if span is not None:
            raise Refusal(f"{tag_label(CMC_SESSIONS)} needs 40=1, 59=7 and 9303=B")
        return ()
    first, last = (0, len(letters)) if span is None else (letters.find(span[0]), letters.find(span[-1]))
    if not 0 <= first <= last or len(span or "") > 2:
        raise Refusal(f"{tag_label(CMC_SESSIONS)} is one or two of {' '.join(letters)}, in order")
    return tuple(codes.MARKET_CLOSE_MATCHES.values())[first : last + 1]


@lru_cache(maxsize=256)
def for_own_listing(handling: Handling) -> Handling:
    """In a symbol that is listed here, a book-only MOC that names no match is an ordinary MOC."""
    return handling if CMC_SESSIONS in dict(handling.echo) else replace(handling, market_close=())


def check_honoured(fields: Tags) -> None:
    for tag in sorted(UNHONOURED.keys() & fields.keys()):
        harmless, cure = UNHONOURED[tag]
        if not re.fullmatch(harmless, fields[tag][:32]):
            raise Refusal(f"{tag_label(tag)} is not supported; {cure}")


@lru_cache(maxsize=16)
def _read_order_type(text: str, plain: bool) -> OrderType:
    return choice("40", text, codes.ORDER_TYPES | codes.ON_CLOSE_TYPES if plain else codes.ORDER_TYPES)


def limit_of(price: int | None, handling: Handling) -> int | None:
    return None if price == 0 and handling.needs_no_price else price


def _read_time(tag: str, text: str) -> int:
    try:
        return parse_timestamp(text)
    except ValueError as error:
        raise BadFormat(tag, str(error)) from None


def _read_date(tag: str, text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text if len(text) == 8 and text.isdigit() else "")
    except ValueError:
        raise BadFormat(tag, f"{text[:20]!a} is not a date; write YYYYMMDD") from None


def _check_echoed(fields: Tags, policy: Policy, plain: bool) -> None:
    for tag, value in fields.items():
        if not (value.isascii() and value.isprintable() and 0 < len(value) <= 64):
            raise Refusal(f"{tag_label(tag)} needs 1 to 64 printable ASCII characters")
        pattern, wanted = _PATTERNS.get(tag, (".*", ""))
        if not re.fullmatch(pattern, value) and not (plain and tag == "1"):
            raise Refusal(f"{tag_label(tag)} must be {wanted}, not {value!r}")
        _check_vocabulary(tag, value, policy)
    option = fields.get("167") == "OPT"
    capacities = "CMNJFUBAPR" if option else "APR"
    if policy.strict and "47" not in fields:
        raise Refusal(f"{tag_label(47)} is required", Reason.CAPACITY_MISSING)
    if not plain and fields.get("47", "A") not in tuple(capacities):
        raise Refusal(f"{tag_label(47)} must be one of {' '.join(capacities)}", Reason.CAPACITY_MISSING)
    if policy.strict and option and "77" not in fields:
        raise Refusal(f"{tag_label(77)} is required for an option")
    if policy.strict and not re.fullmatch("[A-Za-z0-9:]*", fields.get("1", "")):
        raise Refusal(f"{tag_label(1)} takes letters, digits and colons")


def _check_vocabulary(tag: str, value: str, policy: Policy) -> None:
    if vocabulary.is_retired(tag, policy):
        raise Refusal(f"the {policy.wire} wire has no {tag_label(tag)}")
    if wanted := vocabulary.wanted_instead(tag, value, policy):
        raise Refusal(f"{tag_label(tag)} must be {wanted}, not {value!r}")


def _prevention(text: str, policy: Policy, mpid: str) -> Prevention | None:
    if text == "NN":
        return None
    party = {"F": policy.firm, "M": mpid, "X": policy.affiliate or policy.firm}[text[1]]
    return Prevention(codes.PREVENTION_MODES[text[0]], f"{text[1]}/{party}", text[2:])


def read_side(text: str, handling: Handling | None = None) -> Side:
    side = codes.SIDES.get(text) or choice("54", text, codes.SIDES)
    if text in "56" and handling is not None and ("114", "Y") in handling.echo:
        raise Refusal(_NO_LOCATE)
    return side


def read_replace(request: Replace, fields: Tags, policy: Policy, plain: bool = False) -> Replace:
    """Fill a request in with what a replace may change."""

    command = replace(
        request,
        shares=read_quantity("38", fields["38"]) if "38" in fields else None,
        limit=read_price("44", fields["44"]) if "44" in fields else None,
        stop_price=read_price("99", fields["99"]) or None if "99" in fields else None,
        max_floor=read_quantity("111", fields["111"]) if "111" in fields else None,
        side=read_side(fields["54"]) if "54" in fields else None,
        order_type=_read_order_type(fields["40"], plain) if "40" in fields else None,
    )
    check_client_order_id(request.request_id, plain, policy.held_to)
    check_honoured(fields)
    if LOCATE_BROKER in fields:
        _check_vocabulary(LOCATE_BROKER, fields[LOCATE_BROKER][:64], policy)
    if fields.get("114") == "Y" and fields.get("54") in ("5", "6"):
        raise Refusal(_NO_LOCATE)
    return command


def read_symbol(market: MarketView, root: str, fields: Tags) -> str:
    """The engine's name for a symbol that may come with a suffix, or as an options series."""
    if NAMING_TAGS.isdisjoint(fields) and (symbol := market.spelling(root)):
        return symbol
    if not (root.isascii() and root.isprintable() and 0 < len(root) <= 32):
        raise Refusal(f"unknown symbol {root[:32]!a}", Reason.UNKNOWN_SYMBOL)
    if not SERIES_TAGS.isdisjoint(fields):
        series = _read_series(root, fields)
        if series not in market.series:
            raise Refusal(f"unknown options series {osi_symbol(series)}", Reason.UNKNOWN_SYMBOL)
        return market.series[series]
    if suffix := fields.get("65"):
        names = [f"{root}{joint}{suffix.lstrip('./')}" for joint in JOINTS]
        return next((name for name in names if name in market.symbols), names[0])
    return root


def _read_series(root: str, fields: Tags) -> Series:
    month = fields.get("200", "")
    date = fields.get("541") or (month if len(month) == 8 else month + fields.get("205", "").zfill(2))
    try:
        expiry = datetime.date.fromisoformat(date if len(date) == 8 and date.isdigit() else "")
    except ValueError:
        raise Refusal("an option needs its expiry: 200=YYYYMM and 205=DD") from None
    if "202" not in fields:
        raise Refusal(f"an option needs its {tag_label(202)}")
    call = choice("201", fields.get("201", ""), {"0": False, "1": True})
    return Series(root, expiry, call, read_price("202", fields["202"]))


def echoed(handling: Handling) -> dict[str, str]:
    """The instructions as reports give them back: as sent, but for what a replace or a rule has changed."""
    fields = dict(handling.echo)
    fields["40"] = codes.ORDER_TYPE_CODES[handling.order_type]
    if codes.TIMES_IN_FORCE.get(fields.get("59", "")) is not handling.time_in_force:
        fields["59"] = codes.TIME_IN_FORCE_CODES[handling.time_in_force]
    if handling.stop_price is not None:
        fields["99"] = format_price(handling.stop_price)
    if handling.max_floor:
        fields["111"] = str(handling.max_floor)
    if handling.min_shares > 1 and not handling.minimum and handling.time_in_force is not TimeInForce.FOK:
        fields.pop("110", None)  # BZX ignores it on such an order, so no report may say that it is in force
    if codes.ROUTINGS[fields.get("9303", "R")[0]] is not handling.routing:
        fields["9303"] = "B"
    return fields
