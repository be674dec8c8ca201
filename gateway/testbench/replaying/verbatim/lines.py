"""Which of a capture's addresses are its depth lines, and what the others are."""

import ipaddress
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from bzxsim.wire import pitch
from feeds.recovery.captured_stream import messages_in
from gateway.errors import UserError
from gateway.hosting.network import join_address
from gateway.testbench.readers.datagrams import Datagram, Destination, host_and_port

SECOND_LINE = "packets of the second line"
GAP_GROUP = "packets of the gap-response group"
NO_ORDERS = "packets of a feed with no orders, such as auction_udp"
OTHER_FEED = "packets of another feed"
LATE_LINE = "packets of a line that starts late in the capture"
NOT_CHOSEN = "PITCH packets that --line does not name"

_USUAL_PORTS = 30_000  # plus the unit, at Cboe and here
_COMPARED = 2000  # messages of each line
_ORDER_TYPES = frozenset(range(pitch.ADD_LONG.code, pitch.TRADE_SHORT.code + 1)) | {
    pitch.ADD_EXPANDED.code,
    pitch.TRADE_EXPANDED.code,
}


def address_of(destination: Destination) -> str:
    host, port = host_and_port(destination)
    return join_address(str(host), port)


class Choice(NamedTuple):
    """What one `--line` names: a host, a port or both."""

    host: str | None
    port: int | None

    @classmethod
    def read(cls, text: str) -> Self:
        for host, _, port in ((text, "", ""), text.rpartition(":")):
            try:
                if (host or port) and 0 <= int(port or 0) < 65_536:
                    return cls(
                        str(ipaddress.ip_address(host.strip("[]"))) if host else None, int(port) if port else None
                    )
            except ValueError:
                continue
        raise UserError(f"--line takes an address, a port or both, such as 224.0.62.2:30001, and not {text[:70]!r}")

    def fits(self, destination: Destination) -> bool:
        host, port = host_and_port(destination)
        return self.host in (None, str(host)) and self.port in (None, port)


@dataclass(eq=False)
class Line:
    """What one unit sent to one address, as far as the capture has been surveyed."""

    destination: Destination
    unit: int
    first_sequence: int = 0
    next_sequence: int = 0
    packets: int = 0
    messages: int = 0
    has_orders: bool = False
    has_run: bool = False  # a packet followed the one before it, or was the day's first
    has_led: bool = False  # it had a message before any other line of its unit
    heartbeats: set[bool] = field(default_factory=set)  # whether they were sequenced
    sample: dict[int, bytes] = field(default_factory=dict)

    def note(self, sequence: int, messages: list[bytes], others: Iterable["Line"]) -> None:
        self.packets += 1
        self.messages += len(messages)
        self.has_orders = self.has_orders or any(message[1] in _ORDER_TYPES for message in messages)
        if not messages:
            self.heartbeats.add(sequence > 0)
        if not sequence:
            return
        end = pitch.wrapped(sequence + len(messages))
        self.has_run = self.has_run or sequence in (1, self.next_sequence)
        if messages and not self.has_led:
            ends = (other.next_sequence for other in self._rivals(others) if other.next_sequence)
            self.has_led = all(pitch.unwrapped(other, end) < end for other in ends)
        if len(self.sample) < _COMPARED:
            self.sample.update(enumerate(messages, sequence))
        self.first_sequence, self.next_sequence = self.first_sequence or sequence, end

    def _rivals(self, unit: Iterable["Line"]) -> list["Line"]:
        """The lines whose numbers may be this one's. An auction feed has the same unit, but numbers of its own."""
        return [line for line in unit if line is not self and line.has_orders >= self.has_orders]

    @property
    def is_idle(self) -> bool:
        return not self.messages and True not in self.heartbeats

    def answers_gaps(self, unit: list["Line"]) -> bool:
        """A gap-response group is never first, numbers no heartbeat, and has little of what the depth line has."""
        if self.has_led or True in self.heartbeats:
            return False
        return bool(self.heartbeats) or any(2 * self.messages < line.messages for line in self._rivals(unit))

    def copies(self, other: "Line") -> bool:
        shared = self.sample.keys() & other.sample.keys()
        same = sum(self.sample[number] == other.sample[number] for number in shared)
        is_alike = self.has_orders if other.has_orders else self.next_sequence == other.next_sequence
        return is_alike and (2 * same > len(shared) or not shared)


