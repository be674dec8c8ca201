"""The orders and counters that stored events describe, starting from a shadow. Nothing here decides a trade."""

from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Sequence
from copy import copy
from operator import attrgetter

from engine import commands as c
from engine import events as e
from engine.day import waiting
from engine.state import timeline
from engine.state.ledger import Amendment, Ledger
from engine.state.member import Alias
from engine.state.order import Order
from engine.state.security import Security, SecurityStatus
from engine.values.execution_ids import CORRECTION_IDS, ID_RANGE
from engine.values.priority import Place
from engine.values.schedule import Breaker
from engine.values.terms import Peg, Side, Terms, TimeInForce
from gateway.journal.legacy.overruling.shadow import OrderName, Shadow, name_of, request_name
from gateway.journal.legacy.overruling.stored_autofills import StoredAutofills
from gateway.journal.legacy.overruling.stored_symbols import StoredSymbols

Happening = c.Command | e.Event

_TAKING = (e.Liquidity.REMOVED, e.Liquidity.ROUTED)


class StoredOrders:
    """The orders as they are after the commands and events that it has heard, in order.

    Events that are not `complete` were inferred: they lack most re-pricing, and a missing price may only be unknown.
    """

    def __init__(
        self, shadow: Shadow, commands: Sequence[c.Command], complete: bool, happenings: Sequence[Happening] = ()
    ) -> None:
        self.shadow, self.complete = shadow, complete
        self.ledger = Ledger(shadow.rules, shadow.day, shadow.now)  # for the time, the counters and the amendments
        self.ledger.counters, self.ledger.breaker = copy(shadow.counters), shadow.breaker
        self.symbols = StoredSymbols(shadow, self.ledger, commands, self._book, self._release, complete)
        self.orders: dict[int, Order] = {}  # the finished among them have no leaves
        self.retired: dict[OrderName, Order | None] = {}
        self.aliases: dict[OrderName, Alias] = {}
        self.redisplayed: set[int] = set()  # the orders that were displayed at a new price
        self._autofills = StoredAutofills(happenings)
        self.posted: set[int] = set()  # the orders whose display was set
        self.entered: set[int] = set()  # those that came in, and were not re-priced since
        self.unpriced: set[int] = set()  # those whose ranked price nobody was told
        self.entering: set[int] = set()  # those whose next display is their first since they came in
        self.priced_under: dict[int, int] = {}  # which of its symbol's away quotes each order last came to rest under
        self.reloaded: set[int] = set()
        self._reloading: set[int] = set()
        self._by_name: dict[OrderName, int] = {}
        self._by_feed_id: dict[int, int] = {}
        self._leaving: defaultdict[str, OrderedDict[int, Order]] = defaultdict(OrderedDict)
        self._amending = deque(each for each in commands if isinstance(each, c.AmendTrade))
        self._declining = any(isinstance(each, c.Decline) for each in commands)
        self._amended: c.AmendTrade | None = None
        self._amendment: e.TradeAmended | None = None

    def order(self, order_id: int) -> Order | None:
        if order_id not in self.orders and order_id in self.shadow.orders:
            self.orders[order_id] = copy(self.shadow.orders[order_id])
        return self.orders.get(order_id)

    def open_order(self, name: OrderName) -> Order | None:
        order = self.order(self._by_name.get(name) or self.shadow.by_name.get(name, 0))
        return order if order is not None and order.leaves and name_of(order.terms) == name else None

    def on_feed(self, feed_id: int) -> Order | None:
        return self.order(self._by_feed_id.get(feed_id) or self.shadow.by_feed_id.get(feed_id, feed_id))

    def hear(self, happening: Happening) -> None:
        if isinstance(happening, e.Event):
            self.move_clock(happening.time)
        match happening:
            case e.Rejected():
                pass
            case e.TradeAmended():
                self._trade_amended(happening)
            case e.Report():
                self._reported(happening)
            case e.Shown() | e.Moved():
                self._displayed(happening)
            case e.Reduced() | e.Removed() | e.ShownTraded():
                if order := self.on_feed(happening.feed_id):
                    order.shown -= happening.shares
            case e.HiddenTraded() | e.TradeBroken():
                self._printed(happening)
            case e.MarketEvent():
                self.symbols.hear(happening)
            case e.DayStarted():
                self.ledger.day, self.ledger.breaker = happening.day, Breaker()
            case e.BreakerTripped():
                self.ledger.breaker = happening.breaker
            case e.Event():
                pass
            case _:
                self.symbols.reopening.clear()
                self.symbols.obey(happening)

    def move_clock(self, time: int) -> None:
        if time > self.ledger.now:
            self._let_all_in()
            self.symbols.reopening.clear()
            self.ledger.now = time

    def finish(self, commands: Sequence[c.Command], symbols: set[str]) -> None:
        """Make the last changes that the commands imply."""
        self.move_clock(max((x.time for x in commands if isinstance(x, c.Advance | c.StartDay)), default=0))
        self.symbols.reopening.clear()
        for symbol in symbols:
            self.symbols.finish(symbol)
        self._let_all_in()
        for name in filter(None, map(request_name, commands)):
            if name not in self.shadow.retired and self.open_order(name) is None:
                self.retired.setdefault(name, None)
        for order in self.orders.values():
            if order.shown and order.leaves:
                order.place = Place.CONTINUOUS
            else:
                order.displayed, order.slides_to, order.reserve_stamp = None, None, 0
                order.stamp = max(order.stamp, order.arrival)
            if order.leaves:
                self._autofills.begin(order)

    def _reported(self, report: e.Report) -> None:
        terms, counters = report.terms, self.ledger.counters
        security = self.symbols[terms.symbol]
        order = self.order(report.order_id)
        self._note_alias(report)
        if order is not None and isinstance(report, e.Executed) and report.liquidity not in _TAKING:
            if report.liquidity is e.Liquidity.ADDED_HIDDEN:
                self._work(order)  # this may be the first word of its release
            self._autofills.rested_and_filled(order, report)
        if order is None:
            order = Order(report.order_id, terms, 1 if terms.side is Side.BUY else -1, terms.shares, 0, 0)
            self.orders[order.id], counters.order_id = order, max(counters.order_id, order.id)
            self._revive(order, report)
            self._let_in(terms.symbol)
            self._come_in(order, report)
        elif isinstance(report, e.Replaced):
            self.retired[name_of(order.terms)] = None
            if _loses_priority(order.terms, terms, security.status):
                self._let_in(terms.symbol)
                self._come_in(order, report)
                # Inferred events may have its new display already.
                order.reserve_stamp = order.stamp if 0 < order.shown < report.leaves else 0
        elif isinstance(report, e.Restated):
            self._restated(order, report)
        elif isinstance(report, e.Executed) and report.liquidity in _TAKING:
            self._work(order)
        elif isinstance(report, e.Executed) and report.liquidity is e.Liquidity.MARKET_CLOSE:
            order.matched = 0
        elif isinstance(report, e.Executed) and terms.handling.peg is Peg.SUPPLEMENTAL:
            order.stamp = self.ledger.new_stamp()
        order.terms, order.leaves, order.filled, order.notional = terms, report.leaves, report.filled, report.notional
        self._by_name[name_of(terms)] = order.id
        if not order.leaves:
            self.retired[name_of(terms)] = order
        if isinstance(report, e.Executed):
            counters.execution = max(counters.execution, report.execution_id % ID_RANGE)
            self.symbols.traded(report)
            if report.liquidity is e.Liquidity.ROUTED:
                self._note_quote(order)
        elif isinstance(report, e.Accepted | e.Replaced | e.Restated) and _tells_price(report, self.complete):
            order.ranked = report.ranked
            self.unpriced.discard(order.id)

    def _note_alias(self, report: e.Report) -> None:
        owner, name = name_of(report.terms)
        if isinstance(report, e.Replaced) and report.previous_id != name:
            self.aliases[owner, report.previous_id] = Alias(name, False)
        elif isinstance(report, e.Cancelled) and report.request_id:
            self.aliases[owner, report.request_id] = Alias(name, True)

    def _revive(self, order: Order, report: e.Report) -> None:
        """A finished order that a replace or a trade break has changed keeps what no report repeats."""
        name = (
            report.terms.owner,
            report.previous_id if isinstance(report, e.Replaced) else report.terms.client_order_id,
        )
        if (finished := self.shadow.retired.get(name)) is not None and finished.id == order.id:
            self.retired[name] = None
            order.elected, order.autofill_plan = (
                finished.elected,
                None if isinstance(report, e.Replaced) else finished.autofill_plan,
            )

    def _trade_amended(self, report: e.TradeAmended) -> None:
        self._amendment = report
        if not self._amending and report.execution.liquidity is e.Liquidity.MARKET_CLOSE:
            # A corrected official close amends its trades with no command for each.
            self._amending.append(c.AmendTrade((report.execution,), report.price, restates=True))
        restated = report.terms.handling.standard or (self._amending and self._amending[0].restates)
        # A later request may have taken a finished order's name.
        named = self.shadow.retired.get(name_of(report.terms))
        known = report.leaves or self.order(report.order_id) or (named is not None and named.id == report.order_id)
        if restated and known:
            self._reported(report)

    def _come_in(self, order: Order, report: e.Report) -> None:
        order.place = _place(self.ledger, self.symbols[report.terms.symbol], report, order.elected)
        order.arrival = self.ledger.new_stamp()
        order.slides_to, order.slid, order.swept = None, False, False
        if not order.shown:
            order.stamp = order.arrival
        self._enter(order)

    def _enter(self, order: Order) -> None:
        for marked in (self.entering, self.entered, self.unpriced):
            marked.add(order.id)
        self._autofills.entered_at[order.id] = self.ledger.now
        self._note_quote(order)

    def _note_quote(self, order: Order) -> None:
        self.priced_under[order.id] = len(self.symbols.quotes[order.terms.symbol]) - 1

    def _restated(self, order: Order, report: e.Restated) -> None:
        if report.why is e.Restatement.RELOADED:
            self._by_feed_id[report.secondary_order_id] = order.id
            self._reloading.add(order.id)
            self.reloaded.add(order.id)
            order.swept = False
            self.ledger.counters.order_id = max(self.ledger.counters.order_id, report.secondary_order_id)
            return
        if report.why is e.Restatement.DONE_FOR_DAY:
            order.place = Place.OVERNIGHT
            self._leaving[order.terms.symbol].pop(order.id, None)  # the close that released it has parked it
            return
        if report.why is e.Restatement.RENEWED:
            self._come_in(order, report)
            return
        if report.why is e.Restatement.MATCHED:
            order.matched += report.matched
            return
        if report.why is not e.Restatement.REDUCED:
            self._work(order)
            if order.place is Place.CONTINUOUS:
                self._repriced(order, report)
        elif not self._declining:  # which the exchange may do to an order wherever it waits
            self._work(order)

    def _repriced(self, order: Order, report: e.Restated) -> None:
        security = self.symbols[order.terms.symbol]
        if order.terms.handling.is_market and security.status.state is not e.TradingState.TRADING:
            order.place = Place.REOPENING  # a halt has taken away the band that it stood at
            return
        side, before = security.sides[order.sign], order.ranked
        if before is not None and security.symbol in self.symbols.banded:
            stays = report.why is e.Restatement.BANDED and before == report.ranked
            if stays or side.within_band(before) != before:
                order.arrival = self.ledger.new_stamp()
        # A displayed order is re-ranked with no word on the feed where its price is locked.
        order.stamp = self.ledger.new_stamp()
        order.reserve_stamp = order.reserve_stamp and order.stamp

    def _displayed(self, event: e.Shown | e.Moved) -> None:
        self.symbols[event.symbol]  # which follows the clock, and so may release the order
        order = self.on_feed(event.feed_id)
        if order is None:
            return
        self._work(order)
        reloaded, moved = order.id in self._reloading, order.displayed != event.price
        self._reloading.discard(order.id)
        if moved:
            self.redisplayed.add(order.id)
        order.feed_id, order.shown, order.displayed = event.feed_id, event.shares, event.price
        order.place, order.stamp = Place.CONTINUOUS, self.ledger.new_stamp()
        if reloaded and not moved:
            return
        order.reserve_stamp = order.stamp if order.shown < order.leaves else 0
        self.posted.add(order.id)
        self._note_quote(order)
        if order.id in self.entering:
            self.entering.remove(order.id)
        elif not reloaded:
            self.entered.discard(order.id)
            self.unpriced.add(order.id)

    def _work(self, order: Order) -> None:
        """The order acts in continuous trading, so it has left its auction, or its stop was elected."""
        if order.place is Place.OPENING:
            self.symbols.note_opening(order.terms.symbol)
        if order.id in self._leaving[order.terms.symbol]:
            self._let_in(order.terms.symbol, order)
        elif order.place is Place.STOP:
            self._let_in(order.terms.symbol)
            order.place, order.elected = Place.CONTINUOUS, True
            order.arrival = order.stamp = self.ledger.new_stamp()
            self._enter(order)

    def _book(self, symbol: str) -> list[Order]:
        orders = filter(None, map(self.order, self.shadow.books[symbol] | self.orders.keys()))
        return [order for order in orders if order.terms.symbol == symbol and order.leaves]

    def _release(self, security: Security, waited: Callable[[Order], bool]) -> None:
        """No event tells of a hidden order's release, so each is let in when one behind it is heard of."""
        symbol = security.symbol
        released = [order for order in self._book(symbol) if waited(order) and not order.shown]
        for order in sorted(released, key=attrgetter("arrival")):
            if security.status.state is e.TradingState.TRADING:
                self._leaving[symbol][order.id] = order
            else:
                order.place = Place.REOPENING
                self.unpriced.add(order.id)

    def _let_in(self, symbol: str, last: Order | None = None) -> None:
        leaving, order = self._leaving[symbol], None
        while leaving and (last is None or order is not last):
            _, order = leaving.popitem(last=False)
            order.place, order.stamp = Place.CONTINUOUS, self.ledger.new_stamp()
            self._enter(order)

    def _let_all_in(self) -> None:
        for symbol in list(self._leaving):
            self._let_in(symbol)
        self._leaving.clear()

    def _printed(self, event: e.HiddenTraded | e.TradeBroken) -> None:
        counters = self.ledger.counters
        if isinstance(event, e.TradeBroken):
            self._amended = self._amending.popleft() if self._amending else None
        else:
            counters.order_id = max(counters.order_id, event.feed_id)
            if not CORRECTION_IDS < event.match_id < ID_RANGE:
                return
            counters.correction = event.match_id - CORRECTION_IDS
        if command := self._amended:
            match_id, told = command.executions[0].match_id, self._amendment
            more = (told.shares, told.revision) if told else (None, 1)
            self.ledger.amendments[match_id] = Amendment(command.price, event.match_id, *more, command.restates)


