"""Applying commands. This is the only holder of the engine that changes it.

Work goes by kind where it can: the engine's for a run of orders, then their reports, then the batch's feed messages.
The processor's caches like that much better than all three for each order in turn (docs/performance.md).
"""

from engine.commands import Command, RestrictShortSales, StartDay
from engine.core import Engine
from engine.events import Event
from engine.values.reasons import Refusal
from engine.values.terms import Terms
from engine.view import MarketView
from feeds.events import COMMAND_ENDED
from gateway.core.arrivals import Arrivals
from gateway.core.outputs import Outputs
from gateway.intake.requests import Reset
from gateway.journal.fatal import die
from gateway.sessions.reply import NO_REPLY, Reply


class Applier:
    def __init__(self, engine: Engine, outputs: Outputs) -> None:
        self._engine, self._outputs = engine, outputs
        self._arrivals = Arrivals(MarketView(engine), outputs.tables.arrivals)
        # The open batch: all that has been applied since the last commit.
        self.commands: list[Command] = []
        self.events: list[list[Event]] = []
        self._unreported: list[Event] = []

    def enter(self, terms: Terms) -> None:
        """Apply a New Order. Its reports wait for `write_reports`, which must come before a session's next message."""
        try:
            events = self._arrivals.enter(terms, self._engine.apply)
            self.commands.append(terms)
            self.events.append(events)
            self._unreported += events
        except Exception as error:
            die(error, terms)

    def write_reports(self) -> None:
        if self._unreported:
            unreported, self._unreported = self._unreported, []
            try:
                self._outputs.write_reports(unreported, NO_REPLY)
            except Exception as error:
                die(error)

    def finish(self) -> None:
        """Write out all that the open batch has caused."""
        self.write_reports()
        try:
            self._outputs.publish()
        except Exception as error:
            die(error)

    def report(self, event: Event, reply: Reply = NO_REPLY) -> None:
        """Write a rejection that no command gave, behind the reports that wait."""
        self.write_reports()
        self._outputs.write_reports([event], reply)

    def apply(self, command: Command, reply: Reply = NO_REPLY) -> list[Event]:
        """Apply a command and write its reports. Raises `Refusal`, with nothing changed, if it makes no sense now."""
        if self._unreported:
            self.write_reports()
        try:
            apply = self._engine.apply
            events = self._arrivals.enter(command, apply) if type(command) is Terms else apply(command)
            if type(command) is StartDay:
                self._arrivals.start_day()
            self.commands.append(command)
            self.events.append(events)
            if events:
                self._outputs.write_reports(events, reply)
            elif type(command) is RestrictShortSales:
                self._outputs.restriction_set(command.symbol)
        except Refusal:
            raise
        except Exception as error:
            die(error, command)
        return events

    def next_batch(self) -> None:
        """Open a new batch, now that the last is committed."""
        self.commands, self.events = [], []
        self._engine.ledger.touched.clear()

    def start_over(self, command: Reset) -> None:
        self._outputs.start_over(MarketView(self._engine).now)
        self._engine.start_over(command.rules, command.day, command.day.midnight, command.listings)


class MarkingApplier(Applier):
    """Also tells the feeds where each command's events end, which only TOP needs to know."""

    def enter(self, terms: Terms) -> None:
        super().enter(terms)
        self._unreported.append(COMMAND_ENDED)

    def apply(self, command: Command, reply: Reply = NO_REPLY) -> list[Event]:
        events = super().apply(command, reply)
        self._outputs.write_reports([COMMAND_ENDED], NO_REPLY)
        return events
