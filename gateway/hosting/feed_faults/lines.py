"""A UDP line under injected faults."""

import time

from feeds.publishers.udp import Channel
from gateway.hosting.feed_faults.holdback import Holdback
from gateway.sessions.faults import Faults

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
            if (delay_s := self._faults.feed_delay(self._key, counted=not _is_heartbeat(packet))) or self.holdback:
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
            if self._faults.hits_feed(self._key, "silence", counted=not _is_heartbeat(packet)):
                continue
            overtaken, self._overtaken = self._overtaken, []
            out += [packet] if overtaken or _is_heartbeat(packet) else self._copies_now(packet)
            out += overtaken
        return out

    def _copies_now(self, packet: bytes) -> list[bytes]:
        """A fault's count is not spent on a packet that is lost anyway."""
        hits, key = self._faults.hits_feed, self._key
        lost = hits(key, "lose_packets")
        copies = [packet] * (1 + hits(key, "repeat_packets", counted=not lost)) * (not lost)
        if hits(key, "reorder_packets", counted=not lost):
            self._overtaken, copies = copies, []
        return copies


def _is_heartbeat(packet: bytes) -> bool:
    return packet[2:3] == b"\0"  # a capture's packet may be too short to have a count
