"""The day's events, read back from TCP PITCH for a feed that was off while they happened."""

from collections.abc import Callable, Iterator, Sequence

from msgspec.structs import replace

from bzxsim.prices import to_units
from bzxsim.wire import ascii_pitch
from bzxsim.wire import messages as m
from bzxsim.wire.ids import parse_id
from engine import events as e
from engine.values.execution_ids import is_correction
from feeds.encoders.codes import QUEUEING, STATUSES
from feeds.events import COMMAND_ENDED, Suspended
from feeds.stream import Stream

_STATES = {letter: state for state, letter in STATUSES.items()}


class StoredDay:
    """`find_trade` gives the executions of a trade by its id, or none if it is no longer kept."""

    def __init__(self, midnight: int, find_trade: Callable[[int], Sequence[e.Executed]]) -> None:
        self._midnight, self._find_trade = midnight, find_trade
        self._orders: dict[str, e.Shown] = {}
        self._broken: e.Executed | None = None  # the trade of the latest break
        self._corrected: dict[int, e.Executed | None] = {}  # each correction's trade

    def events(self, depth: Stream) -> Iterator[e.Event]:
        """PITCH does not say where a command ends, so each message counts as one."""
        for _, messages in depth.chunks(1, depth.stored):
            for message in map(ascii_pitch.decode, messages):
                yield from self._events_of(message, self._midnight + message.time_ns // 1000)
                yield COMMAND_ENDED

    def _events_of(self, message: m.Message, time: int) -> Iterator[e.Event]:
        match message:
            case m.AddOrder():
                shown = parse_id(message.order_id), message.side == "B", message.shares, to_units(message.price)
                self._orders[message.order_id] = order = e.Shown(time, message.symbol, *shown, "")
                yield order
            case m.ReduceSize() | m.OrderExecuted():
                order = self._orders.pop(message.order_id)
                if left := order.shares - message.shares:
                    self._orders[message.order_id] = replace(order, shares=left)
                taken = time, order.symbol, order.feed_id, message.shares
                if isinstance(message, m.OrderExecuted):
                    yield e.ShownTraded(*taken, order.price, parse_id(message.execution_id), order.price, left)
                else:
                    yield (e.Reduced if left else e.Removed)(*taken)
            case m.Trade():
                if is_correction(match_id := parse_id(message.execution_id)):
                    self._corrected[match_id] = self._broken
                    if self._broken is None:
                        return
                yield e.HiddenTraded(time, message.symbol, 0, message.shares, to_units(message.price), match_id)
            case m.TradeBreak():
                match_id = parse_id(message.execution_id)
                found = [self._corrected.get(match_id)] if is_correction(match_id) else self._find_trade(match_id)
                self._broken = trade = found[0] if found else None
                if trade is not None:
                    yield e.TradeAmended(time, trade.order_id, trade.terms, 0, 0, 0, trade, None)
                    yield e.TradeBroken(time, trade.terms.symbol, match_id)
            case m.TradingStatus() if message.status in _STATES:
                yield e.StatusChanged(time, message.symbol, _STATES[message.status], message.reg_sho == "1")
            case m.TradingStatus():
                kind = e.QueueingBegan if message.status == QUEUEING else Suspended
                yield kind(time, message.symbol, message.reg_sho == "1")
