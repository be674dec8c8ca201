"""Everything that can change the market. The journal stores these by class name and field position."""

from enum import StrEnum, auto

from msgspec import Struct

from engine.events import Executed
from engine.values.listing import UNLEVERAGED, Listing, SecurityType
from engine.values.schedule import TradingDay
from engine.values.terms import FixedValues, OrderType, Pairs, Side, Terms


class _Command(Struct, frozen=True, array_like=True, tag=True):
    pass


class Claims(Struct, frozen=True, omit_defaults=True):
    """What a cancel or replace says of its order. The gateway checks it; the engine never reads it."""

    order_id: int | None = None
    symbol: str = ""
    naming: Pairs = ()  # a suffix or a series, or a part of one
    sign: int | None = None  # 1 buys and -1 sells; 0 is a side that no order has
    fixed: FixedValues = ()
    no_price: bool = False  # it lacks a price that only a market order may lack


NO_CLAIMS = Claims()

Part = tuple[int, int] | None
"""A command for the whole market may come in parts, each for a range of the symbols. Only the first can be refused."""


class Cancel(_Command, frozen=True):
    """Names the order by its latest client order id or, failing that, by `order_id`."""

    owner: str
    request_id: str
    original_id: str
    order_id: int = 0
    stated: Pairs = ()  # fields that are only ever repeated on its answers
    claims: Claims = NO_CLAIMS


class Replace(_Command, frozen=True):
    """A field left as None keeps its value."""

    owner: str
    request_id: str
    original_id: str
    shares: int | None = None
    limit: int | None = None
    side: Side | None = None
    order_type: OrderType | None = None
    stop_price: int | None = None
    max_floor: int | None = None
    cancel_on_reject: bool = False
    stated: Pairs = ()  # as a cancel's
    claims: Claims = NO_CLAIMS
    repeated: tuple[str, ...] = ()  # if any, it takes the place of the order's


class CancelAll(_Command, frozen=True):
    """A cancel of an owner's orders that spares those locked into an auction.

    A member has asked for it if it has a `request_id` or is `requested`. Otherwise it is the exchange's own.
    """

    owner: str
    text: str
    auction_orders: bool = True
    symbol: str | None = None
    client_order_id: str | None = None
    sides: tuple[Side, ...] = ()  # none means all
    request_id: str = ""
    only_refuse: bool = False  # cancel nothing, and give a `CancelRejected` for each order that would be spared
    order_ids: tuple[int, ...] | None = None  # these in place of the owner's, whoever owns them: a purge
    requested: bool = False  # by a request that has no client order id
    even_locked: bool = False  # spare only those that Cboe Market Close has matched, since others count on them

    def covers(self, terms: Terms) -> bool:
        return (
            self.symbol in (None, terms.symbol)
            and (not self.sides or terms.side in self.sides)
            and (self.auction_orders or not terms.handling.auction_only)
        )


class Advance(_Command, frozen=True):
    time: int


class StartDay(_Command, frozen=True):
    day: TradingDay
    time: int


class AddListings(_Command, frozen=True):
    """With a `first_order`, which is not entered, nothing is listed if that order would be rejected."""

    listings: tuple[Listing, ...]
    first_order: Terms | None = None
    made_up_for: str | None = None  # their closes are made up, as will be the prices of this owner


class SetAwayQuote(_Command, frozen=True):
    """A size of None is unlimited."""

    symbol: str
    bid: int | None
    ask: int | None
    bid_shares: int | None = None
    ask_shares: int | None = None
    from_operator: bool = False  # so its prices are real, where the symbol's close is made up
    pinned: bool = False  # the background market is to leave it alone


class AwayPrint(_Command, frozen=True):
    symbol: str
    price: int
    shares: int
    from_operator: bool = False  # as a quote's


class RestrictShortSales(_Command, frozen=True):
    symbol: str
    active: bool


class Halt(_Command, frozen=True):
    """With no symbol, the whole market."""

    symbol: str | None
    part: Part = None


class Resume(_Command, frozen=True):
    symbol: str | None
    auction_at: int | None = None
    part: Part = None


class AnnounceIpo(_Command, frozen=True):
    symbol: str
    kind: SecurityType
    issue_price: int
    quote_only_at: int | None = None
    auction_at: int | None = None
    period: int | None = None
    tier: int | None = None  # these two are the edition's, unless given
    round_lot: int | None = None
    leverage: int = UNLEVERAGED
    volume: int | None = None  # these three are as in a `Listing`
    volatility: int | None = None
    spread: int | None = None


class ExtensionCause(StrEnum):
    MARKET_ORDERS = auto()
    PRICE_MOVE = auto()
    UNDERWRITER = auto()
    SYSTEMS = auto()
    OPERATOR = auto()
    COLLAR = auto()


class Extend(_Command, frozen=True):
    symbol: str
    cause: ExtensionCause
    length: int | None = None


class MoveAuction(_Command, frozen=True):
    """Moves the symbol's next auction. With no time, runs it at once."""

    symbol: str
    to: int | None


class SuspendAuction(_Command, frozen=True):
    symbol: str


class AmendTrade(_Command, frozen=True):
    """Corrects a trade or, with no price, breaks it. The engine keeps no past trades itself."""

    executions: tuple[Executed, ...]
    price: int | None
    shares: int | None = None
    # Whether the totals of orders in BZX's states are restated too. Earlier releases left them, and their days must
    # run again as they did.
    restates: bool = False


class Fill(_Command, frozen=True):
    """An outside party trades with one order, whatever its priority. A field left as None takes its default."""

    owner: str
    client_order_id: str
    shares: int | None = None
    price: int | None = None


class Decline(_Command, frozen=True):
    """The exchange takes shares off an order unasked. It keeps its priority."""

    owner: str
    client_order_id: str
    shares: int


class SetReferencePrice(_Command, frozen=True):
    """The limit up-limit down reference, as the tape's processor would publish it."""

    symbol: str
    price: int


class Pause(_Command, frozen=True):
    """A Trading Pause, declared in a Straddle State or before a Limit State has run its time."""

    symbol: str


class TripBreaker(_Command, frozen=True):
    level: int
    part: Part = None


class SetOfficialClose(_Command, frozen=True):
    """The listing market's close of a symbol that is listed elsewhere, or a correction of it."""

    symbol: str
    price: int


class ForgetOwner(_Command, frozen=True):
    """Forget an owner's finished orders and their ids."""

    owner: str


class ForgetTrades(_Command, frozen=True):
    """Forget the breaks and corrections of the executions that are numbered below `before`."""

    before: int


Command = (
    Terms
    | Cancel
    | Replace
    | CancelAll
    | Advance
    | StartDay
    | AddListings
    | SetAwayQuote
    | AwayPrint
    | RestrictShortSales
    | Halt
    | Resume
    | AnnounceIpo
    | Extend
    | MoveAuction
    | SuspendAuction
    | AmendTrade
    | Fill
    | Decline
    | SetReferencePrice
    | Pause
    | TripBreaker
    | SetOfficialClose
    | ForgetOwner
    | ForgetTrades
)
