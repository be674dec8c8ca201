"""BOE order messages as requests. Their fields become FIX tags, so both protocols mean the same by them."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any, NamedTuple

from bzxsim.wire import Wire, boe
from bzxsim.wire.boe import Layout, Type
from bzxsim.wire.boe_fields import FIELDS, Value
from engine.commands import Cancel, Claims, Replace
from engine.values.reasons import Refusal
from engine.values.terms import Handling, Terms
from engine.view import MarketView
from gateway.intake.requests import Request, Unreadable
from gateway.sessions.accounts import Policy
from gateway.sessions.boe.session import BoeSession
from gateway.sessions.tags.instructions import check_client_order_id, read_handling, read_replace, read_side
from gateway.sessions.tags.symbols import read_symbol
from gateway.sessions.tags.table import LOCATE_BROKER

_REJECTS: dict[int, Type] = {
    Type.NEW_ORDER: Type.ORDER_REJECTED,
    Type.CANCEL_ORDER: Type.CANCEL_REJECTED,
    Type.MODIFY_ORDER: Type.USER_MODIFY_REJECTED,
}
REQUESTS = frozenset(_REJECTS)
_NEW_ORDER = int(Type.NEW_ORDER)
_FOR_BYX = "CrossTradeFlag", "StepUpAmount"  # the four equities markets share their bitfields


class _Positions(NamedTuple):
    """Where things stand among the unpacked values of one New Order layout."""

    price: int | None
    symbol: int | None
    names: tuple[str, ...]
    instructions: Callable[[tuple[Any, ...]], tuple[bytes | int, ...]]


@lru_cache(maxsize=1024)
def _positions(layout: Layout) -> _Positions:
    index = {name: layout.names.index(name) for name in layout.optional}
    varying = ("Price",) if "SymbolSfx" in index else ("Price", "Symbol")
    names = tuple(name for name in layout.optional if name not in varying)
    # The message type is thrown in twice so that the getter always returns a tuple.
    getter = itemgetter(*(index[name] for name in names), 2, 2)
    return _Positions(index.get("Price"), index.get("Symbol"), names, getter)


def _tags(fields: Mapping[str, Value]) -> dict[str, str]:
    """A message's optional fields as FIX tags. A field of zeros is absent."""
    try:
        return {FIELDS[name].tag: FIELDS[name].to_fix(value) for name, value in fields.items() if value}
    except (ValueError, OverflowError):
        raise Refusal("ExpireTime is out of range") from None


@lru_cache(maxsize=4096)
def _handling(names: tuple[str, ...], values: tuple[bytes | int, ...], policy: Policy) -> Handling:
    fields = {name: boe.cooked(value) for name, value in zip(names, values, strict=False)}
    for name in _FOR_BYX:
        if fields.pop(name, 0) not in (0, "", "0"):
            raise Refusal(f"{name} is only for BYX; leave it out or send 0")
    tags = _tags(fields)
    return read_handling(tuple(tags), tuple(tags.values()), policy)


def read_request(market: MarketView, session: BoeSession, message: bytes, refusal: Refusal | None = None) -> Request:
    """Read an order message, or raise `WireError`. With a `refusal`, the request is only rejected."""
    code, layout = message[4], None
    try:
        try:
            layout = boe.layout_of(message, session.held_to)
        except boe.BitNotAllowed as error:
            raise Refusal(str(error)) from None
        if refusal is not None:
            raise refusal
        if code == _NEW_ORDER:
            return _terms(market, session, layout, layout.unpack(message))
        if code == Type.CANCEL_ORDER:
            return Cancel(session.record.id, "", str(layout.decode(message)["OrigClOrdID"]))
        return _modify(session, layout.decode(message))
    except Refusal as refused:
        name, echo = str(boe.cooked(message[10:30])), {} if layout is None else layout.decode(message)
        if code == _NEW_ORDER and layout is None:
            echo = dict(
                zip(("Side", "OrderQty"), map(boe.cooked, boe.FIXED_PARTS[code].unpack_from(message)[6:]), strict=True)
            )
        return partial(_reject, market, session, _REJECTS[code], name, refused, echo)


def _reject(
    market: MarketView, session: BoeSession, code: Type, name: str, refusal: Refusal, echo: Mapping[str, Value]
) -> None:
    session.reject(code, market.now, name, refusal, echo)
    if code is Type.ORDER_REJECTED:
        sent = _tags({key: value for key, value in echo.items() if key != "ExpireTime"})
        session.record_unreadable(market.now, sent | {"11": name}, refusal)


def _terms(market: MarketView, session: BoeSession, layout: Layout, values: tuple[Any, ...]) -> Terms:
    price_at, symbol_at, names, instructions = _positions(layout)
    if symbol_at is None:
        raise Refusal("a New Order needs its Symbol")
    handling = _handling(names, instructions(values), session.policy)
    name = values[5].rstrip(b"\0").decode("latin-1")
    check_client_order_id(name, False, session.held_to)
    root = values[symbol_at].rstrip(b"\0").decode("latin-1")
    symbol = ("SymbolSfx" not in names and market.spelling(root)) or read_symbol(market, root, dict(handling.naming))
    limit = None if price_at is None else values[price_at] or None
    return Terms(
        session.record.id, name, symbol, read_side(values[6].decode("latin-1"), handling), values[7], limit, handling
    )


def _modify(session: BoeSession, fields: dict[str, Value]) -> Request:
    names = str(fields["ClOrdID"]), str(fields["OrigClOrdID"])
    tags = _tags(fields)
    stated = ((LOCATE_BROKER, tags[LOCATE_BROKER]),) if LOCATE_BROKER in tags else ()
    # The 2026 wire excuses a market order, and which kind this is, is known only when the request has its turn.
    claims = Claims(no_price=session.held_to is Wire.Y2026 and "Price" not in fields)
    cancels = fields.get("CancelOrigOnReject") == "Y"
    request = Replace(session.record.id, *names, cancel_on_reject=cancels, stated=stated, claims=claims)
    try:
        if session.policy.strict and not ("OrderQty" in fields and ("Price" in fields or claims.no_price)):
            raise Refusal("a Modify Order needs OrderQty and Price")
        return read_replace(request, tags, session.policy)
    except Refusal as refusal:
        return Unreadable(request, refusal)
