"""Routes for the symbols, halts and auctions."""

from functools import partial
from itertools import islice
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from bzxsim import api, routes
from engine import commands as c
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.listing import UNLEVERAGED, Listing, SecurityType
from engine.values.reasons import Refusal
from engine.values.schedule import MINUTE, SECOND
from engine.values.symbols import likely_meant
from engine.view import MarketView, SymbolView
from feeds.encoders.codes import osi_symbol
from feeds.slices import Sliced, each
from gateway.control import views
from gateway.control.auction_explanation import explain
from gateway.control.coming_auctions import coming_auctions
from gateway.control.routing import handles
from gateway.errors import NotFound, UserError
from gateway.exchange import Exchange
from gateway.intake.requests import Script
from gateway.settings.listings import checked_price, checked_symbol, hundredths, series_listing, stock_listing
from gateway.settings.toml import parse_time
from gateway.settings.trading_days import since_midnight

Limit = Annotated[int, Meta(ge=0, le=10**9)] | None
Rows = Annotated[int, Meta(ge=0, le=1000)]


def security_named(exchange: Exchange, symbol: str) -> SymbolView:
    if symbol not in exchange.market.symbols:
        meant = likely_meant(symbol, exchange.market.symbols)
        hint = f"did you mean {meant}?" if meant else "add it first"
        raise NotFound(f"unknown symbol {symbol[:40]!r}; {hint}")
    return exchange.market.symbol(symbol)


def _market_time(exchange: Exchange, time: str | None) -> int | None:
    return None if time is None else exchange.market.day.midnight + since_midnight(parse_time(time))


def _price(name: str, dollars: api.Dollars | None) -> int | None:
    return None if dollars is None else checked_price(name, dollars)


def apply_to(exchange: Exchange, symbol: str, command: c.Command) -> Script[api.Symbol]:
    security = security_named(exchange, symbol)
    yield command
    return views.symbol(exchange, security)


def _check_room(exchange: Exchange) -> None:
    limit = exchange.settings.limits.symbols
    if len(exchange.market.symbols) >= limit:
        raise UserError(f"the exchange has its limit of {limit} symbols")


@handles(routes.SYMBOLS)
def symbols(exchange: Exchange, search: str = "", limit: Limit = None) -> Sliced[list[api.Symbol]]:
    """The symbols, or those whose names hold `search`, nearest first."""
    market, text = exchange.market, search.upper()
    found = list(map(market.symbol, market.symbols if text else islice(market.symbols, limit)))
    if text:
        found = [s for s in found if text in s.name or (s.listing.series and text in osi_symbol(s.listing.series))]
        found.sort(key=lambda s: (not s.name.startswith(text), s.name))
    return (yield from each(partial(views.symbol, exchange), found[:limit]))


@handles(routes.ADD_SYMBOL)
def add_symbol(exchange: Exchange, body: api.NewSymbol) -> Script[api.Symbol]:
    """Add a stock or an ETP."""
    if body.background and not exchange.has_market:
        raise UserError("this exchange runs with no background market, so none can trade the symbol")
    background = body.background
    if background is None:  # nothing else reads these figures, so to give one is to ask for the market
        background = exchange.lifelike is not None and any((body.volume, body.volatility, body.spread))
    return (yield from _add(exchange, replace(stock_listing(body), background=background)))


@handles(routes.ADD_SERIES)
def add_series(exchange: Exchange, body: api.NewSeries) -> Script[api.Symbol]:
    """Add an options series."""
    market = exchange.market
    return (yield from _add(exchange, series_listing(body, market.symbols, len(market.series) + 1)))


def _add(exchange: Exchange, listing: Listing) -> Script[api.Symbol]:
    _check_room(exchange)
    yield c.AddListings((listing,))
    return symbol_state(exchange, listing.symbol)


@handles(routes.SYMBOL)
def symbol_state(exchange: Exchange, symbol: str) -> api.Symbol:
    """One symbol's state, prices, bands, next auction and notices."""
    return views.symbol(exchange, security_named(exchange, symbol))


