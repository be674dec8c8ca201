"""The messages in a file of recorded traffic. The format is found from the content."""

import io
import re
import struct
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

import dpkt

from bzxsim.wire import WireError, ascii_pitch, boe, fix, pitch
from bzxsim.wire.messages import Message, Notice
from gateway.errors import UserError
from gateway.settings.text import decode_text

_PCAP_MAGICS = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d")
_PCAPNG_MAGIC = b"\x0a\x0d\x0d\x0a"
_LINK_LAYERS = {0: dpkt.loopback.Loopback, 1: dpkt.ethernet.Ethernet, 113: dpkt.sll.SLL, 276: dpkt.sll2.SLL2}
_ASCII_PITCH = re.compile(rb"S?(\d{8}[A-Za-z].*)")
_SOUP_PACKET = re.compile(rb"[HROS]|J[AS]|L.{36}|A.{20}|\+.*")
_LOGGED_FIX = re.compile(r"8=FIX[T.0-9]+(\x01|\||\^A|\^|;|<SOH>|\u2401| )9=.*?\1(?:10=\d+|$)", re.MULTILINE)


class Recorded(NamedTuple):
    """FIX and BOE stay as bytes; PITCH is decoded. `where` is a line or packet number."""

    protocol: Literal["fix", "boe", "pitch", "error"]
    where: str
    content: bytes | Message | str
    unit: int = 0


def recorded_messages(path: Path, data: bytes) -> Iterator[Recorded]:
    if data[:4] in (*_PCAP_MAGICS, _PCAPNG_MAGIC):
        return _from_pcap(path, data)
    if data.startswith(boe.START) or _is_block(data):
        return _Flow().feed("the file", data)
    text = decode_text(path, data)
    if "8=FIX" in text:
        return _from_fix_log(text)
    if re.fullmatch(r"(?i)\s*ba ?ba[\s0-9a-f]*", text) and len("".join(text.split())) % 2 == 0:
        return _Flow().feed("the file", bytes.fromhex("".join(text.split())))
    lines = text.encode("latin-1", "replace").split(b"\n")
    if not any(_ASCII_PITCH.fullmatch(line.strip()) for line in lines[:100]):
        raise UserError(f"{path} is not a format that we read: FIX, BOE, PITCH, pcap or, to replay, LOBSTER")
    return (found for number, line in enumerate(lines, 1) for found in _ascii(f"line {number}", line))


def _from_fix_log(text: str) -> Iterator[Recorded]:
    """Logs put timestamps before messages, and often show SOH as something visible."""
    for number, line in enumerate(text.split("\n"), 1):
        for match in _LOGGED_FIX.finditer(line):
            message = match[0].removesuffix(match[1]).replace(match[1], fix.SOH) + fix.SOH
            yield Recorded("fix", f"line {number}", message.encode("latin-1", "replace"))


def _ascii(where: str, line: bytes) -> Iterator[Recorded]:
    line = line.strip(b"\r").lstrip()
    if match := _ASCII_PITCH.fullmatch(line):
        try:
            # Editors strip the spaces that some messages end with.
            yield Recorded("pitch", where, ascii_pitch.decode(match[1] + b" " * (4 * (match[1][8:9] in b"sHd"))))
        except WireError as error:
            yield Recorded("error", where, str(error))
    elif line.startswith(b"+"):
        yield Recorded("pitch", where, Notice(line[1:].decode("latin-1")))
    elif line.strip() and not _SOUP_PACKET.fullmatch(line):
        yield Recorded("error", where, f"not a PITCH message: {line[:40]!r}")


def _is_block(data: bytes) -> bool:
    try:
        block = pitch.unpack_block(data)
    except WireError:
        return False
    length: int = pitch.HEADER.unpack_from(data)[0]
    return length == pitch.HEADER.size + sum(map(len, block.messages)) <= 1500


