"""How everybody but the engine task sees the engine. Nothing here changes it, or hands out a part of it."""

from collections.abc import Callable, Generator, Iterator, KeysView, Mapping
from itertools import chain
from types import MappingProxyType

from msgspec import Struct

from engine.auctions.clearing import clear, clear_in_steps
from engine.commands import CancelAll
from engine.core import Engine
from engine.day import market_close
from engine.events import Notice, Report, TradingState
from engine.matching.lifecycle import in_arrival_order
from engine.pricing.bands import straddled
from engine.state import tape
from engine.state.ledger import Amendment as Amendment
from engine.state.member import Alias, Member
from engine.state.order import Order
from engine.state.security import Security
from engine.state.timeline import cutoff
from engine.values.auction_kinds import AuctionKind
from engine.values.bands import Bands, BandState
from engine.values.clearing import Clearing, Collars
from engine.values.listing import Listing, Series
from engine.values.priority import Place
from engine.values.rules import Rules
from engine.values.schedule import Breaker, TradingDay, TradingSession
from engine.values.terms import Terms

_NOBODY = Member()

OrderTest = Callable[[Terms], bool]


class OrderView(Struct, frozen=True, gc=False):
    """An order as it stood when it was asked for."""

    id: int
    terms: Terms
    sign: int
    leaves: int
    filled: int
    notional: int
    place: Place
    stamp: int
    ranked: int | None
    feed_id: int
    displayed: int | None
    shown: int
    matched: int  # of its leaves, in Cboe Market Close

    def standing(self, time: int) -> Report:
        return Report(time, self.id, self.terms, self.leaves, self.filled, self.notional)


def _seen(o: Order) -> OrderView:
    size = o.sign, o.leaves, o.filled, o.notional
    return OrderView(o.id, o.terms, *size, o.place, o.stamp, o.ranked, o.feed_id, o.displayed, o.shown, o.matched)


class Displayed(Struct, frozen=True, gc=False):
    stamp: int
    feed_id: int
    sign: int
    shares: int
    price: int
    terms: Terms


class SymbolState(Struct, frozen=True, gc=False):
    symbol: str
    session: TradingSession
    queueing: bool
    state: TradingState
    short_sale_restricted: bool


class AuctionView(Struct, frozen=True):
    """A scheduled auction."""

    kind: AuctionKind
    at: int
    cutoff: int  # of an Opening or Closing Auction
    next_update: int
    suspended: bool
    collars: Collars | None


