"""Routes for orders."""

from itertools import count, islice
from typing import Literal, cast

from bzxsim import api, routes
from bzxsim.instructions import Instructions, order_tags
from bzxsim.wire.fix_names import tag_label
from bzxsim.wire.ids import order_id_text
from engine import commands as c
from engine import events as e
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Side, Terms
from engine.view import OrderView
from feeds.slices import Sliced, each
from gateway.control import order_lookup, views
from gateway.control.routes.market import Limit, Rows, security_named
from gateway.control.routing import handles
from gateway.errors import NotFound, UserError
from gateway.exchange import Exchange
from gateway.intake.requests import Script
from gateway.sessions.accounts import API_OWNER, Policy
from gateway.sessions.tags import instructions
from gateway.sessions.tags.codes import REASON_CODES
from gateway.sessions.tags.symbols import read_symbol
from gateway.sessions.tags.table import CMC_SESSIONS
from gateway.sessions.tags.unread import unread
from gateway.sessions.tags.values import read_price, read_quantity
from gateway.settings.listings import checked_price
from gateway.staging.messages.sending import overruling


@handles(routes.ORDERS)
def orders(
    exchange: Exchange, session: str | None = None, client_order_id: str | None = None, limit: Limit = None
) -> Sliced[list[api.Order]]:
    """Open orders, oldest first. A `client_order_id` also finds an order that has lately finished."""
    market, owners = exchange.market, order_lookup.owners_named(exchange, session)
    if client_order_id is None:
        found = order_lookup.oldest_open(market, None if session is None else owners, limit)
    else:
        found = list(islice(filter(None, (market.find(owner, client_order_id) for owner in owners)), limit))
    return (yield from each(views.order, found))


def _as_it_stands(exchange: Exchange, owner: str, name: str) -> api.Order:
    return views.order(cast(OrderView, exchange.market.find(owner, name)))


@handles(routes.BLOTTER)
def blotter(
    exchange: Exchange,
    session: str | None = None,
    symbol: str | None = None,
    side: Literal["buy", "sell"] | None = None,
    state: api.OrderScope = "open",
    search: str = "",
    background: bool = False,
    limit: Rows = 100,
) -> Sliced[api.Blotter]:
    """Every session's orders, newest first. `search` is an OrderID or a part of a ClOrdID, in either case."""
    market, part, buying = exchange.market, search.lower(), side == "buy"
    owners = order_lookup.owners_shown(exchange, session, background)
    if symbol is not None:
        security_named(exchange, symbol)
    numbered = order_lookup.by_order_id(market, search)
    exact = numbered and numbered.terms

    def fits(terms: Terms) -> bool:
        return (
            (symbol is None or terms.symbol == symbol)
            and (side is None or (terms.side is Side.BUY) is buying)
            and (not part or terms is exact or part in terms.client_order_id.lower())
        )

    found = yield from order_lookup.newest(market, owners, state, fits, limit + 1)
    return api.Blotter([views.order(order) for order in found[:limit]], len(found) > limit, market.count_open())


@handles(routes.FIND_ORDER)
def order_state(exchange: Exchange, order_id: str, session: str | None = None) -> api.Order:
    """One order, open or lately finished, by its OrderID or its ClOrdID. `session` says whose ClOrdID it is."""
    return views.order(order_lookup.order_named(exchange, order_id, session))


@handles(routes.ENTER_ORDER)
def enter_order(exchange: Exchange, body: api.Ticket) -> Script[api.Order]:
    """Enter an order for the API's own session, `api`."""
    shared, now = exchange.sessions.shared, exchange.market.now
    fields = {"11": body.client_order_id or f"API{shared.reports + 1}"}
    try:
        fields |= _fields(body)
        if (entered := exchange.market.count_open(API_OWNER)) >= exchange.settings.limits.open_orders:
            raise Refusal(f"over the limit of {entered} open orders", Reason.TOO_MANY_OPEN_ORDERS)
        terms = _terms(exchange, body, fields)
        answer = (yield terms)[0]
    except Refusal as refusal:
        shared.reports += 1
        answer = unread(now, API_OWNER, fields, refusal)
        exchange.history.ended(answer)
        yield c.Advance(now)  # only a batch with a command in it is stored
    if isinstance(answer, e.Rejected):
        raise UserError(f"{REASON_CODES[answer.reason]}: {answer.text}")
    return _as_it_stands(exchange, API_OWNER, terms.client_order_id)


def _fields(ticket: api.Ticket) -> dict[str, str]:
    how = Instructions(time_in_force=ticket.time_in_force, late=ticket.late, hidden=ticket.hidden, tags=ticket.tags)
    if ticket.market_close:
        if ticket.price is not None or ticket.time_in_force not in ("day", "on_close"):
            raise Refusal("a Cboe Market Close order has no price, and its time in force is on_close")
        how |= {"market_close": True, "time_in_force": "on_close"}
    tags = order_tags(ticket.symbol, ticket.side, ticket.shares, ticket.price, how)
    return {str(tag): value for tag, value in tags.items()}