def _from_pcap(path: Path, data: bytes) -> Iterator[Recorded]:
    flows: dict[tuple[object, ...], _Flow] = {}
    number = 0
    try:
        reader = (dpkt.pcapng.Reader if data.startswith(_PCAPNG_MAGIC) else dpkt.pcap.Reader)(io.BytesIO(data))
        link = _LINK_LAYERS.get(reader.datalink())
        for number, (_, frame) in enumerate(reader, 1):
            ip, segment = _transport_layer(link, frame)
            if segment is not None and segment.data:
                flow = flows.setdefault((ip.src, ip.dst, segment.sport, segment.dport), _Flow())
                payload = flow.unseen(segment.seq, segment.data) if isinstance(segment, dpkt.tcp.TCP) else segment.data
                yield from flow.feed(f"packet {number}", payload, datagram=isinstance(segment, dpkt.udp.UDP))
    except (dpkt.Error, ValueError, struct.error) as error:
        yield Recorded("error", f"packet {number + 1}", f"{path} is cut short or damaged ({type(error).__name__})")


def _transport_layer(link: Callable[[bytes], Any] | None, frame: bytes) -> tuple[Any, Any]:
    try:
        ip = dpkt.ip.IP(frame) if link is None else link(frame).data
    except (dpkt.Error, IndexError, AttributeError, struct.error):
        return None, None
    segment = getattr(ip, "data", None)
    return ip, segment if isinstance(segment, dpkt.tcp.TCP | dpkt.udp.UDP) and hasattr(ip, "src") else None


class _Flow:
    """One direction of one conversation."""

    def __init__(self) -> None:
        self._read: Callable[[str, bytes], Iterable[Recorded]] | None = None
        self._next_byte: int | None = None
        self._fix, self._boe, self._blocks = fix.Framer(), boe.Framer(), pitch.BlockFramer()
        self._decoders: dict[int, pitch.Decoder] = {}
        self._line = b""

    def unseen(self, sequence: int, data: bytes) -> bytes:
        """TCP sends some bytes twice."""
        behind = 0 if self._next_byte is None else (self._next_byte - sequence) % 2**32
        behind = behind if behind < 2**31 else 0
        if behind < len(data):
            self._next_byte = sequence + len(data)
        return data[behind:]

    def feed(self, where: str, data: bytes, datagram: bool = False) -> Iterator[Recorded]:
        if datagram:
            self._blocks = pitch.BlockFramer()
        self._read = self._read or self._recognize(data)
        try:
            yield from self._read(where, data) if self._read else ()
        except WireError as error:
            self._boe, self._blocks = boe.Framer(), pitch.BlockFramer()
            yield Recorded("error", where, str(error))

    def _recognize(self, data: bytes) -> Callable[[str, bytes], Iterable[Recorded]] | None:
        if data.startswith(b"8=FIX"):
            return self._read_fix
        if data.startswith(boe.START):
            return lambda where, data: (Recorded("boe", where, message) for message in self._boe.feed(data))
        if _is_block(data):
            return self._read_blocks
        first = data.partition(b"\n")[0]
        return self._read_soup if _SOUP_PACKET.fullmatch(first) or _ASCII_PITCH.fullmatch(first) else None

    def _read_fix(self, where: str, data: bytes) -> Iterator[Recorded]:
        for message in self._fix.feed(data):
            yield (
                Recorded("fix", where, message)
                if isinstance(message, bytes)
                else Recorded("error", where, str(message))
            )

    def _read_blocks(self, where: str, data: bytes) -> Iterator[Recorded]:
        for block in self._blocks.feed(data):
            decoder = self._decoders.setdefault(block.unit, pitch.Decoder())
            for index, message in enumerate(block.messages):
                yield Recorded(
                    "pitch", where, decoder.decode(message, block.sequence and block.sequence + index), block.unit
                )

    def _read_soup(self, where: str, data: bytes) -> Iterator[Recorded]:
        *lines, self._line = (self._line + data).split(b"\n")
        for line in lines:
            yield from _ascii(where, line)
