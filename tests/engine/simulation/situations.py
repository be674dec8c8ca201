"""Names for the situations that the episodes aim at, so that a test can count how often they are really reached."""

from engine import commands as c
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import SecurityType
from engine.values.priority import Place
from engine.values.reasons import Reason
from engine.values.schedule import MINUTE
from engine.values.terms import Peg, Terms
from tests.engine.simulation.model import crosses, reaches

STOPS = ("a pause", "a pause elsewhere", "Level 1", "Level 2", "Level 3", "a wait for the close", "a halt")
SITUATIONS = (
    *(f"halt of {whom} in {stop}" for whom in ("one", "all") for stop in STOPS),
    *("halt before an IPO is quoted", "on-close order after Level 3"),
    *("our odd lot at a band", "odd remainder at a band", "away odd lot at a band", "odd lots make the NBBO"),
    *("odd print", "odd print at the close", "odd fill at the close", "odd auction", "odd routed fill"),
    *("far print before the reopening", "far print after the reopening", "stop elected before the reopening"),
    *("reopening with nothing queued", "reopening with a queue", "stale quote crosses the reopening"),
    *("Market Close short sale fills", "Market Close short sale barred", "Market Close trade broken"),
    *("Market Close buy left over", "Market Close priced in a halt", "Market Close match in a halt"),
    *("Market Close corrected", "late LOC held", "ETP quote outside the bands at the close"),
    *("autofill lifted", "Fill lifted", "Fill at the bid", "autofilled market order in a reopening"),
    *("market order at a band routed", "order at a band in a Halt Auction"),
    *("symbol added", "symbol added in a halt of all", "first order's id is taken"),
    *("made-up price gives way to an order", "made-up price gives way to the operator"),
    *("stock IPO", "etp IPO", "ETP IPO timed by the seed", "IPO with its own terms", "IPO above $250"),
    *(f"market maker peg in {tier}" for tier in ("tier 0", "tier 1", "tier 2", "a leveraged ETP")),
    *(f"trade with a round lot of {lot}" for lot in (1, 10, 40, 100)),
)


def _stop(model, symbol):
    timeline = symbol.timeline
    if timeline.open_ended:
        return "a halt"
    if model.now < model.breaker.until:
        return f"Level {model.breaker.level}"
    if timeline.reopening is AuctionKind.VOLATILITY_CLOSING:
        return "a wait for the close"
    return symbol.paused_by and ("a pause" if timeline.listed else "a pause elsewhere")


def before(model, command):
    """Those that a command meets, whether or not it is then refused."""
    symbol = model.symbols.get(getattr(command, "symbol", None))
    found = {}
    match command:
        case c.Halt():
            for each in model.covered(command):
                found[f"halt of {'one' if symbol else 'all'} in {_stop(model, each)}"] = True
            found["halt before an IPO is quoted"] = symbol and symbol.timeline.quoted_from > model.now
        case c.AwayPrint():
            found = _print(model, symbol, command)
        case c.SetAwayQuote() if symbol.timeline.state is e.TradingState.QUOTE_ONLY and command.bid and command.ask:
            stale = crosses(1, command.bid, symbol.own(-1, symbol.least))
            stale |= crosses(-1, command.ask, symbol.own(1, symbol.least))
            found["stale quote crosses the reopening"] = stale and not symbol.listing.listed
        case c.Resume() if symbol and symbol.opens_at_midpoint and symbol.timeline.open_ended:
            queued = any(order.seen.place is Place.REOPENING for order in symbol.orders.values())
            found["reopening with a queue" if queued else "reopening with nothing queued"] = True
        case c.Fill() if (order := model.named(command)) and (symbol := model.symbols[order.terms.symbol]).tested(
            order
        ):
            low = reaches(-1, command.price or order.terms.limit or 1, symbol.national(1))
            found["Fill at the bid" if command.price else "Fill lifted"] = low and symbol.timeline.trading
        case c.AddListings(first_order=first):
            found = {"symbol added": True, "symbol added in a halt of all": model.all_halted}
            found["first order's id is taken"] = first and model.named(first)
        case c.AnnounceIpo():
            by_seed = command.kind is SecurityType.ETP and not command.auction_at and model.now < model.day.open
            own = command.tier is not None or command.round_lot or command.leverage != 100
            found = {"ETP IPO timed by the seed": by_seed, "IPO with its own terms": own}
        case c.Advance():
            for each in model.symbols.values():
                found |= {name: True for name, held in _waiting(model, each, command.time).items() if held}
        case Terms():
            found["on-close order after Level 3"] = command.handling.auction_only and model.breaker.level == 3
    return [name for name, held in found.items() if held]


