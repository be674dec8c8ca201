"""`bzxsim watch`: a feed as a live table, or as lines of JSON."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter
from rich.live import Live

from bzxsim.wire import messages as m
from bzxsim.wire.feed_keys import unit_key, unit_of, why_closed
from gateway.cli import names
from gateway.cli.arguments import Switch, Timeout
from gateway.cli.remote import LOCAL, Remote, console
from gateway.cli.screens.auction import AuctionScreen
from gateway.cli.screens.depth import DepthScreen
from gateway.cli.screens.last_sale import LastSaleScreen
from gateway.cli.screens.screen import Screen
from gateway.cli.screens.top import TopScreen
from gateway.errors import UserError
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange, Subscriber

# Each feed's screen, made from the symbol to show, if any, and the book of each unit.
_SCREENS: dict[str, Callable[[str | None, list[Any]], Screen]] = {
    "auction": lambda symbol, _: AuctionScreen(symbol, console),
    "depth": lambda symbol, books: DepthScreen(symbol, books),
    "top": lambda symbol, books: TopScreen(symbol, books[0]),
    "last-sale": lambda symbol, _: LastSaleScreen(symbol),
}
_DRAW_EVERY_S = 0.25


class _SymbolFilter:
    def __init__(self, symbol: str | None) -> None:
        self._symbol = symbol
        self._owners: dict[str, str] = {}
        self._sales: set[str] = set()

    def passes(self, message: m.Message) -> bool:
        """Whether a message is about the symbol. Most name only an order, so the symbol is kept from its Add."""
        if self._symbol is None:
            return True
        if isinstance(message, m.AddOrder) and message.symbol == self._symbol:
            self._owners[message.order_id] = message.symbol
        elif isinstance(message, m.LastSale) and message.symbol == self._symbol:
            self._sales.add(message.execution_id)
        elif isinstance(message, m.TradeBreak):
            return message.execution_id in self._sales
        if isinstance(message, m.Notice):
            return message.text.startswith(f"{self._symbol}:")
        named = getattr(message, "symbol", None) or self._owners.get(getattr(message, "order_id", ""))
        return named == self._symbol


def watch(
    feed: Literal["auction", "depth", "top", "last-sale"],
    symbol: str | None = None,
    *,
    json: Switch = False,
    udp: Switch = False,
    seconds: Timeout | None = None,
    username: Annotated[str, Parameter(show_default=False)] = "",
    password: Annotated[str, Parameter(show_default=False)] = "",
    remote: Remote = LOCAL,
) -> None:
    """Watch the Auction Feed, the depth feed, TOP or Last Sale, live.

    Args:
        feed: Which feed to read. TOP and Last Sale are open only if the exchange was started with --feed.
        symbol: Show only this symbol.
        json: Print each message as a line of JSON.
        udp: Read Multicast PITCH instead of the TCP feed. It takes every unit, and both lines where line B is open.
        seconds: Stop after this many real seconds. By default it runs until you stop it.
        username: The username to log in to the feed with, if it needs one.
        password: The password that goes with the username.
    """
    if udp and feed in ("top", "last-sale"):
        raise UserError(f"{feed} is sent only over TCP; leave out --udp")

    async def work(exchange: "AsyncExchange") -> None:
        if (await exchange.status()).clock != "capture":
            name = None if symbol is None else await names.symbol(exchange, symbol)
        elif feed == "depth" and udp:
            name = symbol and symbol.upper()
        else:
            raise UserError("a verbatim replay sends only depth_udp; read it with bzxsim watch depth --udp")
        if name is not None and feed == "auction":
            (coming,) = (await exchange.coming_auctions(name)).auctions
            if not coming.symbol.listed and coming.kind is None:
                names.warn(f"{name} is not listed here, so we hold no auctions in it")
        key: Any = f"{feed.replace('-', '_')}_{'udp' if udp else 'tcp'}"
        units = [unit_of(each) for each in exchange.addresses if each == unit_key(key, unit_of(each))]
        if not units:
            raise UserError(why_closed(key))
        subscribers = [await exchange.subscribe(key, username=username, password=password, unit=n) for n in units]
        screen, wanted = _SCREENS[feed](name, [each.book for each in subscribers]), _SymbolFilter(name)

        async def follow(subscriber: "Subscriber") -> None:
            async for message in subscriber:
                if wanted.passes(message):
                    print_json(message) if json else screen.note(message)
                elif isinstance(message, m.EndOfSession) and not json:
                    screen.note(message)
            raise ConnectionError("the feed has ended")

        async def read() -> None:
            await asyncio.gather(*map(follow, subscribers))

        async def draw() -> None:
            reading = asyncio.create_task(read())
            try:
                await _draw(reading, screen, exchange)
            finally:
                reading.cancel()

        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await (read() if json else draw())

    with contextlib.suppress(KeyboardInterrupt):
        remote.run(work)


async def _draw(reading: asyncio.Task[None], screen: Screen, exchange: "AsyncExchange") -> None:
    """Redraw the screen in place on a terminal; elsewhere print it again whenever it changes."""
    shown, rest = "", _DRAW_EVERY_S
    in_place = console.is_terminal and not console.is_dumb_terminal
    with Live(console=console, auto_refresh=False) if in_place else contextlib.nullcontext() as live:
        while not (await asyncio.wait([reading], timeout=rest))[0]:
            started = time.monotonic()
            with contextlib.suppress(ConnectionError):  # the feed's end tells of that
                await screen.poll(exchange)
            rest = min(max(_DRAW_EVERY_S, 4 * (time.monotonic() - started)), 1)  # a busy exchange is asked less often
            if live is not None:
                live.update(screen.render(), refresh=True)
                continue
            with console.capture() as capture:
                console.print(screen.still())
            if capture.get() != shown:
                shown = capture.get()
                console.print(screen.render())
                print(flush=True)
    reading.result()
