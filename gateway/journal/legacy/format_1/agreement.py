"""Whether a rerun's events give what a batch of format 1 sent."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter

import msgspec

from engine import events as e
from engine.values.schedule import TradingDay
from feeds.encoders.text import TextEncoder
from gateway.journal.history import ENDINGS, EXECUTIONS, decode_report, is_ending
from gateway.journal.legacy.format_1 import sent
from gateway.journal.legacy.format_1.sent import ReportKind, SentReport
from gateway.journal.records import Output

_encode = msgspec.msgpack.Encoder().encode
_DEPTH: dict[type[e.Event], str] = {
    e.Shown: "shown",
    e.Moved: "moved",
    e.Reduced: "reduced",
    e.Removed: "reduced",
    e.ShownTraded: "shown_traded",
    e.HiddenTraded: "hidden_traded",
    e.TradeBroken: "trade_broken",
    e.StatusChanged: "status_changed",
    e.AuctionUpdate: "auction_update",
    e.AuctionSummary: "auction_summary",
}
_RESTATED = {e.Restatement.REDUCED: ReportKind.REDUCED, e.Restatement.REPRICED: ReportKind.REPRICED}


def agrees(outputs: list[Output], events: Sequence[e.Event], day: TradingDay, day_ended: bool) -> bool:
    """Whether the events give these messages. `day` and `day_ended` are as before the batch."""
    feed: list[bytes] = []
    text, executions, endings = TextEncoder(feed, day.midnight), [], []
    answers: defaultdict[str, list[SentReport]] = defaultdict(list)
    for event in events:
        if encode := _DEPTH.get(type(event)):
            getattr(text, encode)(event)
        elif type(event) is e.Executed:
            executions.append(event)
        elif isinstance(event, e.Report):
            if is_ending(event):
                endings.append(event)
            if answer := _answer(event):
                answers[event.terms.owner].append(answer)
        elif isinstance(event, e.DayStarted):
            text, day_ended = TextEncoder(feed, event.day.midnight), False
        elif isinstance(event, e.Listed) and not day_ended:
            text.listed(event)
        elif isinstance(event, e.DayEnded):
            day_ended = True
    stored, told = sent.messages(outputs, EXECUTIONS), sent.answers(outputs)
    return (
        feed == sent.messages(outputs, "depth_tcp/")
        and (list(map(_encode, executions)) == stored or executions == list(map(decode_report, stored)))
        and _ended(endings) == _ended(map(decode_report, sent.messages(outputs, ENDINGS)))
        and all(_same(told.get(x, []), answers[x]) for x in {*told, *answers} if sent.has_session(x))
    )


def _ended(reports: Iterable[e.Report]) -> list[tuple[int, str, int]]:
    """A session's rejections may be its port's, so its acknowledgments are compared instead."""
    known = (report for report in reports if report.order_id or not sent.has_session(report.terms.owner))
    return [(report.order_id, report.terms.client_order_id, report.filled) for report in known]


def _answer(report: e.Report) -> SentReport | None:
    name = report.terms.client_order_id
    if type(report) is e.Accepted:
        return SentReport(ReportKind.ACCEPTED, name, report.order_id, report.ranked)
    if type(report) is e.Replaced:
        return SentReport(ReportKind.REPLACED, name, report.order_id, report.ranked)
    if type(report) is e.Restated and report.why in _RESTATED:
        return SentReport(_RESTATED[report.why], name, report.order_id, report.ranked)
    return None


def _same(told: list[SentReport], rerun: list[SentReport]) -> bool:
    """Only some accounts are told of re-pricing, and only some messages hold a price."""
    if told == rerun:
        return True
    if not any(answer.kind is ReportKind.REPRICED for answer in told):
        rerun = [answer for answer in rerun if answer.kind is not ReportKind.REPRICED]
    pairs = zip(sorted(told, key=itemgetter(2)), sorted(rerun, key=itemgetter(2)), strict=False)
    return len(told) == len(rerun) and all(a[:3] == b[:3] and a.ranked in (None, b.ranked) for a, b in pairs)
