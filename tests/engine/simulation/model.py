"""The market as commands and events alone describe it. A `sign` is +1 for bids and -1 for offers."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import islice

from engine import commands as c
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import SecurityType
from engine.values.prices import EQUITY_TICKS
from engine.values.rules import Edition
from engine.values.schedule import MINUTE, Breaker
from engine.values.terms import Side, Terms
from tests.engine.simulation.sales import Sale, Sales
from tests.engine.simulation.timeline import CLOSES, Timeline

CALLED = (e.Liquidity.AUCTION, e.Liquidity.MARKET_CLOSE)  # their Summary stands for their fills


def best(sign, *prices):
    known = [price for price in prices if price is not None]
    return (max if sign > 0 else min)(known, default=None)


def reaches(sign, price, opposite):
    """Whether a price locks or crosses one on the other side."""
    return opposite is not None and sign * price >= sign * opposite


def crosses(sign, price, opposite):
    return opposite is not None and sign * price > sign * opposite


def can_be_halted(symbol):
    timeline = symbol.timeline
    if symbol.y2026:
        return not timeline.open_ended
    return timeline.state is not e.TradingState.HALTED and timeline.reopening is not AuctionKind.VOLATILITY_CLOSING


def round_lot(listing, y2026):
    price = listing.previous_close if y2026 and listing.kind is not SecurityType.OPTION else 0
    by_price = 100 if price <= 250_0000 else 40 if price <= 1000_0000 else 10 if price <= 10_000_0000 else 1
    return listing.round_lot or by_price


@dataclass(eq=False)
class Order:
    id: int
    terms: Terms
    sign: int
    leaves: int
    filled: int = 0
    ranked: int | None = None
    displayed: int | None = None
    shown: int = 0
    matched: int = 0  # in Cboe Market Close
    excepted: bool = False  # from the price test: its displayed shares were above the NBB when displayed
    seen: object = None  # the view of it after the previous command


class Symbol:
    def __init__(self, listing, timeline, restricted, rules, previous_close):
        self.listing, self.timeline, self.restricted = listing, timeline, restricted
        self.y2026, self.previous_close = rules.edition >= Edition.Y2026, previous_close
        self.sales, self.made_up_for = Sales(previous_close), None
        self.option, self.ticks = listing.kind is SecurityType.OPTION, listing.ticks or EQUITY_TICKS
        self.orders, self.depth = {}, {1: set(), -1: set()}
        self.auction_fills, self._quotes_at_auction = [], None
        self.round_lot = round_lot(listing, self.y2026)
        self.least = self.round_lot if self.y2026 and not self.option else 1  # of a last sale, or a side of the NBBO
        self.opens_at_midpoint = self.y2026 and not (listing.listed or self.option)
        self.banded, self.bands = rules.luld and listing.tier > 0 and not self.option, None
        self.paused_by = None  # in a Trading Pause, the bands and the side that caused it
        self.clear_away()

    def clear_away(self):
        self.quoted, self.away_shares = {1: None, -1: None}, {1: None, -1: None}

    @property
    def away(self):
        """The away quote, less a side that is through its band."""
        if self.bands is None:
            return self.quoted
        return {sign: None if self.through_band(sign, price) else price for sign, price in self.quoted.items()}

    def band(self, sign):
        """The one that this side may not pass."""
        return self.bands and (self.bands.upper if sign > 0 else self.bands.lower)

    def through_band(self, sign, price):
        return price is not None and crosses(sign, price, self.band(sign))

    def at_band(self, sign):
        return self.band(sign) is not None and self.national(sign) == self.band(sign)

    def straddled(self):
        """The side of a band that the best quote of the other side lies beyond, or 0."""
        return next((sign for sign in (-1, 1) if self.through_band(sign, self.national(-sign))), 0)

    def midpoint(self):
        bid, offer = self.national(1), self.national(-1)
        return None if bid is None or offer is None or bid > offer else (bid + offer) // 2

    def _displays(self, sign):
        """Prices and shares, and whether they are pegged. An auction is one act, so its own fills change nothing."""
        if self.auction_fills:
            return self._quotes_at_auction[sign]
        return [(order.displayed, order.shown, order.terms.handling.peg is not None) for order in self.depth[sign]]

    def own(self, sign, least=1, pegs=True):
        """ZBB or ZBO: the best price at which, with all better ones, so many shares are displayed."""
        if least == 1 and pegs and not self.auction_fills:  # the usual case, and far quicker
            return (max if sign > 0 else min)([order.displayed for order in self.depth[sign]], default=None)
        for price, shares, pegged in sorted(self._displays(sign), reverse=sign > 0):
            least -= shares if pegs or not pegged else 0
            if least <= 0:
                return price
        return None

    def protected(self, sign, banded=True):
        """The away quote's part in the NBBO."""
        price = self.quoted[sign]
        odd = (self.away_shares[sign] or self.least) < self.least
        return None if odd or (banded and self.through_band(sign, price)) else price

    def national(self, sign, pegs=True, banded=True):
        return best(sign, self.own(sign, self.least, pegs), self.protected(sign, banded))

    def outside_price(self, order):
        """What an outside party pays by default."""
        price = order.terms.limit or self.away[-order.sign] or self.sales.last
        price = best(1, best(-1, price, self.band(1)), self.band(-1))
        return self.permitted_price() if self.tested(order) and reaches(-1, price, self.national(1)) else price

    def tested(self, order):
        """Whether the short sale price test applies."""
        return self.restricted and order.terms.side is Side.SHORT

    def permitted_price(self):
        bid = self.national(1)
        return None if bid is None else self.ticks.behind(bid, -1)

    def fill_in_auction(self, execution):
        self._quotes_at_auction = {sign: self._displays(sign) for sign in (1, -1)}
        self.auction_fills.append(execution)

    def route(self, sign, shares):
        if self.away_shares[sign] is not None:
            self.away_shares[sign] -= shares
            if self.away_shares[sign] <= 0:
                self.quoted[sign] = self.away_shares[sign] = None

    def show(self, order, price, shares):
        order.displayed, order.shown = price if shares else None, shares
        (self.depth[order.sign].add if shares else self.depth[order.sign].discard)(order)


