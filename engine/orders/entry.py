"""A member's requests: new, cancel and replace."""

from collections.abc import Mapping

from msgspec.structs import replace

from engine.auctions import closing_minutes
from engine.commands import Cancel, CancelAll, Replace
from engine.events import Accepted, CancelRejected, Rejected, Replaced
from engine.matching import continuous, display, late_orders, lifecycle, repricing
from engine.orders import admission, made_up_close
from engine.orders.validation import check_terms
from engine.state import timeline
from engine.state.ledger import Ledger
from engine.state.member import Alias
from engine.state.order import Order
from engine.state.security import Security
from engine.values.prices import less_aggressive
from engine.values.priority import Place
from engine.values.reasons import Reason, Refusal
from engine.values.symbols import unknown_symbol
from engine.values.terms import OrderType, Side, Terms, TimeInForce

Securities = Mapping[str, Security]

_BUY, _CONTINUOUS, _WAITING = Side.BUY, Place.CONTINUOUS, Place.WAITING
_USER = Reason.USER
DUPLICATE_ID = "Duplicate ClOrdID: a live order has it"
_INTERCHANGEABLE = ({OrderType.LIMIT, OrderType.MARKET}, {OrderType.STOP, OrderType.STOP_LIMIT})


def new_order(ledger: Ledger, securities: Securities, terms: Terms) -> None:
    security, member = securities.get(terms.symbol), ledger.members[terms.owner]
    try:
        if terms.client_order_id in member.open:
            raise Refusal(DUPLICATE_ID, Reason.DUPLICATE)
        if security is None:
            raise Refusal(unknown_symbol(terms.symbol, securities), Reason.UNKNOWN_SYMBOL)
        check_terms(security, terms)
        terms, place = admission.admit(ledger, security, terms)
    except Refusal as refusal:
        if not member.has_seen(terms.client_order_id):
            ledger.remember(terms.owner, terms.client_order_id)
        ledger.events.append(Rejected(ledger.now, 0, terms, 0, 0, 0, refusal.reason, refusal.text))
        return
    if security.status.made_up_for is not None:
        made_up_close.note_order(ledger, security, terms)
    stamp = ledger.new_stamp()
    order = Order(ledger.new_id(), terms, 1 if terms.side is _BUY else -1, terms.shares, stamp, stamp)
    ledger.register(order)
    # The acknowledgment comes first, yet tells where the order came to rest.
    position = len(ledger.events)
    only_rested = put(ledger, security, order, place)
    ranked, displayed = _resting_prices(ledger, security, order, only_rested)
    accepted = Accepted(ledger.now, order.id, terms, terms.shares, 0, 0, ranked, displayed, place is _WAITING)
    ledger.events.insert(position, accepted)


def _resting_prices(
    ledger: Ledger, security: Security, order: Order, only_rested: bool = False
) -> tuple[int | None, int | None]:
    """Re-price the book, and return where the order came to rest. A peg's own trades may have moved its quote."""
    pegged = order.terms.handling.peg is not None
    if pegged:
        repricing.reprice_book(ledger, security)
    prices = (order.ranked, order.displayed) if order.leaves else (None, None)
    if not pegged:
        repricing.reprice_book(ledger, security, only_rested)
    return prices


def put(ledger: Ledger, security: Security, order: Order, place: Place) -> bool:
    """Put an order in its place. Returns whether it was a plain order that has only rested."""
    if place is _CONTINUOUS:
        return continuous.enter(ledger, security, order)
    _queue(ledger, security, order, place)
    return False


def _queue(ledger: Ledger, security: Security, order: Order, place: Place) -> None:
    display.hide(ledger, order)
    order.place, order.ranked = place, None
    handling = order.terms.handling
    if place is Place.STOP:
        security.stops.add(order)
        return
    security.queued[order.id] = order
    if place is Place.MARKET_CLOSE:
        ledger.rearm.add(security.symbol)
    elif handling.peg is None:
        order.ranked = order.terms.limit
        late_rho = place is Place.OPENING and timeline.is_past_the_opening_cutoff(ledger, security)
        if late_rho or (handling.late and place is not Place.REOPENING):
            late_orders.constrain(ledger, security, order)
        elif place is Place.CLOSING and order.ranked is not None:
            furthest = closing_minutes.holds_late_orders_to(security, order.sign)
            order.ranked = less_aggressive(order.ranked, furthest, order.sign)


