"""The whole HTTP API as typed methods, with order clients and subscribers ready made."""

import asyncio
import datetime
import itertools
import math
import ssl
from collections.abc import Mapping
from typing import Any, Literal, Self, TypedDict, TypeVar, Unpack

import aiohttp

from bzxsim import api, routes
from bzxsim._clients.boe import BoeClient
from bzxsim._clients.fix import FixClient, FixVersion
from bzxsim._clients.purge import PurgeClient
from bzxsim._clients.receiver import Receiver
from bzxsim._clients.subscribers import Subscriber, TcpSubscriber
from bzxsim._clients.top_subscriber import TopSubscriber
from bzxsim._clients.udp_subscriber import UdpSubscriber
from bzxsim._hunting import HuntOptions, hunt
from bzxsim._other_side import OrderName, OtherSideMethods, order_id_of
from bzxsim._process import Options, Process
from bzxsim._restarting import RestartMethods
from bzxsim._scenarios import ScenarioMethods
from bzxsim.dates import parse_date
from bzxsim.hunting import Driver, Hunt
from bzxsim.prices import Price, price_text
from bzxsim.wire.feed_keys import is_udp_feed, unit_key, why_closed

R = TypeVar("R", bound=Receiver[Any] | PurgeClient)

FeedName = Literal["depth_tcp", "auction_tcp", "depth_udp", "auction_udp", "top_tcp", "last_sale_tcp"]


class FaultOptions(TypedDict, total=False):
    count: int
    seconds: float
    probability: float
    rate: int
    reason: str
    text: str
    client_order_id: str


def _optional(price: Price | None) -> str | None:
    return None if price is None else price_text(price)


def _finite(**numbers: float | None) -> None:
    """JSON would turn any other number into null, which asks for the default."""
    for name, number in numbers.items():
        if isinstance(number, float) and not math.isfinite(number):
            raise ValueError(f"{name} must be a finite number, not {number}")


