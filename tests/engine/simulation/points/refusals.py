"""Point 16: an operator's command is refused when the rules give a cause, and only then."""

from engine import commands as c
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.prices import MAX_PRICE
from engine.values.priority import Place
from engine.values.rules import Edition
from engine.values.schedule import MINUTE
from tests.engine.simulation.model import can_be_halted, crosses, reaches
from tests.engine.simulation.points.listings import ipo_times
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.points.rejections import MAYBE, obstacles


def _halt(model, command):
    yield not any(map(can_be_halted, model.covered(command) if command.symbol else model.symbols.values()))


def _resume(model, command):
    now, day = model.now, model.day
    named = model.covered(command) if command.symbol else model.symbols.values()
    halted = [x for x in named if x.timeline.state is e.TradingState.HALTED]
    halted = [x for x in halted if command.symbol or not x.timeline.awaits_ipo]
    yield not halted or now < model.breaker.until or not day.start <= now < day.end
    for symbol in halted:
        if not symbol.listing.listed:
            yield command.symbol is not None and command.auction_at is not None
        elif symbol.timeline.awaits_ipo:
            yield from _untimely_ipo(model, c.AnnounceIpo("", symbol.listing.kind, 1, None, command.auction_at), now)
        else:
            yield not now < (command.auction_at or now + 5 * MINUTE) < day.end


def _untimely_ipo(model, ipo, start):
    day = model.day
    wrong = [not max(start + 1, day.open, model.breaker.until) <= at < day.close for at in ipo_times(model, ipo, start)]
    yield all(wrong) or (any(wrong) and MAYBE)


def _ipo(model, command):
    day, start = model.day, model.ipo_start(command)
    yield command.symbol in model.symbols or not max(model.now, day.pre_market or day.start) <= start
    longest = 30 if model.rules.edition >= Edition.Y2016 else 15
    yield not 15 * MINUTE <= (command.period or 15 * MINUTE) <= longest * MINUTE
    yield from _untimely_ipo(model, command, start)


def _extend(model, command):
    timeline = model.symbols[command.symbol].timeline
    yield timeline.reopening in (None, AuctionKind.VOLATILITY_CLOSING)
    yield timeline.reopening is AuctionKind.HALT and command.cause is not c.ExtensionCause.OPERATOR
    yield command.cause is c.ExtensionCause.SYSTEMS and model.rules.edition < Edition.Y2016
    yield timeline.reopen_at + (command.length or 5 * MINUTE) >= model.day.end


def _move(model, command):
    day, timeline, at = model.day, model.symbols[command.symbol].timeline, command.to or model.now
    kind = timeline.next_auction
    yield kind is None or at < max(model.now, model.breaker.until, timeline.quoted_from)
    yield at < (day.start if kind in (AuctionKind.OPENING, AuctionKind.HALT) else day.open)
    yield at >= (day.closing_cutoff if kind is AuctionKind.OPENING else day.end)
    yield kind is AuctionKind.VOLATILITY_CLOSING and not timeline.opened and at < timeline.open_at


def _suspend(model, command):
    timeline = model.symbols[command.symbol].timeline
    yield timeline.next_auction in (None, *timeline.suspended)


def _fill(model, command):
    order = model.named(command)
    if order is None:
        yield MAYBE  # one that has ended may get a trade in place of a broken one
        return
    symbol, sign, limit = model.symbols[order.terms.symbol], order.sign, order.terms.limit
    yield not symbol.timeline.trading or not model.day.start <= model.now < model.day.end
    yield order.seen.place in (Place.OVERNIGHT, Place.WAITING, Place.MARKET_CLOSE)
    yield (command.shares or 0) > order.leaves
    if symbol.made_up_for is not None and command.price and limit is None:
        yield symbol.tested(order) and MAYBE  # the bands and the quotes give way to this price
        return
    price = command.price or symbol.outside_price(order)
    yield crosses(sign, price, limit) or symbol.through_band(1, price) or symbol.through_band(-1, price)
    yield price > MAX_PRICE or (symbol.tested(order) and reaches(-1, price, symbol.national(1)))


def _decline(model, command):
    order = model.named(command)
    yield order is None or order.matched > 0 or not 0 < command.shares < order.leaves


def _reference(model, command):
    symbol = model.symbols[command.symbol]
    yield not (symbol.banded and symbol.timeline.regular and symbol.timeline.trading)


def _pause(model, command):
    symbol = model.symbols[command.symbol]
    yield not (symbol.bands and (symbol.bands.limit or symbol.straddled()))


def _breaker(model, command):
    last = model.day.close - 35 * MINUTE * (command.level < 3)
    yield not (model.breaker.level < command.level <= 3 and model.day.open <= model.now < last)


def _official_close(model, command):
    yield model.symbols[command.symbol].listing.listed or not model.day.close <= model.now < model.day.end


def _restrict(model, command):
    yield model.symbols[command.symbol].option


def _away_quote(model, command):
    ticks = model.symbols[command.symbol].ticks
    yield any(price and (price % ticks.at(price) or price > MAX_PRICE) for price in (command.bid, command.ask))


def _advance(model, command):
    yield command.time < model.now


def _add(model, command):
    yield any(listing.symbol in model.symbols for listing in command.listings)
    if command.first_order:
        symbol = model.newcomer(command.listings[0], model.now)
        symbol.timeline.opened, symbol.timeline.closed = model.now >= model.day.open, model.now >= model.day.close
        if model.now < model.breaker.until:
            yield MAYBE  # it would start halted, or in the last five minutes for quoting
        yield from obstacles(model, symbol, command.first_order)


# Each yields, for one cause after another, whether it holds.
CAUSES = {
    c.Halt: _halt,
    c.Resume: _resume,
    c.AnnounceIpo: _ipo,
    c.Extend: _extend,
    c.MoveAuction: _move,
    c.SuspendAuction: _suspend,
    c.Fill: _fill,
    c.Decline: _decline,
    c.SetReferencePrice: _reference,
    c.Pause: _pause,
    c.TripBreaker: _breaker,
    c.SetOfficialClose: _official_close,
    c.RestrictShortSales: _restrict,
    c.SetAwayQuote: _away_quote,
    c.Advance: _advance,
    c.AddListings: _add,
}


class Refusals(Point):
    number = 16

    def _cause(self, command):
        later_part = (getattr(command, "part", None) or (0,))[0]
        if later_part or type(command) not in CAUSES:
            return False
        return next(filter(None, CAUSES[type(command)](self.model, command)), False)

    def refused(self, command, text):
        if not self._cause(command):
            raise Fault("a command was refused with no cause", text)

    def allowed(self, command):
        if self._cause(command) is True:
            raise Fault("a command was carried out that the rules refuse")
