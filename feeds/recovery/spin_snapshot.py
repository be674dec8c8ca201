"""A unit's displayed book, as the engine has it now, as the messages that would rebuild it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import NamedTuple

from bzxsim.wire import Wire
from engine import events as e
from engine.values.schedule import MINUTE, SECOND, TradingDay, TradingSession
from engine.values.terms import MarketCloseMatch
from engine.view import Displayed, MarketView
from feeds.encoders.binary import BinaryEncoder, symbol_mapping
from feeds.events import Suspended
from feeds.market_data import MarketData
from feeds.slices import Sliced, parts


class SpinSnapshot(NamedTuple):
    place: int  # of the unit's latest stored message
    messages: Callable[[], Iterator[list[bytes]]]  # a few at a time, since they are long work
    wire: Wire
    day: TradingDay
    updates_since: int  # no Auction Update from before this second of the day still stands


def take_spin_snapshot(market: MarketView, market_data: MarketData, unit: int) -> SpinSnapshot:
    day, now, wire = market.day, market.now, market_data.wire
    states, orders = market.all_states(), market.all_displayed()
    live_time, since = market_data.units[unit - 1].time_message, now - market.rules.update_interval
    if market.has_market_close_matches():
        since = min(since, day.close - max(MarketCloseMatch) * MINUTE)  # their Updates are not repeated

    def messages() -> Iterator[list[bytes]]:
        out: list[bytes] = []
        encoder, books = BinaryEncoder(out, day.midnight, wire), defaultdict[str, list[Displayed]](list)
        if wire >= Wire.Y2026:
            encoder.time_reference(now, day.date)
        for part in parts(orders):
            for order in part:
                books[order.terms.symbol].append(order)
            yield []
        for each in states:
            symbol, restricted = each.symbol, each.short_sale_restricted
            started = each.session is not TradingSession.NOT_STARTED
            if market_data.unit_of(symbol) != unit or not (started or wire >= Wire.Y2026):
                continue
            if not (started or each.queueing):
                encoder.suspended(Suspended(now, symbol, restricted))
            elif each.queueing and each.state is e.TradingState.TRADING:
                encoder.queueing_began(e.QueueingBegan(now, symbol, restricted))
            else:
                encoder.status_changed(e.StatusChanged(now, symbol, each.state, restricted))
            for part in [(), *parts(sorted(books.pop(symbol, ()), key=attrgetter("stamp")))]:
                for order in part:
                    shown = order.feed_id, order.sign > 0, order.shares, order.price, order.terms.handling.attribution
                    encoder.shown(e.Shown(now, symbol, *shown))
                yield out.copy()
                out.clear()
        # The live feed's offsets count from its own latest Time.
        yield [*out, live_time] if live_time else out

    place = market_data.depth_udp[unit - 1].current.stream.stored
    return SpinSnapshot(place, messages, wire, day, (since - day.midnight) // SECOND)


def symbol_mappings(market: MarketView, market_data: MarketData, unit: int) -> Sliced[list[bytes]]:
    mappings: list[bytes] = []
    for part in parts(list(market.series.items())):
        ours = ((symbol, series) for series, symbol in part if market_data.unit_of(symbol) == unit)
        mappings += (symbol_mapping(market_data.wire, *each) for each in ours)
        yield
    return mappings
