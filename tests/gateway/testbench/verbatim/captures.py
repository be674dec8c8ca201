"""Captures of several lines, and what a verbatim replay makes of them."""

import socket
import struct
from pathlib import Path

from gateway.testbench.readers.input_file import opened
from gateway.testbench.replaying.verbatim.capture import Capture
from gateway.testbench.replaying.verbatim.lines import Choice, address_of
from tests.gateway.testbench import traffic as t

A, B, GAP, AUCTION = "224.0.62.2:30001", "233.19.3.128:30001", "224.0.62.1:30001", "224.0.62.2:31001"
UNIT_CLEAR, END = bytes([6, 0x97, 0, 0, 0, 0]), bytes([6, 0x2D, 0, 0, 0, 0])
STATUS = struct.pack("<BBI8s4s", 18, 0x31, 0, b"TEST    ", b"T0  ")


def frame(address, payload):
    host, port = address.split(":")
    return t.ethernet(struct.pack(">HHHxx", 5000, int(port), 8 + len(payload)) + payload, to=socket.inet_aton(host))


def pcap(*sent):
    """Each is an address with a payload, or else a frame."""
    return t.pcap(*(frame(*each) if isinstance(each, tuple) else each for each in sent))


def adds(first, last, unit=1):
    """A packet for each number, which is also its order's id."""
    return [t.block(number, t.add(number), unit=unit) for number in range(first, last + 1)]


def to(address, packets):
    return [(address, packet) for packet in packets]


def capture(content, *lines, second_line=False):
    with opened(Path("test.pcap"), content) as source:
        return Capture(source, [Choice.read(line) for line in lines], second_line)


def played(capture):
    """The packets of each line, by its unit and address."""
    lines = {}
    for batch in capture.batches():
        for line, packet in batch:
            lines.setdefault((line.unit, address_of(line.destination)), []).append(packet)
    return lines
