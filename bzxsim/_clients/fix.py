"""A FIX client for the BATS, plain and drop copy ports."""

import ssl
from collections.abc import Awaitable, Callable
from typing import NamedTuple, Self

from bzxsim._clients import fix_data
from bzxsim._clients.fix_data import MarketBook, MarketTrade, MassCancel, Security, SecurityStatus
from bzxsim._clients.fix_reports import read_report
from bzxsim._clients.fix_session import FixMessage, FixSessionClient, FixVersion
from bzxsim._clients.orders import Rejected, Report
from bzxsim._clients.receiver import TIMEOUT_S
from bzxsim.api import SideName
from bzxsim.instructions import SIDES
from bzxsim.wire.fix_names import built_in_names

__all__ = ["FixClient", "FixVersion"]

TagValues = list[tuple[int, object]]

# By MsgType: the first version that has the request, and the tag of its id.
_REQUESTS = {
    "V": ("4.2", 262),
    "e": ("4.2", 324),
    "c": ("4.2", 320),
    "x": ("4.3", 320),
    "AF": ("4.3", 584),
    "q": ("4.3", 11),
}
_ANSWER_IDS = {"W": 262, "Y": 262, "f": 324, "d": 320, "y": 320, "8": 584, "9": 11, "r": 11}
_REFUSALS = ("3", "j", "Y")
_UNKNOWN_SECURITY = "20"  # of 326


class _Subscription(NamedTuple):
    message_type: str
    symbol: str
    fields: TagValues


