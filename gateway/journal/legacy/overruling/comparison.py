"""What a run of events says about each symbol, leaving out the ids, which shift once two runs have parted."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from engine import events as e
from gateway.journal.legacy.overruling.shadow import OrderName, name_of

Facts = list[tuple[object, ...]]


@dataclass
class SymbolOutcome:
    statuses: Facts = field(default_factory=list)  # with the listings, the bands and the auctions' results
    schedule: Facts = field(default_factory=list)
    trades: Facts = field(default_factory=list)
    auctions: Facts = field(default_factory=list)
    routed: Facts = field(default_factory=list)
    depth: Facts = field(default_factory=list)
    answers: Counter[tuple[object, ...]] = field(default_factory=Counter)
    prices: defaultdict[OrderName, set[int | None]] = field(default_factory=lambda: defaultdict(set), compare=False)

    def has_the_timeline_of(self, other: "SymbolOutcome") -> bool:
        return (self.statuses, self.schedule) == (other.statuses, other.schedule)


def outcomes(happenings: Iterable[object]) -> defaultdict[str, SymbolOutcome]:
    found: defaultdict[str, SymbolOutcome] = defaultdict(SymbolOutcome)
    for each in happenings:
        if isinstance(each, e.Report):
            _add_report(found[each.terms.symbol], each)
        elif isinstance(each, e.MarketEvent):
            _add_market_event(found[each.symbol], each)
    return found


def _add_report(course: SymbolOutcome, report: e.Report) -> None:
    name = name_of(report.terms)
    if isinstance(report, e.Executed):
        trade = report.time, name, report.shares, report.price, report.leaves
        course.trades.append(trade)
        if report.liquidity is e.Liquidity.AUCTION:
            course.auctions.append(trade)
        elif report.liquidity is e.Liquidity.ROUTED:
            course.routed.append(trade)
    elif isinstance(report, e.Accepted | e.Replaced | e.Cancelled):
        course.answers[type(report), name, report.leaves] += 1
    if isinstance(report, e.Accepted | e.Replaced | e.Restated):
        course.prices[name].add(report.ranked)


def _add_market_event(course: SymbolOutcome, event: e.MarketEvent) -> None:
    match event:
        case e.Listed() | e.StatusChanged() | e.BandsChanged():
            course.statuses.append((event,))
        case e.AuctionSummary():
            course.statuses.append((event,))
            course.auctions.append((event,))
        case e.Notice():
            course.schedule.append((event.auction_at, event.collars))
        case e.Shown() | e.Moved():
            course.depth.append((event.buy, event.shares, event.price))
        case e.Reduced() | e.Removed():
            course.depth.append((event.shares,))
