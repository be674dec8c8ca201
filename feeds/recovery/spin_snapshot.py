"""A unit's displayed book, as the engine has it now, as the messages that would rebuild it."""

from operator import attrgetter
from typing import NamedTuple

from bzxsim.wire import Wire
from engine import events as e
from engine.values.schedule import MINUTE, SECOND, TradingDay, TradingSession
from engine.values.terms import MarketCloseMatch
from engine.view import MarketView
from feeds.encoders.binary import BinaryEncoder, symbol_mapping
from feeds.market_data import MarketData


class SpinSnapshot(NamedTuple):
    place: int  # of the unit's latest stored message
    messages: list[bytes]
    wire: Wire
    day: TradingDay
    updates_since: int  # no Auction Update from before this second of the day still stands


def take_spin_snapshot(market: MarketView, market_data: MarketData, unit: int) -> SpinSnapshot:
    out: list[bytes] = []
    day, now, wire = market.day, market.now, market_data.wire
    encoder, since = BinaryEncoder(out, day.midnight, wire), now - market.rules.update_interval
    if wire >= Wire.Y2026:
        encoder.time_reference(now, day.date)
    for symbol in market.symbols:
        security = market.symbol(symbol)
        started = security.session is not TradingSession.NOT_STARTED or (security.queueing and wire >= Wire.Y2026)
        if market_data.unit_of(symbol) != unit or not started:
            continue
        if security.queueing and security.state is e.TradingState.TRADING:
            encoder.queueing_began(e.QueueingBegan(now, symbol, security.short_sale_restricted))
        else:
            encoder.status_changed(e.StatusChanged(now, symbol, security.state, security.short_sale_restricted))
        for order in sorted((*security.book(1), *security.book(-1)), key=attrgetter("stamp")):
            if order.displayed is not None:
                shown = order.feed_id, order.sign > 0, order.shown, order.displayed, order.terms.handling.attribution
                encoder.shown(e.Shown(now, symbol, *shown))
        if security.market_close_shares and any(order.matched for order in security.waiting()):
            since = min(since, day.close - max(MarketCloseMatch) * MINUTE)  # its Updates are not repeated
    # The live feed's offsets count from its own latest Time.
    if live_time := market_data.units[unit - 1].time_message:
        out.append(live_time)
    place = market_data.depth_udp[unit - 1].current.stream.stored
    return SpinSnapshot(place, out, wire, day, (since - day.midnight) // SECOND)


def symbol_mappings(market: MarketView, market_data: MarketData, unit: int) -> list[bytes]:
    ours = ((series, symbol) for series, symbol in market.series.items() if market_data.unit_of(symbol) == unit)
    return [symbol_mapping(symbol, series) for series, symbol in ours]
