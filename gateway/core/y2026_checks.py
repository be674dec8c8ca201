"""The order gate's checks for the 2026 wire and its dates, which need the market or a whole order."""

from functools import lru_cache

from msgspec.structs import replace

from bzxsim.wire import Wire
from bzxsim.wire.fix_names import tag_label
from engine.commands import Cancel, Replace
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Handling, OrderType, Peg, Side, StartSession, Terms, TimeInForce
from engine.view import MarketView
from gateway.intake.requests import named_order
from gateway.sessions.accounts import Policy
from gateway.sessions.session import Session
from gateway.sessions.tags import dates
from gateway.sessions.tags.instructions import start_of


class Y2026Checks:
    def __init__(self, market: MarketView) -> None:
        self._market = market

    def order(self, session: Session | None, terms: Terms, message: bytes) -> Terms:
        handling = terms.handling
        if handling.post_market and self._market.day.date < dates.RTP_ORDERS:
            raise Refusal(f"{tag_label(59)} P is taken from the market date {dates.RTP_ORDERS}")
        if handling.peg is not None and session is not None:
            if terms.limit is None:
                self._check_unpriced_peg(session)
            if handling.peg_offset and session.policy.exact:
                self._check_offset(terms)
        return terms

    def replace(self, session: Session, request: Replace, message: bytes) -> Replace:
        if request.limit is None or (order := named_order(self._market, request)) is None:
            return request
        handling = order.terms.handling
        if handling.peg is not None and not request.limit and order.terms.limit is not None:
            self._check_unpriced_peg(session)
        is_market = (request.order_type or handling.order_type) is OrderType.MARKET
        return replace(request, limit=None) if is_market and session.policy.cboe_fix else request

    def cancel(self, session: Session, request: Cancel, message: bytes) -> Cancel:
        if request.request_id in session.held_orders or self._market.find_open(request.owner, request.request_id):
            raise Refusal("Duplicate ClOrdID: a live order has it", Reason.DUPLICATE)
        return request

    def hold_early_order(self, session: Session, terms: Terms, message: bytes) -> Terms:
        if self._market.day.date < dates.HOLD_EARLY_ORDERS_UNTIL or session.policy.held_until is None:
            return terms
        return replace(terms, handling=_held(terms.handling, session.policy, session.policy.held_until))

    def _check_unpriced_peg(self, session: Session) -> None:
        day, now = self._market.day, self._market.now
        applies = session.held_to is Wire.Y2026 and session.record.protocol != "fix_plain"
        if applies and day.date >= dates.PEGS_NEED_PRICES and not day.open <= now < day.close:
            raise Refusal("a peg needs a Price outside Regular Trading Hours", Reason.ADMINISTRATIVE)

    def _check_offset(self, terms: Terms) -> None:
        handling, market = terms.handling, self._market
        if (handling.peg_offset > 0) == (terms.side is Side.BUY):
            if handling.peg is Peg.MARKET:  # the engine refuses the others
                raise Refusal("only a hidden primary peg can have an aggressive offset")
        elif handling.peg is Peg.PRIMARY and not handling.hidden:
            is_day = dict(handling.echo).get("59", "0") in "01"
            is_rho = handling.time_in_force is TimeInForce.RHO and not handling.post_market
            if not (is_rho or (is_day and market.now >= market.day.open)):
                raise Refusal("a displayed peg's offset needs 59=R, or 59=0 after the open")


@lru_cache(maxsize=1024)
def _held(handling: Handling, policy: Policy, until: StartSession) -> Handling:
    code = dict(handling.echo).get("59", "0")
    return replace(handling, starts=start_of(code, handling.time_in_force, policy.rules, until))