class SymbolView:
    """One symbol, live. A `sign` is +1 for the bids and -1 for the offers."""

    __slots__ = ("_engine", "_security")

    def __init__(self, engine: Engine, security: Security) -> None:
        self._engine, self._security = engine, security

    @property
    def name(self) -> str:
        return self._security.symbol

    @property
    def listing(self) -> Listing:
        return self._security.listing

    @property
    def session(self) -> TradingSession:
        return self._security.status.session

    @property
    def state(self) -> TradingState:
        return self._security.status.state

    @property
    def short_sale_restricted(self) -> bool:
        return self._security.status.restricted_days > 0

    @property
    def queueing(self) -> bool:
        """Whether orders are taken though its day has not started."""
        return self._security.status.queueing

    @property
    def awaits_listing_market(self) -> bool:
        """Whether orders are queued until its listing market quotes it (Rule 11.24)."""
        return self._security.status.awaited is not None

    @property
    def halted_until_resumed(self) -> bool:
        return self._security.is_halted_until_resumed()

    @property
    def resumes_at(self) -> int | None:
        """The end of a pause or a breaker's halt in a symbol that has no auctions."""
        return self._security.status.resumes_at

    @property
    def round_lot(self) -> int:
        return self._security.round_lot

    @property
    def bands(self) -> Bands | None:
        return self._security.status.bands

    @property
    def band_state(self) -> BandState:
        if self.bands is not None and self.bands.limit:
            return BandState.LIMIT
        return BandState.STRADDLE if straddled(self._security) else BandState.NORMAL

    @property
    def paused_by(self) -> Bands | None:
        """In a Trading Pause, the bands that caused it."""
        return self._security.status.paused

    @property
    def market_close_shares(self) -> int:
        return self._security.status.market_close_shares

    @property
    def awaits_market_close(self) -> bool:
        """Whether it has orders in Cboe Market Close, matched or not."""
        return any(order.place is Place.MARKET_CLOSE for order in self._security.queued.values())

    def next_market_close(self) -> int | None:
        """When its next match of Cboe Market Close is."""
        return market_close.next_match(self._engine.ledger, self._security)

    @property
    def previous_close(self) -> int:
        return self._security.status.previous_close

    @property
    def official_prices(self) -> tuple[int | None, int | None]:
        """Today's open and close."""
        return self._security.status.official_open, self._security.status.official_close

    @property
    def last_sale(self) -> int:
        return tape.last_sale(self._security)

    @property
    def has_traded(self) -> bool:
        """Whether the last sale is today's."""
        return self._security.status.tape_price is not None

    @property
    def new_issue(self) -> bool:
        return self._security.status.new_issue

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(self._security.status.notices)

    def best_displayed(self, sign: int) -> int | None:
        return self._security.sides[sign].best_displayed()

    def away(self, sign: int) -> int | None:
        """The away quote as it was given, even if it is through a band."""
        return self._security.sides[sign].quoted_away()

    @property
    def away_pinned(self) -> bool:
        """Whether the background market must leave the away quote alone."""
        return self._security.status.away_pinned

    def national(self, sign: int) -> int | None:
        """The NBB or NBO."""
        return self._security.sides[sign].national()

    def book(self, sign: int) -> Iterator[OrderView]:
        """One side of the Continuous Book, in priority."""
        return map(_seen, self._security.sides[sign].orders())

    def displayed(self) -> Iterator[tuple[int, bool, int, int]]:
        """What the depth feed shows of each order: its id there, whether it buys, its price and its shares.

        These are the orders that are on the book now, each as it stands when it is reached. One may come twice, and
        one that is not displayed has no shares.
        """
        queues = chain.from_iterable(self._security.sides[sign].queues.values.values() for sign in (1, -1))
        orders: list[Order] = list(chain.from_iterable(map(dict.values, queues)))  # far quicker than in their order
        return ((order.feed_id, order.sign > 0, order.displayed or 0, order.shown) for order in orders)

    def waiting(self) -> Iterator[OrderView]:
        """The Auction Book, then stop orders, then pegs with no price."""
        security = self._security
        return map(_seen, chain(security.queued.values(), security.stops.orders.values(), security.idle_pegs()))

    def queued_for(self, owner: str, places: tuple[Place, ...]) -> list[OrderView]:
        """One owner's orders in these parts of the Auction Book."""
        return [_seen(o) for o in self._security.queued.values() if o.terms.owner == owner and o.place in places]

    @property
    def auction_book_size(self) -> int:
        return len(self._security.queued)

    def next_auction(self) -> AuctionView | None:
        auction = self._security.next_auction()
        if auction is None:
            return None
        day = self._engine.ledger.day
        return AuctionView(
            auction.kind, auction.at, cutoff(day, auction), auction.next_update, auction.suspended, auction.collars
        )

    def coming_auction(self) -> Clearing | None:
        """How the next auction would clear now."""
        auction = self._security.next_auction()
        return None if auction is None else clear(self._engine.ledger, self._security, auction)

    def coming_auction_in_steps(self) -> Generator[None, None, Clearing | None]:
        auction = self._security.next_auction()
        return None if auction is None else (yield from clear_in_steps(self._engine.ledger, self._security, auction))

    def latest_auction(self) -> Clearing | None:
        return self._security.status.latest