class Model:
    def __init__(self, rules):
        self.rules, self.day, self.command = rules, None, None
        self.now, self.breaker = 0, Breaker()  # the time moves on once a command's events are heard
        self.symbols, self.orders = {}, {}
        self.names = set()  # each owner and client order id that an order has had
        self.on_feed = defaultdict(lambda: None)  # orders by feed id, which outlives an order by a message
        self.repriced = self.stale_owner = None  # the symbol whose made-up close this command replaces
        self.lone = set()  # the trades of this command that have one side here
        self.entering = None  # the order that this command enters or replaces

    def symbol_of(self, event):
        name = event.terms.symbol if isinstance(event, e.Report) else getattr(event, "symbol", None)
        return self.symbols.get(name)

    def is_outside(self, fill):
        """Whether an outside party had leave to trade with this order, and so owes nothing to the quotes."""
        named = isinstance(self.command, c.Fill) and self.command.client_order_id == fill.terms.client_order_id
        return fill.match_id in self.lone and (named or fill.terms.handling.autofill is not None)

    def sweeping(self, order):
        return order is self.entering and order.terms.handling.iso

    def begin(self, command, events=()):
        sides = Counter(
            x.match_id for x in events if isinstance(x, e.Executed) and x.liquidity is not e.Liquidity.ROUTED
        )
        self.lone = {match_id for match_id, count in sides.items() if count == 1}
        self.command, self.entering, self.repriced = command, None, None
        self._first_price(command, events)
        if isinstance(command, c.SetAwayQuote):
            symbol = self.symbols[command.symbol]
            symbol.quoted = {1: command.bid, -1: command.ask}
            symbol.away_shares = {1: command.bid_shares, -1: command.ask_shares}
        elif isinstance(command, c.SetOfficialClose):
            self.symbols[command.symbol].sales.close = command.price
        elif isinstance(command, c.Halt):
            self._halt(command)
        elif isinstance(command, c.Resume):
            for symbol in self.covered(command):
                symbol.timeline.with_all = False

    def _first_price(self, command, events):
        """A close that was made up gives way to the first real price, before that price acts."""
        price, name = None, getattr(command, "symbol", None)
        match command:
            case Terms() | c.Replace():
                terms = next((x.terms for x in events if isinstance(x, e.Accepted | e.Replaced)), None)
                if terms and terms.limit and terms.owner != (symbol := self.symbols[terms.symbol]).made_up_for:
                    price, name = terms.limit, terms.symbol
                    if not terms.handling.autofill and any(symbol.quoted.values()):
                        symbol.made_up_for = None  # it was sent to meet that quote
            case c.SetAwayQuote(from_operator=True):
                price = command.bid or command.ask
            case c.AwayPrint(from_operator=True) | c.SetReferencePrice():
                price = command.price
            case c.Fill() if (order := self.named(command)) and order.terms.limit is None:
                price, name = command.price, order.terms.symbol
        if price and (symbol := self.symbols[name]).made_up_for is not None:
            self.repriced, self.stale_owner, symbol.made_up_for = symbol, symbol.made_up_for, None
            symbol.previous_close, symbol.sales = price, Sales(price)
            symbol.paused_by = None
            symbol.clear_away()

    def named(self, command):
        """The open order that a fill or a decline names."""
        name = command.owner, command.client_order_id
        return next((x for x in self.orders.values() if (x.terms.owner, x.terms.client_order_id) == name), None)

    def concerned(self, events):
        """The symbols that the command may have changed. The rest are inspected when the clock next moves."""
        symbol = self.symbols.get(getattr(self.command, "symbol", None))
        return {symbol, *map(self.symbol_of, events)} if symbol else self.symbols.values()

    def covered(self, command):
        """The symbols that a halt or a resumption names."""
        if command.symbol is not None:
            return [self.symbols[command.symbol]]
        return list(islice(self.symbols.values(), *(command.part or (None,))))

    def _halt(self, command):
        for symbol in filter(can_be_halted, self.covered(command)):
            timeline = symbol.timeline
            timeline.halt(with_all=command.symbol is None)
            symbol.clear_away()
            symbol.paused_by = None
            if not self.day.first <= self.now < self.day.end:  # its status goes out only with the day
                timeline.state = e.TradingState.HALTED

    def with_sales(self, events):
        """The events of the command, with a `Sale` after each trade that is one. Each is heard before the next."""
        command, match_id = self.command, None
        if isinstance(command, c.AwayPrint):
            yield from self._sale(Sale(self.now, command.symbol, command.price, command.shares, False, printed=True))
        at_midpoint = [x for x in events if isinstance(x, e.Executed) and x.liquidity is e.Liquidity.MIDPOINT_OPEN]
        for event in events:
            sales = ()
            if symbol := self.symbol_of(event):
                self.tick(symbol, event.time)
            if isinstance(event, e.AuctionSummary) and event.kind is not AuctionKind.MARKET_CLOSE:
                sales = self._sale(Sale(event.time, event.symbol, event.price, event.shares, True, event.kind))
            elif isinstance(event, e.Executed) and event.liquidity not in CALLED:
                shares, match_id = event.shares * (event.match_id != match_id), event.match_id
                if event.liquidity is e.Liquidity.MIDPOINT_OPEN:  # all its fills are one trade
                    whole = [x for x in at_midpoint if (x.time, x.terms.symbol) == (event.time, event.terms.symbol)]
                    shares = sum(x.shares for x in whole) // 2 * (event is whole[-1])
                own = event.liquidity is not e.Liquidity.ROUTED
                sales = self._sale(Sale(event.time, event.terms.symbol, event.price, shares, own))
            yield event
            yield from sales

    def _sale(self, sale):
        symbol = self.symbols[sale.symbol]
        timeline = symbol.timeline
        resumed = timeline.trading or (symbol.opens_at_midpoint and timeline.state is e.TradingState.QUOTE_ONLY)
        in_hours = sale.auction is AuctionKind.OPENING or (timeline.regular and (resumed or sale.auction))
        return [sale] if in_hours and sale.shares >= symbol.least else []

    def tick(self, symbol, time):
        timeline = symbol.timeline
        timeline.tick(time)
        if timeline.closed and not timeline.listed and symbol.sales.close is None:
            symbol.sales.close = symbol.sales.final(timeline.close_at)

    def hear(self, event, symbol):
        if isinstance(event, e.Report):
            self._report(event, symbol)
            return
        match event:
            case Sale():
                symbol.sales.hear(event)
            case e.Shown() | e.Moved():
                order = self.on_feed[event.feed_id]
                if isinstance(event, e.Shown) or event.price != order.displayed:
                    order.excepted = not reaches(-1, event.price, symbol.national(1))
                symbol.show(order, event.price, event.shares)
            case e.Reduced() | e.Removed() | e.ShownTraded():
                order = self.on_feed[event.feed_id]
                symbol.show(order, order.displayed, order.shown - event.shares)
            case e.DayStarted():
                self.day = event.day
                self.breaker = Breaker()
            case e.BreakerTripped():
                self.breaker = event.breaker
            case e.Listed():
                self._list(event, symbol)
            case e.QueueingBegan():
                symbol.restricted = event.short_sale_restricted
            case e.StatusChanged():
                if event.state is e.TradingState.HALTED and (isinstance(self.command, c.TripBreaker) or symbol.bands):
                    symbol.clear_away()
                    symbol.paused_by = symbol.bands and symbol.paused_by
                if event.state is not e.TradingState.QUOTE_ONLY:
                    halted = event.state is e.TradingState.HALTED
                    symbol.sales.before_halt = symbol.sales.final(event.time) if halted else None
                if event.state is e.TradingState.TRADING and not symbol.timeline.regular:
                    symbol.paused_by = None
                symbol.restricted = event.short_sale_restricted
                symbol.timeline.hear(event)
            case e.BandsChanged():
                symbol.bands, symbol.paused_by = event.bands, None if event.bands else symbol.paused_by
            case e.AuctionSummary():
                symbol.auction_fills = []
                if event.kind in CLOSES or (event.kind is AuctionKind.IPO and symbol.timeline.closed):
                    symbol.sales.close = event.official or event.price
                symbol.timeline.hear(event)
            case e.Notice(reason="pause"):
                symbol.paused_by = symbol.bands, symbol.bands.limit or symbol.straddled()
                symbol.timeline.stopped_at = event.time
                if not symbol.listing.listed:
                    end = event.time + 5 * MINUTE
                    symbol.timeline.resumes_at = end if end <= self.day.volatility_start else self.day.close
            case e.Notice(reason="breaker"):
                symbol.timeline.stopped_at = event.time
                symbol.timeline.stop(self.breaker)
            case e.Notice():
                symbol.timeline.hear(event)

    def _list(self, event, old):
        if old:
            timeline = Timeline(self.day, event.time, event.listing.listed, old.timeline.awaits_ipo)
            symbol = Symbol(event.listing, timeline, old.restricted, self.rules, old.sales.close or old.previous_close)
            symbol.orders, symbol.made_up_for = old.orders, old.made_up_for
            if not (old.timeline.trading or old.timeline.halted_for_the_day):
                timeline.state, timeline.with_all = e.TradingState.HALTED, old.timeline.with_all
        else:
            symbol = self.newcomer(event.listing, event.time, isinstance(self.command, c.AnnounceIpo))
            symbol.made_up_for = getattr(self.command, "made_up_for", None)
        self.symbols[event.symbol] = symbol

    def newcomer(self, listing, time, ipo=False):
        timeline = Timeline(self.day, time, listing.listed, ipo)
        if ipo:
            timeline.quoted_from = self.ipo_start(self.command)
        elif self.all_halted:
            timeline.state, timeline.with_all = e.TradingState.HALTED, True
        return Symbol(listing, timeline, False, self.rules, listing.previous_close)

    @property
    def all_halted(self):
        """Whether a halt of the whole market still holds some symbol."""
        return any(symbol.timeline.with_all for symbol in self.symbols.values())

    def ipo_start(self, command):
        return command.quote_only_at or max(self.now, self.day.pre_market or self.day.start)

    def _report(self, report, symbol):
        if isinstance(report, e.Rejected | e.TradeAmended):
            return
        if isinstance(report, e.Accepted):
            order = Order(report.order_id, report.terms, 1 if report.terms.side is Side.BUY else -1, report.leaves)
            self.orders[order.id] = symbol.orders[order.id] = self.on_feed[order.id] = order
        order = self.orders[report.order_id]
        if order.shown and report.terms.side is not order.terms.side and symbol.restricted:  # it is displayed anew
            order.excepted = not reaches(-1, order.displayed, symbol.national(1))
        order.terms, order.leaves, order.filled = report.terms, report.leaves, report.filled
        if isinstance(report, e.Accepted | e.Replaced):
            self.entering = order
            self.names.add((report.terms.owner, report.terms.client_order_id))
        if isinstance(report, e.Accepted | e.Replaced | e.Restated):
            order.ranked = report.ranked
        if isinstance(report, e.Restated):
            order.matched += report.matched
        if isinstance(report, e.Restated) and report.why is e.Restatement.RELOADED:
            self.on_feed[report.secondary_order_id] = order
        if isinstance(report, e.Executed) and report.liquidity is e.Liquidity.ROUTED:
            symbol.route(-order.sign, report.shares)
        if isinstance(report, e.Executed) and report.liquidity is e.Liquidity.AUCTION:
            symbol.fill_in_auction(report)
        if not order.leaves:
            del self.orders[order.id], symbol.orders[order.id]
