"""The records of formats 1 and 2."""

from msgspec import Raw, Struct, msgpack

from engine.snapshot import EngineState, SecurityState
from engine.state.ledger import Amendment, Counters
from engine.state.member import Alias
from engine.state.order import Order
from engine.values.rules import Rules
from engine.values.schedule import Breaker, TradingDay
from gateway.journal.records import Commit, Origin, Output
from gateway.journal.tables import HeldRequest, Lockout
from gateway.sessions.record import SessionRecord

_NONE = Raw(msgpack.encode(None))


class Batch(Struct, array_like=True):
    """One commit: the commands applied, the messages that they caused, and the sessions that changed."""

    commands: Raw
    outputs: list[Output]
    sessions: list[SessionRecord]
    speed: float
    reports: int
    events: Raw = _NONE  # a list for each command; absent in format 1
    held: dict[int, HeldRequest | None] = {}  # those that changed; None is one that is no longer held
    lockouts: list[tuple[Lockout, bool]] = []  # each that was imposed or lifted, in order
    modifies: dict[int, int] = {}  # the counts that changed, by order id; 0 is one that is no longer kept

    def as_commit(self) -> Commit:
        """The batch for resends and `bzxsim replay`. It has no changes, so a snapshot must follow the last."""
        return Commit(self.outputs, _NONE, {}, self.speed, self.reports, 0, self.commands, self.events)


class OrdersPart(Struct):
    """Open orders, which overrule those of earlier parts, or the finished ones that an owner remembers."""

    orders: list[Order] = []
    gone: list[int] = []
    owner: str = ""
    past: list[tuple[str, Order | None]] = []


class LegacyEngineState(Struct):
    rules: Rules
    day: TradingDay
    now: int
    day_ended: bool
    counters: Counters
    securities: list[SecurityState]
    orders: list[Order]
    past: dict[str, list[tuple[str, Order | None]]]
    amendments: dict[int, Amendment]
    reopened: list[str]
    aliases: dict[str, list[tuple[str, Alias]]] = {}
    breaker: Breaker = Breaker()

    def converted(self) -> EngineState:
        securities = {each.listing.symbol: each for each in self.securities}
        for symbol in self.reopened:
            securities[symbol].reopened = True
        return EngineState(
            *(self.rules, self.day, self.now, self.day_ended, self.counters, self.breaker, securities, self.amendments),
            {order.id: order for order in self.orders},
            {owner: dict(retired) for owner, retired in self.past.items()},
            {owner: dict(aliases) for owner, aliases in self.aliases.items()},
        )


class LegacySnapshot(Struct):
    origin: Origin
    run: int
    speed: float
    reports: int
    engine: LegacyEngineState
    sessions: list[SessionRecord]
    streams: dict[str, int]  # each one's latest sequence number
    held: dict[int, HeldRequest] = {}
    holds: int = 0  # how many requests have been held
    lockouts: list[Lockout] = []
    modifies: dict[int, int] = {}
    parts: int = 0  # the rows of `parts` that hold its orders; with none, they are in `engine`
    parts_from: int = 0  # the batch after which those were begun
    earlier_parts: list[tuple[int, int]] = []  # the batch and the count of each run of parts that those add to


decode_batch = msgpack.Decoder(Batch).decode
