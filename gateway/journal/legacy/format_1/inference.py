"""A batch's events, inferred from its commands and from what it sent.

Each stream is in order, but nothing says how they interleave. So after each command, every stream is read for as
long as the commands so far can explain its next message.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence

from bzxsim.prices import to_units
from bzxsim.wire import messages as m
from bzxsim.wire.ids import parse_id
from engine import commands as c
from engine import events as e
from engine.state.order import Order
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import AuctionFigures
from engine.values.reasons import Reason
from engine.values.schedule import NEVER
from engine.values.terms import Side, Terms
from gateway.journal.history import ENDINGS, EXECUTIONS, decode_report
from gateway.journal.legacy.format_1 import sent
from gateway.journal.legacy.format_1.notices import Notices
from gateway.journal.legacy.format_1.requests import Requests
from gateway.journal.legacy.overruling.shadow import Shadow
from gateway.journal.legacy.overruling.stored_orders import Happening, StoredOrders
from gateway.journal.records import Output

_STATES = {"T": e.TradingState.TRADING, "H": e.TradingState.HALTED, "Q": e.TradingState.QUOTE_ONLY}
_KINDS = {"O": AuctionKind.OPENING, "C": AuctionKind.CLOSING, "H": AuctionKind.HALT, "I": AuctionKind.IPO}
_TAKING = (e.Liquidity.REMOVED, e.Liquidity.ROUTED)
_ROUND_LOT = 100


def infer(shadow: Shadow, commands: Sequence[c.Command], outputs: list[Output]) -> list[Happening]:
    """The commands, each followed by its events. `shadow` is the exchange before the batch."""
    inference = _Inference(shadow, commands, outputs)
    for command in commands:
        inference.obey(command)
    return inference.finish()


class _Inference:
    def __init__(self, shadow: Shadow, commands: Sequence[c.Command], outputs: list[Output]) -> None:
        self._stored_state = StoredOrders(shadow, commands, complete=False)
        self._happenings: list[Happening] = []
        self._now = shadow.now
        days = [shadow.day, *(command.day for command in commands if isinstance(command, c.StartDay))]
        self._units = sent.depth(outputs, {f"{day.date:%Y%m%d}": day for day in days}, shadow.now)
        self._trades: defaultdict[int, list[e.Executed]] = defaultdict(list)
        self._fills: defaultdict[int, deque[e.Executed]] = defaultdict(deque)
        for report in map(decode_report, sent.messages(outputs, EXECUTIONS)):
            if isinstance(report, e.Executed):
                self._trades[report.match_id].append(report)
                self._fills[report.order_id].append(report)
        endings = list(map(decode_report, sent.messages(outputs, ENDINGS)))
        self._cancels = deque(report for report in endings if isinstance(report, e.Cancelled))
        rejections = (report for report in endings if isinstance(report, e.Rejected))
        self._requests = Requests(self._stored_state, commands, sent.answers(outputs), rejections, self._emit)
        feed = [message for unit in self._units for _, message in unit]
        self._requests.taken_ids.update(parse_id(x.order_id) for x in feed if isinstance(x, m.Trade))
        self._reduced = {parse_id(x.order_id) for x in feed if isinstance(x, m.ReduceSize)}
        self._notices = Notices(self._stored_state, commands, self._emit)
        self._command: c.Command | None = None
        self._sweeps = Counter((x.owner, x.text) for x in commands if isinstance(x, c.CancelAll))
        self._amended: deque[str] = deque()
        self._depleted: dict[int, e.Executed] = {}  # reserve orders that may be about to reload
        self._just_printed: Sequence[e.Executed] = ()

    def _emit(self, happening: Happening) -> None:
        self._happenings.append(happening)
        self._stored_state.hear(happening)

    def obey(self, command: c.Command) -> None:
        if isinstance(command, c.Advance | c.StartDay) and command.time > self._now:
            self._read(last=True)
            self._now = command.time
        self._command = command
        self._emit(command)
        if isinstance(command, Terms):
            self._requests.enter(command)
        elif isinstance(command, c.Replace):
            self._requests.replace(command)
        elif isinstance(command, c.AmendTrade):
            self._amended.append(command.executions[0].terms.symbol)
        elif isinstance(command, c.CancelAll):
            self._sweeps[command.owner, command.text] -= 1
        self._notices.obey(command)
        self._read()
        self._stored_state.move_clock(self._now)

    def finish(self) -> list[Happening]:
        self._read(last=True)
        self._requests.infer_last_prices()
        return self._happenings

    def _read(self, last: bool = False) -> None:
        """A message that no command to come can explain is `forced`: it stands, explained or not."""
        while True:
            heads = [unit[0][0] for unit in self._units if unit]
            time = min([*heads, self._cancels[0].time if self._cancels else NEVER])
            if time > self._now:
                return
            self._stored_state.move_clock(time)
            if not (self._read_one(time, False) or ((last or time < self._now) and self._read_one(time, True))):
                return

    def _read_one(self, time: int, forced: bool) -> bool:
        if self._read_cancel(time, forced):
            return True
        for unit in self._units:
            if unit and unit[0][0] == time and self._publish(time, unit[0][1], forced):
                unit.popleft()
                return True
        return False

    def _read_cancel(self, time: int, forced: bool) -> bool:
        if not self._cancels or self._cancels[0].time != time or not (forced or self._can_cancel(self._cancels[0])):
            return False
        report = self._cancels.popleft()
        if decrement := self._decrement(report, 0):
            self._requests.decremented(decrement)
        self._emit(report)
        return True

    def _can_cancel(self, report: e.Cancelled) -> bool:
        order, terms, command = self._stored_state.order(report.order_id), report.terms, self._command
        if order is None or (order.filled, order.terms.client_order_id) != (report.filled, terms.client_order_id):
            return False
        if report.reason is Reason.USER:
            return (
                isinstance(command, c.Cancel | c.Replace)
                and command.owner == terms.owner
                and command.original_id in ("", terms.client_order_id)
                and report.request_id == (command.request_id if isinstance(command, c.Cancel) else "")
                and (isinstance(command, c.Cancel) or command.cancel_on_reject)
            )
        if self._requests.awaits_a_replace(order):
            return False
        if report.contra_order_id:
            spared = self._stored_state.order(report.contra_order_id)
            if spared is None:
                return False
            if self._decrement(report, 1):
                fills = self._fills[spared.id]
                return not self._requests.awaits_a_replace(spared) and not (fills and _follows(fills[0], spared))
        sweeping = isinstance(command, c.CancelAll) and (command.owner, command.text) == (terms.owner, report.text)
        return sweeping or not self._sweeps[terms.owner, report.text]

    def _decrement(self, report: e.Cancelled, following: int) -> e.Restated | None:
        spared, cancelled = self._stored_state.order(report.contra_order_id), self._stored_state.order(report.order_id)
        if spared is None or cancelled is None:
            return None
        if len(self._cancels) > following:
            other = self._cancels[following]
            if (other.order_id, other.contra_order_id) == (spared.id, cancelled.id):
                return None
        # Without a session, only the feed can rule a decrement out.
        would_show = spared.shown > spared.leaves - cancelled.leaves and spared.id not in self._stored_state.entering
        if would_show and spared.feed_id not in self._reduced and not sent.has_session(spared.terms.owner):
            return None
        return self._requests.decrement(spared, cancelled)

    def _publish(self, time: int, message: m.Message, forced: bool) -> bool:
        """Returns whether the message could be explained, or was dropped."""
        match message:
            case m.AddOrder():
                done = self._added(time, message)
            case m.OrderExecuted() | m.Trade():
                return self._printed(time, message, forced)
            case m.ModifyOrder() | m.ReduceSize() | m.DeleteOrder():
                done = self._changed(time, message, forced)
            case m.TradeBreak():
                if done := bool(self._amended):
                    self._emit(e.TradeBroken(time, self._amended.popleft(), parse_id(message.execution_id)))
            case m.TradingStatus() | m.AuctionUpdate() | m.AuctionSummary():
                done = self._stored_state.symbols.knows(message.symbol) and self._announced(time, message, forced)
            case _:
                done = True
        if done:
            self._just_printed = ()
        return done or forced

    def _added(self, time: int, add: m.AddOrder) -> bool:
        feed_id, buy, price = parse_id(add.order_id), add.side == "B", to_units(add.price)
        if self._stored_state.on_feed(feed_id) is None:
            depleted = filter(None, map(self._stored_state.order, self._depleted))
            alike = (x for x in depleted if (x.terms.symbol, x.sign > 0, x.displayed) == (add.symbol, buy, price))
            order = next((x for x in alike if not x.shown), None)
            if order is None or feed_id in self._requests.taken_ids:
                return False
            del self._depleted[order.id]
            standing = order.id, order.terms, order.leaves, order.filled, order.notional
            self._emit(e.Restated(time, *standing, e.Restatement.RELOADED, None, price, feed_id))
        self._emit(e.Shown(time, add.symbol, feed_id, buy, add.shares, price, add.participant))
        return True

    def _changed(self, time: int, message: m.ModifyOrder | m.ReduceSize | m.DeleteOrder, forced: bool) -> bool:
        feed_id = parse_id(message.order_id)
        order = self._stored_state.on_feed(feed_id)
        if order is None:
            return False
        symbol, handling = order.terms.symbol, order.terms.handling
        if isinstance(message, m.ReduceSize):
            self._emit(e.Reduced(time, symbol, feed_id, message.shares))
        elif isinstance(message, m.ModifyOrder):
            at_rest = handling.peg is None and order.displayed == order.terms.limit
            if at_rest and not forced and order.id not in self._stored_state.entering:
                return False
            shown = order.sign > 0, message.shares, to_units(message.price), handling.attribution
            self._emit(e.Moved(time, symbol, feed_id, *shown, order.shown))
        else:
            if (fill := self._depleted.get(order.id)) and fill not in self._just_printed:
                enough = _ROUND_LOT if handling.max_floor >= _ROUND_LOT else 1
                if order.shown >= min(enough, fill.leaves):
                    del self._depleted[order.id]
            self._emit(e.Removed(time, symbol, feed_id, order.shown))
        return True

    def _printed(self, time: int, message: m.OrderExecuted | m.Trade, forced: bool) -> bool:
        """Each trade is printed once, which puts its executions in their place."""
        feed_id, match_id = parse_id(message.order_id), parse_id(message.execution_id)
        fills = self._trades[match_id]
        in_turn = isinstance(message, m.OrderExecuted) or feed_id <= self._stored_state.ledger.counters.order_id + 1
        if not forced and not (in_turn and all(map(self._can_fill, fills))):
            return False
        for fill in fills:
            self._fills[fill.order_id].popleft()
            self._emit(fill)
            if not fill.leaves:
                self._depleted.pop(fill.order_id, None)
            elif fill.terms.handling.max_floor and fill.liquidity not in _TAKING:
                self._note_depletion(fill)
        self._just_printed = [fill for fill in fills if fill.liquidity is e.Liquidity.AUCTION]
        if isinstance(message, m.Trade):
            self._emit(e.HiddenTraded(time, message.symbol, feed_id, message.shares, to_units(message.price), match_id))
        elif fills and (order := self._stored_state.on_feed(feed_id)):
            trade = message.shares, fills[0].price, match_id, order.displayed or 0, order.shown - message.shares
            self._emit(e.ShownTraded(time, order.terms.symbol, feed_id, *trade))
        return True

    def _can_fill(self, fill: e.Executed) -> bool:
        if not _follows(fill, self._stored_state.order(fill.order_id)):
            return False
        security = self._stored_state.symbols[fill.terms.symbol]
        contra = security.asks if fill.terms.side is Side.BUY else security.bids
        return fill.liquidity is not e.Liquidity.ROUTED or contra.away == fill.price

    def _note_depletion(self, fill: e.Executed) -> None:
        """Reloads come in the order in which their orders first traded."""
        order, earlier = self._stored_state.orders[fill.order_id], self._depleted.get(fill.order_id)
        if earlier is not None and order.shown >= min(_ROUND_LOT, order.terms.handling.max_floor):
            del self._depleted[order.id]
        if order.reserve_stamp and (order.shown or earlier is not None):
            self._depleted[order.id] = fill

    def _announced(
        self, time: int, message: m.TradingStatus | m.AuctionUpdate | m.AuctionSummary, forced: bool
    ) -> bool:
        if isinstance(message, m.TradingStatus):
            event = e.StatusChanged(time, message.symbol, _STATES[message.status], message.reg_sho == "1")
            if not forced and self._notices.awaits_a_command(event):
                return False
            self._notices.precede(event)
            self._emit(event)
            return True
        kind, auction = _KINDS[message.auction_type], self._stored_state.symbols[message.symbol].status.reopening
        if kind is AuctionKind.CLOSING and auction is not None and auction.kind is AuctionKind.VOLATILITY_CLOSING:
            kind = auction.kind
        if isinstance(message, m.AuctionSummary):
            if not forced and self._notices.awaits_a_run(message.symbol):
                return False
            self._emit(e.AuctionSummary(time, message.symbol, kind, to_units(message.price), message.shares))
        else:
            prices = to_units(message.indicative_price), to_units(message.auction_only_price)
            figures = AuctionFigures(
                to_units(message.reference_price), message.buy_shares, message.sell_shares, *prices
            )
            self._emit(e.AuctionUpdate(time, message.symbol, kind, figures))
        return True


def _follows(fill: e.Executed, order: Order | None) -> bool:
    """Whether it can be the next thing to happen to the order."""
    if order is None or order.terms.client_order_id != fill.terms.client_order_id:
        return False
    return (order.leaves - fill.shares, order.filled + fill.shares) == (fill.leaves, fill.filled)
