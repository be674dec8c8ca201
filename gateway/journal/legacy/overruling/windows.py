"""Keeping a copy of a symbol's five minutes of trades, at a cost that follows the new trades alone."""

from bisect import bisect_left

from msgspec.structs import replace

from engine.state.averages import TradeWindow


def mirror(target: TradeWindow | None, source: TradeWindow | None, since: int) -> TradeWindow | None:
    """Returns an equal of `source` that shares nothing with it. `target` is reused: the two agreed until `since`."""
    if source is None:
        return None
    if target is None or not (target.count and source.count) or _oldest(source) < _oldest(target):
        return replace(source, instants=source.instants[source.head :], head=0)
    instants = target.instants
    del instants[bisect_left(instants, (since,)) :]
    instants += source.instants[bisect_left(source.instants, (since,), source.head) :]
    head = bisect_left(instants, (_oldest(source),))
    if head * 2 > len(instants):
        del instants[:head]
        head = 0
    return replace(source, instants=instants, head=head)


def _oldest(window: TradeWindow) -> int:
    return window.instants[window.head][0]
