"""One unit of a capture, as far as it has been played: what its gap requests and spins are served from."""

import time
from collections import deque
from collections.abc import Iterable

from bzxsim.wire import pitch
from feeds.feed import Feed
from feeds.recovery.captured_spin import CapturedSession
from feeds.recovery.captured_stream import PAGE_BITS, CapturedStream, messages_in
from feeds.recovery.gap_proxy import MAX_AGE
from feeds.recovery.spin import AbstractSpinServer, SpinBase
from feeds.slices import Sliced
from feeds.tcp import LoginPolicy

_REORDERED = 1000  # places by which a packet may be out of its order, or one line ahead of the other
_MOST_MAPPINGS = 1 << 18


class CapturedUnit:
    def __init__(self, key: str, unit: int, first_sequence: int) -> None:
        self._session = _session_from(first_sequence)
        self.feed = Feed(key, unit, self._session, self._session.stream.origin + 1)
        self.mappings: dict[bytes, bytes] = {}
        self._strays: deque[bytes] = deque(maxlen=2 * _REORDERED)  # out of place, and each following the last
        self._foreign = 0  # of the strays, those that cannot be of this session
        self._second_line_lags = False  # it is still in the session before

    @property
    def session(self) -> CapturedSession:
        return self._session

    def take(self, packets: Iterable[bytes]) -> None:
        """Keep packets that have been played, whatever they hold."""
        header, stream = pitch.HEADER.unpack_from, self._session.stream
        unchecked = b""
        for packet in packets:
            if len(packet) > pitch.HEADER.size:
                length, count, unit, sequence = header(packet)
                place = stream.stored + 1
                if sequence == place + stream.origin and length == len(packet) and unit == self.feed.unit:
                    stream.pages[place >> PAGE_BITS].extend(packet)
                    stream.stored += count
                    unchecked = packet
                else:
                    self._check(unchecked)
                    self._take_unexpected(packet)
                    stream, unchecked = self._session.stream, b""
        self._check(unchecked)
        self._session.forget_the_oldest()

    def _check(self, latest: bytes) -> None:
        """Look into the last of a run of packets in order. The count of each other one is borne out by the next."""
        if latest:
            self._strays.clear()
            if not messages_in(latest):
                self._session.stream.stored -= latest[2]

    def take_from_second_line(self, packets: Iterable[bytes]) -> None:
        """The second line fills holes. Only the first says when a session starts."""
        stream = self._session.stream
        for packet in packets:
            if (sound := self._trimmed(packet)) and (sequence := _sequence(sound)):
                ahead = (place := self._place(sequence)) - stream.stored - 1
                self._second_line_lags = self._second_line_lags and ahead > 0
                if place > 0 and -MAX_AGE < ahead <= _REORDERED and not self._second_line_lags:
                    stream.add(place, sound)
        self._session.forget_the_oldest()

    def _trimmed(self, packet: bytes) -> bytes:
        """A packet without what follows its block; or nothing, if it is broken, empty or another unit's."""
        return packet[: packet[0] | packet[1] << 8] if messages_in(packet) and packet[3] == self.feed.unit else b""

    def _place(self, sequence: int) -> int:
        stream = self._session.stream
        return pitch.unwrapped(sequence, stream.stored + stream.origin) - stream.origin

    def _keep(self, packet: bytes) -> None:
        stream = self._session.stream
        if (place := self._place(_sequence(packet))) > max(0, stream.stored - MAX_AGE):
            stream.add(place, packet)

    def _take_unexpected(self, packet: bytes) -> None:
        if not (packet := self._trimmed(packet)):
            return
        if not (sequence := _sequence(packet)):
            for message in messages_in(packet):
                if message[1] == pitch.SYMBOL_MAPPING.code and len(self.mappings) < _MOST_MAPPINGS:
                    self.mappings[message[2:8]] = message
            return
        stream, place = self._session.stream, self._place(sequence)
        if stream.stored < place <= stream.stored + MAX_AGE:
            stream.add(place, packet)
            self._strays.clear()
            return
        strays = self._strays
        if not (strays and pitch.wrapped(_sequence(strays[-1]) + strays[-1][2]) == sequence):
            strays.clear()
            self._foreign = 0
        strays.append(packet)
        is_foreign = place <= 0 or abs(place - stream.stored) > MAX_AGE or stream.contradicts(place, packet)
        self._foreign += is_foreign
        # One packet may only have a damaged number. It takes a second, or a sign of a start, to move on.
        if _opens(packet) and (is_foreign or (self._has_ended() and stream.holds(place, 1))):
            self._begin()
        elif self._foreign > 1:
            self._begin(is_new=place <= stream.stored or sequence < self.feed.sequence(stream.stored))
        elif not is_foreign:
            self._keep(packet)

    def _has_ended(self) -> bool:
        stream = self._session.stream
        return any(message[1] == pitch.END_OF_SESSION.code for message in stream.read(stream.stored, 1))

    def _begin(self, is_new: bool = True) -> None:
        """Go on from the strays, in a new session or else after a long hole."""
        if is_new:
            ended, self._session = self._session, _session_from(_sequence(self._strays[0]))
            ended.ended = self._second_line_lags = True
            self.feed.current = self.feed.writing = self._session
            self.feed.first_sequence = self._session.stream.origin + 1
        while self._strays:
            self._keep(self._strays.popleft())


class CapturedSpinServer(AbstractSpinServer):
    def __init__(self, key: str, unit: CapturedUnit, policy: LoginPolicy) -> None:
        def mappings() -> Sliced[list[bytes]]:
            yield
            return list(unit.mappings.values())

        super().__init__(key, unit.feed, policy, mappings)
        self._unit = unit

    def _latest_base(self) -> SpinBase:
        self._unit.session.note_offer(int(time.monotonic()))
        return self._unit.session


def _session_from(sequence: int) -> CapturedSession:
    """A session that is about to reach this number. It has places for a few before it, which may come late."""
    before = min(_REORDERED, sequence - 1)
    return CapturedSession(CapturedStream(sequence - before - 1, before))


def _sequence(packet: bytes) -> int:
    return int.from_bytes(packet[4:8], "little")


def _opens(packet: bytes) -> bool:
    return _sequence(packet) == 1 or any(each[1] == pitch.UNIT_CLEAR.code for each in messages_in(packet)[:3])
