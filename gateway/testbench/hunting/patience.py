"""How long to wait for a client."""

from collections import defaultdict, deque
from typing import Literal

Wait = Literal["state", "driver", "start", "logon", "request", "test_request"]

_RECENT = 200
_MARGIN = 4
_SHORTEST_S = 0.25
_SHORTEST_FOR_STATE_S = 0.03


class Patience:
    """A finding always gets the full wait. One that is known, or is being shrunk, gets what this client has needed."""

    def __init__(self, settle_s: float, timeout_s: float) -> None:
        self.settle_s, self.timeout_s = settle_s, timeout_s
        self._took: defaultdict[Wait, deque[float]] = defaultdict(lambda: deque([0.0], maxlen=_RECENT))

    def limit_s(self, wait: Wait, hasty: bool) -> float:
        full, shortest = (self.settle_s, _SHORTEST_FOR_STATE_S) if wait == "state" else (self.timeout_s, _SHORTEST_S)
        return min(full, max(shortest, _MARGIN * max(self._took[wait]))) if hasty else full

    def learn(self, wait: Wait, seconds: float) -> None:
        self._took[wait].append(seconds)

    @property
    def lag_s(self) -> float:
        """How long the client usually takes to book what it has been told. Most take no time."""
        lags = sorted(self._took["state"])
        return lags[len(lags) * 3 // 4]
