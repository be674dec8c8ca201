"""Commands for many orders or for every symbol, applied a part at a time with other clients served in between.

Such a command is stored with its first part, so a restart finishes it.
"""

from collections.abc import Callable

from msgspec.structs import replace

from engine.commands import CancelAll, Halt, Resume, TripBreaker
from engine.events import Event
from engine.view import MarketView
from feeds import slices
from feeds.slices import Sliced
from gateway.core.applier import Applier
from gateway.intake.turn import Turn
from gateway.journal.tables import LongCommand, Tables
from gateway.sessions.reply import NO_REPLY, Reply

Listener = Callable[[list[Event]], None]


def _ignore(events: list[Event]) -> None:
    pass


def is_long(command: object) -> bool:
    """Whether its work can grow with the book or with the list of symbols."""
    if type(command) is CancelAll:
        return command.client_order_id is None
    return type(command) is TripBreaker or (isinstance(command, Halt | Resume) and command.symbol is None)


class LongCommands:
    def __init__(self, market: MarketView, applier: Applier, turn: Turn, tables: Tables) -> None:
        self._market, self._applier, self._turn = market, applier, turn
        self._commands, self._done = tables.long_commands, tables.long_progress

    def resume(self) -> None:
        """Go on with those that a stop has left unfinished."""
        self._turn.follow_ups += (
            self._rest(key, command, NO_REPLY, _ignore) for key, command in self._commands.rows.items()
        )

    def apply(self, command: LongCommand, reply: Reply = NO_REPLY, heard: Listener = _ignore) -> list[Event]:
        """Apply the first part and return its events, or raise its `Refusal`. The rest is a follow-up.

        `heard` is given each part's events.
        """
        if type(command) is CancelAll and command.order_ids is None:
            command = replace(command, order_ids=self._market.covered_by(command))
        whole = self._size(command) <= slices.PART
        events = self._applier.apply(command if whole else _part(command, 0), reply)
        if not whole:
            key = max(self._commands.rows, default=0) + 1
            self._commands.put(key, command)
            self._done.put(key, slices.PART)
            self._turn.follow_ups.append(self._rest(key, command, reply, heard))
        heard(events)
        return events

    def _size(self, command: LongCommand) -> int:
        return len(command.order_ids or ()) if isinstance(command, CancelAll) else len(self._market.symbols)

    def _rest(self, key: int, command: LongCommand, reply: Reply, heard: Listener) -> Sliced[None]:
        yield
        while self._commands.rows.get(key) is command:  # until its end, or a reset
            done = self._done.rows[key]
            if last := done + slices.PART >= self._size(command):
                self._commands.drop(key)
                self._done.drop(key)
            else:
                self._done.put(key, done + slices.PART)
            heard(self._applier.apply(_part(command, done), reply))
            if not last:
                yield


def _part(command: LongCommand, first: int) -> LongCommand:
    if isinstance(command, CancelAll):
        return replace(command, order_ids=(command.order_ids or ())[first : first + slices.PART])
    return replace(command, part=(first, first + slices.PART))
