"""Reading an order's or a replace's instructions from FIX tags. BOE and the API use the same tags."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeVar

from msgspec.structs import replace

from bzxsim.wire import Wire
from bzxsim.wire.fix_names import tag_label
from engine.commands import Replace
from engine.values.reasons import Reason, Refusal
from engine.values.rules import Rules
from engine.values.terms import (
    FixedValues,
    Handling,
    MarketCloseMatch,
    OrderType,
    Pairs,
    Peg,
    Prevention,
    Routing,
    Side,
    StartSession,
    TimeInForce,
)
from gateway.sessions.accounts import Policy, attribution_of
from gateway.sessions.tags import codes
from gateway.sessions.tags.cboe_fix import as_cboe_reads, check_combinations
from gateway.sessions.tags.fates import REFUSED_ON_EVERY_PORT, check_fates
from gateway.sessions.tags.standard import CANCEL_ON_HALT, in_exchange_tags, standard_fields
from gateway.sessions.tags.symbols import naming_of
from gateway.sessions.tags.table import (
    CMC_SESSIONS,
    COMMON_TAGS,
    DEFAULTS,
    FIXED_TAGS,
    INSTRUCTIONS,
    LOCATE_BROKER,
    NUMBER_PARSERS,
    ON_BEHALF_OF,
    Instruction,
    OnReplace,
)
from gateway.sessions.tags.values import BadField, FieldMap, choice, read_date, read_price, read_quantity

T = TypeVar("T")

INSTRUCTION_TAGS = COMMON_TAGS | ON_BEHALF_OF  # what a ticket may have

_NUMBERS = [row for parse in NUMBER_PARSERS for row in INSTRUCTIONS.values() if row.parse is parse]
_TEXTS = [row for row in INSTRUCTIONS.values() if row.field and row not in _NUMBERS]
_REPLACEABLE = [row for row in INSTRUCTIONS.values() if row.field and row.on_replace is OnReplace.CHANGES]
_NO_LOCATE = "a short sale needs its borrow located: send 114=N"
_GOES_WITHOUT_SAYING = {("40", "2"), ("59", "0")}
_ID = {plain: re.compile(rf"[!-+\--:<-{{}}~]{{1,{most}}}") for plain, most in ((False, 20), (True, 64))}
# By whether the port is the plain one, and the wire that the account is held to.
CLIENT_ORDER_IDS = {(plain, wire): _ID[plain] for plain in _ID for wire in (None, *Wire)}
CLIENT_ORDER_IDS[False, Wire.Y2026] = re.compile(r"[!#-+\--:<-?A-{}~]{1,20}")


def check_client_order_id(text: str, plain: bool = False, held_to: Wire | None = None) -> None:
    if CLIENT_ORDER_IDS[plain, held_to].fullmatch(text):
        return
    if _ID[plain].fullmatch(text):
        raise Refusal('ClOrdID cannot have @ or " on the 2026 wire')
    raise Refusal(f"ClOrdID needs 1 to {64 if plain else 20} characters, with no space , ; or |")


@lru_cache(maxsize=4096)
def read_handling(
    tags: tuple[str, ...], values: tuple[str, ...], policy: Policy, plain: bool = False, implied: Pairs = ()
) -> Handling:
    """Read an order's instructions. The `implied` fields are the session's own, which no order needs to keep."""
    fields = {tag: value for tag, value in zip(tags, values, strict=True) if (tag, value) not in implied}
    if not plain:
        return _handling(fields, policy, plain)
    return tolerantly(lambda sent: _standard_handling(sent, policy), fields, policy)


def tolerantly(read: Callable[[FieldMap], T], fields: FieldMap, policy: Policy) -> T:
    """Read a request, and again without each refused field that its dialect tolerates."""
    while True:
        try:
            return read(fields)
        except BadField as fault:
            # ExecInst is tolerated a letter at a time, so what is still refused in it stands.
            if fault.tag not in policy.tolerated or fault.tag not in fields or fault.tag == "18":
                raise
            fields = {tag: value for tag, value in fields.items() if tag != fault.tag}


def _standard_handling(sent: FieldMap, policy: Policy) -> Handling:
    stated = standard_fields(sent, policy.tolerated)
    handling, letters = _handling(in_exchange_tags(stated), policy, True), stated.get("18", "")
    fixed = fixed_values(dict(handling.echo) | ({"18": letters} if letters else {}))
    echo = tuple(pair for pair in handling.echo if pair[0] != "48")  # `named_by_id` says when reports have it
    return replace(handling, cancel_on_halt=CANCEL_ON_HALT in letters, fixed=fixed, echo=echo)


def _handling(fields: dict[str, str], policy: Policy, plain: bool) -> Handling:
    """Read instructions that are in the exchange's own tags."""
    if not policy.rules.edition.market_close:
        fields.pop(CMC_SESSIONS, None)
    lender = INSTRUCTIONS[LOCATE_BROKER].allowed[Wire.Y2026].pattern
    if policy.wire is Wire.Y2016 and not re.fullmatch(lender, fields.get(LOCATE_BROKER, "")):
        fields.pop(LOCATE_BROKER, None)  # that wire does not know the tag, so no value of it is a fault
    if policy.cboe_fix:
        as_cboe_reads(fields, policy)
    numbers = _parse(_NUMBERS, fields)
    _check_values(fields, policy, plain)
    if policy.exact:
        check_combinations(fields)
    check_fates(fields)
    order_type = _read_order_type(fields.get("40", "2"), plain)
    time_in_force = _read_time_in_force(lasts := fields.get("59", "0"), order_type, policy, plain)
    given = DEFAULTS | fields
    instruction, display = fields.get("18"), given["9479"]
    peg = _read_peg(fields, policy)
    dated = time_in_force is TimeInForce.GTD
    lives_on = lasts in ("1", "6") and order_type is not OrderType.MARKET
    if display == "v" and peg is None:
        raise BadField("9479", f"{tag_label(9479)} v is only for a pegged order")
    if not dated and "126" in fields:  # it has no effect, so no report may show it
        del fields["126"], numbers["expires_at"]
    numbers["stop_price"] = numbers.get("stop_price") or None
    echo = tuple(pair for pair in fields.items() if pair not in _GOES_WITHOUT_SAYING)
    texts = text_fields(dict(echo))
    mpid = texts["mpid"] or policy.mpid
    return Handling(
        **numbers,
        **texts,
        order_type=order_type,
        time_in_force=time_in_force,
        late=instruction == "r",
        iso=instruction == "f",
        hidden=display in ("I", "r") or (peg not in (None, Peg.MARKET_MAKER) and display != "v"),
        sliding=choice("9479", display, codes.DISPLAY_INDICATORS),
        routing=_read_routing(given, order_type, peg, policy),
        skips_last_look=display == "N",
        peg=peg,
        prevention=_prevention(given["7928"], policy, mpid),
        attribution={"Y": fields.get("439") or attribution_of(mpid), "R": "RTAL"}.get(given["9732"], ""),
        echo=echo,
        expires_on=read_date("432", fields["432"]) if dated and "432" in fields and "126" not in fields else None,
        standard=policy.standard,
        overnight=policy.standard and lives_on,
        starts=start_of(lasts, time_in_force, policy.rules, policy.early_orders),
        market_close=_market_close(fields) if policy.rules.edition.market_close else (),
        swaps=given["9303"][0] == "N",
        post_market=lasts == codes.RTP,
        detailed=policy.wire is Wire.Y2026,
    )


