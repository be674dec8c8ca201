"""The last step before the engine, where an order meets lockouts, and gets its symbol and autofill if it should."""

from collections.abc import Callable
from functools import lru_cache

from msgspec.structs import replace

from bzxsim.api import AutofillRule
from engine import events as e
from engine.commands import AddListings, Cancel, CancelAll, Command, Replace
from engine.values.listing import Listing
from engine.values.prices import DOLLAR, is_in_range
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import SECOND
from engine.values.symbols import likely_meant, unknown_symbol
from engine.values.terms import Autofill, Handling, Terms
from engine.view import MarketView, OrderView
from gateway.sessions.accounts import API_OWNER
from gateway.sessions.session import Session
from gateway.sessions.tags.contradictions import contradiction
from gateway.sessions.tags.instructions import for_own_listing
from gateway.settings.listings import SYMBOL
from gateway.settings.model import Settings
from gateway.staging.lockouts import Lockouts
from gateway.staging.rules import RuleList

DEFAULT_CLOSE = 100 * DOLLAR


class OrderSubmitter:
    """`route` sends a report that no command gave, and records it."""

    def __init__(
        self,
        settings: Settings,
        market: MarketView,
        apply: Callable[[Command], list[e.Event]],
        route: Callable[[e.Report], None],
        lockouts: Lockouts,
    ) -> None:
        self.lockouts = lockouts
        self._settings, self._market, self._apply, self._route = settings, market, apply, route
        standing = settings.autofill
        self.autofill = RuleList((AutofillRule(),) * standing if isinstance(standing, bool) else standing)

    def pass_on(self, session: Session, request: Terms | Cancel | Replace) -> list[e.Event]:
        if self.lockouts.by_firm and (lockout := self._meet_lockouts(session, request)):
            self.reject(session, request, lockout)
            return []
        if not isinstance(request, Terms):
            return self._change(session, request)
        first = self._market.find_open(request.owner, request.client_order_id) if session.policy.standard else None
        if first is not None:
            session.first_of_duplicate = first.standing(self._market.now)
        try:
            return self._apply(self.prepared(request, session.names))
        except Refusal as refusal:
            self.reject(session, request, refusal)
            return []
        finally:
            session.first_of_duplicate = None

    def _meet_lockouts(self, session: Session, request: Terms | Cancel | Replace) -> Refusal | None:
        if isinstance(request, Terms):
            self.lockouts.reset(session, request)
            return self.lockouts.refusal(session, request)
        order = self._order_of(request) if isinstance(request, Replace) else None
        return None if order is None else self.lockouts.refusal(session, order.terms)

    def _change(self, session: Session, request: Cancel | Replace) -> list[e.Event]:
        """A held request is compared with its order only now, when it would take effect."""
        if not request.stated:
            return self._apply(request)
        order = self._order_of(request)
        if order is not None and (
            fault := contradiction(self._market, request, order, session.record.protocol == "fix_plain")
        ):
            self.reject(session, request, Refusal(fault))
            return []
        session.answering = request
        try:
            return self._apply(request)
        finally:
            session.answering = None

    def _order_of(self, request: Cancel | Replace) -> OrderView | None:
        if request.original_id or not isinstance(request, Cancel):
            return self._market.find(request.owner, request.original_id)
        order = self._market.order(request.order_id)
        return order if order is not None and order.terms.owner == request.owner else None

    def admit(self, symbol: str, price: int | None = None) -> None:
        """List an unknown symbol, if the user has asked for that. Raises `Refusal` if it cannot be listed."""
        market = self._market
        if not self._settings.any_symbol or symbol in market.symbols:
            return
        if not SYMBOL.fullmatch(symbol):
            text = "a symbol is 1 to 8 capital letters or digits, with . ^ / - inside"
            if likely_meant(symbol, market.symbols):
                text = unknown_symbol(symbol, market.symbols)
            raise Refusal(text, Reason.UNKNOWN_SYMBOL)
        if len(market.symbols) >= (limit := self._settings.limits.symbols):
            raise Refusal(f"the exchange has its limit of {limit} symbols", Reason.UNKNOWN_SYMBOL)
        close = price if price is not None and is_in_range(price) else DEFAULT_CLOSE
        self._apply(AddListings((Listing(symbol, close, background=True),)))

    def prepared(self, terms: Terms, names: tuple[str, ...] = (API_OWNER,)) -> Terms:
        """Raises `Refusal` if its symbol should be listed and cannot be."""
        if self._settings.any_symbol and terms.symbol not in self._market.symbols:
            self.admit(terms.symbol, terms.limit)
        if terms.handling.market_close and self._is_listed_here(terms.symbol):
            terms = replace(terms, handling=for_own_listing(terms.handling))
        # The API's orders build the book for a test, so only a rule that names that session fills them.
        rules = self.autofill.fitting(names, terms.symbol)
        rule = next((rule for rule in rules if rule.session is not None or terms.owner != API_OWNER), None)
        if rule is None or not rule.percent or terms.handling.auction_only:
            return terms
        plan = Autofill(rule.percent, rule.slices, round(rule.seconds * SECOND))
        return replace(terms, handling=_with_autofill(terms.handling, plan))

    def _is_listed_here(self, symbol: str) -> bool:
        return symbol in self._market.symbols and self._market.symbol(symbol).listing.listed

    def reject(
        self, session: Session, request: Terms | Cancel | Replace, refusal: Refusal, already_pending: bool = False
    ) -> None:
        """The answer to a request that the engine never sees."""
        now, why = self._market.now, (refusal.reason, refusal.text)
        session.touch()
        if isinstance(request, Terms):
            self._route(e.Rejected(now, 0, request, 0, 0, 0, *why))
            return
        standing = session.standing(request.original_id, self._order_of(request), now)
        names = request.owner, request.request_id, request.original_id
        session.answering = request
        session.cancel_rejected(
            e.CancelRejected(now, *names, isinstance(request, Replace), *why, standing, already_pending)
        )
        session.answering = None
        if isinstance(request, Replace) and request.cancel_on_reject:
            self._apply(CancelAll(request.owner, "its replace was rejected", True, None, request.original_id))


@lru_cache(maxsize=4096)
def _with_autofill(handling: Handling, autofill: Autofill) -> Handling:
    return replace(handling, autofill=autofill)