def _tells_price(report: e.Accepted | e.Replaced | e.Restated, complete: bool) -> bool:
    """A decrement or a renewal is reported on the way into the book, before the order has its price."""
    if isinstance(report, e.Restated) and report.why in (e.Restatement.REDUCED, e.Restatement.RENEWED):
        return False
    return complete or report.ranked is not None


def _loses_priority(old: Terms, new: Terms, status: SecurityStatus) -> bool:
    short_changed = status.restricted_days > 0 and (old.side is Side.SHORT) != (new.side is Side.SHORT)
    return new.limit != old.limit or new.shares > old.shares or short_changed


def _place(ledger: Ledger, security: Security, report: e.Report, elected: bool) -> Place:
    """Where an order goes, given that it was taken."""
    terms, handling = report.terms, report.terms.handling
    if handling.time_in_force is TimeInForce.ON_CLOSE:
        return Place.MARKET_CLOSE if handling.market_close else Place.CLOSING
    if terms.past is not None and terms.past.lapsed:
        return Place.OVERNIGHT
    if handling.stop_price is not None and not elected:
        return Place.STOP
    if handling.time_in_force in (TimeInForce.ON_OPEN, TimeInForce.RHO) and timeline.is_before_the_open(security):
        return Place.OPENING
    early = waiting.is_early(ledger, handling) and not (handling.is_market or handling.auction_only)
    if report.waiting if isinstance(report, e.Accepted) else early:
        return Place.WAITING
    return Place.CONTINUOUS if security.status.state is e.TradingState.TRADING else Place.REOPENING
