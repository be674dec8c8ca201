"""What the lifelike market remembers of one symbol. Its orders are in the book, and its news follows from the seed."""

import datetime

from msgspec import Struct

from engine.events import AuctionUpdate


class Crowd(Struct, array_like=True):
    date: datetime.date
    previous_close: int  # a made-up one can give way in the middle of a day
    anchor: float  # the price before the seed's news and before any impact
    tomorrow: float  # the next day's anchor: the latest price, less the impact that will pass
    # When each kind of trader next acts.
    makers_at: int
    takers_at: int
    auction_at: int
    slices_left: list[int]  # of each taker's large order; a seller's are negative
    sending: int | None = None  # the taker who is in the middle of a flurry
    bought: int = 0  # from the traders by all the clients today, less what they sold
    lately_bought: float = 0.0  # the same, fading
    lately_at: int = 0
    offset: int = 0  # the demand in the coming auction that traders have taken the other side of
    step: int = 0  # how they last changed that
    update: AuctionUpdate | None = None  # the latest, until they have read it
    shock: float = 0.0  # the size of the operator's latest news, in daily moves
    shock_at: int = 0

    def due(self) -> int:
        return min(self.makers_at, self.takers_at, self.auction_at)