def _read_time_in_force(code: str, order_type: OrderType, policy: Policy, plain: bool) -> TimeInForce:
    has_rtp = policy.wire is Wire.Y2026 and not plain
    time_in_force = choice("59", code, codes.ALL_TIMES_IN_FORCE if has_rtp else codes.TIMES_IN_FORCE)
    if order_type is not OrderType.MARKET:
        return time_in_force
    if policy.exact and time_in_force in (TimeInForce.GTX, TimeInForce.GTD):
        time_in_force = TimeInForce.DAY
    # With no band, a market Day order has nowhere to post.
    return TimeInForce.IOC if time_in_force is TimeInForce.DAY and not policy.rules.luld else time_in_force


def _parse(rows: list[Instruction], fields: FieldMap) -> dict[str, Any]:
    return {row.field: row.parse(row.tag, fields[row.tag]) for row in rows if row.tag in fields}


def text_fields(fields: FieldMap) -> dict[str, Any]:
    """The fields of a `Handling` that need no policy and cannot be malformed, by name."""
    naming = naming_of(fields)
    return {"mpid": fields.get("115", ""), **_parse(_TEXTS, fields), "naming": naming, "fixed": fixed_values(fields)}


def fixed_values(fields: FieldMap) -> FixedValues:
    """The instructions that a replace cannot change, in order of tag, and in a form that can be compared."""
    return tuple((tag, _comparable(tag, fields[tag])) for tag in sorted(FIXED_TAGS.intersection(fields), key=int))


