"""A symbol's last sale, which every point takes from here."""

from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.schedule import SECOND


class Sale(e.MarketEvent, frozen=True):
    """A trade that counts as the last sale. The model puts one after the command or the events that make it."""

    price: int
    shares: int
    own: bool
    auction: AuctionKind | None = None
    printed: bool = False  # by another market, and not by routing


class Sales:
    def __init__(self, previous_close):
        self.last, self.own, self.before_halt = previous_close, None, None
        self.close = None  # the official one

    def hear(self, sale):
        self.last, self.before_halt = sale.price, None
        if sale.own:
            self.own = sale

    def final(self, time):
        """The Final Last Sale Eligible Trade, for a close or a halt at this time."""
        ours = self.own and self.own.time >= time - SECOND
        return self.before_halt or (self.own.price if ours else self.last)
