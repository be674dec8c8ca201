"""Runs of commands that lead to a situation which single random commands almost never reach.

Each takes the generator and the symbol in focus, and looks at the market anew before each step, since random commands
come between its own. Every step is chosen by the dice, so an episode is a family of cases and not one.
"""

from engine import commands as c
from engine import events as e
from engine.values.listing import Listing, SecurityType, Venue
from engine.values.prices import MAX_PRICE
from engine.values.schedule import MINUTE, SECOND
from engine.values.terms import Autofill, MarketCloseMatch, Peg, Routing, Side, TimeInForce

HALTED, QUOTE_ONLY = e.TradingState.HALTED, e.TradingState.QUOTE_ONLY
BACKGROUND = "market"


def near(symbol, ticks=0, percent=100):
    """A price on the tick, near the reference price or the last sale."""
    centre = (symbol.bands.reference if symbol.bands else symbol.sales.last) * percent // 100
    return symbol.ticks.floor(min(MAX_PRICE, max(symbol.ticks.small, centre + ticks * symbol.ticks.at(centre))))


def odd(g, symbol):
    return max(1, g.dice.choice([1, symbol.round_lot // 2, symbol.round_lot - 1]))


def clear_the_book(g):
    yield c.CancelAll("me", "cancel on disconnect", symbol=g.focus)


def get_trading(g, symbol):
    if symbol.timeline.state is HALTED:
        yield g.wait(max(0, min(g.model.breaker.until - g.market.now, 15 * MINUTE)))
        yield c.Resume(g.focus)
    if symbol.timeline.state is QUOTE_ONLY:
        yield c.MoveAuction(g.focus, None) if symbol.listing.listed else g.wait(MINUTE)


def odd_lots_at_a_band(g, symbol):
    """Here or away, alone or adding up to a round lot, and what a partial fill leaves."""
    dice, sign = g.dice, g.dice.choice([1, -1])
    side, other = (Side.BUY, Side.SELL)[::sign]
    yield from clear_the_book(g)
    band = symbol.band(sign) or near(symbol)
    if dice.random() < 0.3:
        yield c.SetAwayQuote(g.focus, *(band, None)[::sign], *(odd(g, symbol), None)[::sign])
    else:
        yield c.SetAwayQuote(g.focus, near(symbol, -2) if sign > 0 else None, near(symbol, 2) if sign < 0 else None)
        remainder = dice.random() < 0.4
        yield g.order(side, symbol.round_lot if remainder else odd(g, symbol), band)
        if remainder or dice.random() < 0.4:
            yield g.order(other if remainder else side, odd(g, symbol), band)
    yield g.wait(15 * SECOND)


def fill_or_kill_far_away(g, symbol):
    """A round lot moves the reference price, and an odd lot does not."""
    price, shares = near(symbol, percent=103), g.dice.choice([odd(g, symbol), 100, 100])
    yield from clear_the_book(g)
    yield g.wait(5 * MINUTE), c.SetAwayQuote(g.focus, None, None)
    yield g.order(Side.SELL, shares, price), g.order(Side.BUY, shares, price, time_in_force=TimeInForce.FOK)


def market_order_at_a_band(g, symbol):
    sign = g.dice.choice([1, -1])
    yield from clear_the_book(g)
    yield c.SetAwayQuote(g.focus, None, None)
    yield g.order(Side.BUY if sign > 0 else Side.SELL, 300, routing=Routing.ROUTABLE)
    price = g.dice.choice([symbol.band(sign), near(symbol)])
    yield c.SetAwayQuote(g.focus, *(None, price)[::sign], *[g.dice.choice([None, odd(g, symbol), 200])] * 2)


def pause(g, symbol):
    """With a bid or an offer that was re-priced to its band."""
    sign = g.dice.choice([1, -1])
    side, other = (Side.BUY, Side.SELL)[::sign]
    yield from clear_the_book(g)
    yield c.SetAwayQuote(g.focus, None, None)
    yield g.order(side, 300, near(symbol, percent=100 + 45 * sign))
    beyond = symbol.band(sign)
    yield g.wait(15 * SECOND)
    if beyond and g.dice.random() < 0.5:
        yield g.order(other, 100, min(MAX_PRICE, max(1, symbol.ticks.behind(beyond, -sign))))


def breaker(g, symbol):
    last = g.market.now > symbol.timeline.day.close - 35 * MINUTE
    yield c.TripBreaker(3 if last else min(3, g.model.breaker.level + g.dice.choice([1, 1, 2])))
    if g.model.breaker.level == 3:
        matches = () if symbol.listing.listed else tuple(MarketCloseMatch)
        yield g.order(Side.BUY, 100, time_in_force=TimeInForce.ON_CLOSE, market_close=matches)
    elif g.dice.random() < 0.4:
        yield g.wait(11 * MINUTE)


def halt_on_top(g, symbol):
    """Of a pause or a breaker. Then time passes in which that would have ended."""
    dice, timeline = g.dice, symbol.timeline
    if timeline.trading:
        yield from (pause if symbol.bands and dice.random() < 0.55 else breaker)(g, symbol)
    yield c.Halt(dice.choice([g.focus, None]))
    if dice.random() < 0.3:
        yield c.Halt(dice.choice([g.focus, None]))
    yield g.wait(dice.choice([5, 6, 15]) * MINUTE)
    if dice.random() < 0.85:
        yield c.Resume(dice.choice([g.focus, None]))


def halts_in_the_last_minutes(g, symbol):
    """Each replaces a wait for the Volatility Closing Auction."""
    yield g.until(symbol.timeline.volatility_start), c.Halt(g.focus)
    for whom in g.dice.sample([g.focus, None], 2):
        yield c.Resume(g.focus), c.Halt(whom)
    if g.dice.random() < 0.7:
        yield c.Resume(None)


def reopening_elsewhere(g, symbol):
    dice, sign = g.dice, g.dice.choice([-1, -1, 1])
    side, other = (Side.BUY, Side.SELL)[::sign]
    percent = 100 + sign * dice.choice([3, 15, 15])
    far = near(symbol, percent=percent)
    yield from clear_the_book(g)
    yield c.RestrictShortSales(g.focus, False)
    yield c.SetAwayQuote(g.focus, None, None)
    yield g.order(side, 100, stop_price=near(symbol, percent=100 + 2 * sign), routing=Routing.ROUTABLE)
    if dice.random() < 0.6:
        yield g.order(other, 300, near(symbol))  # it will be stale
    yield c.Halt(g.focus)
    for queued in dice.sample([side, other], dice.choice([0, 1, 2])):
        yield g.order(queued, dice.choice([odd(g, symbol), 200]), far)
    yield c.Resume(g.focus)
    bid, offer = symbol.ticks.behind(far, 1) or None, min(MAX_PRICE, symbol.ticks.behind(far, -1))
    steps = [
        c.AwayPrint(g.focus, far, odd(g, symbol)),
        c.AwayPrint(g.focus, far, 50_000),
        c.SetAwayQuote(g.focus, bid, offer, dice.choice([None, None, None, odd(g, symbol)])),
        dice.choice([SECOND, SECOND, MINUTE]),
    ]
    for step in dice.sample(steps, len(steps)):
        yield g.wait(step) if isinstance(step, int) else step
    yield g.order(Side.SHORT, 100, bid or far, time_in_force=TimeInForce.IOC, routing=Routing.ROUTABLE)


def market_close(g, symbol):
    dice, close = g.dice, symbol.timeline.day.close
    yield from get_trading(g, symbol)
    for side in dice.sample([Side.BUY, Side.BUY, Side.SHORT, dice.choice([Side.SELL, Side.SHORT_EXEMPT])], 4):
        shares = dice.choice([odd(g, symbol), 200, 300]) if side is not Side.BUY else 200
        yield g.order(side, shares, time_in_force=TimeInForce.ON_CLOSE, market_close=tuple(MarketCloseMatch))
    if dice.random() < 0.4:
        yield c.Halt(g.focus)
        yield g.until(min(time for m in (*MarketCloseMatch, -MINUTE) if (time := close - m * MINUTE) > g.market.now))
    yield from get_trading(g, symbol)
    yield g.until(close - 5 * MINUTE)
    yield c.RestrictShortSales(g.focus, dice.random() < 0.85)
    yield c.SetAwayQuote(g.focus, near(symbol, -1), near(symbol, 3))
    yield g.order(Side.BUY, dice.choice([odd(g, symbol), 100, 100]), bid := near(symbol))
    yield from odd_lot_before_the_close(g, symbol)
    yield c.Halt(g.focus) if dice.random() < 0.3 else c.SetAwayQuote(g.focus, dice.choice([None, bid, bid]), None)
    for ticks in dice.choice([(0, 5), (-1,), (-2,), (5, 6, -1), (5, 0, -1, 5)]):
        yield c.SetOfficialClose(g.focus, min(MAX_PRICE, max(1, bid + ticks * symbol.ticks.at(bid))))


def odd_lot_before_the_close(g, symbol):
    yield g.until(symbol.timeline.close_at - g.dice.choice([1, 30 * SECOND]))
    price = near(symbol, percent=g.dice.choice([97, 103]))
    if g.dice.random() < 0.5:
        yield c.AwayPrint(g.focus, price, odd(g, symbol))
    else:
        yield g.order(Side.BUY, odd(g, symbol), price, autofill=Autofill())
    yield g.until(symbol.timeline.close_at)


def quiet_close(g, symbol):
    """With no auction or a small one, a Reference Price between two ticks, and quotes that stray from the bands."""
    dice = g.dice
    yield g.until(symbol.timeline.closing_cutoff - SECOND)
    yield from clear_the_book(g)
    yield c.SetAwayQuote(g.focus, near(symbol), near(symbol, 1))
    yield g.until(symbol.timeline.closing_cutoff + SECOND)
    side, ticks = dice.choice([(Side.BUY, 5), (Side.SELL, -5)])
    yield g.order(side, odd(g, symbol), near(symbol, ticks), time_in_force=TimeInForce.ON_CLOSE)
    for percent in dice.sample([50, 98, 99], 2):
        yield c.SetAwayQuote(g.focus, near(symbol, percent=percent), near(symbol, 1))
        yield g.wait(dice.randint(1, 90) * SECOND)
    yield from odd_lot_before_the_close(g, symbol)


def outside_short_sale(g, symbol):
    dice = g.dice
    yield c.RestrictShortSales(g.focus, True)
    bid = dice.choice([near(symbol), near(symbol), symbol.band(1)])
    yield c.SetAwayQuote(g.focus, bid, None)
    limit = dice.choice([near(symbol, percent=99), near(symbol, percent=99), None])
    yield g.order(Side.SHORT, 300, limit, autofill=dice.choice([Autofill(), Autofill(100, 3, 2 * SECOND)]))
    yield (short := g.order(Side.SHORT, 300, near(symbol, percent=99)))
    for price in dice.sample([None, bid], 2):
        yield c.Fill("me", short.client_order_id, dice.choice([odd(g, symbol), 100]), price)
    yield g.wait(3 * SECOND)
    yield c.SetAwayQuote(g.focus, near(symbol, -3), None)


def autofill_in_a_reopening(g, symbol):
    yield from clear_the_book(g)
    yield c.Halt(g.focus)
    yield c.Resume(g.focus)
    yield g.order(g.dice.choice(list(Side)), 9001, autofill=Autofill(g.dice.choice([100, 100, 50])))
    yield g.wait(5 * MINUTE)


def market_maker_peg(g, symbol):
    yield c.SetAwayQuote(g.focus, near(symbol, -1), near(symbol, 1))
    yield g.order(g.dice.choice([Side.BUY, Side.SELL]), 100, peg=Peg.MARKET_MAKER, routing=Routing.POST_ONLY)


def _listing(g, price):
    dice, listed = g.dice, g.dice.random() < 0.5
    kind, leverage = dice.choice([(SecurityType.STOCK, 100), (SecurityType.ETP, 100), (SecurityType.ETP, 200)])
    terms = {"tier": dice.choice([0, 1, 1, 2]), "round_lot": dice.choice([None, None, 10, 40]), "leverage": leverage}
    return Listing(g.new_symbol(), price, kind, listed, listed_on=Venue.OTHER if listed else Venue.NASDAQ, **terms)


def new_symbol(g, symbol):
    """For an order, as `--any-symbol` adds one, or by the operator. Perhaps the whole market is halted."""
    dice, listing = g.dice, _listing(g, g.dice.choice([100_000, 421_000, 3_000_000]))
    if all_halted := dice.random() < 0.5:
        yield c.Halt(None)
    taken = [order.terms.client_order_id for order in symbol.orders.values()]
    name = dice.choice(taken) if taken and dice.random() < 0.3 else None
    first = g.order(Side.BUY, 100, listing.previous_close, listing.symbol, name)
    if dice.random() < 0.6:
        yield c.AddListings((listing,), first), first
    if listing.symbol not in g.model.symbols:
        yield c.AddListings((listing,)), g.order(Side.BUY, 100, listing.previous_close, listing.symbol)
    if all_halted:
        yield c.Resume(None)
    g.focus = listing.symbol


def made_up_price(g, symbol):
    dice, listing, real = g.dice, _listing(g, 1_000_000), 421_000
    name, autofill = listing.symbol, g.dice.choice([Autofill(), None])
    first = g.order(Side.BUY, 100, None, name, autofill=autofill, routing=Routing.ROUTABLE)
    yield c.AddListings((listing,), first, BACKGROUND), first
    if name not in g.model.symbols:
        yield c.AddListings((listing,), None, BACKGROUND)
    if dice.random() < 0.6:
        yield c.SetAwayQuote(name, 999_000, 1_001_000)
        yield c.AwayPrint(name, 1_001_000, 100)
        yield g.order(Side.BUY, 100, 998_000, name, owner=BACKGROUND)
    if dice.random() < 0.25:
        yield c.Halt(name)
        yield c.Resume(name)
    yield (stop := g.order(Side.BUY, 100, None, name, stop_price=2_000_000))
    sources = [
        g.order(Side.BUY, 100, real, name, autofill=autofill),
        c.SetAwayQuote(name, dice.choice([real, None]), real + 100, from_operator=True),
        c.AwayPrint(name, real, dice.choice([1, 100]), from_operator=True),
        c.SetReferencePrice(name, real),
        c.Fill("me", stop.client_order_id, None, real),
    ]
    yield dice.choices(sources, [3, 1, 1, 1, 1])[0]
    yield g.order(Side.SELL, 100, real, name, autofill=autofill)
    g.focus = name


def ipo(g, symbol):
    dice, name = g.dice, g.new_symbol()
    kind, price = dice.choice([SecurityType.STOCK, SecurityType.ETP]), dice.choice([200_000, 3_000_000])
    given = [{"tier": dice.choice([0, 1, 2])}, {"round_lot": 40}, {"leverage": 300} if kind is SecurityType.ETP else {}]
    later = dice.random() < 0.3
    start = {"quote_only_at": g.model.ipo_start(c.AnnounceIpo("", kind, 1)) + MINUTE} if later else {}
    yield c.AnnounceIpo(name, kind, price, **start, **dice.choice([{}, {}, *given]))
    if name not in g.model.symbols:
        return
    g.focus, timeline = name, g.model.symbols[name].timeline
    if later:
        yield c.Halt(name)
        yield g.wait(2 * MINUTE)
        yield c.Resume(name, max(g.market.now + MINUTE, timeline.day.open))
    for side in (Side.BUY, Side.SELL):
        yield g.order(side, dice.choice([50, 100, 100]), price)
    yield g.until(min(timeline.reopen_at or 0, g.market.now + 16 * MINUTE))


def etp_launches(g, symbol):
    names = [g.new_symbol() for _ in range(6)]
    yield g.until(symbol.timeline.day.open - MINUTE)
    yield tuple(c.AnnounceIpo(name, SecurityType.ETP, 250_000) for name in names)
    yield g.until(symbol.timeline.day.open + 30 * SECOND)
    yield tuple(c.SuspendAuction(name) for name in names if name in g.model.symbols)  # their Updates would be slow