class Unit(NamedTuple):
    number: int
    line: Line
    second_line: Line | None = None


def sound_messages(packet: bytes) -> list[bytes] | None:
    """The messages of a packet that is exactly one block, which no other protocol is by chance."""
    messages = messages_in(packet)
    size = pitch.HEADER.size + sum(map(len, messages))
    return messages if len(packet) == size == packet[0] | packet[1] << 8 and packet[2] == len(messages) else None


class Survey:
    """The lines in the first part of a capture. `left_out` says what each address that is not played seems to be."""

    def __init__(self, choices: list[Choice]) -> None:
        self.left_out: dict[Destination, str] = {}
        self._choices = choices
        self._units: dict[int, dict[Destination, Line]] = defaultdict(dict)
        self._unsound: dict[Destination, bytes] = {}  # the first such packet of each address

    def is_chosen(self, destination: Destination) -> bool:
        return not self._choices or any(choice.fits(destination) for choice in self._choices)

    def note(self, datagrams: Iterable[Datagram]) -> bool:
        """Returns whether a line that could be played has been seen."""
        for destination, packet in datagrams:
            if (messages := sound_messages(packet)) is None:
                if len(self._unsound) < _COMPARED:
                    self._unsound.setdefault(destination, packet)
                continue
            _, _, unit, sequence = pitch.HEADER.unpack_from(packet)
            lines = self._units[unit]
            if (line := lines.get(destination)) is None:
                line = lines[destination] = Line(destination, unit)
                self.left_out[destination] = OTHER_FEED if self.is_chosen(destination) else NOT_CHOSEN
            line.note(sequence, messages, lines.values())
        return OTHER_FEED in self.left_out.values()

    def has_orders(self) -> bool:
        return any(line.has_orders for unit in self._units.values() for line in unit.values())

    def addresses(self) -> list[str]:
        return [address_of(destination) for destination in self.left_out | self._unsound]

    def units(self) -> list[Unit]:
        """Each unit's depth line, and its second line if there is one."""
        lines = [line for unit in self._units.values() for line in unit.values() if self.is_chosen(line.destination)]
        fullest = {line.destination: line for line in sorted(lines, key=lambda line: line.packets)}
        # On a shared address, a unit's number that never runs on is taken for damage to another's packets.
        lines = [line for line in lines if line.has_run or line is fullest[line.destination]]
        if not all(line.is_idle for line in lines):
            self.left_out |= {line.destination: GAP_GROUP for line in lines if line.is_idle}
            lines = [line for line in lines if not line.is_idle]
        numbers = sorted({line.unit for line in lines})
        units = [self._choose([line for line in lines if line.unit == number]) for number in numbers]
        return units or list(self._broken_lines())[:1]

    def _choose(self, lines: list[Line]) -> Unit:
        def rank(line: Line) -> tuple[object, ...]:
            host, port = line.destination[:-2], int.from_bytes(line.destination[-2:])
            return line.answers_gaps(lines), not line.has_orders, port != _USUAL_PORTS + line.unit, host

        depth, *others = sorted(lines, key=rank)  # equals stay in the capture's order
        second = None
        for line in others:
            if line.answers_gaps(lines):
                kind = GAP_GROUP
            elif second is None and line.copies(depth):
                kind, second = SECOND_LINE, line
            else:
                kind = OTHER_FEED if line.has_orders else NO_ORDERS
            self.left_out[line.destination] = kind
        return Unit(depth.unit, depth, second)

    def _broken_lines(self) -> Iterator[Unit]:
        """A capture may hold only the packet that crashed a handler. Its port or `--line` must then vouch for it."""
        for destination, packet in self._unsound.items():
            unit = packet[3] if packet[3:] else 1
            if self.is_chosen(destination) and (self._choices or host_and_port(destination)[1] == _USUAL_PORTS + unit):
                yield Unit(unit, Line(destination, unit))
