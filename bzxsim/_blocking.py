"""The exchange and its clients without `await`. Their loop runs in a thread, so sessions live between calls."""

import asyncio
import contextlib
import functools
import threading
from collections.abc import Callable, Coroutine, Iterator
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar, Unpack

from bzxsim._clients.fix import FixClient
from bzxsim._clients.orders import OrderClient
from bzxsim._clients.purge import PurgeClient
from bzxsim._clients.subscribers import Subscriber
from bzxsim._exchange_api import AsyncExchange
from bzxsim._hunting import HuntOptions
from bzxsim._process import Options
from bzxsim.hunting import Driver, Hunt
from bzxsim.wire.depth_book import DepthBook

P = ParamSpec("P")
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
R = TypeVar("R")
W = TypeVar("W")

Method = Callable[Concatenate[T, P], Coroutine[Any, Any, R]]


class _Blocking(Generic[T_co]):
    def __init__(self, inner: T_co, loop: asyncio.AbstractEventLoop) -> None:
        self._inner, self._loop = inner, loop

    def _run(self, work: Coroutine[Any, Any, R]) -> R:
        __tracebackhide__ = True
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        error = future.exception()
        if error is not None:
            raise error.with_traceback(None) from None  # the loop's frames would only bury the caller's
        return future.result()


def _blocking(method: Method[T, P, R]) -> Callable[Concatenate[_Blocking[T], P], R]:
    @functools.wraps(method)
    def call(self: _Blocking[T], /, *args: P.args, **kwargs: P.kwargs) -> R:
        __tracebackhide__ = True
        return self._run(getattr(self._inner, method.__name__)(*args, **kwargs))  # type: ignore[no-any-return]

    return call


def _opening(
    method: Method[T, P, R], wrap: Callable[[R, asyncio.AbstractEventLoop], W]
) -> Callable[Concatenate[_Blocking[T], P], W]:
    @functools.wraps(method)
    def call(self: _Blocking[T], /, *args: P.args, **kwargs: P.kwargs) -> W:
        return wrap(self._run(method(self._inner, *args, **kwargs)), self._loop)

    return call


def _entering(
    method: Callable[Concatenate[T, P], AbstractAsyncContextManager[None]],
) -> Callable[Concatenate[_Blocking[T], P], AbstractContextManager[None]]:
    @functools.wraps(method)
    @contextlib.contextmanager
    def call(self: _Blocking[T], /, *args: P.args, **kwargs: P.kwargs) -> Iterator[None]:
        __tracebackhide__ = True
        manager = method(self._inner, *args, **kwargs)
        self._run(manager.__aenter__())
        try:
            yield
        except Exception as error:
            self._run(manager.__aexit__(type(error), error, error.__traceback__))
            raise
        except BaseException:  # such as Ctrl-C, which would end the loop's thread
            self._run(manager.__aexit__(asyncio.CancelledError, asyncio.CancelledError(), None))
            raise
        self._run(manager.__aexit__(None, None, None))

    return call


class BlockingClient(_Blocking[OrderClient]):
    """A FIX or BOE client, made by `Exchange.fix`, `boe` or `drop_copy`."""

    order = _blocking(OrderClient.order)
    buy = _blocking(OrderClient.buy)
    sell = _blocking(OrderClient.sell)
    cancel = _blocking(OrderClient.cancel)
    replace = _blocking(OrderClient.replace)
    send_order = _blocking(OrderClient.send_order)
    send_cancel = _blocking(OrderClient.send_cancel)
    send_replace = _blocking(OrderClient.send_replace)
    answer = _blocking(OrderClient.answer)
    wait_for = _blocking(OrderClient.wait_for)
    reports = _blocking(OrderClient.reports)
    reconnect = _blocking(OrderClient.reconnect)
    close = _blocking(OrderClient.close)


class BlockingFixClient(BlockingClient, _Blocking[FixClient]):
    """A FIX client, made by `Exchange.fix`. Only the plain port serves these requests."""

    subscribe_market_data = _blocking(FixClient.subscribe_market_data)
    subscribe_status = _blocking(FixClient.subscribe_status)
    unsubscribe = _blocking(FixClient.unsubscribe)
    market_book = _blocking(FixClient.market_book)
    wait_for_book = _blocking(FixClient.wait_for_book)
    market_trades = _blocking(FixClient.market_trades)
    statuses = _blocking(FixClient.statuses)
    securities = _blocking(FixClient.securities)
    security = _blocking(FixClient.security)
    mass_status = _blocking(FixClient.mass_status)
    mass_cancel = _blocking(FixClient.mass_cancel)


class BlockingPurgeClient(_Blocking[PurgeClient]):
    """A client of a purge port, made by `Exchange.purge_port`."""

    purge = _blocking(PurgeClient.purge)
    reconnect = _blocking(PurgeClient.reconnect)
    close = _blocking(PurgeClient.close)


class BlockingSubscriber(_Blocking[Subscriber]):
    """A feed subscriber, made by `Exchange.subscribe`."""

    wait_for = _blocking(Subscriber.wait_for)
    messages = _blocking(Subscriber.messages)
    close = _blocking(Subscriber.close)

    @property
    def book(self) -> DepthBook:
        """The displayed book. Call `messages` first, to catch up with the feed."""
        return self._inner.book

    @property
    def sequence(self) -> int:
        """The latest sequence number delivered."""
        return self._inner.sequence

    @property
    def lost(self) -> int:
        """How many messages were lost for good, which happens only over UDP."""
        return self._inner.lost

    @property
    def gap_requests(self) -> int:
        """How many gap requests it has sent."""
        return self._inner.gap_requests