class MarketView:
    __slots__ = ("_engine",)

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @property
    def rules(self) -> Rules:
        return self._engine.ledger.rules

    @property
    def day(self) -> TradingDay:
        return self._engine.ledger.day

    @property
    def now(self) -> int:
        return self._engine.ledger.now

    @property
    def day_ended(self) -> bool:
        return self._engine.day_ended

    @property
    def breaker(self) -> Breaker:
        return self._engine.ledger.breaker

    def next_due(self) -> int:
        """The first time at which the clock alone may make something happen."""
        return self._engine.next_due()

    @property
    def symbols(self) -> KeysView[str]:
        return self._engine.securities.keys()

    @property
    def series(self) -> Mapping[Series, str]:
        return MappingProxyType(self._engine.series)

    @property
    def reopened(self) -> frozenset[str]:
        """The symbols that have had a Quote-Only Period today."""
        return frozenset(self._engine.reopened)

    def trading_symbols(self) -> set[str]:
        trading = TradingState.TRADING
        return {name for name, security in self._engine.securities.items() if security.status.state is trading}

    def background_symbols(self, limit: int) -> list[str]:
        """The latest of the symbols that were added for the background market too."""
        return self._engine.background[-limit:]

    def symbol(self, name: str) -> SymbolView:
        return SymbolView(self._engine, self._engine.securities[name])

    def spelling(self, name: str) -> str | None:
        """A known symbol's name as one shared string, which spares each order a copy."""
        security = self._engine.securities.get(name)
        return None if security is None else security.symbol

    @property
    def owners(self) -> KeysView[str]:
        return self._engine.ledger.members.keys()

    def orders(self, owner: str | None = None) -> Iterator[OrderView]:
        """The open orders of one owner, or of all."""
        return map(_seen, (self._engine.ledger.orders if owner is None else self._member(owner).open).values())

    def open_ids(self, tests: Mapping[str, OrderTest]) -> tuple[int, ...]:
        """The ids of each owner's open orders that pass its test, in the order of their arrival."""
        found = [o for owner, fits in tests.items() for o in self._member(owner).open.values() if fits(o.terms)]
        return tuple([order.id for order in in_arrival_order(found)])

    def all_open_ids(self, owner: str | None) -> list[int]:
        """Those of one owner, or of all, oldest first."""
        orders = self._engine.ledger.orders
        return sorted(orders if owner is None else [order.id for order in self._member(owner).open.values()])

    def covered_by(self, command: CancelAll) -> tuple[int, ...]:
        return self.open_ids({command.owner: command.covers})

    def newest_open(self, owner: str, fits: OrderTest) -> Iterator[OrderView]:
        """An owner's open orders, the last entered or replaced first. Only those that fit are copied, to be quick."""
        return (_seen(order) for order in reversed(self._member(owner).open.values()) if fits(order.terms))

    def newest_finished(self, owner: str, fits: OrderTest) -> Iterator[OrderView]:
        """As `newest_open`, of the orders that have lately finished."""
        past = reversed(self._member(owner).retired.values())
        return (_seen(order) for order in past if order is not None and not order.leaves and fits(order.terms))

    def all_displayed(self) -> list[Displayed]:
        """What the depth feed shows of every order. Nothing more is copied, to be quick."""
        orders = self._engine.ledger.orders.values()
        return [Displayed(o.stamp, o.feed_id, o.sign, o.shown, o.displayed, o.terms) for o in orders if o.displayed]

    def all_states(self) -> list[SymbolState]:
        statuses = ((name, security.status) for name, security in self._engine.securities.items())
        return [SymbolState(name, s.session, s.queueing, s.state, s.restricted_days > 0) for name, s in statuses]

    def has_market_close_matches(self) -> bool:
        securities = (each for each in self._engine.securities.values() if each.status.market_close_shares)
        return any(order.matched for security in securities for order in security.queued.values())

    def count_open(self, owner: str | None = None) -> int:
        ledger = self._engine.ledger
        return len(ledger.orders if owner is None else ledger.members.get(owner, _NOBODY).open)

    def order(self, order_id: int) -> OrderView | None:
        """An open order, by its id."""
        order = self._engine.ledger.orders.get(order_id)
        return None if order is None else _seen(order)

    def find(self, owner: str, client_order_id: str) -> OrderView | None:
        """An open order, or one that has lately finished."""
        order = self._member(owner).find(client_order_id)
        return None if order is None else _seen(order)

    def find_open(self, owner: str, client_order_id: str) -> OrderView | None:
        order = self._member(owner).open.get(client_order_id)
        return None if order is None else _seen(order)

    def open_names(self, owner: str) -> KeysView[str]:
        """The client order ids of its open orders, live once it has had any."""
        return self._member(owner).open.keys()

    def ranked(self, owner: str, client_order_id: str) -> int | None:
        """The price of an open order, for those who need no more of it."""
        order = self._engine.ledger.members.get(owner, _NOBODY).open.get(client_order_id)
        return None if order is None else order.ranked or 0

    def trace(self, owner: str, client_order_id: str) -> OrderView | None:
        """As `find`, but also by an id that a replace has retired, or by its cancel's."""
        order = self._member(owner).trace(client_order_id)
        return None if order is None else _seen(order)

    def names_a_cancel(self, owner: str, client_order_id: str) -> bool:
        alias = self._member(owner).aliases.get(client_order_id)
        return alias is not None and alias.of_cancel

    def cancelled_as(self, owner: str, client_order_id: str) -> str:
        """The id of the request that lately cancelled the order of this name, or nothing. This is a search."""
        cancel = Alias(client_order_id, of_cancel=True)
        return next((name for name, alias in reversed(self._member(owner).aliases.items()) if alias == cancel), "")

    def finished(self, order_id: int, owner: str | None = None) -> OrderView | None:
        """An order that has lately finished, of one owner or of any."""
        order = self._engine.ledger.finished.get(order_id)
        return _seen(order) if order is not None and owner in (None, order.terms.owner) else None

    def has_seen(self, owner: str, client_order_id: str) -> bool:
        return self._member(owner).has_seen(client_order_id)

    def _member(self, owner: str) -> Member:
        return self._engine.ledger.members.get(owner, _NOBODY)

    @property
    def latest_id(self) -> int:
        return self._engine.ledger.counters.order_id

    @property
    def executions(self) -> int:
        return self._engine.ledger.counters.execution

    @property
    def amendments(self) -> MappingProxyType[int, Amendment]:
        """The broken and corrected trades, by each one's first id on the feed."""
        return MappingProxyType(self._engine.ledger.amendments)

    def amendment(self, match_id: int) -> Amendment | None:
        return self._engine.ledger.amendments.get(match_id)
