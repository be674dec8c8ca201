"""Point 17: a new symbol is listed on the terms that its command gave, or else on those of its kind."""

from msgspec.structs import replace

from engine import commands as c
from engine import events as e
from engine.values.listing import Listing, SecurityType
from engine.values.rules import Edition
from engine.values.schedule import MINUTE, SECOND
from tests.engine.simulation.model import round_lot
from tests.engine.simulation.points.point import Fault, Point

TOO_MANY_AT_ONCE = 6  # by chance, one time in 29 million


def ipo_times(model, ipo, start):
    """The earliest and the latest time of an IPO Auction. The seed chooses a whole second between them."""
    edition, day = model.rules.edition, model.day
    if ipo.auction_at is not None:
        return ipo.auction_at, ipo.auction_at
    if ipo.kind is SecurityType.ETP and edition >= Edition.Y2016 and start < day.open and ipo.period is None:
        return day.open, day.open + 30 * SECOND * (edition >= Edition.Y2026)
    end = start + (ipo.period or 15 * MINUTE)
    return end + SECOND, end + 30 * SECOND


def _ipo_listing(ipo, y2026):
    tier = 2 if y2026 and ipo.kind is SecurityType.STOCK else 1
    return Listing(
        ipo.symbol,
        ipo.issue_price,
        ipo.kind,
        tier=tier if ipo.tier is None else ipo.tier,
        round_lot=ipo.round_lot or 100,
        leverage=ipo.leverage,
    )


class Listings(Point):
    number = 17
    hears = (e.Listed, e.Notice, e.Rejected, e.StatusChanged)

    def __init__(self, model):
        super().__init__(model)
        self.launches, self.first_order = [], None  # the former has the times of the ETPs that the seed has timed

    def begin(self, command):
        self.vouched_for, self.first_order = self.first_order, getattr(command, "first_order", None)

    def hear(self, event, symbol):
        command = self.model.command
        match event:
            case e.Listed():
                self._listed(event.listing, symbol, command)
            case e.Notice(reason="scheduled") if isinstance(command, c.AnnounceIpo):
                self._timed(event, command)
            case e.Rejected() if command == self.vouched_for:
                raise Fault("an order that is rejected listed its symbol, or gave it a price", event)
            case e.StatusChanged() if isinstance(command, c.AddListings) and symbol.timeline.with_all:
                if event.state is not e.TradingState.HALTED:
                    raise Fault("a symbol that was added in a halt of the whole market is not halted", event)

    def _listed(self, listing, old, command):
        if isinstance(command, c.AnnounceIpo):
            y2026 = self.model.rules.edition >= Edition.Y2026
            listing, expected = replace(listing, round_lot=round_lot(listing, y2026)), [_ipo_listing(command, y2026)]
        else:
            expected = [old.listing] if old else getattr(command, "listings", [listing])
        if listing not in expected:
            raise Fault("a symbol is listed with the wrong tier, lot or other terms", listing, expected)

    def _timed(self, notice, ipo):
        earliest, latest = ipo_times(self.model, ipo, self.model.ipo_start(ipo))
        if notice.auction_at not in range(earliest, latest + 1, SECOND):
            raise Fault("an IPO Auction is set for the wrong time", notice)
        if earliest == self.model.day.open < latest:
            self.launches.append(notice.auction_at)
            if self.launches[-TOO_MANY_AT_ONCE:] == [notice.auction_at] * TOO_MANY_AT_ONCE:
                raise Fault("the IPO Auctions of ETPs are not spread over 30 seconds", notice)

    def inspect(self, symbol, view, orders):
        if symbol is self.model.repriced:
            stale = [seen for _, seen in orders if seen.terms.owner == self.model.stale_owner]
            if stale or view.previous_close != symbol.previous_close:
                raise Fault("a made-up price did not give way to the first real one", view.previous_close, stale)
        if view.round_lot != symbol.round_lot:
            raise Fault("the round lot is not that of the symbol's price or terms", view.round_lot, symbol.round_lot)