class Exchange(_Blocking[AsyncExchange]):
    """`with Exchange() as bzx` starts an exchange; given an `address`, it joins a running one."""

    def __init__(self, address: str | None = None, *, token: str | None = None, **options: Unpack[Options]) -> None:
        self._inner = AsyncExchange(address, token=token, **options)

    def __enter__(self) -> Self:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="bzxsim", daemon=True)
        self._thread.start()
        try:
            self._run(self._inner.__aenter__())
        except BaseException:
            self._stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._run(self._inner.__aexit__())
        finally:
            self._stop()

    def _stop(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @property
    def addresses(self) -> dict[str, str]:
        """Each port's `host:port`, by its key in the ready file."""
        return self._inner.addresses

    def hunt(self, driver: Driver, **options: Unpack[HuntOptions]) -> Hunt:
        """As `AsyncExchange.hunt`, but the driver's plain methods are called in the caller's own thread."""
        __tracebackhide__ = True
        return self._inner._hunt(driver, self._loop, options)

    request = _blocking(AsyncExchange.request)
    call = _blocking(AsyncExchange.call)
    status = _blocking(AsyncExchange.status)
    advance_to = _blocking(AsyncExchange.advance_to)
    advance_by = _blocking(AsyncExchange.advance_by)
    set_speed = _blocking(AsyncExchange.set_speed)
    reset = _blocking(AsyncExchange.reset)
    restart = _blocking(AsyncExchange.restart)
    stop = _blocking(AsyncExchange.stop)
    start = _blocking(AsyncExchange.start)
    symbols = _blocking(AsyncExchange.symbols)
    symbol = _blocking(AsyncExchange.symbol)
    add_symbol = _blocking(AsyncExchange.add_symbol)
    add_series = _blocking(AsyncExchange.add_series)
    news = _blocking(AsyncExchange.news)
    book = _blocking(AsyncExchange.book)
    away_quote = _blocking(AsyncExchange.away_quote)
    tape = _blocking(AsyncExchange.tape)
    restrict_short_sales = _blocking(AsyncExchange.restrict_short_sales)
    official_close = _blocking(AsyncExchange.official_close)
    reference_price = _blocking(AsyncExchange.reference_price)
    push = _blocking(AsyncExchange.push)
    pause = _blocking(AsyncExchange.pause)
    circuit_breaker = _blocking(AsyncExchange.circuit_breaker)
    halt = _blocking(AsyncExchange.halt)
    resume = _blocking(AsyncExchange.resume)
    halt_market = _blocking(AsyncExchange.halt_market)
    resume_market = _blocking(AsyncExchange.resume_market)
    ipo = _blocking(AsyncExchange.ipo)
    extend = _blocking(AsyncExchange.extend)
    coming_auctions = _blocking(AsyncExchange.coming_auctions)
    auction = _blocking(AsyncExchange.auction)
    run_auction = _blocking(AsyncExchange.run_auction)
    move_auction = _blocking(AsyncExchange.move_auction)
    suspend_auction = _blocking(AsyncExchange.suspend_auction)
    orders = _blocking(AsyncExchange.orders)
    blotter = _blocking(AsyncExchange.blotter)
    find_order = _blocking(AsyncExchange.find_order)
    enter_order = _blocking(AsyncExchange.enter_order)
    cancel_order = _blocking(AsyncExchange.cancel_order)
    replace_order = _blocking(AsyncExchange.replace_order)
    trades = _blocking(AsyncExchange.trades)
    executions = _blocking(AsyncExchange.executions)
    break_trade = _blocking(AsyncExchange.break_trade)
    correct_trade = _blocking(AsyncExchange.correct_trade)
    fill = _blocking(AsyncExchange.fill)
    decline = _blocking(AsyncExchange.decline)
    autofill = _blocking(AsyncExchange.autofill)
    autofill_rules = _blocking(AsyncExchange.autofill_rules)
    clear_autofill = _blocking(AsyncExchange.clear_autofill)
    hold = _blocking(AsyncExchange.hold)
    holds = _blocking(AsyncExchange.holds)
    clear_holds = _blocking(AsyncExchange.clear_holds)
    held = _blocking(AsyncExchange.held)
    wait_for_held = _blocking(AsyncExchange.wait_for_held)
    pend = _blocking(AsyncExchange.pend)
    release = _blocking(AsyncExchange.release)
    reject = _blocking(AsyncExchange.reject)
    send = _blocking(AsyncExchange.send)
    export = _blocking(AsyncExchange.export)
    report = _blocking(AsyncExchange.report)
    sessions = _blocking(AsyncExchange.sessions)
    traffic = _blocking(AsyncExchange.traffic)
    review = _blocking(AsyncExchange.review)
    set_sequence = _blocking(AsyncExchange.set_sequence)
    delete_session = _blocking(AsyncExchange.delete_session)
    lockouts = _blocking(AsyncExchange.lockouts)
    lift_lockouts = _blocking(AsyncExchange.lift_lockouts)
    fault = _blocking(AsyncExchange.fault)
    faults = _blocking(AsyncExchange.faults)
    clear_faults = _blocking(AsyncExchange.clear_faults)
    scenario = _entering(AsyncExchange.scenario)
    fix = _opening(AsyncExchange.fix, BlockingFixClient)
    boe = _opening(AsyncExchange.boe, BlockingClient)
    drop_copy = _opening(AsyncExchange.drop_copy, BlockingClient)
    purge_port = _opening(AsyncExchange.purge_port, BlockingPurgeClient)
    subscribe = _opening(AsyncExchange.subscribe, BlockingSubscriber)