def cancel_order(ledger: Ledger, securities: Securities, command: Cancel) -> None:
    order = None
    try:
        order = _named_order(ledger, command)
        security = _unlocked(ledger, securities, order)
    except Refusal as refusal:
        _reject(ledger, command, order, refusal)
        return
    if order.terms.handling.standard:
        order.terms = order.terms.with_past(cancelled_as=command.request_id)
    lifecycle.cancel(ledger, security, order, _USER, "cancelled on request", command.request_id)
    if command.request_id:
        ledger.add_alias(command.owner, command.request_id, Alias(order.terms.client_order_id, True))
    _note_request(ledger, command)
    repricing.reprice_book(ledger, security)


def cancel_all(ledger: Ledger, securities: Securities, command: CancelAll) -> None:
    touched: dict[str, Security] = {}
    live, name = ledger.members[command.owner].open, command.client_order_id
    reason = Reason.USER if command.request_id or command.requested else Reason.ADMINISTRATIVE
    named = live.values() if name is None else filter(None, [live.get(name)])
    if command.order_ids is not None:
        named = filter(None, map(ledger.orders.get, set(command.order_ids)))
    for order in lifecycle.in_arrival_order(named):
        terms, security = order.terms, securities[order.terms.symbol]
        if not command.covers(terms):
            continue
        if order.matched if command.even_locked else timeline.is_locked(ledger, security, order):
            if command.only_refuse:
                request = Cancel(command.owner, command.request_id, terms.client_order_id)
                _reject(ledger, request, order, _locked(order))
        elif not command.only_refuse:
            lifecycle.cancel(ledger, security, order, reason, command.text)
            touched[terms.symbol] = security
    _note_request(ledger, command)
    for security in touched.values():
        repricing.reprice_book(ledger, security)


def replace_order(ledger: Ledger, securities: Securities, command: Replace) -> None:
    order = security = None
    try:
        order = _named_order(ledger, command)
        security = securities[order.terms.symbol] if _revives(order, command) else _unlocked(ledger, securities, order)
        terms = _replacement(ledger, order, command)
        check_terms(security, terms)
        leaves = max(0, order.leaves + terms.shares - order.terms.shares)
        if not leaves and terms.handling.standard:
            terms = replace(terms, shares=max(terms.shares, order.filled))
        place = None
        if leaves and _loses_priority(security, order.terms, terms):
            terms, place = admission.admit(ledger, security, terms, order.elected)
    except Refusal as refusal:
        _reject(ledger, command, order, refusal)
        if command.cancel_on_reject and order is not None and order.leaves and security is not None:
            lifecycle.cancel(ledger, security, order, Reason.USER, "its replace was rejected")
            repricing.reprice_book(ledger, security)
        return
    if security.status.made_up_for is not None:
        made_up_close.note_order(ledger, security, terms)
    _apply_replace(ledger, security, order, terms, leaves, place)


def _apply_replace(
    ledger: Ledger, security: Security, order: Order, terms: Terms, leaves: int, place: Place | None
) -> None:
    """Give an order its new terms. With no `place`, it keeps its priority."""
    previous_id, position = order.terms.client_order_id, len(ledger.events)
    standing = order.id, terms, leaves, order.filled, order.notional
    reserve_grows = terms.handling.detailed and terms.handling.max_floor and leaves > order.leaves
    if place is not None:
        send_to_the_back(ledger, security, order)
    elif not leaves:
        lifecycle.withdraw(ledger, security, order)  # while it has the terms by which the book has filed it
    elif order.place is Place.STOP:
        lifecycle.withdraw(ledger, security, order)
        place = Place.STOP  # filed again under its new stop price, with its old timestamp
    if order.leaves:
        ledger.retire(order)
    else:
        order.feed_id, order.displayed, order.autofill_plan = 0, None, None
    ledger.remember(terms.owner, previous_id)
    if previous_id != terms.client_order_id:
        ledger.add_alias(terms.owner, previous_id, Alias(terms.client_order_id, False))
    order.terms, order.leaves = terms, leaves
    ledger.register(order)
    if not leaves:
        lifecycle.finish(ledger, security, order)
    elif place is None:
        security.note_change(order)
        display.reduce(ledger, order, order.shown - leaves)
    else:
        put(ledger, security, order, place)
    prices = _resting_prices(ledger, security, order)
    feed_id = order.feed_id if reserve_grows and order.shown else 0
    ledger.events.insert(position, Replaced(ledger.now, *standing, previous_id, *prices, feed_id))


