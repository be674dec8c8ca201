"""The exchange's state as the API's answers."""

from decimal import Decimal
from typing import Any, cast

from bzxsim import api
from bzxsim.prices import format_average, to_decimal
from bzxsim.wire.ids import execution_id_text, order_id_text
from engine import events as e
from engine.values.clearing import Clearing, Collars
from engine.values.listing import UNLEVERAGED
from engine.values.schedule import SECOND, TradingDay, TradingSession
from engine.values.terms import Handling, StartSession, TimeInForce
from engine.view import MarketView, OrderView, SymbolView
from feeds.encoders.codes import osi_symbol
from gateway.exchange import Exchange
from gateway.market.lifelike.character import character_of
from gateway.settings.trading_days import eastern

_SESSIONS = {
    TradingSession.PRE_OPENING: "pre_opening",
    TradingSession.REGULAR: "regular",
    TradingSession.AFTER_HOURS: "after_hours",
}
_TRADE_KINDS = (e.Liquidity.AUCTION, e.Liquidity.ROUTED, e.Liquidity.MIDPOINT_OPEN, e.Liquidity.MARKET_CLOSE)
_FROM_PRE_MARKET = {TimeInForce.DAY: "pre", TimeInForce.GTX: "ptx", TimeInForce.GTD: "ptd"}


def word(member: object) -> Any:
    """One of the engine's names as the API's literal of the same spelling."""
    return cast(Any, str(member))


def price(units: int | None) -> Decimal | None:
    return None if units is None else to_decimal(units)


def clock(time: int) -> str:
    return eastern(time).time().isoformat()


def status(exchange: Exchange) -> api.Status:
    market, folder = exchange.market, exchange.folder
    day, breaker, date = market.day, market.breaker, eastern(market.now).date()
    tripped = breaker.level and date == day.date
    return api.Status(
        date=date,
        time=clock(market.now),
        speed=exchange.clock.speed,
        rules=str(int(market.rules.edition)),
        seed=market.rules.seed,
        session=word(_SESSIONS.get(day.session_at(market.now), "closed")),
        open=day.clock(day.open),
        close=day.clock(day.close),
        next_event=_next_event(day, market.now),
        symbols=len(market.symbols),
        addresses=exchange.addresses,
        sequences={feed.key: feed.sequence(feed.writing.stream.last) for feed in exchange.feeds.feeds},
        feed_session=exchange.feeds.depth_tcp.writing.label,
        journal=None if folder is None else str(folder),
        problem=exchange.queue.problem or exchange.clock.problem,
        luld=market.rules.luld,
        circuit_breaker=api.Breaker(breaker.level, day.clock(breaker.until)) if tripped else None,
        wire=str(exchange.wire),
        first_sequence=exchange.feeds.auction_udp.first_sequence,
        background=exchange.has_market,
        clock="wall" if exchange.clock.follows_the_wall else "simulated",
        market_model="lifelike" if exchange.lifelike is not None else "simple" if exchange.has_market else None,
    )


def _next_event(day: TradingDay, now: int) -> api.NextEvent | None:
    events = (
        ("Order queueing", day.queueing),
        ("Pre-Opening Session" if day.pre_market is None else "Early Trading Session", day.start),
        ("Pre-Market Session", day.pre_market),
        ("On-open cutoff", day.opening_cutoff),
        ("Opening Auction", day.open),
        ("On-close cutoff", day.closing_cutoff),
        ("Limit-on-close cutoff", day.limit_closing_cutoff),
        ("Closing Auction", day.close),
        ("End of day", day.end),
    )
    return next((api.NextEvent(name, day.clock(time)) for name, time in events if time and time > now), None)


def symbol(exchange: Exchange, security: SymbolView) -> api.Symbol:
    answer = symbol_state(exchange.market, security)
    if exchange.lifelike is not None and security.listing.series is None:
        character = character_of(security.listing)
        answer.volume = character.volume
        answer.volatility, answer.spread = round(character.volatility * 100, 2), round(character.spread * 10_000, 2)
    return answer


