"""Everything that the engine tells the world: reports to an order's owner, and market data."""

from enum import StrEnum, auto

from msgspec import Struct

from engine.values.auction_kinds import AuctionKind
from engine.values.bands import Bands
from engine.values.clearing import AuctionFigures, Collars
from engine.values.listing import Listing
from engine.values.reasons import Reason
from engine.values.schedule import Breaker, TradingDay
from engine.values.terms import Terms


class Liquidity(StrEnum):
    ADDED = auto()
    ADDED_IMPROVED = auto()
    ADDED_HIDDEN = auto()
    ADDED_HIDDEN_IMPROVED = auto()
    ADDED_MIDPOINT = auto()
    REMOVED = auto()
    ROUTED = auto()
    AUCTION = auto()
    MIDPOINT_OPEN = auto()
    MARKET_CLOSE = auto()
    ADDED_SETTER = auto()  # its display set the NBBO
    ADDED_SMALL_SETTER = auto()  # so did this one, but as an odd lot or under $1.00
    ADDED_JOINER = auto()  # it was our first at an NBBO that another market had set


class Restatement(StrEnum):
    RELOADED = auto()
    REDUCED = auto()
    REPRICED = auto()
    DONE_FOR_DAY = auto()
    RENEWED = auto()
    BANDED = auto()  # re-priced to a band, or put behind orders that were
    MATCHED = auto()  # in Cboe Market Close
    ELECTED = auto()  # a stop order, if its reports are detailed; any other is only re-priced


class TradingState(StrEnum):
    TRADING = auto()
    HALTED = auto()
    QUOTE_ONLY = auto()


class Event(Struct, frozen=True, gc=False, array_like=True, tag=True):
    time: int


class Report(Event, frozen=True):
    """An event in an order's life, with the order as it then stands."""

    order_id: int
    terms: Terms
    leaves: int
    filled: int
    notional: int


class Accepted(Report, frozen=True):
    ranked: int | None
    displayed: int | None
    waiting: bool = False  # for its session to start


class Rejected(Report, frozen=True):
    reason: Reason
    text: str


class Executed(Report, frozen=True):
    execution_id: int
    match_id: int  # the id on the feed: that of one of the trade's two executions
    shares: int
    price: int
    liquidity: Liquidity
    auction: AuctionKind | None = None  # only where the rules mark fills


class Cancelled(Report, frozen=True):
    reason: Reason
    text: str
    request_id: str = ""
    contra_order_id: int = 0
    prevented: tuple[int, int] | None = None  # the shares and price that would have traded, in a detailed report


class Replaced(Report, frozen=True):
    """The answer to a replace. With no leaves, the replace has finished the order."""

    previous_id: str
    ranked: int | None
    displayed: int | None
    secondary_order_id: int = 0  # the feed id of a reserve order that has grown, in a detailed report


class Restated(Report, frozen=True):
    why: Restatement
    ranked: int | None
    displayed: int | None
    secondary_order_id: int = 0
    # What a match of Cboe Market Close has just done. The leaves still include matched shares.
    matched: int = 0
    cancelled: int = 0
    prevented: tuple[int, int] | None = None  # as in `Cancelled`


class TradeAmended(Report, frozen=True):
    """One side of a trade that was broken (no price) or corrected."""

    execution: Executed
    price: int | None
    shares: int | None = None  # if its size has been corrected
    revision: int = 1
    first_price: int | None = None  # the gateway sets it when it gives `execution` a later price


class CancelRejected(Event, frozen=True):
    owner: str
    request_id: str
    original_id: str
    replacing: bool
    reason: Reason
    text: str
    order: Report | None = None
    already_pending: bool = False


class MarketEvent(Event, frozen=True):
    symbol: str


class Shown(MarketEvent, frozen=True):
    feed_id: int
    buy: bool
    shares: int
    price: int
    attribution: str


class Moved(MarketEvent, frozen=True):
    """A displayed order changed its price or size and went to the back."""

    feed_id: int
    buy: bool
    shares: int
    price: int
    attribution: str
    previous_shares: int


class Reduced(MarketEvent, frozen=True):
    feed_id: int
    shares: int


class Removed(MarketEvent, frozen=True):
    feed_id: int
    shares: int


class ShownTraded(MarketEvent, frozen=True):
    feed_id: int
    shares: int
    price: int
    match_id: int
    displayed: int
    remaining: int


class HiddenTraded(MarketEvent, frozen=True):
    feed_id: int  # a disguise, new for each trade
    shares: int
    price: int
    match_id: int


class TradeBroken(MarketEvent, frozen=True):
    match_id: int


class StatusChanged(MarketEvent, frozen=True):
    state: TradingState
    short_sale_restricted: bool


class QueueingBegan(MarketEvent, frozen=True):
    """Orders are taken, ahead of the Early Trading Session. It comes again if the restriction changes meanwhile."""

    short_sale_restricted: bool


class BandsChanged(MarketEvent, frozen=True):
    """New bands, the start of a Limit State, or no bands any more."""

    bands: Bands | None


class AuctionUpdate(MarketEvent, frozen=True):
    kind: AuctionKind
    figures: AuctionFigures


class AuctionSummary(MarketEvent, frozen=True):
    kind: AuctionKind
    price: int
    shares: int
    official: int | None = None  # the official close of an ETP, where it is not the price of its odd-lot auction


class Notice(MarketEvent, frozen=True):
    reason: str
    text: str
    auction_at: int | None
    extended_by: int = 0
    collars: Collars | None = None


class Listed(MarketEvent, frozen=True):
    """A symbol begins its day."""

    listing: Listing


class BreakerTripped(Event, frozen=True):
    breaker: Breaker


class DayStarted(Event, frozen=True):
    day: TradingDay


class DayEnded(Event, frozen=True):
    pass
