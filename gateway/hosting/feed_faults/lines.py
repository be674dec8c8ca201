"""A UDP line under injected faults."""

import time

from feeds.publishers.udp import Channel
from gateway.hosting.feed_faults.holdback import Holdback
from gateway.sessions.faults import PACKET_FAULTS, Faults

MAX_DELAYED = 100_000  # packets; past these the oldest leave early, so that none is lost


class FaultyLine:
    """Stands before a channel. A packet is first delayed, and meets the other faults as it leaves."""

    def __init__(self, key: str, channel: Channel, faults: Faults) -> None:
        self._key, self._channel, self._faults = key, channel, faults
        self._overtaken: list[bytes] = []  # these wait for the next packet
        self.holdback = Holdback(lambda packets: channel.transmit(self._spoil(packets)))
        channel.tamper = self._tamper

    def is_holding(self) -> bool:
        return bool(self._overtaken or self.holdback)

    def stop_reordering(self) -> None:
        overtaken, self._overtaken = self._overtaken, []
        self._channel.transmit(overtaken)

    def _tamper(self, packets: list[bytes]) -> list[bytes]:
        """The packets that are sent now in place of these."""
        if not (self._faults.active or self._overtaken or self.holdback):
            return packets
        prompt = []
        for packet in packets:
            if (delay_s := self._faults.feed_delay(self._key, _is_heartbeat(packet))) or self.holdback:
                self.holdback.put(packet, time.monotonic() + delay_s)
            else:
                prompt.append(packet)
        if len(self.holdback) > MAX_DELAYED:
            self.holdback.release(len(self.holdback) - MAX_DELAYED)
        return self._spoil(prompt)

    def _spoil(self, packets: list[bytes]) -> list[bytes]:
        """The faults of packets spare a heartbeat, since it tells of a loss."""
        out: list[bytes] = []
        for packet in packets:
            if self._faults.feed_hits(self._key, "silence", heartbeat=_is_heartbeat(packet)):
                continue
            overtaken, self._overtaken = self._overtaken, []
            spared = overtaken or _is_heartbeat(packet)
            kinds = () if spared else [fault.kind for fault in self._faults.feed_hits(self._key, *PACKET_FAULTS)]
            copies = [packet] * (0 if "lose_packets" in kinds else 2 if "repeat_packets" in kinds else 1)
            if "reorder_packets" in kinds:
                self._overtaken = copies
            else:
                out += copies + overtaken
        return out


def _is_heartbeat(packet: bytes) -> bool:
    return packet[2:3] == b"\0"  # a capture's packet may be too short to have a count
