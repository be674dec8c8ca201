"""What acts from inside the exchange, in market time. A fault in one flow costs only that action."""

from collections import Counter
from typing import Protocol

from engine.values.schedule import HOUR, NEVER, SECOND
from engine.view import MarketView
from gateway.intake.requests import Script
from gateway.journal.fault_log import FaultLog

_FIRST_REST, _LONGEST_REST = SECOND // 1000, HOUR


class Flow(Protocol):
    """The background market, a recording, the holds, a push or the daily resets. It may be due at night too."""

    def next_due(self, market: MarketView) -> int: ...

    def act(self, market: MarketView) -> Script[None]:
        """The commands that are due now."""


class Flows(list[Flow]):
    def __init__(self, market: MarketView) -> None:
        self._market, self._faults = market, FaultLog()
        self._rests: dict[Flow, int] = {}  # the time until which each is not asked
        self._failures: Counter[Flow] = Counter()  # in a row

    def start_over(self) -> None:
        self._rests.clear()
        self._failures.clear()

    def rest(self, flow: Flow, until: int) -> None:
        self._rests[flow] = until

    def first_due(self, latest: int) -> tuple[int, list[Flow]]:
        """The first time up to `latest` at which a flow is due or ends its rest, and those that are due then."""
        acting: list[Flow] = []
        for flow in self:
            due = self._due(flow)
            time = self._rests[flow] if due is None else due
            if time < latest:
                latest, acting = time, []
            if due == latest:
                acting.append(flow)
        return latest, acting

    def next_due(self, flow: Flow) -> int:
        """For one flow that waits for another. It need not wait for one that is failing."""
        return NEVER if (due := self._due(flow)) is None else due

    def _due(self, flow: Flow) -> int | None:
        """None while it rests."""
        now = self._market.now
        if self._rests and self._rests.get(flow, 0) > now:
            return None
        try:
            return max(now, flow.next_due(self._market))
        except Exception as error:
            self._faults.note(error, "the clock goes on without this flow for now", flow=type(flow).__name__)
            self._failures[flow] += 1
            self._back_off(flow)
            return None

    def act(self, flow: Flow) -> Script[None]:
        try:
            yield from flow.act(self._market)
        except Exception as error:
            self._faults.note(error, "a timed action was left unfinished", flow=type(flow).__name__)
            self._failures[flow] += 1
            if self._failures[flow] > 1 and self._due(flow) == self._market.now:  # it would spin
                self._back_off(flow)
        else:
            self._failures.pop(flow, None)

    def _back_off(self, flow: Flow) -> None:
        self.rest(flow, self._market.now + min(_LONGEST_REST, _FIRST_REST << min(self._failures[flow] - 1, 32)))
