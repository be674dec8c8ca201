"""Commands for news, price bands, pauses and circuit breakers."""

from typing import TYPE_CHECKING, Literal

from bzxsim import api
from bzxsim.transcript import printable
from engine.values.bands import LIMIT_STATE_LASTS
from engine.values.schedule import SECOND
from gateway.cli.arguments import Percent, Switch
from gateway.cli.auction_output import print_explanation
from gateway.cli.remote import LOCAL, Remote
from gateway.cli.state_output import print_status, print_symbol

if TYPE_CHECKING:
    from bzxsim import AsyncExchange

_STEP_S = 5


def news(symbol: str, percent: Percent, *, remote: Remote = LOCAL) -> None:
    """Move a symbol's fair value, as news would.

    The makers of the lifelike market quote the new price at once. It needs --market-model lifelike.

    Args:
        symbol: The symbol that the news is about.
        percent: How far its fair value moves, such as 3 or -7.5%.
    """
    print_symbol(remote.run_on(symbol, lambda exchange, name: exchange.news(name, percent)))


def push(
    symbol: str, direction: Literal["up", "down"], *, extensions: int = 0, play: Switch = False, remote: Remote = LOCAL
) -> None:
    """Trade a symbol to its price band, so that it pauses.

    The pause comes 15 seconds later, and an auction reopens the symbol. Price bands need --rules 2026 or --luld.

    Args:
        symbol: The symbol to push.
        direction: Whether to go up to the upper band or down to the lower.
        extensions: How many times the Halt Auction is extended before it runs.
        play: Jump the clock through the pause, and explain the auction.
    """

    from gateway.testbench.modes import require_simulated_clock

    async def work(exchange: "AsyncExchange", name: str) -> None:
        if play:
            await require_simulated_clock(exchange, "--play")
        print_symbol(await exchange.push(name, direction, extensions))
        if play:
            await _play(exchange, name)
        else:
            print(f"It pauses if that lasts {LIMIT_STATE_LASTS // SECOND} s; then see bzxsim explain {name}.")

    remote.run_on(symbol, work)


async def _play(exchange: "AsyncExchange", name: str) -> None:
    await exchange.advance_by(LIMIT_STATE_LASTS / SECOND)
    symbol = paused = await exchange.symbol(name)
    while _is_to_reopen(symbol):
        await exchange.advance_by(_STEP_S)
        symbol = await exchange.symbol(name)
    if paused.stopped_by is None:
        print("The Limit State ended in time, so there was no pause.")
    elif paused.listed and symbol.state == "trading":
        print()
        print_explanation(await exchange.auction(name, "latest"))
        print(f"bzxsim explain {name} latest adds each price and each order.")
    else:
        print(printable(f"{paused.stopped_by.time[:8]}: {paused.stopped_by.text}"))
    print_symbol(symbol)


def _is_to_reopen(symbol: api.Symbol) -> bool:
    return symbol.state == "quote_only" or symbol.resumes_at is not None


def pause(symbol: str, *, remote: Remote = LOCAL) -> None:
    """Declare a Trading Pause now.

    Args:
        symbol: A symbol whose quote is at or beyond a price band, which is a Limit State or a Straddle State.
    """
    print_symbol(remote.run_on(symbol, lambda exchange, name: exchange.pause(name)))


def reference_price(symbol: str, price: str, *, remote: Remote = LOCAL) -> None:
    """Set the price that a symbol's bands stand around.

    Args:
        symbol: The symbol whose bands are to move.
        price: The new reference price.
    """
    print_symbol(remote.run_on(symbol, lambda exchange, name: exchange.reference_price(name, price)))


def circuit_breaker(level: Literal[1, 2, 3], *, remote: Remote = LOCAL) -> None:
    """Trip a market-wide circuit breaker.

    Args:
        level: Levels 1 and 2 halt the market for 15 minutes, and level 3 halts it for the rest of the day.
    """
    print_status(remote.run(lambda exchange: exchange.circuit_breaker(level)))
