"""A capture's UDP datagrams, unread and in their order, fast enough to be sent again."""

import ipaddress
import struct
from collections.abc import Iterator

import dpkt

from gateway.testbench.readers.frames import DamagedCapture, frames
from gateway.testbench.readers.input_file import InputFile
from gateway.testbench.readers.ip import VLAN_TYPES, IpLayer, Segment
from gateway.testbench.readers.records import Recorded, Tally

Destination = bytes
"""An IP address and then a port, as they are on the wire."""
Datagram = tuple[Destination, bytes]

BATCH = 256  # frames
_TCP, _UDP, _IPV4, _NO_OPTIONS, _FRAGMENT = 6, 17, 0x0800, 0x45, 0x3FFF
_TCP_LEFT_OUT = "left out, TCP packets"


def _headers(before: int, after: int) -> struct.Struct:
    """The EtherType with the link layer's bytes around it, IPv4 and UDP."""
    return struct.Struct(f">{before}xH{after}xBxH2xHxB6x4s2x2sH2x")


# By link type: Ethernet and the two Linux cooked forms, with no VLAN tag, and then with one more each time.
_USUAL = {
    1: [_headers(12, 0), _headers(16, 0), _headers(20, 0)],
    113: [_headers(14, 0), _headers(18, 0)],
    276: [_headers(0, 18), _headers(22, 0)],
}


def host_and_port(destination: Destination) -> tuple[ipaddress.IPv4Address | ipaddress.IPv6Address, int]:
    return ipaddress.ip_address(destination[:-2]), int.from_bytes(destination[-2:])


class Datagrams:
    """Batches of datagrams. One may be empty, so that other work gets its turn. The rest goes in the tally."""

    def __init__(self, source: InputFile, tally: Tally) -> None:
        self.errors = 0
        self._source, self._tally, self._ip = source, tally, IpLayer(tally, keep_cut=True)

    def __iter__(self) -> Iterator[list[Datagram]]:
        batch: list[Datagram] = []
        number, damage = 0, ""
        try:
            for number, (link, frame) in enumerate(frames(self._source), 1):
                # dpkt takes ten times as long as a send does, so it gets only what is not plain IPv4.
                kind = 0
                for headers in _USUAL.get(link, ()):
                    if len(frame) < (start := headers.size):
                        break
                    kind, version, size, fragment, protocol, host, port, length = headers.unpack_from(frame)
                    if kind not in VLAN_TYPES:
                        break
                if kind != _IPV4 or version != _NO_OPTIONS or fragment & _FRAGMENT:
                    batch += self._unusual(number, link, frame)
                elif protocol == _UDP and 8 <= length == size - 20 and (end := start + length - 8) <= len(frame):
                    batch.append((host + port, frame[start:end]))
                elif protocol == _TCP:
                    self._tally.add(_TCP_LEFT_OUT)
                else:
                    batch += self._unusual(number, link, frame)
                if not number % BATCH:
                    yield batch
                    batch = []
        except DamagedCapture as error:
            damage = f"{self._source.name} is cut short or damaged: {error}"
        for unfinished in self._ip.finish():
            self._note(unfinished)
        if damage := self._source.fault or damage:
            self.errors += 1
            self._tally.add("left out, the rest of the file", f"from packet {number + 1}, {damage}")
        yield batch

    def _unusual(self, number: int, link: int, frame: bytes) -> Iterator[Datagram]:
        for found in self._ip.take(f"packet {number}", link, frame):
            if not isinstance(found, Segment):
                self._note(found)
            elif isinstance(udp := found.transport, dpkt.udp.UDP):
                data = bytes(udp.data)
                yield found.ip.dst + udp.dport.to_bytes(2), data[: udp.ulen - 8] if udp.ulen >= 8 else data
            else:
                self._tally.add(_TCP_LEFT_OUT)

    def _note(self, error: Recorded) -> None:
        self.errors += 1
        self._tally.add("packets that the capture does not hold whole", error.where)
