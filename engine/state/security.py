"""All that the exchange knows about one symbol."""

from collections.abc import Iterator
from itertools import chain

from msgspec import Struct

from engine.events import Executed, Notice, TradingState
from engine.state.averages import ClosingMinutes, TradeWindow
from engine.state.book import BookSide
from engine.state.followers import QuoteFollowers
from engine.state.order import Order
from engine.state.stops import Stops
from engine.values.auction_kinds import AuctionKind
from engine.values.bands import Bands
from engine.values.clearing import AuctionFigures, Clearing, Collars
from engine.values.listing import Listing, SecurityType
from engine.values.prices import EQUITY_TICKS, WHOLE_CENTS, midpoint
from engine.values.rules import ROUND_LOT, Edition
from engine.values.schedule import NEVER, TradingSession

AwayQuote = tuple[int | None, int | None, int | None, int | None]  # the bid, its size, the ask, its size
_TRADING = TradingState.TRADING


class ScheduledAuction(Struct, omit_defaults=True):
    kind: AuctionKind
    at: int
    next_update: int
    suspended: bool = False
    indicated: list[tuple[int, int]] = []  # recent times and Indicative Prices
    collars: Collars | None = None
    next_test: int | None = None  # in an Additional Extension Period


class ListingMarketWait(Struct):
    """A symbol that is listed elsewhere waits for its listing market to open or reopen (Rule 11.24)."""

    deadline: int
    needs_trade: bool
    quoted_at: int | None = None
    printed: int | None = None


class SecurityStatus(Struct, omit_defaults=True):
    """The part of a security that cannot be rebuilt from its orders."""

    previous_close: int
    session: TradingSession = TradingSession.NOT_STARTED
    state: TradingState = TradingState.TRADING
    restricted_days: int = 0  # trading days of Rule 201 left, today included
    awaits_ipo: bool = False
    quote_only_at: int | None = None
    opening: ScheduledAuction | None = None
    closing: ScheduledAuction | None = None
    reopening: ScheduledAuction | None = None  # a Halt, IPO or Volatility Closing Auction
    official_open: int | None = None
    official_close: int | None = None
    tape_price: int | None = None
    own_price: int | None = None
    own_time: int = 0
    sale_before_halt: int | None = None
    latest: Clearing | None = None
    notices: list[Notice] = []
    new_issue: bool = False  # it has no close from an earlier day
    queueing: bool = False  # orders are taken, and its day has yet to start
    bands: Bands | None = None
    window: TradeWindow | None = None
    paused: Bands | None = None  # those that caused the Trading Pause
    resumes_at: int | None = None  # the end of a pause or a breaker's halt, where no auction ends it
    halted_for_the_day: bool = False
    awaited: ListingMarketWait | None = None
    closing_minutes: ClosingMinutes | None = None
    market_close_shares: int = 0
    market_close_trades: list[tuple[Executed, ...]] = []  # kept, since a corrected close corrects them
    closing_bid: int | None = None  # the NBB at the close, in a symbol that is listed elsewhere
    awaits_reopening_price: bool = False  # it has reopened, and its reference is not yet the listing market's
    halted_with_the_market: bool = False
    made_up_for: str | None = None  # its close is made up, as are the prices of this owner, who trades around it
    away_pinned: bool = False


class Security:
    __slots__ = (
        "asks",
        "bids",
        "due",
        "entry_ticks",
        "figures",
        "index",
        "late",
        "least_counted",
        "listing",
        "next_change",
        "option",
        "pegs",
        "queued",
        "round_lot",
        "sides",
        "slices_blocked",
        "slices_due",
        "status",
        "stops",
        "symbol",
        "ticks",
    )

    def __init__(self, listing: Listing, index: int, edition: Edition, status: SecurityStatus | None = None) -> None:
        self.listing = listing
        self.symbol = listing.symbol
        self.index = index
        self.status = status or SecurityStatus(listing.previous_close)
        self.option = listing.kind is SecurityType.OPTION
        self.ticks = listing.ticks or EQUITY_TICKS
        # Rule 21.1(d)(6): a Price Improving Order may be entered at any whole cent.
        self.entry_ticks = WHOLE_CENTS if self.option else self.ticks
        self.round_lot = listing.round_lot or (ROUND_LOT if self.option else edition.round_lot(listing.previous_close))
        # The fewest shares that count, on the tape and in the NBBO.
        self.least_counted = self.round_lot if edition.ignores_odd_lots and not self.option else 0
        self.bids, self.asks = BookSide(1, self.least_counted), BookSide(-1, self.least_counted)
        self.sides = {1: self.bids, -1: self.asks}
        self.queued: dict[int, Order] = {}  # the Auction Book
        self.late = QuoteFollowers()  # late limit orders short of their limits
        self.pegs = QuoteFollowers()
        self.stops = Stops()
        self.slices_due: set[tuple[int, int]] = set()  # the time and the order of each autofill slice that is due
        self.slices_blocked: set[tuple[int, int]] = set()  # those that wait for the bands to move
        self.figures: tuple[AuctionKind, AuctionFigures] | None = None  # dropped whenever anything changes
        self.due = self.next_change = NEVER
        self.set_bands(self.status.bands)

    def set_bands(self, bands: Bands | None) -> None:
        self.status.bands = bands
        for sign, side in self.sides.items():
            side.band = None if bands is None else bands.of(sign)
            side.set_away(side.quoted_away(), side.away_shares)
        self.slices_due |= self.slices_blocked
        self.slices_blocked.clear()

    def away_quote(self) -> AwayQuote:
        bids, asks = self.bids, self.asks
        return bids.away or bids.left_out, bids.away_shares, asks.away or asks.left_out, asks.away_shares

    def set_away_quote(self, away: AwayQuote) -> None:
        self.bids.set_away(*away[:2])
        self.asks.set_away(*away[2:])

    def drop_away_quote(self) -> None:
        self.set_away_quote((None, None, None, None))
        self.status.away_pinned = False

    def nbbo_midpoint(self) -> int | None:
        """A crossed or one-sided NBBO has none."""
        bid, ask = self.bids.national(), self.asks.national()
        return None if bid is None or ask is None or bid > ask else midpoint(bid, ask)

    def orders(self) -> Iterator[Order]:
        resting = [side.orders() for side in (self.bids, self.asks) if side.queues.values]
        idle = self.idle_pegs() if self.pegs.orders else ()
        return chain(*resting, idle, self.queued.values(), self.stops.orders.values())

    def note_change(self, order: Order) -> None:
        """Tell the quote's followers of an order that has changed in its place."""
        for followers in (self.pegs, self.sides[order.sign].slid):
            followers.note_change(order)

    def idle_pegs(self) -> Iterator[Order]:
        """The pegs that have no quote to follow."""
        return (peg for peg in self.pegs.orders.values() if peg.key is None)

    def is_halted_until_resumed(self) -> bool:
        """Whether only the operator can end its halt. A pause or a circuit breaker's halt ends by itself."""
        status = self.status
        timed = status.reopening is not None or status.resumes_at is not None or status.halted_for_the_day
        return status.state is TradingState.HALTED and not timed

    def is_halted_with_the_market(self) -> bool:
        return self.status.halted_with_the_market and self.status.state is not _TRADING

    def next_auction(self) -> ScheduledAuction | None:
        status = self.status
        if status.state is not _TRADING:
            return status.reopening
        return status.opening or status.closing
