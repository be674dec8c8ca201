"""From frames to TCP segments and UDP datagrams: link layers and IP fragments."""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import dpkt

from gateway.testbench.readers.records import Recorded, Tally, error

_LINK_LAYERS = {
    0: dpkt.loopback.Loopback,
    1: dpkt.ethernet.Ethernet,
    108: dpkt.loopback.Loopback,
    113: dpkt.sll.SLL,
    276: dpkt.sll2.SLL2,
}
VLAN_TYPES = (0x8100, 0x88A8, 0x9100)
_TRANSPORTS = {dpkt.ip.IP_PROTO_TCP: dpkt.tcp.TCP, dpkt.ip.IP_PROTO_UDP: dpkt.udp.UDP}
_UNPARSED = (dpkt.Error, LookupError, AttributeError, ValueError, TypeError, RecursionError, struct.error)
_MOST_FRAGMENTED = 256


class Segment(NamedTuple):
    """dpkt's IP or IP6, and its TCP or UDP."""

    ip: Any
    transport: Any


def _ip_packet(link: int, frame: bytes) -> Any:
    try:
        if link not in _LINK_LAYERS:
            return {4: dpkt.ip.IP, 6: dpkt.ip6.IP6}[frame[0] >> 4](frame)
        layer = _LINK_LAYERS[link](frame)
        if getattr(layer, "ethtype", None) in VLAN_TYPES:  # dpkt knows tags only in Ethernet
            layer = dpkt.ethernet.Ethernet(bytes(12) + layer.ethtype.to_bytes(2) + frame[layer.__hdr_len__ :])
    except _UNPARSED:
        return None
    return layer.data if isinstance(layer.data, dpkt.ip.IP | dpkt.ip6.IP6) else None


class IpLayer:
    def __init__(self, tally: Tally, keep_cut: bool = False) -> None:
        """With `keep_cut`, what the snap length left of a UDP datagram is passed on."""
        self._tally, self._keep_cut = tally, keep_cut
        self._fragments: dict[tuple[object, ...], _Fragments] = {}

    def take(self, where: str, link: int, frame: bytes) -> Iterator[Recorded | Segment]:
        """The errors that a frame shows, and its segment if that is now whole."""
        ip = _ip_packet(link, frame)
        if ip is None:
            self._tally.add(f"left out, packets of link type {link} with no IP that we read", where)
            return
        if isinstance(ip, dpkt.ip.IP):
            size, piece = ip.len - 4 * ip.hl, (ip.id, ip.offset * 8, ip.mf)
        else:
            size = ip.plen - sum(header.length for header in ip.all_extension_headers)
            header = ip.extension_hdrs.get(dpkt.ip.IP_PROTO_FRAGMENT)
            piece = (0, 0, 0) if header is None else (header.id, header.frag_off * 8, header.m_flag)
        transport = _TRANSPORTS.get(getattr(ip, "p", None))
        if transport is None:
            self._tally.add("left out, packets that are neither TCP nor UDP", where)
            return
        segment = ip.data
        if len(segment) < size:
            yield error(where, f"the capture cut off its last {size - len(segment)} bytes; raise the snap length")
            if (transport is dpkt.udp.UDP and not self._keep_cut) or not isinstance(segment, transport):
                return
        elif any(piece[1:]):
            key = (ip.src, ip.dst, ip.p, piece[0])
            segment = self._fragments.setdefault(key, _Fragments(where)).add(piece[1], bytes(segment), not piece[2])
            if segment is None:
                yield from self._give_up_fragments(_MOST_FRAGMENTED)
                return
            del self._fragments[key]
        try:
            segment = segment if isinstance(segment, transport) else transport(bytes(segment))
        except _UNPARSED:
            yield error(where, f"its {transport.__name__} header is damaged")
            return
        yield Segment(ip, segment)

    def _give_up_fragments(self, keep: int) -> Iterator[Recorded]:
        while len(self._fragments) > keep:
            oldest = self._fragments.pop(next(iter(self._fragments)))
            yield error(oldest.where, "it is a fragment of an IP packet whose other fragments are missing")

    def finish(self) -> Iterator[Recorded]:
        return self._give_up_fragments(0)


class _Fragments:
    def __init__(self, where: str) -> None:
        self.where = where
        self._data, self._have = bytearray(), bytearray()
        self._size: int | None = None

    def add(self, offset: int, data: bytes, last: bool) -> bytes | None:
        """Add a fragment, and return the whole payload once it is there."""
        end = offset + len(data)
        for buffer, content in ((self._data, data), (self._have, b"\1" * len(data))):
            buffer.extend(bytes(max(0, end - len(buffer))))
            buffer[offset:end] = content
        self._size = end if last else self._size
        return None if self._size is None or 0 in self._have else bytes(self._data[: self._size])
