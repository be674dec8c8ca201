"""From a capture to the messages of each of its conversations."""

import ipaddress
from collections import OrderedDict
from collections.abc import Iterator
from typing import Any

import dpkt

from gateway.testbench.readers.frames import DamagedCapture, frames
from gateway.testbench.readers.input_file import InputFile
from gateway.testbench.readers.ip import IpLayer, Segment
from gateway.testbench.readers.payloads import PayloadDecoder
from gateway.testbench.readers.records import Recorded, Tally, error
from gateway.testbench.readers.tcp import TcpStream

_MOST_FLOWS = 4096

FlowKey = tuple[object, ...]


def read_capture(source: InputFile, tally: Tally) -> Iterator[Recorded]:
    network, number = _Network(tally), 0
    try:
        for number, (link, frame) in enumerate(frames(source), 1):
            yield from network.take(f"packet {number}", link, frame)
    except DamagedCapture as damage:
        yield error(f"packet {number + 1}", f"{source.name} is cut short or damaged: {damage}")
    yield from network.finish()


class _Network:
    def __init__(self, tally: Tally) -> None:
        self._tally, self._ip = tally, IpLayer(tally)
        self._flows: OrderedDict[FlowKey, PayloadDecoder | TcpStream] = OrderedDict()

    def take(self, where: str, link: int, frame: bytes) -> Iterator[Recorded]:
        for found in self._ip.take(where, link, frame):
            yield from self._deliver(where, *found) if isinstance(found, Segment) else [found]

    def _deliver(self, where: str, ip: Any, segment: Any) -> Iterator[Recorded]:
        key = (ip.src, ip.dst, segment.sport, segment.dport, ip.p)
        flow = self._flows.get(key)
        if flow is None:
            destination = f"{ipaddress.ip_address(ip.dst)}:{segment.dport}"
            tcp = isinstance(segment, dpkt.tcp.TCP)
            flow = self._flows[key] = (TcpStream if tcp else PayloadDecoder)(destination, self._tally)
            if len(self._flows) > _MOST_FLOWS:
                yield from self._flows.popitem(last=False)[1].finish()
        self._flows.move_to_end(key)
        if isinstance(flow, TcpStream):
            yield from flow.segment(where, segment.seq, segment.data, bool(segment.flags & dpkt.tcp.TH_SYN))
        else:
            yield from flow.feed(where, segment.data)
            yield from flow.finish()

    def finish(self) -> Iterator[Recorded]:
        yield from self._ip.finish()
        for flow in self._flows.values():
            yield from flow.finish()
