"""Which stored message has which MsgSeqNum, and which reports have never reached the client.

A message's place is its count in the session's stream. That is also its number, until the numbers are set by hand.
"""

from collections.abc import Sequence

from gateway.sessions.record import Missed, Span

MOST_SPANS = 1000
MOST_MISSED = 16  # runs; they are stored with each of the session's commits


def overlaid(spans: Sequence[Span], newer: Span) -> list[Span]:
    """The spans, oldest first, without the numbers that a newer one has used again, and then that one."""
    if not newer.size:
        return list(spans)
    end = newer.number + newer.size
    kept = (part for span in spans for part in (_within(span, 1, newer.number), _within(span, end, None)) if part.size)
    return [*kept, newer][-MOST_SPANS:]


def between(spans: Sequence[Span], first: int, last: int) -> list[Span]:
    """The parts of the spans that have these numbers, in the numbers' order."""
    return sorted(part for span in spans if (part := _within(span, first, last + 1)).size)


def _within(span: Span, first: int, end: int | None) -> Span:
    first, own_end = max(first, span.number), span.number + span.size
    size = (own_end if end is None else min(end, own_end)) - first
    return Span(first, span.place + first - span.number, max(0, size))


def add_missed(missed: list[Missed], place: int) -> None:
    if missed and missed[-1].last == place - 1:
        missed[-1] = Missed(missed[-1].first, place, missed[-1].reports + 1)
        return
    missed.append(Missed(place, place, 1))
    if len(missed) > MOST_MISSED:
        missed[:2] = [Missed(missed[0].first, missed[1].last, missed[0].reports + missed[1].reports)]


def remove_missed(missed: list[Missed], first: int, last: int) -> None:
    """The messages in these places have been resent."""
    left: list[Missed] = []
    for run in missed:
        before = max(0, min(run.reports, first - run.first))
        after = max(0, min(run.reports - before, run.last - last))
        left += Missed(run.first, min(run.last, first - 1), before), Missed(max(run.first, last + 1), run.last, after)
    missed[:] = [run for run in left if run.reports]
