"""The listings and notices that commands gave. Format 1 stores neither, so this has the timing of its release."""

from collections import Counter
from collections.abc import Callable, Sequence

from engine import commands as c
from engine import events as e
from engine.state.security import Security
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.dice import Dice
from engine.values.listing import Listing, SecurityType
from engine.values.schedule import SECOND, TradingSession
from gateway.journal.legacy.overruling.stored_orders import StoredOrders

_STATUS_COMMANDS = (c.Halt, c.Resume, c.Extend, c.MoveAuction, c.SuspendAuction)


class Notices:
    def __init__(
        self, stored_state: StoredOrders, commands: Sequence[c.Command], emit: Callable[[e.Event], None]
    ) -> None:
        self._stored_state, self._ledger, self._emit = stored_state, stored_state.ledger, emit
        self._to_come: Counter[tuple[int, str | None]] = Counter()  # such commands, by time and symbol
        self._owed: Counter[str] = Counter()  # the status messages that commands so far must have caused
        now = stored_state.ledger.now
        for command in commands:
            if isinstance(command, c.Advance | c.StartDay):
                now = command.time
            elif isinstance(command, _STATUS_COMMANDS):
                self._to_come[now, command.symbol] += 1

    def obey(self, command: c.Command) -> None:
        now, symbols = self._ledger.now, self._stored_state.symbols
        if isinstance(command, c.StartDay):
            self._emit(e.DayStarted(command.time, command.day))
            for symbol in symbols.known():
                self._list(symbols[symbol].listing)
        elif isinstance(command, c.AddListings):
            for listing in command.listings:
                self._list(listing)
        elif isinstance(command, c.AnnounceIpo):
            self._list(Listing(command.symbol, command.issue_price, command.kind))
            start = command.quote_only_at or max(now, self._ledger.day.start)
            self._schedule(symbols[command.symbol], command.auction_at or self._ipo_time(command, start))
        elif isinstance(command, _STATUS_COMMANDS):
            self._to_come[now, command.symbol] -= 1
            for symbol in symbols.known() if command.symbol is None else [command.symbol]:
                self._change(symbols[symbol], command)

    def _list(self, listing: Listing) -> None:
        self._emit(e.Listed(self._ledger.now, listing.symbol, listing))
        self._owed[listing.symbol] = int(self._ledger.now < self._ledger.day.end)

    def _change(self, security: Security, command: c.Command) -> None:
        status, ledger, auction = security.status, self._ledger, security.next_auction()
        owed = int(auction is not None and auction is status.reopening)
        match command:
            case c.Halt():
                closing = auction is not None and auction.kind is AuctionKind.VOLATILITY_CLOSING
                late = ledger.now >= ledger.day.volatility_start and self._closes_at(security) is not None
                owed = 0 if status.state is e.TradingState.HALTED or closing else 1 + late
            case c.Resume():
                owed = int(
                    status.state is e.TradingState.HALTED and (command.symbol is not None or not status.awaits_ipo)
                )
                if owed and security.listing.listed:
                    self._resume(security, command.auction_at)
            case c.Extend() if auction is not None:
                self._extend(security, command.cause, auction.at, command.length or ledger.rules.extension)
            case c.MoveAuction(to=None) if auction is not None:
                self._notice(security, "run_now", f"{PROFILES[auction.kind].name} runs now", ledger.now)
            case c.MoveAuction(to=int(at)) if auction is not None:
                self._notice(security, "moved", f"{PROFILES[auction.kind].name} moved to {ledger.day.clock(at)}", at)
                if auction.kind is AuctionKind.HALT and (closes := self._closes_at(security)) and at >= closes:
                    self._schedule(security, closes)
            case c.SuspendAuction() if auction is not None:
                self._notice(security, "suspended", f"{PROFILES[auction.kind].name} suspended", None)
        if status.session in (TradingSession.NOT_STARTED, TradingSession.ENDED):
            return
        self._owed[security.symbol] += owed

    def _resume(self, security: Security, at: int | None) -> None:
        now = self._ledger.now
        if at is None and security.status.awaits_ipo:
            at = self._ipo_time(c.AnnounceIpo(security.symbol, security.listing.kind, 0), now)
        at = at or now + self._ledger.rules.halt_quote_only
        self._schedule(security, min(at, self._closes_at(security) or at))

    def _extend(self, security: Security, cause: str, due: int, length: int) -> None:
        ledger, closes = self._ledger, self._closes_at(security)
        if closes is not None and (ledger.now >= ledger.day.volatility_start or due + length >= closes):
            self._notice(
                security, cause, "The auction gives way to the Volatility Closing Auction", closes, closes - due
            )
            self._schedule(security, closes)
        else:
            text = f"The auction is extended by {length // SECOND} s to {ledger.day.clock(due + length)}"
            self._notice(security, cause, text, due + length, length)

    def _closes_at(self, security: Security) -> int | None:
        """The time of its Volatility Closing Auction, if it can have one."""
        status = security.status
        possible = self._ledger.rules.edition.volatility_closing_auction and not status.awaits_ipo
        return status.closing.at if possible and status.closing is not None else None

    def _ipo_time(self, ipo: c.AnnounceIpo, start: int) -> int:
        day, rules = self._ledger.day, self._ledger.rules
        if ipo.kind is SecurityType.ETP and rules.edition.refined_ipo and start < day.open and ipo.period is None:
            return day.open
        seconds = Dice(rules.seed, f"ipo/{ipo.symbol}/{start}").between(1, max(1, rules.ipo_random_tail // SECOND))
        return start + (ipo.period or rules.ipo_quote_only) + min(seconds * SECOND, rules.ipo_random_tail)

    def _schedule(self, security: Security, at: int) -> None:
        self._notice(security, "scheduled", f"Quote-Only Period; auction at {self._ledger.day.clock(at)}", at)

    def _notice(self, security: Security, reason: str, text: str, at: int | None, extended_by: int = 0) -> None:
        self._emit(e.Notice(self._ledger.now, security.symbol, reason, text, at, extended_by))

    def awaits_a_command(self, event: e.StatusChanged) -> bool:
        """Whether a command that is yet to come is the likelier cause of this message."""
        if self._owed[event.symbol] or not self._commanded(event.symbol):
            return False
        status = self._stored_state.symbols[event.symbol].status
        due = (status.quote_only_at, status.reopening and status.reopening.at)
        return event.time not in due and not self._is_a_restriction(event)

    def awaits_a_run(self, symbol: str) -> bool:
        """Whether an auction that is not due is yet to be run by the operator."""
        status = self._stored_state.symbols[symbol].status
        calls = filter(None, (status.opening, status.closing, status.reopening))
        return self._commanded(symbol) and all(auction.at > self._ledger.now for auction in calls)

    def _commanded(self, symbol: str) -> bool:
        return bool(self._to_come[self._ledger.now, symbol] or self._to_come[self._ledger.now, None])

    def _is_a_restriction(self, event: e.StatusChanged) -> bool:
        status = self._stored_state.symbols[event.symbol].status
        return event.state is status.state and event.short_sale_restricted != bool(status.restricted_days)

    def precede(self, event: e.StatusChanged) -> None:
        """Give the notice that came before a status message, if no command has given it."""
        security, owed = self._stored_state.symbols[event.symbol], self._owed[event.symbol]
        if self._is_a_restriction(event):
            return
        self._owed[event.symbol] = max(0, owed - 1)
        if event.state is not e.TradingState.QUOTE_ONLY:
            return
        if security.status.reopening is None:
            self._schedule(security, self._closes_at(security) or event.time + self._ledger.rules.halt_quote_only)
        elif security.status.state is e.TradingState.QUOTE_ONLY and not owed:
            self._extend(security, "extended", event.time, self._ledger.rules.extension)