def _terms(exchange: Exchange, ticket: api.Ticket, fields: dict[str, str]) -> Terms:
    rules, known = exchange.market.rules, instructions.INSTRUCTION_TAGS
    if rules.edition.market_close:
        known |= {CMC_SESSIONS}
    elif ticket.market_close:
        raise Refusal(f"the {rules.edition} rules have no Cboe Market Close")
    if unknown := set(map(str, ticket.tags)) - known:
        raise Refusal(f"{tag_label(min(unknown))} is not an order instruction")
    tags = tuple(tag for tag in fields if tag in known)
    policy = Policy(firm=API_OWNER, mpid="DESK", rules=rules, wire=exchange.wire)
    handling = instructions.read_handling(tags, tuple(fields[tag] for tag in tags), policy)
    name = fields["11"]
    instructions.check_client_order_id(name, plain=True)
    return Terms(
        API_OWNER,
        name,
        read_symbol(exchange.market, ticket.symbol, fields),
        instructions.read_side(fields["54"], handling),
        read_quantity("38", fields["38"]),
        instructions.limit_of(read_price("44", fields["44"]), handling) if "44" in fields else None,
        handling,
    )


@handles(routes.CANCEL_ORDER)
def cancel_order(exchange: Exchange, order_id: str, body: api.Body, session: str | None = None) -> Script[api.Order]:
    """Cancel anyone's order, as the exchange. Its owner gets an unsolicited cancel."""
    order = _still_open(order_lookup.order_named(exchange, order_id, session, short_id_first=True))
    owner, name = order.terms.owner, order.terms.client_order_id
    if not (yield c.CancelAll(owner, "cancelled by the exchange", client_order_id=name)):
        raise Refusal("auction orders are locked in from the cutoff")
    return _as_it_stands(exchange, owner, name)


@handles(routes.REPLACE_ORDER)
def replace_order(
    exchange: Exchange, order_id: str, body: api.Replacement, session: str | None = None
) -> Script[api.Order]:
    """Replace an order of the session `api`, or restate anyone else's for fewer shares."""
    order = _still_open(order_lookup.order_named(exchange, order_id, session))
    terms, name = order.terms, order.terms.client_order_id
    more = 0 if body.shares is None else body.shares - order.leaves
    limit = terms.limit if body.price is None else checked_price("price", body.price)
    if not more and limit == terms.limit:
        raise UserError("that changes nothing; give other shares or another price")
    if terms.owner == API_OWNER:
        name = _unused_name(exchange)
        limit = None if limit == terms.limit else limit
        answer = (yield c.Replace(API_OWNER, name, terms.client_order_id, terms.shares + more, limit))[0]
        if isinstance(answer, e.CancelRejected):
            raise Refusal(answer.text)
    elif more > 0 or limit != terms.limit:
        raise Refusal(f"only {terms.owner} can add shares to its order or change its price; we can take shares off")
    else:
        yield c.Decline(terms.owner, name, -more)
    return _as_it_stands(exchange, terms.owner, name)


def _unused_name(exchange: Exchange) -> str:
    names = (f"API{number}" for number in count(exchange.sessions.shared.reports + 1))
    return next(name for name in names if not exchange.market.find_open(API_OWNER, name))


@handles(routes.FILL)
def fill_order(exchange: Exchange, order_id: str, body: api.Fill, session: str | None = None) -> Script[api.Order]:
    """An outside party trades with this order, whatever its priority."""
    owner, name = _owner_and_name(exchange, order_id, session)
    with overruling(exchange.sessions.by_id.get(owner), body.tags, "OrderExecution"):
        yield c.Fill(owner, name, body.shares, None if body.price is None else checked_price("price", body.price))
    return _as_it_stands(exchange, owner, name)


@handles(routes.DECLINE)
def decline_shares(
    exchange: Exchange, order_id: str, body: api.Decline, session: str | None = None
) -> Script[api.Order]:
    """The exchange makes this order smaller unasked, and restates it."""
    owner, name = _owner_and_name(exchange, order_id, session)
    yield c.Decline(owner, name, body.shares)
    return _as_it_stands(exchange, owner, name)


def _still_open(order: OrderView) -> OrderView:
    if not order.leaves:
        raise NotFound(f"no open order has the id {order_id_text(order.id)}: it is {views.order(order).state}")
    return order


def _owner_and_name(exchange: Exchange, order_id: str, session: str | None) -> tuple[str, str]:
    order = order_lookup.order_named(exchange, order_id, session, short_id_first=True)
    owner, name = order.terms.owner, order.terms.client_order_id
    if exchange.market.find(owner, name) != order:  # it has finished, and a newer order has its ClOrdID
        _still_open(order)
    return owner, name
