"""What a request for securities or for many orders asks about."""

from collections import Counter
from collections.abc import Collection

from bzxsim.wire.fix_names import tag_label
from engine.values.reasons import Reason, Refusal
from engine.values.symbols import unknown_symbol
from engine.values.terms import Side
from engine.view import MarketView
from gateway.sessions.fix.inquiries.inquiry import Inquiry
from gateway.sessions.fix.shape import RejectReason, SessionReject, missing
from gateway.sessions.tags.codes import SIDES
from gateway.sessions.tags.symbols import PUT_OR_CALL_BY_CFI, read_symbol
from gateway.sessions.tags.table import NAMING_TAGS

_ONCE = NAMING_TAGS | {"55", "167", "461"}
_SELLS = Side.SELL, Side.SHORT, Side.SHORT_EXEMPT


def check_tags(request: Inquiry, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
    """Check that each tag that we read comes once. Others may belong to repeating groups."""
    for tag, count in Counter(tag for tag, _ in request.pairs).items():
        if count > 1 and (tag in _ONCE or tag in required or tag in optional):
            raise SessionReject(RejectReason.REPEATED_TAG, tag, f"Tag appears more than once: {tag_label(tag)}")
    for tag in required:
        if tag not in request:
            raise missing(tag)


def check_value(request: Inquiry, tag: str, defined: Collection[str]) -> None:
    if tag in request and request[tag] not in set(defined):
        raise SessionReject(RejectReason.VALUE_INCORRECT, tag, f"Value is incorrect: {tag_label(tag)}")


def named_symbol(market: MarketView, request: Inquiry, listed_only: bool = True) -> str:
    """The symbol that a request names, or a `Refusal`. In FIX 4.3, a CFICode may stand for PutOrCall."""
    if "55" not in request:
        raise Refusal(f"name the security in {tag_label(55)}", Reason.UNKNOWN_SYMBOL)
    right = PUT_OR_CALL_BY_CFI.get(request.get("461", "")[:2])
    symbol = read_symbol(market, request["55"], {"201": right} | request if right and "202" in request else request)
    if listed_only and symbol not in market.symbols:
        raise Refusal(unknown_symbol(symbol, market.symbols), Reason.UNKNOWN_SYMBOL)
    return symbol


def named_sides(request: Inquiry) -> tuple[Side, ...]:
    """The sides that a request names, or None for all. A sell means the short sales too. Raises `Refusal`."""
    if "54" not in request:
        return ()
    if request["54"] not in SIDES:
        raise Refusal(f"{tag_label(54)} must be 1, 2, 5 or 6")
    side = SIDES[request["54"]]
    return _SELLS if side is Side.SELL else (side,)
