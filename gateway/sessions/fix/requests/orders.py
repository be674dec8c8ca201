"""The one reader of New Orders, whichever way their messages were split."""

from functools import lru_cache, partial

from bzxsim.wire.fix_names import tag_label
from engine.values.terms import Handling, OrderType, Terms
from engine.view import MarketView
from gateway.sessions.fix.dialect.echo import Repeated
from gateway.sessions.fix.rejects import RejectReason, SessionReject
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.shape import Shape
from gateway.sessions.tags.codes import SIDES
from gateway.sessions.tags.instructions import CLIENT_ORDER_IDS, check_client_order_id, limit_of, read_side
from gateway.sessions.tags.symbols import named_by_id, read_symbol
from gateway.sessions.tags.values import read_price, read_quantity, read_time

_OWN_TAGS = ("11", "55", "54", "38", "44", "60")
_MARKET = OrderType.MARKET
# A cache whose whole key is one string is the quickest to ask.
_read_shares, _read_limit = lru_cache(1024)(partial(read_quantity, "38")), lru_cache(8192)(partial(read_price, "44"))


def order_tags(shape: Shape) -> tuple[str, ...]:
    """The tags whose values `OrderReader.read` takes, in its order."""
    return _OWN_TAGS + shape.instruction_tags


def check_form(session: FixSession, transact_time: str, side: str) -> None:
    """Check the form of the fields that any request may have."""
    if transact_time:
        read_time("60", transact_time)
    if side and side not in session.version.sides:
        raise SessionReject(
            RejectReason.VALUE_INCORRECT, "54", f"Value is incorrect: {tag_label(54)} must be 1, 2, 5 or 6"
        )


class OrderReader:
    """A session's reader of New Orders. A time, symbol or instructions that repeat the last order's are not reread."""

    def __init__(self, market: MarketView, session: FixSession) -> None:
        self._market, self._session, self._owner = market, session, session.record.id
        self._is_good_id = CLIENT_ORDER_IDS[session.plain, session.held_to].fullmatch
        self._transact_time = ""
        self._symbol = "\x01"  # which no message has
        self._shape: Shape | None = None
        self._instructions: tuple[str, ...] = ()
        self._handling = Handling()

    def read(self, shape: Shape, values: tuple[str, ...], repeated: Repeated = ()) -> Terms:
        """Read a New Order, in which an empty value is absent. Raises `SessionReject` or `Refusal`."""
        session, instructions = self._session, values[6:]
        name, root, side_code, quantity, price, transact_time = values[:6]
        side = SIDES.get(side_code)
        if transact_time != self._transact_time or side is None:
            check_form(session, transact_time, side_code)
            self._transact_time = transact_time
        shares, limit = _read_shares(quantity), _read_limit(price) if price else None
        if shape is not self._shape or instructions != self._instructions:
            self._handling = session.read_handling(shape.instruction_tags, instructions)
            self._shape, self._instructions = shape, instructions
        handling = self._handling
        if not self._is_good_id(name):
            check_client_order_id(name, session.plain, session.held_to)
        if side is None or handling.needs_locate:
            side = read_side(side_code, handling)
        if limit and handling.order_type is _MARKET and session.policy.cboe_fix:
            limit = None
        if handling.naming:
            symbol = read_symbol(self._market, root, dict(handling.naming))
            handling = named_by_id(self._market, root, symbol, handling)
        elif root != (symbol := self._symbol):
            symbol = self._symbol = self._market.spelling(root) or read_symbol(self._market, root, {})
        return Terms(
            self._owner, name, symbol, side, shares, limit or limit_of(limit, handling), handling, None, repeated
        )
