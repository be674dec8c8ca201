"""What commands have touched since the state was last stored. `engine.snapshot` turns this into a record."""

from engine.events import Event
from engine.state.member import Alias
from engine.state.order import Order


class Touched:
    """The marks that commands leave. A report names its order, so only a silent change has to mark one."""

    __slots__ = ("aliases", "amendments", "events", "forgotten", "orders", "retired", "symbols")

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.orders: set[int] = set()
        self.symbols: set[str] = set()
        self.amendments: set[int] = set()
        self.forgotten: set[str] = set()  # owners
        # These two keep their order, because an owner forgets its oldest ids. Each entry has an owner and an id first.
        self.retired: list[tuple[str, str, Order | None]] = []
        self.aliases: list[tuple[str, str, Alias]] = []

    def clear(self) -> None:
        self.events.clear()
        self.orders.clear()
        self.symbols.clear()
        self.amendments.clear()
        self.forgotten.clear()
        self.retired.clear()
        self.aliases.clear()
