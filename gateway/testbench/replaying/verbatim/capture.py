"""A capture as the packets to be played, and the account of all the others."""

from collections import Counter, deque
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from bzxsim.wire import pitch
from gateway.errors import UserError
from gateway.testbench.readers.datagrams import Datagram, Datagrams, Destination
from gateway.testbench.readers.frames import is_capture
from gateway.testbench.readers.input_file import InputFile
from gateway.testbench.readers.records import Tally
from gateway.testbench.replaying.verbatim import lines
from gateway.testbench.replaying.verbatim.lines import Choice, Line, Survey, Unit, address_of, sound_messages

SURVEYED_PACKETS, SURVEYED_BYTES = 20_000, 4_000_000  # counted from the first PITCH
_LONGER_FOR_ORDERS = 5  # times as much, since only orders tell a depth line from an auction feed
_MOST_ADDRESSES = 10_000  # that are counted apart
_NOT_PITCH = "datagrams that are not PITCH"

Packet = tuple[Line, bytes]


class _Address(NamedTuple):
    """An address that is played. A packet that names none of its units is broken, and goes with the first."""

    first: Line
    by_unit: dict[bytes, Line]


class Capture:
    def __init__(self, source: InputFile, choices: list[Choice], second_line: bool) -> None:
        if not is_capture(source.head):
            raise UserError(
                f"{source.name} is not a pcap or pcapng file, so it has no packets for --verbatim to send; "
                "ASCII PITCH and LOBSTER play without --verbatim"
            )
        self.name, self.is_piped, self._tally = source.name, source.is_piped, Tally()
        self._datagrams, self._survey = Datagrams(source, self._tally), Survey(choices)
        self._batches = iter(self._datagrams)
        self._left_out: Counter[Destination] = Counter()
        self._surveyed = self._read_ahead()
        self._addresses: dict[Destination, _Address] = {}
        self._numbers: set[bytes] = set()  # of the units that are played
        self._stray = b""  # the header that would follow the latest packet of a unit that its address has not had
        self.units = self._survey.units()
        if not self.units:
            raise self._nothing_to_play(choices)
        if not second_line:
            self.units = [unit._replace(second_line=None) for unit in self.units]
        elif not any(unit.second_line for unit in self.units):
            raise UserError(f"--feed line-b plays a capture's own second line, and {source.name} shows none")
        played = (line for unit in self.units for line in (unit.line, unit.second_line) if line is not None)
        for line in sorted(played, key=lambda line: -line.packets):
            self._play(line)

    @property
    def errors(self) -> int:
        return self._datagrams.errors

    def _read_ahead(self) -> deque[list[Datagram]]:
        ahead: deque[list[Datagram]] = deque()
        packets = size = before = 0
        for batch in filter(None, self._batches):
            ahead.append(batch)
            if self._survey.note(batch):
                packets, size = packets + len(batch), size + sum(len(packet) for _, packet in batch)
                share = max(packets / SURVEYED_PACKETS, size / SURVEYED_BYTES)
                if share >= (1 if self._survey.has_orders() else _LONGER_FOR_ORDERS):
                    break
            elif (before := before + len(batch)) > SURVEYED_PACKETS:
                for destination, _ in ahead.popleft():
                    self._leave_out(destination)
        return ahead

    def _nothing_to_play(self, choices: list[Choice]) -> UserError:
        found = self._survey.addresses()
        parts = [f"{self.name} holds no Multicast PITCH" + (" to the address that --line names" if choices else "")]
        if found:
            listed = ", ".join(found[:10]) + (" and more" if found[10:] else "")
            parts.append(f"its datagrams go to {listed}, and --line plays any of those")
        return UserError("; ".join([*parts, *self._tally.lines()]))

    def _play(self, line: Line) -> None:
        self._numbers.add(bytes([line.unit]))
        self._addresses.setdefault(line.destination, _Address(line, {})).by_unit[bytes([line.unit])] = line

    def _leave_out(self, destination: Destination) -> None:
        if destination in self._left_out or len(self._left_out) < _MOST_ADDRESSES:
            self._left_out[destination] += 1
        else:
            self._tally.add("left out, datagrams to still more addresses")

    def batches(self) -> Iterator[list[Packet]]:
        """A unit that first appears after the survey is added to `units` before its first packet is given."""
        while self._surveyed:
            yield self._played(self._surveyed.popleft(), is_late=False)
        for batch in self._batches:
            yield self._played(batch, is_late=True)

    def _played(self, batch: list[Datagram], is_late: bool) -> list[Packet]:
        addresses, packets = self._addresses, list[Packet]()
        for destination, packet in batch:
            address = addresses.get(destination)
            line = None if address is None else address.by_unit.get(packet[3:4])
            if line is None and is_late:
                line = self._late_line(destination, packet)
            if line is not None:
                packets.append((line, packet))
            elif address is not None:
                packets.append((address.first, packet))
            else:
                self._leave_out(destination)
        return packets

    def _late_line(self, destination: Destination, packet: bytes) -> Line | None:
        """The line of a new unit, if this packet shows one. Another new line only gets its name in the account."""
        left_out, is_known = self._survey.left_out, packet[3:4] in self._numbers
        if (is_known and destination in left_out) or sound_messages(packet) is None:
            return None
        _, count, number, sequence = pitch.HEADER.unpack_from(packet)
        if not self._survey.is_chosen(destination):
            left_out.setdefault(destination, lines.NOT_CHOSEN)
        elif is_known or not sequence:
            left_out.setdefault(destination, lines.LATE_LINE)
        elif destination in self._addresses and sequence != 1 and packet[3:8] != self._stray:
            self._stray = pitch.heartbeat(number, pitch.wrapped(sequence + count))[3:]
        else:
            self.units.append(Unit(number, line := Line(destination, number, sequence)))
            self._play(line)
            return line
        return None

    def account(self) -> Iterator[str]:
        """What has been left out so far."""
        tally = Tally()
        for destination, count in self._left_out.items():
            kind = self._survey.left_out.get(destination)
            tally.add(f"left out, {kind or _NOT_PITCH}", address_of(destination), count)
        return chain(tally.lines(), self._tally.lines())
