"""`bzxsim watch`: a feed as a live table, or as lines of JSON."""

import asyncio
import contextlib
from collections.abc import Callable
from itertools import zip_longest
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter
from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from bzxsim.transcript import printable
from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook
from gateway.cli import names
from gateway.cli.arguments import Switch, Timeout
from gateway.cli.remote import LOCAL, Remote, console, table
from gateway.cli.state_output import limits
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange

_KINDS = {"O": "open", "C": "close", "H": "halt", "I": "IPO", "M": "market close"}
_ROWS = 20
_LIMITS_EVERY_S = 0.5


def clock_time(message: m.Message) -> str:
    seconds = message.time_ns // 1_000_000_000
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


class _Screen:
    def __init__(self, book: DepthBook, symbol: str | None) -> None:
        self._book, self._symbol = book, symbol
        self._auctions: dict[str, m.AuctionUpdate | m.AuctionSummary] = {}
        self._notices: list[str] = []
        self._time = ""
        self._owners: dict[str, str] = {}
        self._limits: list[str] = []

    async def follow_limits(self, exchange: "AsyncExchange") -> None:
        """Bands are on the consolidated tape and not on our feeds, so they are asked for."""
        with contextlib.suppress(ConnectionError):  # the feed's end tells of that
            while True:
                found = await exchange.symbols(self._symbol, _ROWS)
                shown = (each for each in found if self._symbol in (None, each.symbol))
                self._limits = [f"{each.symbol}: {line}" for each in shown for line in limits(each)]
                await asyncio.sleep(_LIMITS_EVERY_S)

    def with_limits(self, body: RenderableType) -> RenderableType:
        return Group(body, *(Text(printable(line)) for line in self._limits))

    def concerns(self, message: m.Message) -> bool:
        """Whether a message is about the symbol. Most name only an order, so the symbol is kept from its Add."""
        if self._symbol is None:
            return True
        if isinstance(message, m.AddOrder) and message.symbol == self._symbol:
            self._owners[message.order_id] = message.symbol
        if isinstance(message, m.Notice):
            return message.text.startswith(f"{self._symbol}:")
        named = getattr(message, "symbol", None) or self._owners.get(getattr(message, "order_id", ""))
        return named == self._symbol

    def note(self, message: m.Message) -> None:
        self._time = clock_time(message) if message.time_ns else self._time
        if isinstance(message, m.AuctionUpdate | m.AuctionSummary):
            self._auctions[message.symbol] = message
        elif isinstance(message, m.Notice):
            self._notices = [*self._notices[-4:], message.text]

    def auctions(self) -> RenderableType:
        latest = sorted(self._auctions.values(), key=lambda a: -a.time_ns)
        coming = [(*_named(a), *_figures(a)) for a in latest if isinstance(a, m.AuctionUpdate)][:_ROWS]
        results = [(*_named(a), a.shares, a.price) for a in latest if isinstance(a, m.AuctionSummary)]
        parts: list[RenderableType] = []
        if coming:
            parts.append(table("Auctions", "symbol|kind|time|>reference|>buy|>sell|>indicative|>auction only", coming))
        if results := results[: _ROWS - len(coming)]:
            parts.append(table("Results", "symbol|kind|time|>shares|>price", results))
        return Group(*parts or [Text("Waiting for the first update")], *(Text(printable(n)) for n in self._notices))

    def depth(self) -> RenderableType:
        if self._symbol is not None:
            sides = (self._book.levels(self._symbol, side)[:_ROWS] for side in "BS")
            levels = ((*reversed(bid), *ask) for bid, ask in zip_longest(*sides, fillvalue=("", "")))
            return table(f"{self._symbol} at {self._time}", ">bid shares|>bid|>ask|>ask shares", levels)
        rows = []
        for symbol, status in list(self._book.statuses.items())[:_ROWS]:
            bid, ask = (next(iter(self._book.levels(symbol, side)), (None, None)) for side in "BS")
            rows.append((symbol, status.status, *reversed(bid), *ask))
        return table(f"Best prices at {self._time}", "symbol|status|>bid shares|>bid|>ask|>ask shares", rows)


def _named(message: m.AuctionUpdate | m.AuctionSummary) -> tuple[object, ...]:
    return message.symbol, _KINDS.get(message.auction_type), clock_time(message)


def _figures(message: m.AuctionUpdate) -> tuple[object, ...]:
    prices = message.indicative_price or None, message.auction_only_price or None
    return message.reference_price, message.buy_shares, message.sell_shares, *prices


def watch(
    feed: Literal["auction", "depth"],
    symbol: str | None = None,
    *,
    json: Switch = False,
    udp: Switch = False,
    seconds: Timeout | None = None,
    username: Annotated[str, Parameter(show_default=False)] = "",
    password: Annotated[str, Parameter(show_default=False)] = "",
    remote: Remote = LOCAL,
) -> None:
    """Watch the Auction Feed or the depth feed, live.

    Args:
        feed: Whether to read the auction messages or the depth of the book.
        symbol: Show only this symbol.
        json: Print each message as a line of JSON.
        udp: Read Multicast PITCH instead of the TCP feed.
        seconds: Stop after this many real seconds. By default it runs until you stop it.
        username: The username to log in to the feed with, if it needs one.
        password: The password that goes with the username.
    """

    async def work(exchange: "AsyncExchange") -> None:
        name = None if symbol is None else await names.symbol(exchange, symbol)
        if name is not None and feed == "auction" and not (await exchange.symbol(name)).listed:
            names.warn(f"{name} is not listed here, so we hold no auctions in it")
        key: Any = f"{feed}_{'udp' if udp else 'tcp'}"
        subscriber = await exchange.subscribe(key, username=username, password=password)
        screen = _Screen(subscriber.book, name)

        async def read() -> None:
            async for message in subscriber:
                if screen.concerns(message):
                    print_json(message) if json else screen.note(message)
            raise ConnectionError("the feed has ended")

        async def draw() -> None:
            body = screen.auctions if feed == "auction" else screen.depth
            reading, following = asyncio.create_task(read()), asyncio.create_task(screen.follow_limits(exchange))
            try:
                await _draw(reading, lambda: screen.with_limits(body()))
            finally:
                reading.cancel()
                following.cancel()

        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await (read() if json else draw())

    with contextlib.suppress(KeyboardInterrupt):
        remote.run(work)


async def _draw(reading: asyncio.Task[None], render: Callable[[], RenderableType]) -> None:
    """Redraw the screen in place on a terminal; elsewhere print it again whenever it changes."""
    shown = ""
    with Live(console=console, auto_refresh=False) if console.is_terminal else contextlib.nullcontext() as live:
        while not (await asyncio.wait([reading], timeout=0.25))[0]:
            if live is not None:
                live.update(render(), refresh=True)
                continue
            with console.capture() as capture:
                console.print(render())
            if capture.get() != shown:
                print(shown := capture.get(), flush=True)
    reading.result()
