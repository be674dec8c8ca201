"""The bodies and answers of the HTTP API. The server, the Python client and the OpenAPI file share them."""

import datetime
import re
from decimal import Decimal
from typing import Annotated, Any, Literal, TypeVar

from msgspec import UNSET, Meta, Struct

SYMBOL_PATTERN = re.compile(r"[A-Z0-9](?:[A-Z0-9 .^/$+=#*~_-]{0,6}[A-Z0-9.^$+=#*~-])?")


Dollars = Annotated[str, Meta(description='A decimal string, such as "10.105"')] | int | float
ClockTime = Annotated[str, Meta(description="An Eastern time such as 09:30 or 15:55:30.25", max_length=15)]
Shares = Annotated[int, Meta(ge=1, le=999_999_999)]
Seconds = Annotated[float, Meta(gt=0, le=86_400)]
Speed = Annotated[float, Meta(ge=0, le=1_000_000)]

SymbolState = Literal["trading", "halted", "quote_only", "closed"]
AuctionKind = Literal["opening", "closing", "halt", "ipo", "volatility_closing"]
SideName = Literal["buy", "sell", "short", "short_exempt"]
TimeInForceName = Literal[
    "day", "ioc", "fok", "gtx", "gtd", "rho", "on_open", "on_close", "gtc", "pre", "ptx", "ptd", "rtp"
]
OrderState = Literal["open", "part_filled", "filled", "cancelled"]
OrderScope = Literal["open", "finished", "all"]
ExtensionReason = Literal["underwriter", "systems", "operator"]
RequestKind = Literal["order", "cancel", "replace"]
ReasonCode = Annotated[str, Meta(pattern=r"^[A-Za-z]\Z", description="One letter from A to Z")]
Text = Annotated[
    str, Meta(pattern=r"^[ -~]{1,60}\Z", description="1 to 60 unaccented letters, digits, spaces or ASCII punctuation")
]
Delay = Annotated[float, Meta(ge=0, le=86_400, description="Seconds of market time")]
Name = Annotated[str, Meta(min_length=1, max_length=256)]
Keep = Annotated[bool, Meta(description="Whether the rule outlives a restart. Answers leave it out unless it is true")]
When = Annotated[
    dict[Annotated[int, Meta(ge=1, le=999_999_999)], Annotated[str, Meta(min_length=1, max_length=256)] | int],
    Meta(
        max_length=20,
        description="The FIX tags that a request must have, each with exact text or a number after >, >=, < or <=. "
        "Answers leave it out if there are none",
    ),
]
Venue = Literal["nyse", "nasdaq", "other"]
TickClass = Literal["standard", "penny", "all_pennies"]
FaultKind = Literal[
    "disconnect",
    "silence",
    "delay",
    "skip_sequence",
    "repeat_sequence",
    "garble",
    "reject",
    "throttle",
    "cancel",
    "test_request",
    "resend_request",
    "lose_packets",
    "repeat_packets",
    "reorder_packets",
    "repeat_report",
    "reorder_reports",
    "logout",
    "sequence_reset",
]
INSTANT_FAULTS = ("disconnect", "cancel", "test_request", "resend_request", "repeat_report", "logout", "sequence_reset")
"""The kinds of fault that act at once, and once."""
TagValue = str | int | float | bool | None
Tags = dict[str, TagValue] | list[tuple[int | str, TagValue]]
"""FIX tags or BOE fields, by number or by name. Pairs keep their order and may repeat. None removes a tag."""


