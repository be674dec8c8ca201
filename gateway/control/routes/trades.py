"""Routes for trades: listing, breaking and correcting them."""

from functools import partial
from itertools import islice

from bzxsim import api, routes
from bzxsim.wire.ids import parse_id
from engine import commands as c
from feeds.slices import Sliced, each
from gateway.control import order_lookup, views
from gateway.control.fills import latest_fills
from gateway.control.routes.market import Rows, security_named
from gateway.control.routing import handles
from gateway.errors import NotFound
from gateway.exchange import Exchange
from gateway.intake.requests import Script
from gateway.market.background import OWNER as BACKGROUND_OWNER
from gateway.settings.listings import checked_price


@handles(routes.TRADES)
def trades(exchange: Exchange, symbol: str) -> list[api.Trade]:
    """The latest trades, newest first."""
    recent = exchange.history.trades.get(security_named(exchange, symbol).name, ())
    return [views.trade(exchange.market, execution) for execution in reversed(recent)]


@handles(routes.EXECUTIONS)
def executions(
    exchange: Exchange,
    session: str | None = None,
    symbol: str | None = None,
    background: bool = False,
    limit: Rows = 100,
) -> Sliced[list[api.Execution]]:
    """Fills with their owners, newest first, from among the latest 2,000."""
    owners = set(order_lookup.owners_shown(exchange, session, background))
    if symbol is not None:
        security_named(exchange, symbol)
    fills = yield from latest_fills(exchange.history)
    latest = fills.of_everybody if BACKGROUND_OWNER in owners else fills.of_clients
    found = (fill for fill in latest if fill.terms.owner in owners and symbol in (None, fill.terms.symbol))
    return (yield from each(partial(views.execution, exchange.market), list(islice(found, limit))))


@handles(routes.BREAK_TRADE)
def break_trade(exchange: Exchange, execution_id: str, body: api.Body) -> Script[api.Trade]:
    """Break a trade, named by the ExecID of either side."""
    return (yield from _amend(exchange, execution_id, None))


@handles(routes.CORRECT_TRADE)
def correct_trade(exchange: Exchange, execution_id: str, body: api.Correction) -> Script[api.Trade]:
    """Correct a trade's price, and perhaps its size."""
    return (yield from _amend(exchange, execution_id, checked_price("price", body.price), body.shares))


def _amend(exchange: Exchange, execution_id: str, price: int | None, shares: int | None = None) -> Script[api.Trade]:
    sides = exchange.history.trade(_id(execution_id.partition(".")[0]))  # a correction's ExecID adds its number
    if not sides:
        raise NotFound(f"no trade has the execution id {execution_id}; use the ExecID (17) of a fill")
    yield c.AmendTrade(sides, price, shares, restates=True)
    return views.trade(exchange.market, sides[0])


def _id(text: str) -> int:
    try:
        return parse_id(text)
    except ValueError as error:
        raise NotFound(str(error)) from None
