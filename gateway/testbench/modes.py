"""Checking that a running exchange was started with the modes that a scenario or a matrix needs."""

from bzxsim import AsyncExchange, routes
from gateway.errors import UserError


async def require_modes(
    exchange: AsyncExchange, name: str, order_states: str | None = None, any_symbol: bool | None = None
) -> None:
    if order_states is None and not any_symbol:
        return
    modes = await exchange.call(routes.MODES)
    if order_states not in (None, modes.order_states):
        raise UserError(f"{name} needs an exchange that was started with --order-states {order_states}")
    if any_symbol and not modes.any_symbol:
        raise UserError(f"{name} needs an exchange that was started with --any-symbol")


async def require_simulated_clock(exchange: AsyncExchange, name: str) -> None:
    """Asked before anything is changed, so that a shared exchange is not left with half of it."""
    if (await exchange.status()).clock == "wall":
        raise UserError(f"{name} must control the clock, and this exchange follows the wall clock (--clock wall)")
