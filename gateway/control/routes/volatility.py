"""Routes for price bands, pauses and circuit breakers."""

from bzxsim import api, routes
from engine import commands as c
from gateway.control import views
from gateway.control.routes.market import apply_to, security_named
from gateway.control.routing import handles
from gateway.exchange import Exchange
from gateway.intake.requests import Script
from gateway.settings.listings import checked_price


@handles(routes.REFERENCE_PRICE)
def reference_price(exchange: Exchange, symbol: str, body: api.NewPrice) -> Script[api.Symbol]:
    """Set the reference price of the bands, as the tape's processor would publish it."""
    return (yield from apply_to(exchange, symbol, c.SetReferencePrice(symbol, checked_price("price", body.price))))


@handles(routes.PUSH)
def push(exchange: Exchange, symbol: str, body: api.Push) -> Script[api.Symbol]:
    """Trade a symbol into a Limit State. It pauses 15 seconds later, and the push joins its Halt Auction."""
    security = security_named(exchange, symbol)
    yield from exchange.pushes.push(security, 1 if body.direction == "up" else -1, body.extensions)
    return views.symbol(exchange, security)


@handles(routes.PAUSE)
def pause(exchange: Exchange, symbol: str, body: api.Body) -> Script[api.Symbol]:
    """Declare a Trading Pause now, in a Limit State or a Straddle State."""
    return (yield from apply_to(exchange, symbol, c.Pause(symbol)))


@handles(routes.CIRCUIT_BREAKER)
def circuit_breaker(exchange: Exchange, body: api.CircuitBreaker) -> Script[api.Status]:
    """Halt the market for 15 minutes at Level 1 or 2, or for the rest of the day at Level 3."""
    yield c.TripBreaker(body.level)
    return views.status(exchange)