class Body(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """An empty body."""


class ClockChange(Body):
    """Give one of `to` (with an optional `date`) and `by`, or a `speed`, or both."""

    to: ClockTime | None = None
    date: datetime.date | None = None
    by: Annotated[float, Meta(ge=0, le=366 * 86_400)] | None = None
    speed: Speed | None = None


class Reset(Body):
    start: ClockTime | None = None


_RoundLot = Annotated[int, Meta(ge=1, le=100, description="By default the rules decide")]
_Leverage = Annotated[float, Meta(ge=1, le=10, description="Of a leveraged ETP, such as 2 or 1.5")]
_Volume = Annotated[int, Meta(ge=1, le=1_000_000_000, description="The shares that it trades here in an average day")]
_Volatility = Annotated[float, Meta(ge=0.01, le=50, description="The standard deviation of a day's return, in percent")]
_Spread = Annotated[float, Meta(ge=0.01, le=1000, description="Its mean spread at midday, in basis points")]


class NewSymbol(Body):
    """`tier` and `leverage` choose its price bands; tier 0 has none. `listed_on` is for one that is not listed here.

    Only the lifelike market reads `volume`, `volatility` and `spread`. It trades a symbol that has any of them, unless
    `background` is false.
    """

    symbol: str
    previous_close: Dollars
    kind: Literal["stock", "etp"] = "stock"
    listed: bool = True
    tier: Literal[0, 1, 2] = 1
    round_lot: _RoundLot | None = None
    leverage: _Leverage = 1
    listed_on: Venue = "other"
    background: Annotated[bool, Meta(description="Whether the background market trades it too")] | None = None
    volume: _Volume | None = None
    volatility: _Volatility | None = None
    spread: _Spread | None = None


class NewSeries(Body):
    """An options series. `symbol` is its name on the feeds and in this API; by default one is made up."""

    root: str
    expiry: datetime.date
    right: Literal["call", "put"]
    strike: Dollars
    ticks: TickClass = "standard"
    previous_close: Dollars = "1.00"
    symbol: str | None = None


class AwayQuote(Body):
    """The background market leaves a `pinned` quote alone until another is set."""

    bid: Dollars | None = None
    ask: Dollars | None = None
    bid_shares: Shares | None = None
    ask_shares: Shares | None = None
    pinned: bool = False


class News(Body):
    percent: Annotated[float, Meta(gt=-100, le=1000, description="How far the fair value moves")]


class Print(Body):
    price: Dollars
    shares: Shares


class NewPrice(Body):
    price: Dollars


class Push(Body):
    """`extensions` is how often the Halt Auction is to be extended before it reopens the symbol."""

    direction: Literal["up", "down"]
    extensions: Annotated[int, Meta(ge=0, le=10)] = 0


class CircuitBreaker(Body):
    level: Literal[1, 2, 3]


class Resumption(Body):
    auction_at: ClockTime | None = None


class Ipo(Body):
    """Under the 2026 rules, a stock is in Tier 2 unless `tier` says otherwise, and the usual round lot is 100."""

    symbol: str
    issue_price: Dollars
    kind: Literal["stock", "etp"] = "stock"
    quote_only_at: ClockTime | None = None
    auction_at: ClockTime | None = None
    minutes: Annotated[int, Meta(ge=1, le=600, description="The announced period, 15 to 30")] | None = None
    tier: Literal[0, 1, 2] | None = None
    round_lot: _RoundLot | None = None
    leverage: _Leverage = 1
    volume: _Volume | None = None
    volatility: _Volatility | None = None
    spread: _Spread | None = None


class Extension(Body):
    reason: ExtensionReason = "operator"
    seconds: Seconds | None = None


class AuctionRun(Body):
    """With a `kind`, nothing runs unless the next auction is of that kind."""

    kind: AuctionKind | None = None


class AuctionMove(Body):
    to: ClockTime


class Restriction(Body):
    active: bool


class Correction(Body):
    """`shares` is only for an outside party's fill of an order in standard states."""

    price: Dollars
    shares: Shares | None = None


class Fill(Body):
    """By default all the open shares, at the order's limit, else the away quote, else the last sale.

    `tags` overrule those of the owner's report, and change nothing else.
    """

    shares: Shares | None = None
    price: Dollars | None = None
    tags: Tags | None = None


class Decline(Body):
    """The open shares to take off the order, which must leave it some."""

    shares: Shares


class Replacement(Body):
    """`shares` is how many are to be open afterwards. Only an order of the session `api` can grow or change price."""

    shares: Shares | None = None
    price: Dollars | None = None


_R = TypeVar("_R", bound=type[Body])


_LATER_FIELDS = {"keep": False, "when": None, "swallow": False}


def _omitting_later_fields(rule: _R) -> _R:
    """Clients from before a field refuse a rule that has it, so its default is kept as UNSET, which is not encoded."""

    def field(stored: Any, default: object) -> property:
        def read(self: Body) -> Any:
            return default if (value := stored.__get__(self)) is UNSET else value

        def write(self: Body, value: object) -> None:
            stored.__set__(self, value or UNSET)

        return property(read, write)

    for name, default in _LATER_FIELDS.items():
        if name in rule.__struct_fields__:
            setattr(rule, name, field(vars(rule)[name], default))
    return rule


@_omitting_later_fields
class AutofillRule(Body, omit_defaults=False):
    """It fills `percent` of what the book leaves of a client's order, in `slices`, each after `seconds`."""

    session: Name | None = None
    symbol: Name | None = None
    percent: Annotated[int, Meta(ge=0, le=100)] = 100
    slices: Annotated[int, Meta(ge=1, le=1000)] = 1
    seconds: Delay = 0
    keep: Keep = False
    when: When | None = None

    def __post_init__(self) -> None:
        self.keep, self.when = self.keep, self.when  # through the properties


@_omitting_later_fields
class HoldRule(Body, omit_defaults=False):
    """It stops requests before the engine, for `seconds` or until told. With `reject`, they are then rejected.

    With `swallow`, it takes every FIX request unread, and nothing answers it.
    """

    kinds: Annotated[tuple[RequestKind, ...], Meta(min_length=1)] = ("order", "cancel", "replace")
    session: Name | None = None
    symbol: Name | None = None
    count: Annotated[int, Meta(ge=1, le=1_000_000)] | None = None
    pending: bool = False
    seconds: Delay | None = None
    reject: bool = False
    reason: ReasonCode | None = None
    text: Text | None = None
    keep: Keep = False
    when: When | None = None
    swallow: Annotated[bool, Meta(description="Answers leave it out unless it is true")] = False

    def __post_init__(self) -> None:
        self.keep, self.when, self.swallow = self.keep, self.when, self.swallow  # through the properties


class Rejection(Body):
    """`tags` overrule those of the rejection."""

    reason: ReasonCode | None = None
    text: Text | None = None
    tags: Tags | None = None


class Send(Body):
    """A staged message, which changes no order. With `order`, it starts as that order's status report.

    `type` is a MsgType or a message's name, and by default an Execution Report or BOE's Order Execution. With
    `preview`, nothing is sent. `raw`, with | for SOH, or `hex` gives bytes that go exactly as they are.
    """

    type: Name | None = None
    tags: Tags | None = None
    order: Name | None = None
    raw: str | None = None
    hex: str | None = None
    preview: bool = False


class SequenceNumbers(Body):
    """The number that the exchange expects next from a session, the one that it sends next, or both."""

    next_incoming: Annotated[int, Meta(ge=1, le=2**31 - 1)] | None = None
    next_outgoing: Annotated[int, Meta(ge=1, le=2**31 - 1)] | None = None


class Ticket(Body):
    """An order of the API's own session. `tags` adds any FIX instruction.

    `market_close` makes a Cboe Market Close order. It joins every match, unless tag 25020 names the first and the last.
    """

    symbol: str
    side: SideName
    shares: int
    price: Dollars | None = None
    time_in_force: TimeInForceName = "day"
    late: bool = False
    hidden: bool = False
    client_order_id: str | None = None
    tags: dict[int, str] = {}
    market_close: bool = False


class Fault(Body):
    """`target` is a session's name or id, or a feed's key in the ready file.

    With none, it hits every session, or for the faults of packets every line.
    """

    kind: FaultKind
    target: str | None = None
    count: Annotated[int, Meta(ge=1, le=1_000_000)] | None = None
    seconds: Seconds | None = None
    probability: Annotated[float, Meta(gt=0, le=1)] = 1.0
    rate: Annotated[int, Meta(ge=1, le=1_000_000, description="Orders a second, for throttle")] | None = None
    reason: ReasonCode | None = None
    text: Text | None = None
    client_order_id: str | None = None


class Error(Struct):
    error: str


class NextEvent(Struct):
    name: str
    time: str


class Breaker(Struct):
    """The day's highest market-wide circuit breaker, and the end of its halt."""

    level: int
    until: str


class Status(Struct):
    date: datetime.date
    time: str
    speed: float
    rules: str
    seed: int
    session: Literal["closed", "pre_opening", "regular", "after_hours"]
    open: str
    close: str
    next_event: NextEvent | None
    symbols: int
    addresses: dict[str, str]
    sequences: Annotated[dict[str, int], Meta(description="Each feed's latest sequence number")]
    feed_session: str
    journal: str | None
    problem: Annotated[str, Meta(description="Why order entry or the clock has stopped")] | None
    luld: Annotated[bool, Meta(description="Whether there are limit up-limit down bands")] = False
    circuit_breaker: Breaker | None = None
    wire: Annotated[str, Meta(description="The message formats: 2016 or 2026")] = "2016"
    first_sequence: Annotated[int, Meta(description="Where each day of the UDP feeds starts")] = 1
    background: Annotated[bool, Meta(description="Whether the background market runs")] = False
    clock: Annotated[str, Meta(description="simulated; wall, which refuses jumps; or capture, with no market")] = (
        "simulated"
    )
    market_model: Annotated[str, Meta(description="The background market that runs: simple or lifelike")] | None = None


class Modes(Struct):
    any_symbol: bool
    order_states: str


class Notice(Struct):
    time: str
    reason: str
    text: str
    auction_at: str | None
    seconds: float | None


class Bands(Struct):
    """Limit up-limit down. A lower band at or below zero is null."""

    reference: Decimal
    lower: Decimal | None
    upper: Decimal
    state: Literal["normal", "limit", "straddle"]


class HaltCollars(Struct):
    """Those of a Halt Auction under the 2026 rules. `extensions` counts the times that one has widened."""

    reference: Decimal
    lower: Decimal
    upper: Decimal
    extensions: int


class AuctionResult(Struct):
    """With no `shares`, nothing traded, and `price` is only the official price."""

    kind: AuctionKind
    at: str
    price: Decimal
    shares: int


class Symbol(Struct):
    """`resumes_at` ends a pause or a circuit breaker's halt in a symbol that is listed elsewhere.

    Until `has_traded`, `last_sale` is the previous close. On the day of a `new_issue`, that is its issue price.
    `volume`, `volatility` and `spread` are the lifelike market's figures for it, and are null unless that runs.
    """

    symbol: str
    kind: Literal["stock", "etp", "option"]
    listed: bool
    state: SymbolState
    short_sale_restricted: bool
    previous_close: Decimal
    official_open: Decimal | None
    official_close: Decimal | None
    last_sale: Decimal
    bid: Decimal | None
    ask: Decimal | None
    away_bid: Decimal | None
    away_ask: Decimal | None
    auction: AuctionKind | None
    auction_at: str | None
    osi_symbol: str | None
    notices: list[Notice]
    bands: Bands | None = None
    halt_collars: HaltCollars | None = None
    round_lot: int = 100
    leverage: float = 1
    listed_on: Venue | None = None
    awaits_listing_market: bool = False
    resumes_at: str | None = None
    tier: int = 1
    stopped_by: Annotated[Notice, Meta(description="The pause or circuit breaker that holds it")] | None = None
    latest_auction: AuctionResult | None = None
    new_issue: bool = False
    has_traded: Annotated[bool, Meta(description="Whether it has had a last sale today")] = False
    away_pinned: Annotated[bool, Meta(description="Whether the background market leaves the away quote alone")] = False
    volume: int | None = None
    volatility: float | None = None
    spread: float | None = None


class Order(Struct):
    """`shares` is what is left; `limit`, `ranked` and `displayed` are prices."""

    order_id: str
    client_order_id: str
    session: str
    symbol: str
    side: SideName
    type: str
    time_in_force: TimeInForceName
    shares: int
    displayed_shares: int
    filled: int
    average_price: Decimal | None
    limit: Decimal | None
    ranked: Decimal | None
    displayed: Decimal | None
    place: Literal[
        "continuous", "opening", "closing", "reopening", "stop", "finished", "overnight", "waiting", "market_close"
    ]
    matched: Annotated[int, Meta(description="Of `shares`, in Cboe Market Close")] = 0
    state: Annotated[OrderState, Meta(description="`cancelled` is any end that left shares unfilled")] = "open"
    quantity: Annotated[int, Meta(description="Its whole size, as entered or last replaced")] = 0


class Blotter(Struct):
    """The newest orders that fit. `more` says that the limit left some out, and `open` ignores the filters."""

    orders: list[Order]
    more: bool
    open: int


class Held(Struct):
    """`client_order_id` is the request's own, and `order` that of the order that it is about.

    `side`, `shares` and `price` are what an order or a replace asks for.
    """

    id: str
    kind: RequestKind
    session: str
    client_order_id: str
    pending: bool
    order: str = ""
    symbol: str = ""
    side: SideName | None = None
    shares: int | None = None
    price: Decimal | None = None


class Book(Struct):
    """`waiting` holds the Auction Book, stop orders, pegs with nothing to follow, and orders ahead of their session."""

    bids: list[Order]
    asks: list[Order]
    waiting: list[Order]
    away_bid: Decimal | None
    away_ask: Decimal | None
    sequence: Annotated[int, Meta(description="The last number of its `depth_udp` unit that the book includes")] = 0
    unit: Annotated[int, Meta(description="The unit of `depth_udp` that carries the symbol")] = 1
    away_pinned: bool = False


class Level(Struct):
    """B, S and V at one price."""

    price: Decimal
    buy_shares: int
    sell_shares: int
    volume: int


class Collar(Struct):
    low: Decimal
    high: Decimal


class TieBreaker(Struct):
    price: Decimal
    source: Literal["zbbo", "nbbo", "last_sale", "issue_price"]


class Allocation(Struct):
    order_id: str
    client_order_id: str
    side: Literal["buy", "sell"]
    price: Decimal | None
    shares: int
    filled: int
    outcome: Literal["filled", "part_filled", "left_out"]
    why: str


class Indication(Struct):
    time: str
    indicative_price: Decimal | None
    buy_shares: int
    sell_shares: int


class ComingAuction(Struct):
    """A symbol's next auction, or its next match of Cboe Market Close.

    A halt with no end set has no `kind`. A suspended auction has no `at`, nor has Market Close after its last match.
    """

    symbol: Symbol
    kind: AuctionKind | Literal["market_close"] | None = None
    at: str | None = None
    seconds: Annotated[float, Meta(description="The market time that is left")] | None = None
    next_update: str | None = None
    updating: Annotated[bool, Meta(description="Whether its Auction Updates are under way")] = False
    shows_imbalance: Annotated[bool, Meta(description="If not, its Updates give paired shares on both sides")] = False


class ComingAuctions(Struct):
    """The stopped symbols come first, and then the soonest. `count` includes those beyond the limit."""

    time: str
    speed: float
    count: int
    auctions: list[ComingAuction]


class Auction(Struct):
    """A coming auction as it would run now, or the latest as it ran."""

    symbol: str
    kind: AuctionKind
    status: Literal["coming", "done"]
    at: str
    reference_price: Decimal
    buy_shares: int
    sell_shares: int
    indicative_price: Decimal | None
    auction_only_price: Decimal | None
    collar: Collar | None
    tie_breaker: TieBreaker
    price: Decimal
    shares: int
    decided_by: Literal["greatest_volume", "tie_breaker", "collar", "default_price", "no_match", "least_imbalance"]
    rule: str
    explanation: list[str]
    levels: list[Level]
    orders: list[Allocation]
    updates: list[Indication]
    halt_collars: HaltCollars | None = None


class Trade(Struct):
    execution_id: str
    time: str
    symbol: str
    shares: int
    price: Decimal
    kind: Literal["continuous", "auction", "routed", "midpoint_open", "market_close"]
    status: Literal["good", "broken", "corrected"]


class Execution(Struct):
    """One order's side of a trade."""

    execution_id: str
    order_id: str
    client_order_id: str
    session: str
    side: SideName
    trade: Trade


class SymbolReport(Struct):
    """A session's fills of today in one symbol. Slippage is in basis points, and a cost is positive."""

    symbol: str
    bought: int
    sold: int
    position: int
    average_buy: Decimal | None
    average_sell: Decimal | None
    profit: Annotated[Decimal, Meta(description="With the position valued at the last sale, and before fees")]
    participation: Annotated[float, Meta(description="Its part of this exchange's volume, from 0 to 1")] | None
    arrival_bps: Annotated[float, Meta(description="Against the midpoint at its first order on each side")] | None
    vwap_bps: Annotated[float, Meta(description="Against the average price of this exchange's trades")] | None
    close_bps: Annotated[float, Meta(description="Against the official close")] | None


class TradingReport(Struct):
    """`session` is the session's id."""

    session: str
    date: datetime.date
    symbols: list[SymbolReport]


class Session(Struct):
    id: str
    name: str
    protocol: Literal["fix", "fix_plain", "drop", "boe", "fix_purge", "boe_purge"]
    state: Literal["logged_on", "disconnected"]
    next_incoming: int
    next_outgoing: int
    open_orders: int
    peer: str | None
    problem: str | None = None  # why a client that is logged on gets no answers
    version: Annotated[str, Meta(description="Of FIX, such as 4.4")] | None = None
    target_comp_id: str | None = None
    dialect: str | None = None
    complaints: Annotated[int, Meta(description="The client's Rejects and Don't Know Trades since the start")] = 0
    complaint: Annotated[str, Meta(description="The latest of them")] | None = None


class Lockout(Struct):
    """A firm has locked this MPID out with a purge: all its orders, or only those that fit the other fields."""

    firm: str
    mpid: str
    symbol: str | None = None
    risk_group: int | None = None
    unit: int | None = None


class RefusedLogon(Struct):
    """`at` is wall-clock UTC."""

    at: datetime.datetime
    protocol: str
    name: str
    peer: str
    reason: str


class Sessions(Struct):
    sessions: list[Session]
    refused: list[RefusedLogon]


class Field(Struct):
    tag: str
    name: str
    value: str


class Traffic(Struct):
    """A message into or out of the exchange, or its `note` on the session. `at` is wall-clock UTC."""

    number: int
    at: datetime.datetime
    direction: Literal["in", "out", "note"]
    name: str
    fields: list[Field]
    staged: Annotated[bool, Meta(description="Whether a user wrote or changed it, so that it may be untrue")] = False


class Finding(Struct):
    """Something that a client did wrong. In a log, a message's `number` is its line or its packet."""

    kind: Annotated[str, Meta(description="Such as reused_id")]
    session: str
    summary: str
    advice: Annotated[str, Meta(description="What to do about it")]
    messages: Annotated[list[Traffic], Meta(description="Those that show it, the first time that it happened")]
    count: Annotated[int, Meta(description="How often it happened")] = 1


class Review(Struct):
    findings: list[Finding]
    reviewed: Annotated[int, Meta(description="How many messages were read")]
    notes: Annotated[list[str], Meta(description="What was left out, or could not be judged")]
