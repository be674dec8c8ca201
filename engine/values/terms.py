"""What a member asks for in an order (Rule 11.9)."""

import datetime
from enum import IntEnum, StrEnum, auto
from functools import cached_property
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

# Fields by the gateway's own names for them. The engine only carries these.
Pairs = tuple[tuple[str, str], ...]
FixedValues = tuple[tuple[str, str | int], ...]


class Side(StrEnum):
    BUY = auto()
    SELL = auto()
    SHORT = auto()
    SHORT_EXEMPT = auto()


SIDES_BY_SIGN = {1: Side.BUY, -1: Side.SELL}


class OrderType(StrEnum):
    LIMIT = auto()
    MARKET = auto()
    STOP = auto()
    STOP_LIMIT = auto()
    PEGGED = auto()


class TimeInForce(StrEnum):
    DAY = auto()
    IOC = auto()
    FOK = auto()
    GTX = auto()
    GTD = auto()
    RHO = auto()
    ON_OPEN = auto()
    ON_CLOSE = auto()


class StartSession(StrEnum):
    """From when an order may trade. Only the long day tells these apart."""

    EARLY = auto()
    SEVEN = auto()
    PRE_MARKET = auto()


class MarketCloseMatch(IntEnum):
    """The matches of Cboe Market Close, in minutes before the close."""

    FIRST = 45
    SECOND = 30
    THIRD = 11
    NASDAQ_ONLY = 6


class Sliding(StrEnum):
    DEFAULT = auto()
    LOCK_ONLY = auto()
    MULTIPLE = auto()
    PRICE_ADJUST = auto()
    MULTIPLE_PRICE_ADJUST = auto()
    CANCEL_BACK = auto()


class Routing(StrEnum):
    ROUTABLE = auto()
    AGAIN_IF_LOCKED = auto()
    AGAIN_IF_CROSSED = auto()
    AGAIN_IF_ODD_LOT = auto()
    BOOK_ONLY = auto()
    POST_ONLY = auto()
    PARTIAL_POST_ONLY = auto()


class Peg(StrEnum):
    PRIMARY = auto()
    MARKET = auto()
    MIDPOINT = auto()
    MIDPOINT_UNLESS_LOCKED = auto()
    ALTERNATE_MIDPOINT = auto()
    MARKET_MAKER = auto()
    SUPPLEMENTAL = auto()


MIDPOINT_PEGS = frozenset({Peg.MIDPOINT, Peg.MIDPOINT_UNLESS_LOCKED, Peg.ALTERNATE_MIDPOINT})


class PreventionMode(StrEnum):
    CANCEL_NEWEST = auto()
    CANCEL_OLDEST = auto()
    CANCEL_BOTH = auto()
    CANCEL_SMALLEST = auto()
    DECREMENT = auto()
    DECREMENT_LEAVES = auto()


class Prevention(Struct, frozen=True, omit_defaults=True):
    """Match Trade Prevention. `party` names both the level and the firm or MPID."""

    mode: PreventionMode
    party: str
    group: str = ""
    takes_decrements: bool = False  # at rest, even if its own mode is not a decrement


class Autofill(Struct, frozen=True):
    """An outside party fills this much of what the book leaves, in equal slices, each after the `interval`."""

    percent: int = 100
    slices: int = 1
    interval: int = 0