class FixClient(FixSessionClient):
    """A FIX client, which keeps its session alive and recovers gaps. Make one with `connect`.

    Only the plain port serves market data, statuses, lists and mass requests.
    """

    def __init__(
        self,
        address: str,
        name: str,
        sub_id: str | None,
        password: str | None,
        tls: ssl.SSLContext | None,
        version: FixVersion = "4.2",
        username: str | None = None,
        target_comp_id: str = "BATS",
    ) -> None:
        super().__init__(address, name, sub_id, password, tls, version, username, target_comp_id)
        self._answers: dict[str, list[FixMessage]] = {}  # by the id of a request that is being awaited
        self._subscriptions: dict[str, _Subscription] = {}
        self._books = fix_data.MarketBooks()
        self._statuses: list[SecurityStatus] = []
        self._flush: Callable[[], Awaitable[object]] | None = None  # has the exchange publish all that is due
        self._mass_reports: list[Report] = []
        self._mass_reports_due = self._renewals = 0
        self._unnamed_statuses: list[FixMessage] | None = None

    @classmethod
    async def connect(
        cls,
        address: str = "127.0.0.1:9001",
        name: str = "CLIENT",
        *,
        sub_id: str | None = None,
        password: str | None = None,
        tls: ssl.SSLContext | None = None,
        version: FixVersion = "4.2",
        username: str | None = None,
        target_comp_id: str = "BATS",
    ) -> Self:
        """Log on with both sequence numbers reset. Raises `ConnectionError` with the exchange's reason."""
        client = cls(address, name, sub_id, password, tls, version, username, target_comp_id)
        await client._log_on({141: "Y"})
        return client

    async def reconnect(self) -> None:
        """Log on again with the same sequence numbers, recover what was missed, and renew the subscriptions."""
        ended, self._subscriptions = self._subscriptions, {}
        try:
            await super().reconnect()
        finally:
            self._subscriptions = ended
        for name, subscription in ended.items():
            self._send_subscription(name, subscription, "1")
        if ended:
            await self._round_trip()

    # Market data and security status

    async def subscribe_market_data(self, *symbols: str, depth: int = 0, entry_types: str = "012") -> None:
        """Subscribe to these symbols, or raise `Rejected`.

        `depth` is in price levels, and 0 is all of them. `entry_types` are MDEntryTypes (269).
        """
        for symbol in symbols or ("",):
            if not symbol or self._watches(symbol):
                raise ValueError(f"{symbol} is already subscribed to; unsubscribe first" if symbol else "name a symbol")
        for symbol in dict.fromkeys(symbols):
            types: TagValues = [(267, len(entry_types)), *((269, kind) for kind in entry_types)]
            await self._subscribe(_Subscription("V", symbol, [(264, depth), (265, 1), *types, (146, 1), (55, symbol)]))

    async def subscribe_status(self, symbol: str) -> SecurityStatus:
        """Return a symbol's status now, or raise `Rejected`. Each later change waits until `statuses` takes it."""
        return fix_data.read_status(await self._subscribe(_Subscription("e", symbol, [(55, symbol)])))

    async def unsubscribe(self, symbol: str) -> None:
        """End this symbol's market data and status."""
        for name in [name for name, each in self._subscriptions.items() if symbol == each.symbol]:
            self._send_subscription(name, self._subscriptions.pop(name), "2")
        await self._round_trip()

    async def market_book(self, symbol: str) -> MarketBook:
        """Return the book as the market data so far shows it."""
        if not self._watches(symbol):
            raise ValueError(f"no market data for {symbol}; call subscribe_market_data first")
        await self._caught_up()
        return self._books.book(symbol)

    async def wait_for_book(
        self, symbol: str, wanted: Callable[[MarketBook], object], *, timeout_s: float = TIMEOUT_S
    ) -> MarketBook:
        """Wait until the function `wanted` is true of the book, and return the book."""
        await self.market_book(symbol)
        await self._until(lambda: bool(wanted(self._books.book(symbol))), f"such book of {symbol}", timeout_s)
        return self._books.book(symbol)

    async def market_trades(self) -> list[MarketTrade]:
        """Return every unread trade of the market data so far."""
        await self._caught_up()
        trades, self._books.trades = self._books.trades, []
        return trades

    async def statuses(self) -> list[SecurityStatus]:
        """Return every unread Security Status so far."""
        await self._caught_up()
        statuses, self._statuses = self._statuses, []
        return statuses

    async def _caught_up(self) -> None:
        """Wait for market data, which trails reports. Only a client of an exchange object can wait for all of it."""
        await self._round_trip()
        if self._flush is not None:
            await self._flush()
        renewals = None
        while renewals != self._renewals:  # a round trip may find a gap, and so ask for new snapshots
            renewals = self._renewals
            await self._round_trip()

    def _watches(self, symbol: str) -> bool:
        return any(each.message_type == "V" and symbol == each.symbol for each in self._subscriptions.values())

    async def _subscribe(self, subscription: _Subscription) -> FixMessage:
        name = self._new_id()
        self._subscriptions[name] = subscription
        try:
            first = (await self._ask(subscription.message_type, [(263, 1), *subscription.fields], name=name))[0]
            if first.get(326) == _UNKNOWN_SECURITY:
                raise _rejection(name, first, f"unknown symbol {subscription.symbol}")
        except BaseException:
            self._subscriptions.pop(name, None)
            raise
        return first

    def _send_subscription(self, name: str, subscription: _Subscription, action: str) -> None:
        kind = subscription.message_type
        self._send_named(kind, name, [(_REQUESTS[kind][1], name), (263, action), *subscription.fields])

    def _renew_subscriptions(self) -> None:
        """Market data is never resent, so after a gap fill only a new snapshot makes a book or a status true."""
        self._renewals += 1
        for name, subscription in self._subscriptions.items():
            self._send_subscription(name, subscription, "2")
            self._send_subscription(name, subscription, "1")

    # Securities

    async def securities(self, symbol: str | None = None) -> list[Security]:
        """List all securities, or one symbol and its options series."""
        named: TagValues = [] if symbol is None else [(55, symbol)]
        kind, scope = ("c", (321, 3)) if self._version < "4.3" else ("x", (559, 0 if named else 4))

        def whole(parts: list[FixMessage]) -> bool:
            return sum(int(part.get(146, 0)) for part in parts) >= int(parts[0][393])

        parts = await self._ask(kind, [scope, *named], whole)
        if parts[0].get(560, "0") not in "02" or parts[0].get(323) == "5":
            raise _rejection(parts[0][320], parts[0])
        return [security for part in parts for security in fix_data.read_securities(part)]

    async def security(self, symbol: str) -> Security:
        """Return a symbol's Security Definition, or raise `Rejected`."""
        answer = (await self._ask("c", [(321, 0), (55, symbol)]))[0]
        if answer[323] != "1":
            raise _rejection(answer[320], answer)
        return fix_data.read_security(answer)

    # Many orders at once

    async def mass_status(self, symbol: str | None = None, side: SideName | None = None) -> list[Report]:
        """Return a report on each open order, oldest first, or raise `Rejected`."""
        scope = _scope(585, symbol, side)
        if self._version == "4.3":
            answers = await self._unnamed_mass_status(scope)
        else:
            answers = await self._ask("AF", scope, lambda reports: reports[-1].get(912) == "Y")
        if 103 in answers[0]:
            raise _rejection("", answers[0])
        return [read_report(answer) for answer in answers if 11 in answer]

    async def _unnamed_mass_status(self, scope: TagValues) -> list[FixMessage]:
        """FIX 4.3 marks neither these reports nor their end, but a definition is answered only after them."""
        self._check_open("AF")
        if self._unnamed_statuses is not None:
            raise RuntimeError("FIX 4.3 cannot tell two mass statuses apart; await the first")
        answers = self._unnamed_statuses = []
        try:
            name = self._new_id()
            self._send_named("AF", name, [(584, name), *scope])
            await self._ask("c", [(321, 0), (55, "[N/A]")])
        finally:
            self._unnamed_statuses = None
        return answers

    async def mass_cancel(self, symbol: str | None = None, side: SideName | None = None) -> MassCancel:
        """Cancel this session's orders, or raise `Rejected`. The side `"sell"` includes short sales."""
        fields = [*_scope(530, symbol, side), (60, self._now())]
        *refused, report = await self._ask("q", fields, lambda answers: answers[-1][35] == "r")
        if report[531] == "0":
            raise _rejection(report[11], report)
        count = int(report[533])
        await self._until(lambda: len(self._mass_reports) >= count, "cancels")
        cancelled, self._mass_reports = self._mass_reports[:count], self._mass_reports[count:]
        return MassCancel(cancelled, [read_report(message) for message in refused])

    # Requests and their answers

    def _check_open(self, message_type: str) -> None:
        since = _REQUESTS[message_type][0]
        if self._version < since:
            name = built_in_names().messages[message_type]
            raise ValueError(f"FIX {self._version} has no {name}; it came with FIX {since}")
        if self._ended is not None:
            raise ConnectionError(self._ended)

    async def _ask(
        self, message_type: str, fields: TagValues, whole: Callable[[list[FixMessage]], bool] = bool, name: str = ""
    ) -> list[FixMessage]:
        """Send a request, and collect its answer until that is `whole`. The timeout is for each part."""
        self._check_open(message_type)
        name = name or self._new_id()
        answers = self._answers[name] = []
        try:
            self._send_named(message_type, name, [(_REQUESTS[message_type][1], name), *fields])
            while True:
                seen, what = len(answers), f"answer to the {built_in_names().messages[message_type]}"
                await self._until(lambda: len(answers) > seen, what, TIMEOUT_S)  # noqa: B023
                if answers[0][35] in _REFUSALS:
                    raise _rejection(name, answers[0])
                if whole(answers):
                    return answers
        finally:
            del self._answers[name]

    def _deliver(self, message: FixMessage) -> None:
        kind = message[35]
        if kind in ("W", "X"):
            self._books.apply(message)
        name = message.get(_ANSWER_IDS.get(kind, 0))
        if kind in ("3", "j"):
            name = self._requests.get(int(message.get(45, 0)), "")
        awaited = self._answers.get(name or "")
        if awaited is not None and not (awaited and kind == "f"):
            awaited.append(message)
            self._mass_reports_due += int(message.get(533, 0))
        elif kind in _REFUSALS:
            self._put(_rejection(name or "", message).report)
        elif kind == "f":
            self._statuses.append(fix_data.read_status(message))
        elif kind == "4":
            self._renew_subscriptions()
        elif self._unnamed_statuses is not None and message.get(150) == "I":
            self._unnamed_statuses.append(message)
        elif kind in ("8", "9", "UCC"):
            report = read_report(message)
            if self._mass_reports_due and report.text == "mass cancel":
                self._mass_reports_due -= 1
                self._mass_reports.append(report)
            else:
                self._put(report)


def _scope(type_tag: int, symbol: str | None, side: SideName | None) -> TagValues:
    if side is not None and side not in SIDES:
        raise ValueError(f"{side!r} is not one of {', '.join(SIDES)}")
    fields: TagValues = [(type_tag, 7)] if symbol is None else [(type_tag, 1), (55, symbol)]
    return fields if side is None else [*fields, (54, SIDES[side])]


def _rejection(name: str, message: FixMessage, otherwise: str = "the exchange refused the request") -> Rejected:
    text = message.get(58, otherwise)
    return Rejected(Report(kind="rejected", client_order_id=name, text=text, fields=dict(message)))
