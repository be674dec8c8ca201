"""The one ordered list of checks that an order, a cancel or a replace passes between the queue and the engine."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple, cast

from msgspec.structs import replace

from bzxsim.wire import Wire
from engine import events as e
from engine.commands import AddListings, Cancel, CancelAll, Replace
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Handling, Terms
from engine.view import MarketView
from gateway.core.applier import Applier
from gateway.core.modify_limit import ModifyLimit
from gateway.core.y2026_checks import Y2026Checks
from gateway.intake.requests import OrderRequest, named_order, order_id_in, order_with_id
from gateway.journal.tables import Tables
from gateway.market import background
from gateway.sessions.accounts import STRICT_MESSAGES_PER_S
from gateway.sessions.fix.body import by_tag
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import NO_REPLY, Pending, Reply
from gateway.sessions.session import Session
from gateway.sessions.tags.contradictions import contradiction
from gateway.staging.any_symbol import new_listings
from gateway.staging.autofill import autofill_rules, with_autofill
from gateway.staging.holds import Holds
from gateway.staging.lockouts import Lockouts

STRICT_OPEN_ORDERS = 300_000  # of one session, on the 2026 wire

Check = Callable[[Any, Any, bytes], OrderRequest | None]
"""Given a session, a request and its message, a check returns the request that goes on, if any, or raises `Refusal`."""


class _CheckRow(NamedTuple):
    """A check, and when it is in force. `while_any` is a flag, or a live collection that is mostly empty."""

    check: Check
    kinds: tuple[type[OrderRequest], ...]
    while_any: object = True
    for_session: Callable[[Session, int], bool] | None = None  # whether its next so many requests could meet the check


class OrderGate:
    def __init__(self, market: MarketView, applier: Applier, sessions: SessionRegistry, tables: Tables) -> None:
        settings, y2026 = sessions.shared.settings, sessions.shared.wire is Wire.Y2026
        self._market, self._applier, self._settings, self._turn = market, applier, settings, sessions.shared.turn
        most = settings.limits.open_orders
        self._max_open_orders = {False: most, True: min(most, STRICT_OPEN_ORDERS) if y2026 else most}  # by strictness
        faults = sessions.shared.faults
        holds = self.holds = Holds(market, sessions, self, tables)
        self.lockouts = Lockouts(tables.lockouts, settings.limits.lockouts)
        autofill = self.autofill = autofill_rules(settings, tables)
        y2026_checks = self._y2026_checks = Y2026Checks(market)

        before_the_hold = (
            _CheckRow(self._find_the_order, (Cancel, Replace), for_session=_is_plain),
            _CheckRow(self._limit_rate, (Terms, Cancel, Replace), for_session=_is_strict),
            _CheckRow(y2026_checks.cancel, (Cancel,), y2026, _is_exact),
            _CheckRow(self._meet_faults, (Terms,), faults.active),
            _CheckRow(self._limit_size, (Terms, Replace)),
            _CheckRow(self._limit_open_orders, (Terms,), for_session=self._nears_the_open_orders_limit),
            _CheckRow(ModifyLimit(market, tables.modify_counts).count, (Replace,), y2026, _is_strict),
        )
        hold = _CheckRow(self._meet_holds, (Terms, Cancel, Replace), holds)
        for_the_api_too = (
            _CheckRow(y2026_checks.order, (Terms,), y2026),
            _CheckRow(self._choose_the_close, (Terms,), market.rules.edition.market_close),
            _CheckRow(self._list_its_symbol, (Terms,), settings.any_symbol),
            _CheckRow(partial(with_autofill, autofill), (Terms,), autofill.in_force),
        )
        after_the_hold = (
            _CheckRow(self._meet_lockouts, (Terms, Replace), self.lockouts.by_firm),
            _CheckRow(self._check_claims, (Cancel, Replace)),
            _CheckRow(self._keep_echoed_fields, (Replace,), for_session=_is_plain),
            _CheckRow(y2026_checks.replace, (Replace,), y2026),
            _CheckRow(y2026_checks.hold_early_order, (Terms,), market.rules.edition.long_day, _holds_early_orders),
            _CheckRow(self._answer_duplicate, (Terms,), settings.order_states == "standard", _follows_the_standard),
            *for_the_api_too,
        )

        self._on_arrival, self._on_release = (
            _by_kind(*before_the_hold, hold, *after_the_hold),
            _by_kind(*after_the_hold),
        )
        self._for_the_api = [row.check for row in for_the_api_too]

    def checks(self, session: Session, kind: type[OrderRequest], count: int = 1, released: bool = False) -> list[Check]:
        """The checks that the next `count` requests of one kind could meet. No order can bring another into force."""
        checks = []
        for check, _, while_any, for_session in (self._on_release if released else self._on_arrival)[kind]:
            if while_any and (for_session is None or for_session(session, count)):
                checks.append(check)
        return checks

    def submit(
        self,
        session: Session,
        request: OrderRequest,
        message: bytes,
        checks: Iterable[Check],
        pending: Mapping[str, Pending] | None = None,
    ) -> list[e.Event]:
        """Check a request and apply it. Returns its events, but for a New Order, whose reports wait for its run."""
        try:
            for check in checks:
                if (passed := check(session, request, message)) is None:
                    return []
                request = passed
        except Refusal as refusal:
            self.reject(session, request, refusal)
            return []
        if isinstance(request, Terms):
            self._applier.enter(request)
            return []
        reply = Reply(request.owner, request.stated, pending=pending) if request.stated or pending else NO_REPLY
        return self._applier.apply(request, reply)

    def resume(
        self, session: Session, request: OrderRequest, message: bytes, pending: Mapping[str, Pending] | None
    ) -> list[e.Event]:
        """Send a held request on, from the check after the hold."""
        events = self.submit(session, request, message, self.checks(session, type(request), released=True), pending)
        self._applier.write_reports()
        return events

    def prepare(self, terms: Terms) -> Terms:
        """Pass an order of the API, which has no session or account, through its checks. Raises `Refusal`."""
        for check in self._for_the_api:
            terms = cast(Terms, check(None, terms, b""))
        return terms

    def reject(self, session: Session, request: OrderRequest, refusal: Refusal, already_pending: bool = False) -> None:
        """Answer a request that the engine never sees."""
        now, why = self._market.now, (refusal.reason, refusal.text)
        session.touch()
        if isinstance(request, Terms):
            self._applier.report(e.Rejected(now, 0, request, 0, 0, 0, *why))
            return
        order = named_order(self._market, request)
        if order is None and refusal.reason is Reason.TOO_LATE:
            order = self._market.trace(request.owner, request.original_id)
        standing = session.standing(request.original_id, order, now)
        names = request.owner, request.request_id, request.original_id
        rejected = e.CancelRejected(now, *names, isinstance(request, Replace), *why, standing, already_pending)
        self._applier.report(rejected, Reply(request.owner, request.stated))
        if isinstance(request, Replace) and request.cancel_on_reject:
            name = request.original_id if order is None else order.terms.client_order_id
            self._applier.apply(CancelAll(request.owner, "its replace was rejected", True, None, name))

    def list_symbol(self, *symbols: str, first_order: Terms | None = None) -> None:
        """List the unknown symbols, if the settings ask for that. A `Refusal` leaves them all unlisted."""
        unknown = [symbol for symbol in dict.fromkeys(symbols) if symbol not in self._market.symbols]
        if self._settings.any_symbol and unknown:
            commands = new_listings(self._market, unknown, first_order, self._settings.limits.symbols, background.OWNER)
            self._turn.for_each(commands, self._add_listing)

    def _add_listing(self, command: AddListings) -> None:
        if command.listings[0].symbol not in self._market.symbols:  # of many, another client may have listed one
            self._applier.apply(command)

    # The checks, in their order

    def _find_the_order(self, session: Session, request: Cancel | Replace, message: bytes) -> Cancel | Replace:
        """In the standard, an OrderID names an order, and so does its cancel's ClOrdID. Either is resolved in turn."""
        market = self._market
        if request.original_id:
            name = request.owner, request.original_id
            if market.names_a_cancel(*name) and not (market.find(*name) or self.holds.has(*name)):
                raise Refusal("too late: the order is finished", Reason.TOO_LATE)
            return request
        if (order := order_with_id(market, request.owner, order_id_in(request))) is None:
            raise Refusal("no order has this OrderID (37)", Reason.UNKNOWN_ORDER)
        if market.find(request.owner, order.terms.client_order_id) != order:  # a later order has taken its name
            raise Refusal("too late: the order is finished", Reason.TOO_LATE)
        return replace(request, original_id=order.terms.client_order_id)

    def _limit_rate(self, session: Session, request: OrderRequest, message: bytes) -> OrderRequest | None:
        """Over the rate, BZX rejects an order, takes a replace as a cancel, and still takes a cancel."""
        if session.count_message() <= STRICT_MESSAGES_PER_S or isinstance(request, Cancel):
            return request
        if isinstance(request, Terms):
            raise Refusal(f"over {STRICT_MESSAGES_PER_S} messages a second", Reason.RATE_EXCEEDED)
        cancel = Cancel(request.owner, request.request_id, request.original_id, 0, request.stated, request.claims)
        # A replace may keep its order's ClOrdID, which a cancel may not.
        checks = [check for check in self.checks(session, Cancel) if check != self._y2026_checks.cancel]
        self.submit(session, cancel, message, checks)
        return None

    def _meet_faults(self, session: Session, terms: Terms, message: bytes) -> Terms:
        session.shared.faults.check_order(session)
        return terms

    def _limit_size(self, session: Session, request: Terms | Replace, message: bytes) -> Terms | Replace:
        if (request.shares or 0) > session.policy.max_shares:
            raise Refusal(f"over the limit of {session.policy.max_shares} shares an order", Reason.TOO_LARGE)
        return request

    def _nears_the_open_orders_limit(self, session: Session, count: int) -> bool:
        return self._market.count_open(session.record.id) + count > self._max_open_orders[session.policy.strict]

    def _limit_open_orders(self, session: Session, terms: Terms, message: bytes) -> Terms:
        if self._market.count_open(terms.owner) >= (most := self._max_open_orders[session.policy.strict]):
            raise Refusal(f"over the limit of {most} open orders", Reason.TOO_MANY_OPEN_ORDERS)
        return terms

    def _meet_holds(self, session: Session, request: OrderRequest, message: bytes) -> OrderRequest | None:
        self._applier.write_reports()  # a hold may write to the session
        return None if self.holds.stops(session, request, message) else request

    def _meet_lockouts(self, session: Session, request: Terms | Replace, message: bytes) -> Terms | Replace:
        if isinstance(request, Terms):
            self.lockouts.reset(session, request)
            self.lockouts.check(session, request)
        elif order := named_order(self._market, request):
            self.lockouts.check(session, order.terms)
        return request

    def _check_claims(self, session: Session, request: Cancel | Replace, message: bytes) -> Cancel | Replace:
        """Compare a request with its order. For a held one, that is when it would take effect."""
        order, plain = named_order(self._market, request), _is_plain(session, 1)
        if order is not None and (text := contradiction(self._market, request, order, plain)):
            raise Refusal(text)
        return request

    def _keep_echoed_fields(self, _: Session, request: Replace, message: bytes) -> Replace:
        """Give a replace the echoed fields of its order that it leaves out."""
        if not request.repeated or (order := named_order(self._market, request)) is None:
            return request
        repeated = tuple(by_tag(order.terms.repeated + request.repeated).values())
        if sum(map(len, repeated)) > (most := self._settings.limits.message_bytes):
            raise Refusal(f"the order's echoed fields would be over {most} bytes")
        return replace(request, repeated=repeated)

    def _list_its_symbol(self, _: Session | None, terms: Terms, message: bytes) -> Terms:
        market = self._market
        if terms.symbol not in market.symbols and not market.find_open(terms.owner, terms.client_order_id):
            self.list_symbol(terms.symbol, first_order=terms)  # a duplicate is left for the engine to reject
        return terms

    def _choose_the_close(self, _: Session | None, terms: Terms, message: bytes) -> Terms:
        """In a symbol that is listed here, a book-only MOC that names no match of Market Close is an ordinary MOC."""
        handling, market = terms.handling, self._market
        if not handling.market_close or handling.names_matches:
            return terms
        known = terms.symbol in market.symbols
        listed = market.symbol(terms.symbol).listing.listed if known else self._settings.any_symbol
        return replace(terms, handling=_as_ordinary_moc(handling)) if listed else terms

    def _answer_duplicate(self, session: Session, terms: Terms, message: bytes) -> Terms | None:
        """The engine rejects a duplicate. In the standard's states, that report shows the first order."""
        if (first := self._market.find_open(terms.owner, terms.client_order_id)) is None:
            return terms
        self._applier.apply(terms, Reply(terms.owner, first_order=first.standing(self._market.now)))
        return None


def _by_kind(*rows: _CheckRow) -> dict[type[OrderRequest], list[_CheckRow]]:
    """The rows for each kind of request, but for those that the settings have turned off."""
    return {
        kind: [row for row in rows if kind in row.kinds and row.while_any is not False]
        for kind in (Terms, Cancel, Replace)
    }


def _is_plain(session: Session, _: int) -> bool:
    return session.record.protocol == "fix_plain"


def _is_strict(session: Session, _: int) -> bool:
    return session.policy.strict


def _is_exact(session: Session, _: int) -> bool:
    return session.policy.exact


def _holds_early_orders(session: Session, _: int) -> bool:
    return session.policy.held_until is not None


def _follows_the_standard(session: Session, _: int) -> bool:
    return session.policy.standard


@lru_cache(maxsize=256)
def _as_ordinary_moc(handling: Handling) -> Handling:
    return replace(handling, market_close=())
