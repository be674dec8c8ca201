"""Each symbol's next auction and the time that is left, which no feed carries."""

from functools import partial
from heapq import nsmallest

from bzxsim import api
from engine.events import TradingState
from engine.values.auction_kinds import PROFILES
from engine.values.schedule import NEVER, SECOND
from engine.view import MarketView
from feeds.slices import Sliced, each
from gateway.control import views
from gateway.exchange import Exchange


def coming_auctions(exchange: Exchange, symbol: str | None, limit: int | None) -> Sliced[api.ComingAuctions]:
    market = exchange.market
    if symbol is None:
        ranks = yield from each(partial(_rank, market), list(market.symbols))
        ranked = [rank for rank in ranks if rank is not None]
        count, names = len(ranked), [name for *_, name in nsmallest(len(ranked) if limit is None else limit, ranked)]
    else:
        count, names = 1, [symbol]
    auctions = yield from each(partial(_coming, exchange), names)
    return api.ComingAuctions(views.clock(market.now), exchange.clock.speed, count, auctions)


def _rank(market: MarketView, name: str) -> tuple[bool, int, str] | None:
    """Stopped symbols come first, and then the soonest. None if the symbol awaits no auction."""
    security = market.symbol(name)
    if not security.listing.listed:
        return (True, security.next_market_close() or NEVER, name) if security.awaits_market_close else None
    auction, trading = security.next_auction(), security.state is TradingState.TRADING
    if auction is None:
        return None if trading else (False, NEVER, name)
    return trading, auction.at, name


def _coming(exchange: Exchange, name: str) -> api.ComingAuction:
    market = exchange.market
    security = market.symbol(name)
    coming, auction, at = api.ComingAuction(views.symbol(exchange, security)), security.next_auction(), None
    if auction is not None:
        coming.kind = views.word(auction.kind)
        coming.shows_imbalance = not (PROFILES[auction.kind].reopens and market.rules.edition.publishes_lesser_shares)
        if not auction.suspended:
            at, coming.next_update = auction.at, market.day.clock(auction.next_update)
            coming.updating = auction.next_update - market.now <= market.rules.update_interval
    elif (at := security.next_market_close()) is not None or security.awaits_market_close:
        coming.kind, coming.updating = "market_close", security.market_close_shares > 0
    if at is not None:
        coming.at, coming.seconds = market.day.clock(at), (at - market.now) / SECOND
    return coming