def _print(model, symbol, trade):
    timeline, round_lot = symbol.timeline, trade.shares >= symbol.round_lot
    far = round_lot and symbol.opens_at_midpoint and 10 * abs(trade.price - symbol.sales.last) >= symbol.sales.last
    quoting = timeline.state is e.TradingState.QUOTE_ONLY
    stops = [(x.sign, x.terms.handling.stop_price) for x in symbol.orders.values() if x.seen.place is Place.STOP]
    return {
        "odd print": not round_lot and timeline.regular,
        "odd print at the close": not round_lot and 0 < timeline.close_at - model.now < MINUTE,
        "far print before the reopening": far and quoting,
        "far print after the reopening": far and symbol.bands and model.now < symbol.bands.set_at + MINUTE // 2,
        "stop elected before the reopening": far and quoting and any(reaches(s, trade.price, at) for s, at in stops),
    }


def _waiting(model, symbol, until):
    """What stands in a symbol while time passes."""
    timeline, orders, signs = symbol.timeline, symbol.orders.values(), (1, -1)
    bands = [sign for sign in signs if symbol.band(sign) and not symbol.at_band(sign)]
    at_a_band = [order for sign in bands for order in symbol.depth[sign] if order.displayed == symbol.band(sign)]
    reopens = timeline.reopening is AuctionKind.HALT and timeline.reopen_at <= until
    matches = [minutes for order in orders for minutes in order.terms.handling.market_close]
    last_minutes = timeline.closing_cutoff <= model.now < min(until, timeline.close_at)
    paused, side = symbol.paused_by or (None, 0)
    return {
        "our odd lot at a band": at_a_band,
        "odd remainder at a band": any(order.filled for order in at_a_band),
        "away odd lot at a band": any(symbol.quoted[sign] == symbol.band(sign) for sign in bands),
        "odd lots make the NBBO": any(
            symbol.national(sign) == symbol.own(sign, symbol.least) != symbol.own(sign) for sign in signs
        ),
        "Market Close match in a halt": timeline.state is e.TradingState.HALTED
        and any(model.now < timeline.day.close - minutes * MINUTE <= until for minutes in matches),
        "ETP quote outside the bands at the close": last_minutes
        and symbol.listing.kind is SecurityType.ETP
        and symbol.straddled(),
        "autofilled market order in a reopening": reopens
        and any(order.terms.handling.is_market and order.terms.handling.autofill for order in orders),
        "order at a band in a Halt Auction": reopens
        and paused
        and any(order.displayed == paused.of(side) != order.terms.limit for order in orders),
    }


def in_events(model, events):
    """Those that only a command's events show."""
    if model.repriced:
        yield f"made-up price gives way to {'an order' if isinstance(model.command, Terms) else 'the operator'}"
    for event in events:
        if not isinstance(event, e.AuctionUpdate) and (symbol := model.symbol_of(event)):
            yield from (name for name, held in _event(model, symbol, event).items() if held)


def _event(model, symbol, event):
    listing, command = symbol.listing, model.command
    match event:
        case e.Executed(terms=terms):
            odd, short = event.shares < symbol.round_lot, symbol.tested(event)
            routed, at_the_close = event.liquidity is e.Liquidity.ROUTED, event.liquidity is e.Liquidity.MARKET_CLOSE
            autofilled = model.is_outside(event) and not isinstance(command, c.Fill)
            return {
                f"trade with a round lot of {symbol.round_lot}": True,
                "odd routed fill": odd and routed,
                "odd fill at the close": odd and 0 < symbol.timeline.close_at - event.time < MINUTE,
                "Market Close short sale fills": short and at_the_close,
                "autofill lifted": short and autofilled and event.price > (terms.limit or event.price),
                "market order at a band routed": routed
                and terms.handling.is_market
                and isinstance(command, c.SetAwayQuote),
            }
        case e.Cancelled() if isinstance(command, c.SetOfficialClose):
            names = {Reason.SHORT_SALE: "short sale barred", Reason.HALTED: "priced in a halt"}
            return {f"Market Close {names.get(event.reason, 'buy left over')}": True}
        case e.TradeAmended():
            return {f"Market Close {'corrected' if event.price else 'trade broken'}": True}
        case e.AuctionSummary():
            ipo = event.kind is AuctionKind.IPO
            return {
                "odd auction": 0 < event.shares < symbol.round_lot,
                f"{listing.kind} IPO": ipo and symbol.bands,
                "IPO above $250": ipo and listing.previous_close > 250_0000,
            }
        case e.Accepted(terms=terms):
            tier = "a leveraged ETP" if listing.leverage != 100 else f"tier {listing.tier}"
            held = terms.handling.auction_only and not terms.handling.late and event.ranked != terms.limit
            return {f"market maker peg in {tier}": terms.handling.peg is Peg.MARKET_MAKER, "late LOC held": held}
    return {}
