"""The simple market: an away quote on a random walk, market makers, takers and auction orders.

It keeps no state. Each action follows from the seed, the time and the book, so it survives a restart
and gives the same orders whether the clock runs or jumps.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache

from msgspec.structs import replace

from engine.commands import AwayPrint, Cancel, Command, SetAwayQuote
from engine.events import TradingState
from engine.values.auction_kinds import AuctionKind
from engine.values.dice import Dice
from engine.values.prices import EQUITY_TICKS, MAX_PRICE, MIN_PRICE, into_range, midpoint
from engine.values.schedule import MINUTE, NEVER, SECOND, TradingDay, TradingSession
from engine.values.terms import SIDES_BY_SIGN, Handling, OrderType, Routing, Terms, TimeInForce
from engine.view import AuctionView, MarketView, SymbolView
from gateway.intake.requests import Script
from gateway.market.duties import lacks_its_listing_market, outside_the_list
from gateway.settings.model import Market

OWNER = "market"

_LEVELS = 4
_TICKS_FROM_A_BAND = _LEVELS + 1
_AUCTION_ORDERS_FOR = 5 * MINUTE
_MAX_OPEN_AUCTION_ORDERS = 60
_TRADING, _QUOTING = TradingState.TRADING, TradingState.QUOTE_ONLY
_QUOTE = Handling(time_in_force=TimeInForce.GTX, routing=Routing.BOOK_ONLY)
_HIDDEN = Handling(time_in_force=TimeInForce.GTX, routing=Routing.BOOK_ONLY, hidden=True)
_QUOTE_ONLY = Handling(time_in_force=TimeInForce.IOC)  # what the auction leaves does not pile up
_TAKE = Handling(time_in_force=TimeInForce.IOC, routing=Routing.BOOK_ONLY)


def warm_up_start(day: TradingDay, start: int) -> int:
    """When the market must begin for there to be a book at `start`, and orders for an auction past its cutoff."""
    if not day.start < start < day.end:
        return start
    for begins, ends in ((day.opening_cutoff, day.open), (day.closing_cutoff, day.close)):
        if begins <= start <= ends:
            return max(day.start, begins - MINUTE)
    return max(day.start, start - 10 * SECOND, *(time + 1 for time in (day.open, day.close) if time < start))


class BackgroundMarket:
    """Traders in the first symbols of the list, those added for them, and any that had a Quote-Only Period today."""

    def __init__(self, settings: Market, symbols: Sequence[str], aim: Callable[[str], int | None]) -> None:
        """`aim` gives the price at which a symbol that was pushed into a pause is meant to reopen."""
        self._aim = aim
        self._symbols = symbols[: settings.max_symbols]
        self._most = settings.max_symbols
        # One turn of each round is for the symbols outside the list.
        self._turn = max(1, int(SECOND / settings.actions_per_second) // (len(self._symbols) + 1))

    def next_due(self, market: MarketView) -> int:
        day = market.day
        due = (max(market.now, day.start - 1) // self._turn + 1) * self._turn
        return due if due < day.end else NEVER

    def act(self, market: MarketView) -> Script[None]:
        index = market.now // self._turn % (len(self._symbols) + 1)
        if index < len(self._symbols):
            return _Trader(market, market.symbol(self._symbols[index]), self._aim).commands()
        return self._act_outside_the_list(market)

    def _act_outside_the_list(self, market: MarketView) -> Script[None]:
        for symbol in outside_the_list(market, self._symbols, self._most):
            yield from _Trader(market, market.symbol(symbol), self._aim).commands()


class _Trader:
    """One action in one symbol. Each command is applied before the next is thought of."""

    def __init__(self, market: MarketView, security: SymbolView, aim: Callable[[str], int | None]) -> None:
        self._market, self._security, self._symbol = market, security, security.name
        self._slots = _slots(self._symbol)
        self._dice = Dice(market.rules.seed, f"market/{self._symbol}/{market.now}")
        bid, ask = security.away(1), security.away(-1)
        self._unquoted = bid is None and ask is None and not security.away_pinned
        self._fair = security.last_sale if bid is None or ask is None else midpoint(bid, ask)
        if security.away_pinned and (bid is None or ask is None):
            self._fair = _inside(self._fair, bid, ask)
        if (cause := security.paused_by) is not None:
            self._fair = aim(self._symbol) or cause.of(cause.limit) or self._fair
        self._tick = EQUITY_TICKS.at(self._fair)
        self._fair = self._within_the_bands(self._fair)

    def commands(self) -> Script[None]:
        security, dice = self._security, self._dice
        state, auction = security.state, security.next_auction()
        if state is _QUOTING and auction is not None:
            if security.auction_book_size < _MAX_OPEN_AUCTION_ORDERS or dice.chance(10):
                yield self._auction_order(_QUOTE_ONLY, None)
            return
        if lacks_its_listing_market(self._market, security):
            yield AwayPrint(self._symbol, self._price(1, 0), self._lots(20))
            yield from self._quote_away()
            state = security.state
        if state is not _TRADING or ((bands := security.bands) is not None and bands.limit):
            return  # whether a Limit State ends in a pause is for the clients to decide
        if self._unquoted:
            yield from self._walk()
            yield from self._fill_gaps()
        elif auction is not None and auction.cutoff - _AUCTION_ORDERS_FOR <= self._market.now and dice.chance(50):
            yield self._scheduled_auction_order(auction)
        elif dice.chance(30):
            yield from self._walk()
        elif dice.chance(35):
            yield self._take()
        elif dice.chance(10) and security.session is TradingSession.REGULAR:
            yield AwayPrint(self._symbol, self._price(self._sign(), 0), self._lots(5))
        else:
            stale = self._slots[self._sign()][dice.between(0, _LEVELS - 1)]
            if stale in self._market.open_names(OWNER):
                yield Cancel(OWNER, "", stale)
            yield from self._fill_gaps()

    def _within_the_bands(self, fair: int) -> int:
        """A fair price so far inside the bands that no quote of ours comes to stand at one."""
        if (bands := self._security.bands) is None:
            return fair
        lower = bands.lower or MIN_PRICE
        room = min(_TICKS_FROM_A_BAND * self._tick, (bands.upper - lower) // 2)
        return min(bands.upper - room, max(lower + room, fair))

    def _sign(self) -> int:
        return 1 if self._dice.chance(50) else -1

    def _lots(self, most: int) -> int:
        return self._dice.between(1, most) * self._security.round_lot

    def _price(self, sign: int, ticks_behind: int) -> int:
        price = EQUITY_TICKS.passive(self._fair - sign * ticks_behind * self._tick, sign)
        return price if MIN_PRICE <= price <= MAX_PRICE else into_range(price)

    def _walk(self) -> Script[None]:
        """The makers step aside before the away quote moves, as real ones would."""
        if not self._security.away_pinned:
            self._fair = self._within_the_bands(self._price(1, self._dice.between(-1, 1)))
        for sign, names in self._slots.items():
            for name in names:
                ranked = self._market.ranked(OWNER, name)
                if ranked is not None and sign * ranked >= sign * self._fair:
                    yield Cancel(OWNER, "", name)
        yield from self._quote_away()

    def _quote_away(self) -> Script[None]:
        if not self._security.away_pinned:
            yield SetAwayQuote(self._symbol, self._price(1, 2), self._price(-1, 2))

    def _fill_gaps(self) -> Script[None]:
        reserve, standing = _reserve(self._security.round_lot), self._market.open_names(OWNER)
        for level, handling in enumerate((_QUOTE, _QUOTE, reserve, _HIDDEN if self._dice.chance(30) else _QUOTE)):
            for sign, names in self._slots.items():
                if (name := names[level]) not in standing:
                    price = self._price(sign, level + 1)
                    yield Terms(OWNER, name, self._symbol, SIDES_BY_SIGN[sign], self._lots(9), price, handling)

    def _take(self) -> Command:
        sign = self._sign()
        return Terms(
            OWNER, self._new_id(), self._symbol, SIDES_BY_SIGN[sign], self._lots(4), self._price(sign, -2), _TAKE
        )

    def _new_id(self) -> str:
        return f"{self._symbol}-{self._market.latest_id}"

    def _scheduled_auction_order(self, auction: AuctionView) -> Command:
        time_in_force = TimeInForce.ON_OPEN if auction.kind is AuctionKind.OPENING else TimeInForce.ON_CLOSE
        if self._market.now >= auction.cutoff:
            return self._auction_order(Handling(time_in_force=time_in_force, late=True), None)
        return self._auction_order(Handling(time_in_force=time_in_force), Handling(OrderType.MARKET, time_in_force))

    def _auction_order(self, limit: Handling, market: Handling | None) -> Command:
        """An order for an auction. Each symbol leans to one side for the day, which makes the imbalance."""
        lean = Dice(self._market.rules.seed, f"lean/{self._symbol}/{self._market.day.date}").between(35, 65)
        sign = 1 if self._dice.chance(lean) else -1
        order = OWNER, self._new_id(), self._symbol, SIDES_BY_SIGN[sign], self._lots(15)
        if market is not None and self._dice.chance(20):
            return Terms(*order, None, market)
        return Terms(*order, self._price(sign, self._dice.between(-8, 4)), limit)


def _inside(price: int, bid: int | None, ask: int | None) -> int:
    """The price, kept as far from a quote's only side as it would be from one of our own away quotes."""
    if bid is not None:
        price = max(price, bid + 2 * EQUITY_TICKS.at(bid))
    if ask is not None:
        price = min(price, ask - 2 * EQUITY_TICKS.at(ask))
    return into_range(price)


@cache
def _reserve(round_lot: int) -> Handling:
    return replace(_QUOTE, max_floor=2 * round_lot)


@lru_cache(maxsize=1024)
def _slots(symbol: str) -> dict[int, list[str]]:
    """The names of a symbol's quotes, on each side from the best."""
    return {sign: [f"{symbol}-{side}{level + 1}" for level in range(_LEVELS)] for sign, side in ((1, "B"), (-1, "S"))}
