"""Finding orders: one by its name, or the newest of those that fit some filters."""

from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import chain, islice

from bzxsim import api
from bzxsim.wire.ids import order_id_text, parse_id
from engine.view import MarketView, OrderTest, OrderView
from feeds.slices import Sliced
from gateway.errors import NotFound, UserError
from gateway.exchange import Exchange
from gateway.market.background import OWNER as BACKGROUND_OWNER
from gateway.sessions.accounts import API_OWNER

_LISTED = 10


def owners_named(exchange: Exchange, session: str | None) -> list[str]:
    """The owners of orders that go by this name, or else all of them."""
    if session is None:
        return list(exchange.market.owners)
    if session in exchange.market.owners or session in (API_OWNER, BACKGROUND_OWNER):
        return [session]
    return [each.record.id for each in exchange.sessions.named(session)]


def one_owner(exchange: Exchange, session: str) -> str:
    """The one owner of this name. Namesakes that have sent no order, such as a purge port's session, do not count."""
    named = owners_named(exchange, session)
    owners = [owner for owner in named if owner in exchange.market.owners] or named[:1]
    if len(owners) > 1:
        raise UserError(f"several sessions have this name; use one of {', '.join(owners[:_LISTED])}")
    return owners[0]


def owners_shown(exchange: Exchange, session: str | None, background: bool) -> list[str]:
    """The owners to list. The background market would drown the clients, so it is left out unless asked for."""
    owners = owners_named(exchange, session)
    return owners if background or session is not None else [owner for owner in owners if owner != BACKGROUND_OWNER]


def oldest_open(market: MarketView, owners: list[str] | None, limit: int | None) -> list[OrderView]:
    ids = market.all_open_ids(None) if owners is None else sorted(chain(*map(market.all_open_ids, owners)))
    return list(filter(None, map(market.order, ids[:limit])))


def newest(
    market: MarketView, owners: Iterable[str], scope: api.OrderScope, fits: OrderTest, count: int
) -> Sliced[list[OrderView]]:
    """The newest orders that fit. Each owner's are read only as far as is needed."""
    both = market.newest_open, market.newest_finished
    sources = {"open": both[:1], "finished": both[1:], "all": both}[scope]
    found: list[OrderView] = []
    for owner in owners:
        runs = (source(owner, fits) for source in sources)
        found = list(islice(merge(found, *runs, key=_age), count))
        yield
    return sorted(found, key=_age)


def _age(order: OrderView) -> int:
    return -order.id


def by_order_id(market: MarketView, name: str) -> OrderView | None:
    try:
        number = parse_id(name)
    except ValueError:
        return None
    return market.order(number) or market.finished(number)


def order_named(exchange: Exchange, name: str, session: str | None, *, short_id_first: bool = False) -> OrderView:
    """Find an order by OrderID or ClOrdID. An open one comes before a finished one, and two that fit are an error.

    An OrderID may lack its leading zeros, and then look like a ClOrdID such as "7". The routes that once took only
    OrderIDs keep that meaning with `short_id_first`, unless a `session` is given.
    """
    market, owners = exchange.market, owners_named(exchange, session)
    numbered = by_order_id(market, name)
    if numbered is not None and numbered.terms.owner not in owners:
        numbered = None
    if numbered is not None and order_id_text(numbered.id) == name.upper():
        return numbered
    if numbered is not None and numbered.leaves and short_id_first and session is None:
        return numbered
    found = list(filter(None, (market.trace(owner, name) for owner in owners)))
    if numbered is not None and not (found and session is not None):
        found.append(numbered)
    found = found or list(islice(_in_any_case(market, owners, name), _LISTED + 1))
    fitting = {order.id: order for order in [order for order in found if order.leaves] or found}
    if not fitting:
        whose = "" if session is None else f" of {session[:64]}"
        raise NotFound(f"no order{whose} has the OrderID or ClOrdID {name[:64]!r}")
    if len(fitting) > 1:
        listed = [f"{order_id_text(order.id)} of {order.terms.owner}" for order in islice(fitting.values(), _LISTED)]
        more = ", and more" if len(fitting) > _LISTED else ""
        raise UserError(f"{name[:64]!r} fits several orders: {', '.join(listed)}{more}; give its OrderID or session")
    return fitting.popitem()[1]


def _in_any_case(market: MarketView, owners: list[str], name: str) -> Iterator[OrderView]:
    folded = name.lower()
    for owner in owners:
        yield from market.newest_open(owner, lambda terms: terms.client_order_id.lower() == folded)
