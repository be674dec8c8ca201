"""Past executions and finished orders, kept in the journal; and the latest of each symbol, kept at hand."""

from collections import defaultdict, deque
from collections.abc import Iterator

import msgspec

from engine import events as e
from engine.values.execution_ids import ID_RANGE
from feeds.stream import Stream
from gateway.sessions.tags.unread import UnreadableOrder

EXECUTIONS, ENDINGS = "executions", "endings"
RECENT_TRADES, RECENT_UPDATES = 50, 360

_ABOUT_TRADES = e.Executed, e.TradeAmended
_encode = msgspec.msgpack.Encoder().encode
_decoder = msgspec.msgpack.Decoder(e.Executed | e.Cancelled | e.Rejected | e.Replaced | e.Restated | UnreadableOrder)


def decode_report(data: bytes) -> e.Report:
    report: e.Report = _decoder.decode(data)
    return report


def is_ending(report: e.Report) -> bool:
    """Whether it finishes an order other than by a fill."""
    return not report.leaves and type(report) not in _ABOUT_TRADES


class History:
    """An execution's place in its stream is its number, so an id leads straight to it."""

    def __init__(self, executions: Stream, endings: Stream) -> None:
        self.executions, self.endings = executions, endings
        self.trades: defaultdict[str, deque[e.Executed]] = defaultdict(lambda: deque(maxlen=RECENT_TRADES))
        self.updates: dict[str, deque[e.AuctionUpdate]] = {}
        for report in _reports(executions, max(1, executions.stored - 2000)):
            if isinstance(report, e.Executed) and report.execution_id == report.match_id:
                self.trades[report.terms.symbol].append(report)

    def executed(self, execution: e.Executed) -> None:
        self.executions.pending.append(_encode(execution))
        if execution.execution_id == execution.match_id:
            self.trades[execution.terms.symbol].append(execution)

    def ended(self, report: e.Report) -> None:
        self.endings.pending.append(_encode(report))

    def updated(self, update: e.AuctionUpdate) -> None:
        updates = self.updates.get(update.symbol)
        if updates is None or updates[-1].kind is not update.kind:
            updates = self.updates[update.symbol] = deque(maxlen=RECENT_UPDATES)
        updates.append(update)

    def trade(self, execution_id: int) -> tuple[e.Executed, ...]:
        """The executions of the trade that this id belongs to; none if it is unknown or no longer kept."""
        number = record_number(execution_id)
        near = [r for r in _reports(self.executions, max(1, number - 1), number + 1) if isinstance(r, e.Executed)]
        match_id = next((r.match_id for r in near if r.execution_id == execution_id), None)
        return tuple(r for r in near if r.match_id == match_id)

    def all_executions(self) -> Iterator[e.Executed]:
        return (report for report in _reports(self.executions) if isinstance(report, e.Executed))

    def all_endings(self) -> Iterator[e.Report]:
        return _reports(self.endings)


def record_number(execution_id: int) -> int:
    """An execution's place in the stream of executions."""
    return execution_id % ID_RANGE


class FirstRecordSearch:
    """A binary search for a day's first record, one read at a time."""

    def __init__(self, stream: Stream, midnight: int) -> None:
        self._stream, self._midnight = stream, midnight
        self.number, self._at_most = 1, stream.stored + 1

    def step(self) -> bool:
        """Narrow it. Returns False, with no read, once `number` is the answer."""
        if self.number == self._at_most:
            return False
        middle = (self.number + self._at_most) // 2
        # A record that is no longer kept is older than today.
        if next((decode_report(message).time for message in self._stream.read(middle, 1)), -1) < self._midnight:
            self.number = middle + 1
        else:
            self._at_most = middle
        return True


def _reports(stream: Stream, first: int = 1, last: int | None = None) -> Iterator[e.Report]:
    """A stream's reports, as far as they are stored when this is called."""
    chunks = stream.chunks(first, min(stream.stored, last or stream.stored))
    return (decode_report(message) for _, messages in chunks for message in messages)
