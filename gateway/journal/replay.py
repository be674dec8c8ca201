"""Running stored commands again under this release's rules, to see whether they give the stored events."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from engine.commands import Command
from engine.core import Engine
from engine.events import Event
from engine.snapshot import restore
from engine.values.reasons import Refusal
from engine.values.schedule import TradingDay
from engine.values.terms import Terms
from gateway.journal.logs import StoredDay
from gateway.journal.order_columns import OrderDecoder
from gateway.journal.records import Commit, Output, decode_commands, decode_events, encode

Agreement = Callable[[list[Output], Sequence[Event], TradingDay, bool], bool]
"""For a commit with no stored events: whether these events give its messages, given the day and if it had ended."""


class Diverged(Exception):
    """This release does not do what the release that wrote the journal did."""


@dataclass
class Replay:
    agrees: Agreement
    first_day: str | None = None
    commands: int = 0
    events: int = 0

    def __post_init__(self) -> None:
        self._decoder = OrderDecoder()

    def run(self, days: Iterable[StoredDay], on_commit: Callable[[], None] = lambda: None) -> None:
        """Replay each day from its own snapshot. Raises `Diverged` at the first difference."""
        for day, snapshot, commits in days:
            self.first_day, engine = self.first_day or day, restore(snapshot.engine)
            for commit in commits:
                self.compare(engine, commit)
                on_commit()

    def compare(self, engine: Engine, commit: Commit) -> None:
        """Run a commit. Raises `Diverged`, with the engine part way, unless its commands give what is stored."""
        ledger, commands = engine.ledger, self.commands_of(commit)
        day, day_ended = ledger.day, engine.day_ended
        try:
            events = list(map(engine.apply, commands))
        except Refusal:
            same = False
        else:
            # The bytes also differ when an event has since gained a field.
            same = encode(events) == bytes(commit.events) or (stored := decode_events(commit.events)) == events
            if not same and stored is None:
                same = self.agrees(commit.outputs, list(chain.from_iterable(events)), day, day_ended)
        if not same:
            when = f"{ledger.day.date} {ledger.day.clock(ledger.now)}"
            raise Diverged(f"the stored commands give other events at {when}")
        ledger.touched.clear()
        self.commands += len(commands)
        self.events += sum(map(len, events))

    def commands_of(self, commit: Commit) -> list[Command]:
        commands: list[Command] = decode_commands(commit.commands)
        self._decoder.share_handlings([command for command in commands if type(command) is Terms])
        return commands