def _comparable(tag: str, text: str) -> str | int:
    """An instruction's value in a form that can be compared. A malformed number stays text, and equals no order's."""
    with suppress(Refusal):
        for parse in NUMBER_PARSERS:
            if INSTRUCTIONS[tag].parse is parse:
                return parse(tag, text)
    return "S" if (tag, text) == ("9479", "V") else text


def _read_peg(fields: FieldMap, policy: Policy) -> Peg | None:
    instruction = fields.get("18")
    if instruction is None:
        return None
    if any(instruction in codes.LISTING_AUCTIONS[wire] for wire in policy.wires):
        if fields.get("9400") == "ROOC":
            return None  # no listing market takes our orders, so it is an ordinary routable one
        if instruction in codes.LISTING_AUCTIONS[policy.wire]:
            raise Refusal(f"{tag_label(18)} {instruction} needs {tag_label(9400)} ROOC")
    return choice("18", instruction, codes.PEGS | dict.fromkeys("fr"))


def _read_routing(given: FieldMap, order_type: OrderType, peg: Peg | None, policy: Policy) -> Routing:
    letter = given["9303"][0]
    allowed = {each: codes.ROUTINGS[each] for wire in policy.wires for each in codes.ROUTING_LETTERS[wire]}
    routing = choice("9303", letter, allowed, codes.ROUTING_LETTERS[policy.wire])
    if letter == "N" and peg is None and given["9479"] != "I":
        raise BadField("9303", f"{tag_label(9303)} N needs 9479=I, or a hidden peg")
    if letter == "A" and order_type is not OrderType.LIMIT:
        raise BadField("9303", f"{tag_label(9303)} A is only for a limit order")
    return routing


def start_of(code: str, time_in_force: TimeInForce, rules: Rules, early_orders: StartSession) -> StartSession:
    """When an order may start to trade, given its TimeInForce as sent and its account's choice."""
    if not rules.edition.long_day or time_in_force not in (TimeInForce.DAY, TimeInForce.GTX, TimeInForce.GTD):
        return StartSession.EARLY
    return StartSession.PRE_MARKET if code in codes.PRE_MARKET_TIMES else early_orders


def _market_close(fields: FieldMap) -> tuple[MarketCloseMatch, ...]:
    """The matches that an order joins. CmcSessions names the first and the last."""
    letters, span = "".join(codes.MARKET_CLOSE_MATCHES), fields.get(CMC_SESSIONS)
    if (fields.get("40"), fields.get("59"), fields.get("9303", "R")[0]) != ("1", "7", "B"):
        if span is not None:
            raise BadField(CMC_SESSIONS, f"{tag_label(CMC_SESSIONS)} needs 40=1, 59=7 and 9303=B")
        return ()
    first, last = (0, len(letters)) if span is None else (letters.find(span[0]), letters.find(span[-1]))
    if not 0 <= first <= last or len(span or "") > 2:
        raise BadField(CMC_SESSIONS, f"{tag_label(CMC_SESSIONS)} is one or two of {' '.join(letters)}, in order")
    return tuple(codes.MARKET_CLOSE_MATCHES.values())[first : last + 1]


@lru_cache(maxsize=16)
def _read_order_type(text: str, plain: bool) -> OrderType:
    return choice("40", text, codes.ORDER_TYPES | codes.ON_CLOSE_TYPES if plain else codes.ORDER_TYPES)