@handles(routes.NEWS)
def news(exchange: Exchange, symbol: str, body: api.News) -> Script[api.Symbol]:
    """Move a symbol's fair value in the lifelike market. The makers quote the new price at once."""
    security = security_named(exchange, symbol)
    if exchange.lifelike is None:
        raise UserError("only the lifelike market reacts to news; start the exchange with --market-model lifelike")
    yield from exchange.lifelike.news(symbol, body.percent)
    return views.symbol(exchange, security)


@handles(routes.BOOK)
def book(exchange: Exchange, symbol: str, limit: Limit = None) -> Sliced[api.Book]:
    """The orders in priority, hidden ones too; at most `limit` of each list."""
    security = security_named(exchange, symbol)
    answer = api.Book([], [], [], views.price(security.away(1)), views.price(security.away(-1)))
    answer.away_pinned = security.away_pinned
    feed = exchange.feeds.depth_udp[exchange.feeds.unit_of(security.listing.symbol) - 1]
    answer.sequence, answer.unit = feed.sequence(feed.writing.stream.last), feed.unit
    # All three are copied at once, so that the answer is of one instant.
    bids, asks, waiting = (list(islice(o, limit)) for o in (security.book(1), security.book(-1), security.waiting()))
    answer.bids = yield from each(views.order, bids)
    answer.asks = yield from each(views.order, asks)
    answer.waiting = yield from each(views.order, waiting)
    return answer


@handles(routes.COMING_AUCTIONS)
def auctions(exchange: Exchange, symbol: str = "", limit: Limit = None) -> Sliced[api.ComingAuctions]:
    """The next auction, and the time that is left, of one symbol or of all that await one."""
    named = security_named(exchange, symbol).name if symbol else None
    return (yield from coming_auctions(exchange, named, limit))


@handles(routes.AUCTION)
def auction(
    exchange: Exchange, symbol: str, which: Literal["coming", "latest"] | None = None, limit: Limit = None
) -> Sliced[api.Auction]:
    """The coming or the latest auction, explained; at most `limit` orders of each side."""
    security, market = security_named(exchange, symbol), exchange.market
    latest = security.latest_auction()
    coming = which == "coming" or (which is None and _is_in_view(market, security))
    clearing = (yield from security.coming_auction_in_steps()) if coming else latest
    if clearing is None:
        raise NotFound(f"{symbol} has no {which or 'coming or past'} auction today")
    # The updates at hand are this auction's only if no other has begun since.
    after = latest.at if coming and latest else market.day.midnight
    if PROFILES[clearing.kind].reopens:
        periods = (notice.time for notice in security.notices if notice.reason == "scheduled")
        after = max([after, *(start for start in periods if start <= clearing.at)])
    recent = exchange.history.updates.get(symbol, ())
    updates = [update for update in recent if update.kind is clearing.kind and after <= update.time <= clearing.at]
    return (yield from explain(market.rules, security, clearing, not coming, updates, limit))


def _is_in_view(market: MarketView, security: SymbolView) -> bool:
    """Whether the next auction is of more interest than the last: it publishes, or has newer orders."""
    scheduled, latest = security.next_auction(), security.latest_auction()
    if scheduled is None:
        return False
    profile = PROFILES[scheduled.kind]
    if latest is None or profile.reopens or scheduled.next_update <= market.now + market.rules.update_interval:
        return True
    return any(order.place in profile.places and order.stamp > latest.last_stamp for order in security.waiting())


@handles(routes.AWAY_QUOTE)
def away_quote(exchange: Exchange, symbol: str, body: api.AwayQuote) -> Script[api.Symbol]:
    """Set the best protected quote of other markets. A side that is left out is empty. It may be `pinned`."""
    bid, ask = _price("bid", body.bid), _price("ask", body.ask)
    quote = c.SetAwayQuote(symbol, bid, ask, body.bid_shares, body.ask_shares, from_operator=True, pinned=body.pinned)
    return (yield from apply_to(exchange, symbol, quote))


@handles(routes.TAPE)
def away_print(exchange: Exchange, symbol: str, body: api.Print) -> Script[api.Symbol]:
    """Report a trade on another market."""
    trade = c.AwayPrint(symbol, checked_price("price", body.price), body.shares, from_operator=True)
    return (yield from apply_to(exchange, symbol, trade))


