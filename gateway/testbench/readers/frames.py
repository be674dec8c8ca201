"""The frames of a pcap or pcapng file.

dpkt's readers pass over simple packets, later sections and a last frame that is cut short, and give every
interface the link type of the first. So the containers are read here, and dpkt parses what is in them.
"""

import io
import struct
from collections.abc import Iterator

from gateway.testbench.readers.input_file import InputFile

_PCAP = {b"\xd4\xc3\xb2\xa1": "<", b"\xa1\xb2\xc3\xd4": ">", b"\x4d\x3c\xb2\xa1": "<", b"\xa1\xb2\x3c\x4d": ">"}
_SECTION = b"\x0a\x0d\x0d\x0a"
_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_LONGEST, _BUFFER = 1 << 24, 1 << 16
_CUT = "it ends inside a record"

Frame = tuple[int, bytes]  # its link type, and its bytes


class DamagedCapture(Exception):
    """The capture is damaged, and no frame after this point can be found."""


def is_capture(head: bytes) -> bool:
    return head[:4] in _PCAP or (head[:4] == _SECTION and head[8:12] in _BYTE_ORDERS)


def frames(source: InputFile) -> Iterator[Frame]:
    file = io.BufferedReader(source, _BUFFER)
    try:
        yield from _pcapng(file) if source.head.startswith(_SECTION) else _pcap(file)
    except struct.error:
        raise DamagedCapture("a block is too short for its type") from None


def _take(file: io.BufferedIOBase, size: int, taken: int = 0) -> bytes:
    """The rest of a record, of which some bytes may have been taken."""
    if not 0 <= size <= _LONGEST:
        raise DamagedCapture(f"a record cannot have {size:,} bytes")
    data = file.read(size - taken)
    if len(data) < size - taken:
        raise DamagedCapture(_CUT)
    return data


def _pcap(file: "io.BufferedReader[InputFile]") -> Iterator[Frame]:
    header = _take(file, 24)
    order = _PCAP[header[:4]]
    link = struct.unpack_from(order + "I", header, 20)[0] & 0xFFFF
    size_at = struct.Struct(order + "8xI4x").unpack_from
    data = b""
    while more := file.read1(_BUFFER):  # many records at a time, since a verbatim replay waits for them
        data, start = data + more, 0
        last = len(data)
        while start + 16 <= last and (end := start + 16 + size_at(data, start)[0]) <= last:
            yield link, data[start + 16 : end]
            start = end
        data = data[start:]
        if len(data) >= 16:
            yield link, data[16:] + _take(file, size_at(data)[0], len(data) - 16)
            data = b""
    if data:
        raise DamagedCapture(_CUT)


def _pcapng(file: "io.BufferedReader[InputFile]") -> Iterator[Frame]:
    order = "<"
    links: list[int] = []
    while data := file.peek(1):
        # As in a pcap, the packets that are whole in the buffer are taken together.
        packet_at, at = struct.Struct(order + "III8xI4x").unpack_from, 0
        while at + 28 <= len(data):
            kind, length, interface, size = packet_at(data, at)
            is_sound = size + 32 <= length and data[at + length - 4 : at + length] == data[at + 4 : at + 8]
            if kind != _PACKET or interface >= len(links) or not is_sound:
                break
            yield links[interface], data[at + 28 : at + 28 + size]
            at += length
        if file.read(at):
            continue
        start = _take(file, 12)
        if start[:4] == _SECTION:
            order, links = _BYTE_ORDERS.get(start[8:], order), []
        kind, length = struct.unpack_from(order + "II", start)
        block = start + _take(file, length - 12)
        if block[-4:] != start[4:8]:
            raise DamagedCapture("a block's two lengths differ")
        if kind == _INTERFACE:
            links.append(struct.unpack_from(order + "H", block, 8)[0])
        elif kind in (_PACKET, _OLD_PACKET, _SIMPLE_PACKET):
            if kind == _SIMPLE_PACKET:
                interface, size, offset = 0, struct.unpack_from(order + "I", block, 8)[0], 12
            else:
                interface, size = struct.unpack_from(order + ("I8xI" if kind == _PACKET else "H10xI"), block, 8)
                offset = 28
            if interface >= len(links):
                raise DamagedCapture(f"interface {interface} is not described")
            yield links[interface], block[offset:-4][:size]