def limit_of(price: int | None, handling: Handling) -> int | None:
    return None if price == 0 and handling.needs_no_price else price


def _check_values(fields: FieldMap, policy: Policy, plain: bool) -> None:
    for tag, value in fields.items():
        if not (value.isascii() and value.isprintable() and 0 < len(value) <= 64):
            raise BadField(tag, f"{tag_label(tag)} needs 1 to 64 printable ASCII characters")
        if tag in INSTRUCTIONS and not (plain and tag in ("1", "167")):
            _check_allowed(INSTRUCTIONS[tag], value, policy)
    option = fields.get("167") == "OPT"
    capacities = "CMNJFUBAPR" if option else "APR"
    if policy.strict and "47" not in fields:
        raise Refusal(f"{tag_label(47)} is required", Reason.CAPACITY_MISSING)
    if not plain and fields.get("47", "A") not in tuple(capacities):
        raise Refusal(f"{tag_label(47)} must be one of {' '.join(capacities)}", Reason.CAPACITY_MISSING)
    if policy.strict and option and "77" not in fields:
        raise Refusal(f"{tag_label(77)} is required for an option")
    if policy.strict and not policy.cboe_fix and not re.fullmatch("[A-Za-z0-9:]*", fields.get("1", "")):
        raise Refusal(f"{tag_label(1)} takes letters, digits and colons")


def _check_allowed(row: Instruction, value: str, policy: Policy) -> None:
    """Check an instruction's value. A refusal says what the exchange's own wire asks for."""
    if row.gone_in_2026 and policy.held_to is Wire.Y2026:
        raise BadField(row.tag, f"the {policy.wire} wire has no {tag_label(row.tag)}")
    if policy.cboe_fix and row.in_cboe_fix is not None:
        if re.fullmatch(row.in_cboe_fix.pattern, value):
            return
        if policy.strict:
            raise BadField(row.tag, f"{tag_label(row.tag)} must be {row.in_cboe_fix.in_words}, not {value!r}")
    patterns = (row.allowed[wire].pattern for wire in policy.wires if wire in row.allowed)
    if policy.wire in row.allowed and not any(re.fullmatch(pattern, value) for pattern in patterns):
        raise BadField(row.tag, f"{tag_label(row.tag)} must be {row.allowed[policy.wire].in_words}, not {value!r}")


def _prevention(text: str, policy: Policy, mpid: str) -> Prevention | None:
    if text == "NN":
        return None
    party = {"F": policy.firm, "M": mpid, "X": policy.affiliate or policy.firm}[text[1]]
    return Prevention(codes.PREVENTION_MODES[text[0]], f"{text[1]}/{party}", text[2:], policy.takes_decrements)


def read_side(text: str, handling: Handling | None = None) -> Side:
    side = codes.SIDES.get(text) or choice("54", text, codes.SIDES)
    if text in "56" and handling is not None and handling.needs_locate:
        raise Refusal(_NO_LOCATE)
    return side


def read_replace(request: Replace, fields: FieldMap, policy: Policy, plain: bool = False) -> Replace:
    """Fill a request in with what a replace may change. The plain port's fields have been through `standard_fields`."""
    changes = {
        "shares": read_quantity("38", fields["38"]) if "38" in fields else None,
        "limit": read_price("44", fields["44"]) if "44" in fields else None,
        **_parse(_REPLACEABLE, fields),
        "side": read_side(fields["54"]) if "54" in fields else None,
        "order_type": _read_order_type(fields["40"], plain) if "40" in fields else None,
    }
    changes["stop_price"] = changes.get("stop_price") or None
    check_client_order_id(request.request_id, plain, policy.held_to)
    if not plain:
        check_fates({tag: fields[tag] for tag in REFUSED_ON_EVERY_PORT.intersection(fields)})
    if LOCATE_BROKER in fields:
        _check_allowed(INSTRUCTIONS[LOCATE_BROKER], fields[LOCATE_BROKER][:64], policy)
    if not plain and fields.get("114") == "Y" and fields.get("54") in ("5", "6"):
        raise Refusal(_NO_LOCATE)
    return replace(request, **changes)