class Handling(Struct, frozen=True, omit_defaults=True, cache_hash=True, dict=True):
    """Every instruction but symbol, side, size and limit.

    A client repeats a few of these all day, so orders share them and checks on them are cached.
    """

    order_type: OrderType = OrderType.LIMIT
    time_in_force: TimeInForce = TimeInForce.DAY
    expires_at: int | None = None
    late: bool = False
    iso: bool = False
    hidden: bool = False
    sliding: Sliding = Sliding.DEFAULT
    routing: Routing = Routing.ROUTABLE
    skips_last_look: bool = False
    max_remove_percent: int = 0
    max_floor: int = 0
    display_range: int = 0
    min_shares: int = 0
    discretion: int = 0
    peg: Peg | None = None
    peg_offset: int = 0
    stop_price: int | None = None
    prevention: Prevention | None = None
    attribution: str = ""
    echo: Pairs = ()  # the instructions as sent, only ever repeated on reports
    autofill: Autofill | None = None
    expires_on: datetime.date | None = None  # a GTD order's last day, where it has no expiry time
    standard: bool = False  # its states follow the FIX standard, where BZX's own do not
    overnight: bool = False  # it sits out the night, and goes on the next day
    cancel_on_halt: bool = False
    starts: StartSession = StartSession.EARLY
    market_close: tuple[MarketCloseMatch, ...] = ()  # the matches that a Cboe Market Close order joins
    swaps: bool = False  # Non-Displayed Swap
    # Only the gateway acts on the rest.
    account: str = ""
    mpid: str = ""  # if the order names one, in place of its session's
    risk_group: int = 0
    risk_reset: str = ""  # a letter for each level of lockout that the order lifts
    needs_locate: bool = False  # a short sale's borrow has not been located
    names_matches: bool = False  # the member chose `market_close`, which otherwise is every match
    naming: Pairs = ()  # the root, with the suffix or the series, if the symbol was named so
    fixed: FixedValues = ()  # the instructions that a replace cannot change
    # The engine acts on these two.
    post_market: bool = False  # an RHO order that lasts through the After Hours Trading Session
    detailed: bool = False  # its reports tell of its election, of a prevented trade, and of its feed id when it grows

    @cached_property
    def is_market(self) -> bool:
        return self.order_type in (OrderType.MARKET, OrderType.STOP)

    @cached_property
    def needs_no_price(self) -> bool:
        """So a price of 0 means that it has none."""
        return self.is_market or self.order_type is OrderType.PEGGED

    @cached_property
    def immediate(self) -> bool:
        return self.time_in_force in (TimeInForce.IOC, TimeInForce.FOK)

    @cached_property
    def auction_only(self) -> bool:
        return self.time_in_force in (TimeInForce.ON_OPEN, TimeInForce.ON_CLOSE)

    @cached_property
    def regular_session_only(self) -> bool:
        return self.time_in_force in (TimeInForce.DAY, TimeInForce.RHO) and not (self.overnight or self.post_market)

    @cached_property
    def lasting(self) -> bool:
        """Whether it can stay on the book, so that the end of its time is what ends it."""
        return not (self.immediate or self.auction_only or self.order_type is OrderType.MARKET)

    @cached_property
    def post_only(self) -> bool:
        return self.routing in (Routing.POST_ONLY, Routing.PARTIAL_POST_ONLY)

    @cached_property
    def routable(self) -> bool:
        stays = self.post_only or self.routing is Routing.BOOK_ONLY or self.iso or self.peg is not None
        return not stays and self.time_in_force is not TimeInForce.FOK

    @cached_property
    def routes_again(self) -> bool:
        again = Routing.AGAIN_IF_LOCKED, Routing.AGAIN_IF_CROSSED, Routing.AGAIN_IF_ODD_LOT
        return self.routable and (self.is_market or self.routing in again)

    @cached_property
    def minimum(self) -> int:
        """The minimum quantity, where it is honoured: on hidden or IOC orders that do not route."""
        return self.min_shares if not self.routable and (self.hidden or self.immediate) else 0

    @cached_property
    def slides_repeatedly(self) -> bool:
        return self.sliding in (Sliding.MULTIPLE, Sliding.MULTIPLE_PRICE_ADJUST)

    @cached_property
    def plain_in_auctions(self) -> bool:
        """All its shares wait at one price, and rank as displayed."""
        return self.peg is None and not (self.hidden or self.max_floor or self.minimum)

    @cached_property
    def plain(self) -> bool:
        """A displayed limit order that takes what it can and rests whole."""
        special = self.hidden or self.post_only or self.max_floor or self.discretion or self.late or self.autofill
        lasting = self.time_in_force in (TimeInForce.DAY, TimeInForce.GTX)
        return self.order_type is OrderType.LIMIT and lasting and not special


class OrderHistory(Struct, frozen=True, omit_defaults=True):
    """What the FIX standard has an order's later reports say about its life so far."""

    earlier_fills: int | None = None  # the shares filled on earlier days, once it has lived through a night
    lapsed: bool = False  # it is done for the day, or has expired
    cancelled_as: str = ""  # the id of the request that cancelled it
    busted: int = 0  # shares of broken fills that were not given back, and may be filled afresh


class Terms(Struct, frozen=True, gc=False, array_like=True, omit_defaults=True, tag=True):
    """An order as entered or last replaced. It is also the command that enters one."""

    owner: str
    client_order_id: str
    symbol: str
    side: Side
    shares: int
    limit: int | None
    handling: Handling = Handling()
    past: OrderHistory | None = None
    repeated: tuple[str, ...] = ()  # the gateway's own text, which it repeats on this order's reports

    def with_past(self, **changes: Any) -> "Terms":
        return replace(self, past=replace(self.past or OrderHistory(), **changes))
