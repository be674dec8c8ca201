"""What a request for securities or for many orders asks about."""

from collections import Counter
from collections.abc import Collection

from bzxsim.wire.fix_names import tag_label
from engine.values.reasons import Reason, Refusal
from engine.values.symbols import unknown_symbol
from engine.values.terms import Side
from engine.view import MarketView
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.rejects import RejectReason, SessionReject, missing, repeated
from gateway.sessions.tags.codes import SIDES
from gateway.sessions.tags.symbols import ID_TAGS, read_symbol, standard_instrument
from gateway.sessions.tags.table import NAMING_TAGS

_ONCE = NAMING_TAGS | ID_TAGS | {"55", "167", "461"}
_SELLS = Side.SELL, Side.SHORT, Side.SHORT_EXEMPT


def check_tags(request: Message, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
    """Check that each tag that we read comes once. Others may belong to repeating groups."""
    for tag, count in Counter(request.tags).items():
        if count > 1 and (tag in _ONCE or tag in required or tag in optional):
            raise repeated(tag)
    for tag in required:
        if tag not in request:
            raise missing(tag)


def check_value(request: Message, tag: str, defined: Collection[str]) -> None:
    if tag in request and request[tag] not in set(defined):
        raise SessionReject(RejectReason.VALUE_INCORRECT, tag, f"Value is incorrect: {tag_label(tag)}")


def named_symbol(market: MarketView, request: Message, listed_only: bool = True) -> str:
    """The symbol that a request names, or a `Refusal`."""
    symbol = read_symbol(market, request.get("55", ""), standard_instrument(request))
    if listed_only and symbol not in market.symbols:
        raise Refusal(unknown_symbol(symbol, market.symbols), Reason.UNKNOWN_SYMBOL)
    return symbol


def named_sides(request: Message) -> tuple[Side, ...]:
    """The sides that a request names, or None for all. A sell means the short sales too. Raises `Refusal`."""
    if "54" not in request:
        return ()
    if request["54"] not in SIDES:
        raise Refusal(f"{tag_label(54)} must be 1, 2, 5 or 6")
    side = SIDES[request["54"]]
    return _SELLS if side is Side.SELL else (side,)