def symbol_state(market: MarketView, security: SymbolView) -> api.Symbol:
    """All of a symbol that the engine alone knows."""
    listing, scheduled, (opened, closed_at) = security.listing, security.next_auction(), security.official_prices
    scheduled = None if scheduled is None or scheduled.suspended else scheduled
    closed = security.session not in _SESSIONS and security.state is e.TradingState.TRADING
    return api.Symbol(
        symbol=security.name,
        kind=word(listing.kind),
        listed=listing.listed,
        state=word("closed" if closed else security.state),
        short_sale_restricted=security.short_sale_restricted,
        previous_close=to_decimal(security.previous_close),
        official_open=price(opened),
        official_close=price(closed_at),
        last_sale=to_decimal(security.last_sale),
        bid=price(security.best_displayed(1)),
        ask=price(security.best_displayed(-1)),
        away_bid=price(security.away(1)),
        away_ask=price(security.away(-1)),
        auction=None if scheduled is None else word(scheduled.kind),
        auction_at=None if scheduled is None else market.day.clock(scheduled.at),
        osi_symbol=None if listing.series is None else osi_symbol(listing.series),
        notices=[_notice(market.day, notice) for notice in security.notices],
        bands=_bands(security),
        halt_collars=halt_collars(None if scheduled is None else scheduled.collars),
        round_lot=security.round_lot,
        leverage=listing.leverage / UNLEVERAGED,
        listed_on=None if listing.listed or listing.series else word(listing.listed_on),
        awaits_listing_market=security.awaits_listing_market,
        resumes_at=None if security.resumes_at is None else market.day.clock(security.resumes_at),
        tier=listing.tier,
        stopped_by=_stopped_by(market, security),
        latest_auction=_result(security.latest_auction()),
        new_issue=security.new_issue,
        has_traded=security.has_traded,
        away_pinned=security.away_pinned,
    )


def _result(clearing: Clearing | None) -> api.AuctionResult | None:
    if clearing is None:
        return None
    return api.AuctionResult(word(clearing.kind), clock(clearing.at), to_decimal(clearing.price), clearing.shares)


def _stopped_by(market: MarketView, security: SymbolView) -> api.Notice | None:
    in_a_breaker = market.now < market.breaker.until and not security.halted_until_resumed
    reason = "pause" if security.paused_by else "breaker" if in_a_breaker else None
    if reason is None or security.state is e.TradingState.TRADING:
        return None
    return next((_notice(market.day, each) for each in reversed(security.notices) if each.reason == reason), None)


def _bands(security: SymbolView) -> api.Bands | None:
    if (bands := security.bands) is None:
        return None
    return api.Bands(
        to_decimal(bands.reference), price(bands.lower), to_decimal(bands.upper), word(security.band_state)
    )


def halt_collars(collars: Collars | None) -> api.HaltCollars | None:
    if collars is None:
        return None
    reference, lower, upper = map(to_decimal, (collars.reference, collars.lower, collars.upper))
    return api.HaltCollars(reference, lower, upper, collars.extensions)


def _notice(day: TradingDay, notice: e.Notice) -> api.Notice:
    at = None if notice.auction_at is None else day.clock(notice.auction_at)
    return api.Notice(day.clock(notice.time), str(notice.reason), notice.text, at, notice.extended_by / SECOND or None)


def time_in_force(handling: Handling) -> str:
    if handling.post_market:
        return "rtp"
    if handling.starts is StartSession.PRE_MARKET and not handling.overnight:
        return _FROM_PRE_MARKET.get(handling.time_in_force, handling.time_in_force)
    return "gtc" if handling.overnight and handling.time_in_force is TimeInForce.DAY else handling.time_in_force


def order(order: OrderView) -> api.Order:
    terms, live = order.terms, order.leaves > 0
    return api.Order(
        order_id=order_id_text(order.id),
        client_order_id=terms.client_order_id,
        session=terms.owner,
        symbol=terms.symbol,
        side=word(terms.side),
        type=f"{terms.handling.peg}_peg" if terms.handling.peg else str(terms.handling.order_type),
        time_in_force=word(time_in_force(terms.handling)),
        shares=order.leaves,
        displayed_shares=order.shown,
        filled=order.filled,
        average_price=Decimal(format_average(order.notional, order.filled)) if order.filled else None,
        limit=price(terms.limit),
        ranked=price(order.ranked) if live else None,
        displayed=price(order.displayed) if live else None,
        place=word(order.place if live else "finished"),
        matched=order.matched,
        state=_state(order),
        quantity=terms.shares,
    )


def _state(order: OrderView) -> api.OrderState:
    if order.leaves:
        return "part_filled" if order.filled else "open"
    return "filled" if order.filled and order.filled >= order.terms.shares else "cancelled"


def trade(market: MarketView, execution: e.Executed) -> api.Trade:
    amendment = market.amendment(execution.match_id)
    return api.Trade(
        execution_id=execution_id_text(execution.match_id),
        time=clock(execution.time),
        symbol=execution.terms.symbol,
        shares=(amendment and amendment.shares) or execution.shares,
        price=to_decimal(
            execution.price if amendment is None else amendment.price or amendment.broken_at or execution.price
        ),
        kind=word(execution.liquidity if execution.liquidity in _TRADE_KINDS else "continuous"),
        status="good" if amendment is None else "broken" if amendment.price is None else "corrected",
    )


def execution(market: MarketView, fill: e.Executed) -> api.Execution:
    ids, terms = (execution_id_text(fill.execution_id), order_id_text(fill.order_id)), fill.terms
    return api.Execution(*ids, terms.client_order_id, terms.owner, word(terms.side), trade(market, fill))
