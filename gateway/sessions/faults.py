"""Injected faults: which are in force, and what they do to messages, orders and packets."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

from msgspec.structs import replace

from bzxsim import api
from engine.values.dice import Dice
from engine.values.reasons import Reason, Refusal
from gateway.errors import UserError
from gateway.sessions.tags.codes import REASONS

MAX_ACTIVE = 100
PACKET_FAULTS = ("lose_packets", "repeat_packets", "reorder_packets")
SEQUENCE_FAULTS = ("skip_sequence", "repeat_sequence", "garble")
_LASTING = ("silence", "delay", "throttle")


class Target(Protocol):
    """What a fault needs of a session."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def note(self, text: str) -> None: ...

    def release_withheld(self) -> None: ...

    def duplicate(self, message: bytes) -> bytes: ...

    def garble(self, message: bytes) -> bytes: ...


@dataclass
class _Active:
    fault: api.Fault
    key: str
    left: int | None
    until: float | None
    started: float = field(default_factory=time.monotonic)
    rolls: int = 0
    window: tuple[int, int] = (0, 0)  # a throttle's second, and the orders in it
    withholding: list[Target] = field(default_factory=list)  # the sessions whose report waits to be overtaken


class Faults:
    """The faults in force. The order path looks only at `active`, which is empty unless a user has asked for one."""

    def __init__(self, seed: int) -> None:
        self.active: list[_Active] = []
        self._seed = seed
        self._numbers = itertools.count()
        self._held: dict[str, list[bytes]] = {}  # by feed: the packets that wait for the next to overtake them

    def add(self, fault: api.Fault) -> None:
        if len(self.in_force()) >= MAX_ACTIVE:
            raise UserError(f"{MAX_ACTIVE} faults are in force already; clear them first")
        if fault.kind == "throttle" and fault.rate is None:
            raise UserError("throttle needs a rate, in orders a second")
        if fault.kind == "delay" and fault.seconds is None:
            raise UserError("delay needs seconds")
        if fault.kind == "reorder_reports" and fault.seconds is not None:
            raise UserError("reorder_reports takes no seconds: a report waits for the next, or until you clear it")
        if fault.reason is not None and fault.reason not in REASONS:
            raise UserError(f"{fault.reason} is not a reason code; the codes are {''.join(sorted(REASONS))}")
        lasts_s = None if fault.kind == "delay" else fault.seconds
        endless = fault.kind in _LASTING or lasts_s is not None or fault.probability < 1
        until = None if lasts_s is None else time.monotonic() + lasts_s
        self.active.append(
            _Active(fault, f"fault/{next(self._numbers)}", fault.count or (None if endless else 1), until)
        )

    def clear(self) -> None:
        withholding = [session for active in self.active for session in active.withholding]
        self.active.clear()
        self._numbers = itertools.count()
        for session in withholding:
            session.release_withheld()

    def in_force(self) -> list[api.Fault]:
        now = time.monotonic()
        self.active[:] = [
            a for a in self.active if (a.left != 0 or a.withholding) and (a.until is None or now < a.until)
        ]
        return [replace(a.fault, count=None if a.left is None else a.left + len(a.withholding)) for a in self.active]

    def _strikes(self, names: tuple[str, ...], *kinds: str) -> Iterator[_Active]:
        """The faults that hit this one message, order or packet."""
        self.in_force()
        for active in self.active:
            if active.fault.kind in kinds and active.fault.target in (None, *names) and active.left != 0:
                active.rolls += 1
                roll = Dice(self._seed, f"{active.key}/{active.rolls}").between(1, 1_000_000)
                if roll <= active.fault.probability * 1_000_000:
                    active.left = None if active.left is None else active.left - 1
                    yield active

    def outgoing(self, session: Target, message: bytes, sequenced: bool) -> list[bytes | float]:
        """What goes on the wire in place of a message. A number is a monotonic time that the rest must wait for."""
        out: list[bytes | float] = [message]
        for active in self._strikes(session.names, "silence", "delay", *(SEQUENCE_FAULTS if sequenced else ())):
            kind = active.fault.kind
            session.note(f"injected fault: {kind}")
            if kind in ("silence", "skip_sequence"):
                return []
            if kind == "delay":
                out.insert(0, time.monotonic() + (active.fault.seconds or 0))
            elif kind == "repeat_sequence":
                out.append(session.duplicate(message))
            else:
                out = [session.garble(item) if item is message else item for item in out]
        return out

    def withholds(self, session: Target) -> bool:
        """Whether a report is to wait until the session's next has overtaken it."""
        if (active := next(self._strikes(session.names, "reorder_reports"), None)) is not None:
            active.withholding.append(session)
            session.note("injected fault: reorder_reports, so a report waits for the next")
        return active is not None

    def forget_withheld(self, session: Target) -> None:
        for active in self.active:
            if session in active.withholding:
                active.withholding.remove(session)

    def check_order(self, session: Target) -> None:
        for active in self._strikes(session.names, "reject", "throttle"):
            fault = active.fault
            if fault.kind == "reject":
                raise Refusal(fault.text or "injected fault", REASONS[fault.reason or "Z"])
            second = int(time.monotonic() - active.started)
            active.window = second, active.window[1] + 1 if active.window[0] == second else 1
            if active.window[1] > (fault.rate or 0):
                raise Refusal(f"throttled to {fault.rate} orders a second", Reason.RATE_EXCEEDED)

    def packets(self, feed: str, packets: list[bytes]) -> list[bytes]:
        """The packets that are sent in place of these. Heartbeats are spared, since they tell of a loss."""
        if not self.active and feed not in self._held:
            return packets
        out: list[bytes] = []
        for packet in packets:
            overtaken, aimed = self._held.pop(feed, []), packet[2] > 0
            hits = self._strikes((feed,), *PACKET_FAULTS) if aimed and not overtaken else ()
            kinds = {active.fault.kind for active in hits}
            copies = [packet] * (0 if "lose_packets" in kinds else 2 if "repeat_packets" in kinds else 1)
            if "reorder_packets" in kinds and copies:
                self._held[feed] = copies
            else:
                out += copies + overtaken
        return out