@handles(routes.OFFICIAL_CLOSE)
def official_close(exchange: Exchange, symbol: str, body: api.NewPrice) -> Script[api.Symbol]:
    """Give or correct the listing market's close of a symbol listed elsewhere. Cboe Market Close fills at it."""
    return (yield from apply_to(exchange, symbol, c.SetOfficialClose(symbol, checked_price("price", body.price))))


@handles(routes.RESTRICT_SHORT_SALES)
def restrict_short_sales(exchange: Exchange, symbol: str, body: api.Restriction) -> Script[api.Symbol]:
    """Start or lift the Rule 201 price test."""
    return (yield from apply_to(exchange, symbol, c.RestrictShortSales(symbol, body.active)))


@handles(routes.HALT)
def halt(exchange: Exchange, symbol: str, body: api.Body) -> Script[api.Symbol]:
    """Halt a symbol."""
    return (yield from apply_to(exchange, symbol, c.Halt(symbol)))


@handles(routes.RESUME)
def resume(exchange: Exchange, symbol: str, body: api.Resumption) -> Script[api.Symbol]:
    """Start the Quote-Only Period now."""
    return (yield from apply_to(exchange, symbol, c.Resume(symbol, _market_time(exchange, body.auction_at))))


@handles(routes.HALT_MARKET)
def halt_market(exchange: Exchange, body: api.Body) -> Script[api.Status]:
    """Halt every symbol."""
    yield c.Halt(None)
    return views.status(exchange)


@handles(routes.RESUME_MARKET)
def resume_market(exchange: Exchange, body: api.Resumption) -> Script[api.Status]:
    """Start the Quote-Only Period of every halted symbol."""
    yield c.Resume(None, _market_time(exchange, body.auction_at))
    return views.status(exchange)


@handles(routes.IPO)
def announce_ipo(exchange: Exchange, body: api.Ipo) -> Script[api.Symbol]:
    """List a new symbol and schedule its IPO Auction."""
    _check_room(exchange)
    offering = checked_symbol(body.symbol), SecurityType(body.kind), checked_price("issue_price", body.issue_price)
    times = _market_time(exchange, body.quote_only_at), _market_time(exchange, body.auction_at)
    period, leverage = body.minutes and body.minutes * MINUTE, round(body.leverage * UNLEVERAGED)
    figures = body.volume, hundredths(body.volatility), hundredths(body.spread)
    yield c.AnnounceIpo(*offering, *times, period, body.tier, body.round_lot, leverage, *figures)
    return symbol_state(exchange, body.symbol)


@handles(routes.EXTEND)
def extend(exchange: Exchange, symbol: str, body: api.Extension) -> Script[api.Symbol]:
    """Extend a Quote-Only Period."""
    length = None if body.seconds is None else round(body.seconds * SECOND)
    return (yield from apply_to(exchange, symbol, c.Extend(symbol, c.ExtensionCause(body.reason), length)))


@handles(routes.RUN_AUCTION)
def run_auction(exchange: Exchange, symbol: str, body: api.AuctionRun) -> Script[api.Symbol]:
    """Run the symbol's next auction now, with no extension. `latest_auction` says which ran, and its result."""
    scheduled = security_named(exchange, symbol).next_auction()
    if scheduled is not None and body.kind is not None and body.kind != scheduled.kind:
        meant = PROFILES[AuctionKind(body.kind)].name
        raise Refusal(f"the next auction of {symbol} is the {PROFILES[scheduled.kind].name}, not the {meant}")
    return (yield from apply_to(exchange, symbol, c.MoveAuction(symbol, None)))


@handles(routes.MOVE_AUCTION)
def move_auction(exchange: Exchange, symbol: str, body: api.AuctionMove) -> Script[api.Symbol]:
    """Move the symbol's next auction."""
    return (yield from apply_to(exchange, symbol, c.MoveAuction(symbol, _market_time(exchange, body.to))))


@handles(routes.SUSPEND_AUCTION)
def suspend_auction(exchange: Exchange, symbol: str, body: api.Body) -> Script[api.Symbol]:
    """Call the symbol's next auction off."""
    return (yield from apply_to(exchange, symbol, c.SuspendAuction(symbol)))
