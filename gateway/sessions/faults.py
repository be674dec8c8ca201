"""Injected faults: which are in force, and what they hit, and what they do to a session's messages and orders."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from math import inf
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
_SIDES = 1_000_000  # of the die that decides a fault by chance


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
    rolls: Counter[str] = field(default_factory=Counter)  # by the name of each run of draws
    window: tuple[int, int] = (0, 0)  # a throttle's second, and the orders in it
    withholding: list[Target] = field(default_factory=list)  # the sessions whose report waits to be overtaken


class Faults:
    """The faults in force. The order path looks only at `active`, which is empty unless a user has asked for one."""

    def __init__(self, seed: int) -> None:
        self.active: list[_Active] = []
        self._seed = seed
        self._numbers = itertools.count()
        self.release_feeds: Callable[[], None] = lambda: None  # lets go of what faults hold on the feeds

    def add(self, fault: api.Fault) -> None:
        if len(self.in_force()) >= MAX_ACTIVE:
            raise UserError(f"{MAX_ACTIVE} faults are in force already; clear them first")
        if fault.kind == "throttle" and fault.rate is None:
            raise UserError("throttle needs a rate, in orders a second")
        if fault.kind == "throttle" and (fault.count or inf) <= (fault.rate or 0):
            raise UserError(f"throttle would end after {fault.count} orders, before any is beyond the rate")
        if fault.probability * _SIDES < 1:
            raise UserError(f"a probability below one in {_SIDES:,} would never hit")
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
        self.release_feeds()

    def clear_at(self, feeds: Collection[str]) -> None:
        """End the faults that are aimed at these feeds, and let go of all that the feeds hold."""
        self.active[:] = [a for a in self.active if a.fault.target not in feeds]
        self.release_feeds()

    def _expire(self) -> None:
        now = time.monotonic()
        self.active[:] = [
            a for a in self.active if (a.left != 0 or a.withholding) and (a.until is None or now < a.until)
        ]

    def in_force(self) -> list[api.Fault]:
        self._expire()
        return [replace(a.fault, count=None if a.left is None else a.left + len(a.withholding)) for a in self.active]

    def _strikes(
        self, targets: tuple[str | None, ...], *kinds: str, line: str = "", counted: bool = True
    ) -> Iterator[_Active]:
        """The faults that hit this one message, order or packet. One with no target draws anew for each `line`.

        What is not `counted` is spared by a fault that has a count.
        """
        self._expire()
        for active in self.active:
            fault = active.fault
            if fault.kind in kinds and fault.target in targets and (active.left is None or (counted and active.left)):
                draws = f"{active.key}/{line}" if line and fault.target is None else active.key
                active.rolls[draws] += 1
                if Dice(self._seed, f"{draws}/{active.rolls[draws]}").between(1, _SIDES) <= fault.probability * _SIDES:
                    active.left = None if active.left is None else active.left - 1
                    yield active

    def _session_strikes(self, session: Target, *kinds: str) -> Iterator[_Active]:
        return self._strikes((None, *session.names), *kinds)

    def outgoing(self, session: Target, message: bytes, sequenced: bool) -> list[bytes | float]:
        """What goes on the wire in place of a message. A number is a monotonic time that the rest must wait for."""
        out: list[bytes | float] = [message]
        for active in self._session_strikes(session, "silence", "delay", *(SEQUENCE_FAULTS if sequenced else ())):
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
        if (active := next(self._session_strikes(session, "reorder_reports"), None)) is not None:
            active.withholding.append(session)
            session.note("injected fault: reorder_reports, so a report waits for the next")
        return active is not None

    def forget_withheld(self, session: Target) -> None:
        for active in self.active:
            if session in active.withholding:
                active.withholding.remove(session)

    def check_order(self, session: Target) -> None:
        for active in self._session_strikes(session, "reject", "throttle"):
            fault = active.fault
            if fault.kind == "reject":
                raise Refusal(fault.text or "injected fault", REASONS[fault.reason or "Z"])
            second = int(time.monotonic() - active.started)
            active.window = second, active.window[1] + 1 if active.window[0] == second else 1
            if active.window[1] > (fault.rate or 0):
                raise Refusal(f"throttled to {fault.rate} orders a second", Reason.RATE_EXCEEDED)

    def _feed_strikes(self, feed: str, kind: str, counted: bool) -> list[_Active]:
        # A fault with no target spares the means of recovery, and silences or delays only sessions.
        targets = (feed, None) if kind in PACKET_FAULTS and not feed.startswith("gap_udp") else (feed,)
        line = "" if feed == "depth_udp" else feed  # so that a seed loses the same packets there in every release
        return list(self._strikes(targets, kind, line=line, counted=counted))

    def hits_feed(self, feed: str, kind: str, counted: bool = True) -> bool:
        """Whether a fault of this kind hits one packet."""
        return bool(self._feed_strikes(feed, kind, counted))

    def feed_delay(self, feed: str, counted: bool) -> float:
        """The seconds for which one packet, or one write to a subscriber, is held."""
        return max((active.fault.seconds or 0 for active in self._feed_strikes(feed, "delay", counted)), default=0)

    def feed_silent_until(self, feed: str) -> float:
        """The monotonic time at which a TCP feed's silence ends, or 0 if there is none."""
        self._expire()
        ends = (a.until or inf for a in self.active if (a.fault.kind, a.fault.target) == ("silence", feed))
        return max(ends, default=0)
