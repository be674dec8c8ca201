"""The trades that TOP and Last Sale report: those that were made here, today."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager

from engine import events as e
from engine.values.execution_ids import CORRECTION_IDS, ROUTED_IDS, is_correction
from engine.view import MarketView
from feeds.feed import Feed
from feeds.market_data import EventHandler

Trade = e.ShownTraded | e.HiddenTraded


class OwnTrades(ABC):
    """A feed that leaves out routed fills, and any break or correction of those or of an earlier day's trade."""

    def __init__(self, feed: Feed, midnight: int) -> None:
        self.feed, self.midnight = feed, midnight
        self.handlers: dict[type[e.Event], EventHandler] = {
            e.ShownTraded: self.traded,
            e.HiddenTraded: self.traded,
            e.TradeAmended: self._amended,
            e.TradeBroken: self._broken,
            e.DayStarted: self.day_started,
        }
        self._amending: e.Executed | None = None  # the trade that the next break is of, if it was reported
        self._corrected_shares: dict[int, int] = {}  # by the correction's id

    @abstractmethod
    def add(self, trade: Trade) -> None: ...

    @abstractmethod
    def take_back(self, event: e.TradeBroken, shares: int) -> None: ...

    def resume(self, market: MarketView) -> None:
        """Go on with a stored day, all of which the feed has had."""
        self._corrected_shares = {each.match_id: each.shares for each in market.amendments.values() if each.shares}

    @abstractmethod
    def catching_up(self) -> AbstractContextManager[None]:
        """Go on with a stored day that the feed has missed some of. It is given all the day's events meanwhile."""

    def day_started(self, event: e.DayStarted) -> None:
        self.midnight = event.day.midnight
        self._corrected_shares.clear()

    def traded(self, trade: Trade) -> None:
        if trade.match_id >= CORRECTION_IDS:
            if is_correction(trade.match_id) and self._amending is not None:
                self._corrected_shares[trade.match_id] = trade.shares
            elif is_correction(trade.match_id) or trade.match_id >= ROUTED_IDS:
                return
        self.add(trade)

    def _amended(self, report: e.TradeAmended) -> None:
        """A break names only an id. The report before it has the trade."""
        trade = report.execution
        self._amending = trade if trade.time >= self.midnight and trade.match_id < ROUTED_IDS else None

    def _broken(self, event: e.TradeBroken) -> None:
        if self._amending is not None:
            self.take_back(event, self._corrected_shares.pop(event.match_id, self._amending.shares))