class AsyncExchange(OtherSideMethods, RestartMethods, ScenarioMethods):
    """`async with AsyncExchange() as bzx` starts an exchange; given an `address`, it joins a running one."""

    def __init__(self, address: str | None = None, *, token: str | None = None, **options: Unpack[Options]) -> None:
        if address is not None and options:
            raise TypeError("options start a new exchange; they cannot go with an address")
        self.addresses: dict[str, str] = {}
        """Each port's `host:port`, by its key in the ready file."""
        self._address, self._token, self._options = address, token, options
        self._process: Process | None = None
        self._opened: list[Receiver[Any] | PurgeClient] = []
        self._names = itertools.count(1)

    async def __aenter__(self) -> Self:
        if self._address is None:
            self._process = await asyncio.to_thread(lambda: Process(**self._options))
            self._address = self._process.addresses["http"]
        self._url = (self._address if "://" in self._address else f"http://{self._address}").rstrip("/")
        headers = {"Authorization": f"Bearer {self._token}"} if self._token else {}
        self._http = aiohttp.ClientSession(headers=headers, timeout=aiohttp.ClientTimeout(connect=10))
        try:
            self.addresses = (await self.status()).addresses
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.gather(*(opened.close() for opened in self._opened))
        await self._http.close()
        if self._process is not None:
            await asyncio.to_thread(self._process.stop)

    # The clock

    async def status(self) -> api.Status:
        return await self.call(routes.STATUS)

    async def advance_to(self, time: str, date: datetime.date | str | None = None) -> api.Status:
        """Jump the clock. Everything due up to and including that time happens before this returns."""
        day = None if date is None else parse_date(date)
        return await self.call(routes.MOVE_CLOCK, api.ClockChange(to=time, date=day))

    async def advance_by(self, seconds: float) -> api.Status:
        return await self.call(routes.MOVE_CLOCK, api.ClockChange(by=seconds))

    async def set_speed(self, speed: float) -> api.Status:
        return await self.call(routes.MOVE_CLOCK, api.ClockChange(speed=speed))

    async def reset(self, start: str | None = None) -> api.Status:
        """Make the exchange clean again. Every client is logged out."""
        return await self.call(routes.RESET, api.Reset(start))

    # Symbols

    async def symbols(self, search: str | None = None, limit: int | None = None) -> list[api.Symbol]:
        return await self.call(routes.SYMBOLS, search=search, limit=limit)

    async def symbol(self, symbol: str) -> api.Symbol:
        return await self.call(routes.SYMBOL, symbol=symbol)

    async def add_symbol(
        self,
        symbol: str,
        previous_close: Price,
        *,
        kind: Literal["stock", "etp"] = "stock",
        listed: bool = True,
        tier: Literal[0, 1, 2] = 1,
        round_lot: int | None = None,
        leverage: float = 1,
        listed_on: api.Venue = "other",
        background: bool | None = None,
        volume: int | None = None,
        volatility: float | None = None,
        spread: float | None = None,
    ) -> api.Symbol:
        """Add a stock or an ETP. With `background`, the background market trades it too.

        `volume` is in shares a day, `volatility` in percent a day, and `spread` in basis points. The lifelike market
        trades a symbol that has any of them, unless `background` is false.
        """
        _finite(volume=volume, volatility=volatility, spread=spread)
        details = kind, listed, tier, round_lot, leverage, listed_on, background, volume, volatility, spread
        body = api.NewSymbol(symbol, price_text(previous_close), *details)
        return await self.call(routes.ADD_SYMBOL, body)

    async def add_series(
        self,
        root: str,
        expiry: datetime.date | str,
        right: Literal["call", "put"],
        strike: Price,
        *,
        ticks: api.TickClass = "standard",
        previous_close: Price = "1.00",
        symbol: str | None = None,
    ) -> api.Symbol:
        day = parse_date(expiry)
        body = api.NewSeries(root, day, right, price_text(strike), ticks, price_text(previous_close), symbol)
        return await self.call(routes.ADD_SERIES, body)

    async def news(self, symbol: str, percent: float) -> api.Symbol:
        """Move a symbol's fair value in the lifelike market. The makers quote the new price at once."""
        _finite(percent=percent)
        return await self.call(routes.NEWS, api.News(percent), symbol=symbol)

    async def book(self, symbol: str, limit: int | None = None) -> api.Book:
        return await self.call(routes.BOOK, symbol=symbol, limit=limit)

    async def away_quote(
        self,
        symbol: str,
        bid: Price | None,
        ask: Price | None,
        *,
        bid_shares: int | None = None,
        ask_shares: int | None = None,
        pinned: bool = False,
    ) -> api.Symbol:
        """Set the quote of other markets. The background market leaves a `pinned` one alone until another is set."""
        body = api.AwayQuote(_optional(bid), _optional(ask), bid_shares, ask_shares, pinned)
        return await self.call(routes.AWAY_QUOTE, body, symbol=symbol)

    async def tape(self, symbol: str, price: Price, shares: int = 100) -> api.Symbol:
        """Report a trade on another market."""
        return await self.call(routes.TAPE, api.Print(price_text(price), shares), symbol=symbol)

    async def restrict_short_sales(self, symbol: str, active: bool = True) -> api.Symbol:
        return await self.call(routes.RESTRICT_SHORT_SALES, api.Restriction(active), symbol=symbol)

    async def official_close(self, symbol: str, price: Price) -> api.Symbol:
        """Give the listing market's close of a symbol that is listed elsewhere. Cboe Market Close fills at it."""
        return await self.call(routes.OFFICIAL_CLOSE, api.NewPrice(price_text(price)), symbol=symbol)

    # Price bands and circuit breakers

    async def reference_price(self, symbol: str, price: Price) -> api.Symbol:
        """Set the price that the bands stand around."""
        return await self.call(routes.REFERENCE_PRICE, api.NewPrice(price_text(price)), symbol=symbol)

    async def push(self, symbol: str, direction: Literal["up", "down"], extensions: int = 0) -> api.Symbol:
        """Trade into a Limit State. A pause follows in 15 seconds, and its Halt Auction is extended this often."""
        return await self.call(routes.PUSH, api.Push(direction, extensions), symbol=symbol)

    async def pause(self, symbol: str) -> api.Symbol:
        """Declare a Trading Pause now, in a Limit State or a Straddle State."""
        return await self.call(routes.PAUSE, symbol=symbol)

    async def circuit_breaker(self, level: Literal[1, 2, 3]) -> api.Status:
        return await self.call(routes.CIRCUIT_BREAKER, api.CircuitBreaker(level))

    # Halts and auctions

    async def halt(self, symbol: str) -> api.Symbol:
        return await self.call(routes.HALT, symbol=symbol)

    async def resume(self, symbol: str, auction_at: str | None = None) -> api.Symbol:
        """Start the Quote-Only Period now."""
        return await self.call(routes.RESUME, api.Resumption(auction_at), symbol=symbol)

    async def halt_market(self) -> api.Status:
        return await self.call(routes.HALT_MARKET)

    async def resume_market(self, auction_at: str | None = None) -> api.Status:
        return await self.call(routes.RESUME_MARKET, api.Resumption(auction_at))

    async def ipo(
        self,
        symbol: str,
        issue_price: Price,
        *,
        kind: Literal["stock", "etp"] = "stock",
        quote_only_at: str | None = None,
        auction_at: str | None = None,
        minutes: int | None = None,
        tier: Literal[0, 1, 2] | None = None,
        round_lot: int | None = None,
        leverage: float = 1,
        volume: int | None = None,
        volatility: float | None = None,
        spread: float | None = None,
    ) -> api.Symbol:
        _finite(volume=volume, volatility=volatility, spread=spread)
        times, figures = (quote_only_at, auction_at, minutes), (volume, volatility, spread)
        body = api.Ipo(symbol, price_text(issue_price), kind, *times, tier, round_lot, leverage, *figures)
        return await self.call(routes.IPO, body)

    async def extend(
        self, symbol: str, reason: api.ExtensionReason = "operator", seconds: float | None = None
    ) -> api.Symbol:
        return await self.call(routes.EXTEND, api.Extension(reason, seconds), symbol=symbol)

    async def coming_auctions(self, symbol: str | None = None, limit: int | None = None) -> api.ComingAuctions:
        """Give the next auction, and the time that is left, of one symbol or of all that await one."""
        return await self.call(routes.COMING_AUCTIONS, symbol=symbol, limit=limit)

    async def auction(self, symbol: str, which: Literal["coming", "latest"] | None = None) -> api.Auction:
        return await self.call(routes.AUCTION, symbol=symbol, which=which)

    async def run_auction(self, symbol: str, kind: api.AuctionKind | None = None) -> api.Symbol:
        """Run the next auction now, but only if it is of this `kind`. The answer's `latest_auction` is the result."""
        return await self.call(routes.RUN_AUCTION, api.AuctionRun(kind), symbol=symbol)

    async def move_auction(self, symbol: str, to: str) -> api.Symbol:
        return await self.call(routes.MOVE_AUCTION, api.AuctionMove(to), symbol=symbol)

    async def suspend_auction(self, symbol: str) -> api.Symbol:
        return await self.call(routes.SUSPEND_AUCTION, symbol=symbol)

    # Orders and trades

    async def orders(
        self, session: str | None = None, client_order_id: str | None = None, limit: int | None = None
    ) -> list[api.Order]:
        """Open orders, oldest first. A `client_order_id` also finds an order that has lately finished."""
        return await self.call(routes.ORDERS, session=session, client_order_id=client_order_id, limit=limit)

    async def blotter(
        self,
        *,
        session: str | None = None,
        symbol: str | None = None,
        side: Literal["buy", "sell"] | None = None,
        state: api.OrderScope = "open",
        search: str | None = None,
        background: bool = False,
        limit: int = 100,
    ) -> api.Blotter:
        """Every session's orders, newest first, up to 1,000. `search` is an OrderID or a part of a ClOrdID."""
        filters = {"session": session, "symbol": symbol, "side": side, "state": state, "search": search}
        return await self.call(routes.BLOTTER, **filters, background=background, limit=limit)

    async def find_order(self, order: OrderName, *, session: str | None = None) -> api.Order:
        """One order, open or lately finished. `session` says whose ClOrdID is meant."""
        return await self.call(routes.FIND_ORDER, order_id=order_id_of(order), session=session)

    async def enter_order(
        self,
        symbol: str,
        side: api.SideName,
        shares: int,
        price: Price | None = None,
        *,
        time_in_force: api.TimeInForceName = "day",
        late: bool = False,
        hidden: bool = False,
        client_order_id: str | None = None,
        tags: Mapping[int, object] | None = None,
        market_close: bool = False,
    ) -> api.Order:
        """Enter an order for the API's own session: the other side of a trade, with no client to set up."""
        texts = {tag: str(value) for tag, value in (tags or {}).items()}
        how = time_in_force, late, hidden, client_order_id, texts, market_close
        ticket = api.Ticket(symbol, side, shares, _optional(price), *how)
        return await self.call(routes.ENTER_ORDER, ticket)

    async def cancel_order(self, order_id: OrderName, *, session: str | None = None) -> api.Order:
        """Cancel anyone's order, as the exchange."""
        return await self.call(routes.CANCEL_ORDER, order_id=order_id_of(order_id), session=session)

    async def replace_order(
        self, order: OrderName, shares: int | None = None, price: Price | None = None, *, session: str | None = None
    ) -> api.Order:
        """Change an order's open `shares` or its price. Only the API's own orders can grow or change their price."""
        body = api.Replacement(shares, _optional(price))
        return await self.call(routes.REPLACE_ORDER, body, order_id=order_id_of(order), session=session)

    async def trades(self, symbol: str) -> list[api.Trade]:
        """The latest trades, newest first."""
        return await self.call(routes.TRADES, symbol=symbol)

    async def executions(
        self, *, session: str | None = None, symbol: str | None = None, background: bool = False, limit: int = 100
    ) -> list[api.Execution]:
        """The latest fills with their owners, newest first."""
        filters = {"session": session, "symbol": symbol, "background": background, "limit": limit}
        return await self.call(routes.EXECUTIONS, **filters)

    async def break_trade(self, execution_id: str) -> api.Trade:
        return await self.call(routes.BREAK_TRADE, execution_id=execution_id)

    async def correct_trade(self, execution_id: str, price: Price, shares: int | None = None) -> api.Trade:
        """Correct a trade's price. `shares` is only for an outside party's fill of an order in standard states."""
        body = api.Correction(price_text(price), shares)
        return await self.call(routes.CORRECT_TRADE, body, execution_id=execution_id)

    async def export(self, what: Literal["orders", "trades"], *, session: str | None = None) -> str:
        """Return the orders or the trades of the days that are kept, as CSV. The default is every session's."""
        return (await self.request("GET", f"{what}.csv", session=session)).decode()

    async def report(self, session: str) -> api.TradingReport:
        """What a session has traded today in each symbol, with its profit and its slippage."""
        return await self.call(routes.REPORT, session=session)

    # Sessions and faults

    async def sessions(self) -> api.Sessions:
        return await self.call(routes.SESSIONS)

    async def traffic(self, session: str, after: int = 0) -> list[api.Traffic]:
        """A session's recent messages, from the one numbered `after` + 1."""
        return await self.call(routes.TRAFFIC, session=session, after=after)

    async def review(self, session: str | None = None) -> api.Review:
        """What a client has done wrong, as far as its recent messages show. The default is every client."""
        return await (self.call(routes.REVIEW_ALL) if session is None else self.call(routes.REVIEW, session=session))

    async def set_sequence(
        self, session: str, *, next_incoming: int | None = None, next_outgoing: int | None = None
    ) -> api.Session:
        """Set the number that the exchange expects next from a session, the one that it sends next, or both."""
        return await self.call(routes.SET_SEQUENCE, api.SequenceNumbers(next_incoming, next_outgoing), session=session)

    async def delete_session(self, session: str) -> api.Session:
        """Log a session out, cancel its orders and forget it. Returns it as it stood before."""
        return await self.call(routes.DELETE_SESSION, session=session)

    async def lockouts(self) -> list[api.Lockout]:
        return await self.call(routes.LOCKOUTS)

    async def lift_lockouts(self, firm: str | None = None, mpid: str | None = None) -> None:
        """Lift every lockout, or those of one firm or MPID."""
        await self.call(routes.LIFT_LOCKOUTS, firm=firm, mpid=mpid)

    async def fault(
        self, kind: api.FaultKind, target: str | None = None, **options: Unpack[FaultOptions]
    ) -> list[api.Fault]:
        return await self.call(routes.FAULT, api.Fault(kind, target, **options))

    async def faults(self) -> list[api.Fault]:
        """The faults that are still in force."""
        return await self.call(routes.FAULTS)

    async def clear_faults(self) -> None:
        await self.call(routes.CLEAR_FAULTS)

    # Hunting a client's bugs

    async def hunt(self, driver: Driver, **options: Unpack[HuntOptions]) -> Hunt:
        """Hunt for the bugs of the client behind a driver, and raise `BugsFound` if there are any.

        The rounds have exchanges of their own, with the rules, wire, dialect, order states, symbols and settings
        that this object or its fixture was given. The driver's `async` methods run on this loop, and its others in a
        thread.
        """
        __tracebackhide__ = True
        return await asyncio.to_thread(self._hunt, driver, asyncio.get_running_loop(), options)

    def _hunt(self, driver: Driver, loop: asyncio.AbstractEventLoop, options: HuntOptions) -> Hunt:
        __tracebackhide__ = True
        return hunt(driver, loop, self._process or self._borrowed, options)

    # Counterparties and subscribers, closed with this object

    def _track(self, opened: R) -> R:
        self._opened.append(opened)
        return opened

    async def fix(
        self,
        name: str | None = None,
        *,
        sub_id: str | None = None,
        password: str | None = None,
        plain: FixVersion | None = None,
        tls: ssl.SSLContext | None = None,
        username: str | None = None,
        target_comp_id: str = "BATS",
    ) -> FixClient:
        """Log a FIX client on: to the BATS port, or to the plain port with `plain` from `"4.0"` to `"5.0SP2"`."""
        name, address = name or f"TRADER{next(self._names)}", self.addresses["fix_plain" if plain else "fix"]
        client = await FixClient.connect(
            address,
            name,
            sub_id=sub_id,
            password=password,
            tls=tls,
            version=plain or "4.2",
            username=username,
            target_comp_id=target_comp_id,
        )
        client._flush = lambda: self.advance_by(0)
        return self._track(client)

    async def boe(self, name: str | None = None, *, sub_id: str = "0001", password: str = "") -> BoeClient:
        name = name or f"B{next(self._names):03d}"
        address, y2026 = self.addresses["boe"], int((await self.status()).rules) >= 2026
        return self._track(await BoeClient.connect(address, name, sub_id=sub_id, password=password, market_close=y2026))

    async def drop_copy(
        self,
        name: str = "DROP",
        *,
        sub_id: str | None = None,
        password: str | None = None,
        version: FixVersion = "4.2",
        username: str | None = None,
        target_comp_id: str = "BATS",
    ) -> FixClient:
        """Log on to the drop port. In any `version` but 4.2, its copies are in the plain port's words."""
        address = self.addresses["drop"]
        return self._track(
            await FixClient.connect(
                address,
                name,
                sub_id=sub_id,
                password=password,
                version=version,
                username=username,
                target_comp_id=target_comp_id,
            )
        )

    async def purge_port(
        self,
        name: str,
        protocol: Literal["boe", "fix"] = "boe",
        *,
        sub_id: str | None = None,
        password: str | None = None,
        username: str | None = None,
        target_comp_id: str = "BATS",
    ) -> PurgeClient:
        """Log on to a purge port. `name` is that of any session of the firm whose orders are to be purged.

        `username` and `target_comp_id` are for FIX.
        """
        if protocol not in ("boe", "fix"):
            raise ValueError(f"the protocol is 'boe' or 'fix', not {protocol!r}")
        if (address := self.addresses.get(f"{protocol}_purge")) is None:
            raise ValueError("the purge ports are open only with the 2026 wire; start the exchange with wire=2026")
        if protocol == "fix":
            return self._track(
                await PurgeClient.fix(
                    address, name, sub_id=sub_id, password=password, username=username, target_comp_id=target_comp_id
                )
            )
        return self._track(await PurgeClient.boe(address, name, sub_id=sub_id or "0001", password=password or ""))

    async def subscribe(
        self, feed: FeedName = "depth_tcp", *, username: str = "", password: str = "", unit: int = 1
    ) -> Subscriber:
        """Subscribe to a feed. TCP replays the day, `depth_udp` spins and fills gaps, and `auction_udp` starts now.

        `top_tcp` starts with a spin. A UDP feed is read on both lines where line B is open.
        `unit` chooses a unit of `depth_udp`. A feed that is not open raises `KeyError`.
        """
        if (key := unit_key(feed, unit)) not in self.addresses:
            raise KeyError(why_closed(key))
        subscriber: Subscriber

        async def position() -> tuple[str, int]:
            status = await self.advance_by(0)
            return status.feed_session, status.sequences[key.replace("_udp_b", "_udp")]

        if is_udp_feed(key):
            first = (await self.status()).first_sequence
            subscriber = await UdpSubscriber._connect_by_key(self.addresses, key, first, username, password)
            if key.startswith("auction"):
                subscriber._start_after((await position())[1])
        elif key == "top_tcp":
            subscriber = await TopSubscriber.connect(self.addresses[key], username=username, password=password)
            subscriber._joined_by((await position())[1])
        else:
            subscriber = await TcpSubscriber.connect(self.addresses[key], username=username, password=password)
        subscriber._position = position
        return self._track(subscriber)
