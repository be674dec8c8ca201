"""One symbol on an engine, with events as short sentences, so that a test reads like a filing's example."""

import datetime

from bzxsim.prices import to_units
from engine import commands as c
from engine import events as e
from engine.core import Engine
from engine.values.listing import Listing, SecurityType
from engine.values.prices import dollars
from engine.values.rules import Edition, Rules
from engine.values.schedule import SECOND
from engine.values.terms import Handling, OrderType, Routing, Side, Terms, TimeInForce
from gateway.settings.model import Schedule
from gateway.settings.toml import parse_time
from gateway.settings.trading_days import next_trading_date, since_midnight, trading_day
from tests.engine.stored_state import StoredState

DAY = trading_day(datetime.date(2016, 6, 15), Schedule())
IOC, FOK, GTX, GTD, RHO = (TimeInForce[name] for name in ("IOC", "FOK", "GTX", "GTD", "RHO"))
ON_OPEN, ON_CLOSE = TimeInForce.ON_OPEN, TimeInForce.ON_CLOSE


def units(price):
    return None if price is None else to_units(price)


class Market:
    """Orders are book-only unless they say otherwise."""

    def __init__(self, time="10:00", close="10.00", edition=2016, day=None, seed=0, luld=None, **listing):
        day = day or trading_day(DAY.date, Schedule(), Edition(edition))
        rules = Rules(Edition(edition), seed, luld=edition == 2026 if luld is None else luld)
        self.engine = Engine(rules, day, day.midnight)
        self.engine.add_security(Listing("XYZ", units(close), **listing))
        self.symbol, self.names, self.events, self._stored = "XYZ", {}, [], None
        self.opening = self.apply(c.StartDay(day, self.time(time)))

    @property
    def security(self):
        return self.engine.securities[self.symbol]

    @property
    def status(self):
        return self.security.status

    def time(self, text):
        return self.engine.ledger.day.midnight + since_midnight(parse_time(text))

    def apply(self, command):
        if self._stored is None or self._stored.engine is not self.engine:
            self._stored = StoredState(self.engine)
        self.events = self.engine.apply(command)
        if len(self.engine.ledger.orders) < 100:  # so every test of a rule also tests that its changes are stored
            self._stored.commit()
        ours = (event for event in self.events if getattr(event, "symbol", self.symbol) == self.symbol)
        return [line for line in map(self._say, ours) if line]

    def order(self, name, side, shares, price, tif=None, **handling):
        kind = OrderType.PEGGED if "peg" in handling else OrderType.LIMIT if price else OrderType.MARKET
        if "stop_price" in handling:
            kind = OrderType.STOP_LIMIT if price else OrderType.STOP
        tif = tif or (IOC if kind is OrderType.MARKET else TimeInForce.DAY)
        handling |= {key: units(handling[key]) for key in ("stop_price", "peg_offset", "discretion") if key in handling}
        handling = {"order_type": kind, "time_in_force": tif, "routing": Routing.BOOK_ONLY} | handling
        return self.apply(Terms("me", name, self.symbol, side, shares, units(price), Handling(**handling)))

    def buy(self, name, shares, price=None, tif=None, **handling):
        return self.order(name, Side.BUY, shares, price, tif, **handling)

    def sell(self, name, shares, price=None, tif=None, **handling):
        return self.order(name, Side.SELL, shares, price, tif, **handling)

    def short(self, name, shares, price=None, tif=None, **handling):
        return self.order(name, Side.SHORT, shares, price, tif, **handling)

    def quote(self, bid, ask, tif=None):
        """Our own ZBB and ZBO, 100 shares each."""
        self.buy("bid", 100, bid, tif)
        self.sell("ask", 100, ask, tif)

    def cancel(self, name):
        return self.apply(c.Cancel("me", "", name))

    def replace(self, name, new_name, shares=None, price=None, **changes):
        return self.apply(c.Replace("me", new_name, name, shares, units(price), **changes))

    def away(self, bid, ask, bid_shares=None, ask_shares=None):
        return self.apply(c.SetAwayQuote(self.symbol, units(bid), units(ask), bid_shares, ask_shares))

    def tape(self, price, shares=100):
        return self.apply(c.AwayPrint(self.symbol, units(price), shares))

    def reference(self, price):
        return self.apply(c.SetReferencePrice(self.symbol, units(price)))

    def restrict(self, active=True):
        return self.apply(c.RestrictShortSales(self.symbol, active))

    def halt(self):
        return self.apply(c.Halt(self.symbol))

    def resume(self, at=None):
        return self.apply(c.Resume(self.symbol, at and self.time(at)))

    def move(self, to):
        """The next auction; with no time, it runs now."""
        return self.apply(c.MoveAuction(self.symbol, to and self.time(to)))

    def ipo(self, price="10.00", kind=SecurityType.STOCK, at=None, start=None, **more):
        self.symbol = "NEW"
        return self.apply(
            c.AnnounceIpo("NEW", kind, units(price), start and self.time(start), at and self.time(at), **more)
        )

    def to(self, time, updates=False):
        lines = self.apply(c.Advance(self.time(time)))
        return [line for line in lines if updates or not line.startswith("update")]

    def next_day(self, time="08:00"):
        self.apply(c.Advance(max(self.engine.ledger.day.end, self.engine.ledger.now)))
        day = trading_day(next_trading_date(self.engine.ledger.day.date), Schedule(), self.engine.ledger.rules.edition)
        return self.apply(c.StartDay(day, day.midnight + since_midnight(parse_time(time))))

    def prices(self, name):
        order = self.engine.ledger.members["me"].open[name]
        return _prices(order).strip()

    def _say(self, event):
        if isinstance(event, e.Report):
            name = self.names[event.order_id] = event.terms.client_order_id
        else:
            name = self.names.get(getattr(event, "feed_id", None))
        match event:
            case e.Accepted():
                return f"{name} {'waits' if event.waiting else 'accepted'}{_prices(event)}"
            case e.Rejected():
                return f"{name} rejected: {event.reason}"
            case e.Executed():
                how = "" if event.liquidity in ("added", "removed", "auction") else f" {event.liquidity}"
                return f"{name} filled {event.shares} at {dollars(event.price)}{how}"
            case e.Cancelled():
                return f"{name} cancelled: {event.reason}"
            case e.Replaced():
                return f"{name} replaced, {event.leaves} left{_prices(event)}"
            case e.Restated(why=e.Restatement.MATCHED):
                return f"{name} matched {event.matched}, cancelled {event.cancelled}, {event.leaves} left"
            case e.Restated():
                if event.why is e.Restatement.RELOADED:
                    self.names[event.secondary_order_id] = f"{name}'"
                return f"{name} {event.why}{_prices(event)}"
            case e.CancelRejected():
                return f"{event.original_id} cancel rejected: {event.reason}"
            case e.Shown() | e.Moved():
                verb = "add" if isinstance(event, e.Shown) else "modify"
                return f"{verb} {name} {event.shares} at {dollars(event.price)}"
            case e.Reduced():
                return f"reduce {name} {event.shares}"
            case e.Removed():
                return f"delete {name}"
            case e.ShownTraded():
                return f"execute {name} {event.shares} at {dollars(event.price)}"
            case e.HiddenTraded():
                return f"trade {event.shares} at {dollars(event.price)}"
            case e.StatusChanged():
                return f"status {event.state}{' restricted' * event.short_sale_restricted}"
            case e.AuctionUpdate(figures=f):
                prices = f"indicative {dollars(f.indicative_price)} only {dollars(f.auction_only_price)}"
                return f"update {event.kind} {dollars(f.reference_price)} {f.buy_shares}x{f.sell_shares} {prices}"
            case e.AuctionSummary():
                return f"summary {event.kind} {event.shares} at {dollars(event.price)}"
            case e.Notice():
                return f"notice {event.reason}" + (f" {event.extended_by // SECOND} s" if event.extended_by else "")
            case e.BandsChanged(bands=None):
                return "no bands"
            case e.BandsChanged(bands=bands):
                return {0: f"bands {bands}", 1: "limit up", -1: "limit down"}[bands.limit]
            case e.QueueingBegan():
                return "queueing"
            case e.DayEnded():
                return "day ended"
        return None


def _prices(order):
    if order.ranked is None:
        return ""
    if order.displayed == order.ranked:
        return f" {dollars(order.ranked)}"
    return f" {dollars(order.ranked)}/{dollars(order.displayed) if order.displayed else 'unseen'}"


def only(word, lines):
    return [line for line in lines if word in line]