def send_to_the_back(ledger: Ledger, security: Security, order: Order) -> None:
    """Withdraw an order and take its priority away. The caller puts it in its place."""
    lifecycle.withdraw(ledger, security, order)
    order.arrival = order.stamp = ledger.new_stamp()
    order.slides_to, order.slid, order.swept = None, False, False


def _revives(order: Order, command: Replace) -> bool:
    """The FIX standard lets a replace add shares to an order that has filled."""
    handling, size = order.terms.handling, order.terms.shares
    return handling.standard and handling.lasting and order.filled == size and (command.shares or 0) > size


def _replacement(ledger: Ledger, order: Order, command: Replace) -> Terms:
    old, handling = order.terms, order.terms.handling
    side, order_type = command.side or old.side, command.order_type or handling.order_type
    if (side is Side.BUY) != (old.side is Side.BUY):
        raise Refusal("a replace cannot turn a buy into a sell, or back")
    if order_type is not handling.order_type:
        if {order_type, handling.order_type} not in _INTERCHANGEABLE:
            raise Refusal(f"a replace cannot turn a {handling.order_type} order into a {order_type} order")
        handling = replace(handling, order_type=order_type)
        if order_type is OrderType.MARKET and handling.time_in_force is TimeInForce.DAY:
            time_in_force = TimeInForce.DAY if ledger.rules.luld else TimeInForce.IOC  # it may post at a band
            handling = replace(handling, time_in_force=time_in_force, overnight=False)
    if command.stop_price is not None:
        handling = replace(handling, stop_price=command.stop_price)
    if command.max_floor:
        handling = replace(handling, max_floor=command.max_floor)
    shares = old.shares if command.shares is None else command.shares
    limit = old.limit if command.limit is None and not handling.is_market else command.limit
    if limit == 0 and handling.needs_no_price:
        limit = None
    terms = Terms(old.owner, command.request_id, old.symbol, side, shares, limit, handling, old.past, old.repeated)
    only_reduced = shares < old.shares and replace(terms, shares=old.shares) == old
    if command.request_id in ledger.members[old.owner].open and not only_reduced:
        raise Refusal(DUPLICATE_ID, Reason.DUPLICATE)
    return replace(terms, repeated=command.repeated) if command.repeated else terms


def _loses_priority(security: Security, old: Terms, new: Terms) -> bool:
    """Whether a replace costs the order its time priority (Rule 11.9(e)(3))."""
    short_changed = security.status.restricted_days > 0 and (old.side is Side.SHORT) != (new.side is Side.SHORT)
    return new.limit != old.limit or new.shares > old.shares or short_changed


def _named_order(ledger: Ledger, command: Cancel | Replace) -> Order:
    order = ledger.members[command.owner].find(command.original_id)
    if not command.original_id and type(command) is Cancel:
        order = ledger.orders.get(command.order_id)
    if order is None or order.terms.owner != command.owner:
        raise Refusal("unknown order: name it by its latest ClOrdID", Reason.UNKNOWN_ORDER)
    return order


def _unlocked(ledger: Ledger, securities: Securities, order: Order) -> Security:
    if not order.leaves:
        raise Refusal("too late: the order is finished", Reason.TOO_LATE)
    security = securities[order.terms.symbol]
    if timeline.is_locked(ledger, security, order):
        raise _locked(order)
    return security


def _locked(order: Order) -> Refusal:
    text = "it is matched in Cboe Market Close" if order.matched else "auction orders are locked in from the cutoff"
    return Refusal(text, Reason.TOO_LATE)


def _reject(ledger: Ledger, command: Cancel | Replace, order: Order | None, refusal: Refusal) -> None:
    _note_request(ledger, command)
    request = command.owner, command.request_id, command.original_id, isinstance(command, Replace)
    standing = None if order is None else ledger.standing(order)
    ledger.events.append(CancelRejected(ledger.now, *request, refusal.reason, refusal.text, standing))


def _note_request(ledger: Ledger, command: Cancel | Replace | CancelAll) -> None:
    member = ledger.members[command.owner]
    if command.request_id and not member.has_seen(command.request_id):
        ledger.remember(command.owner, command.request_id)
