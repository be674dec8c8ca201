"""The record of how an auction clears."""

from enum import StrEnum, auto

from msgspec import Struct

from engine.values.auction_kinds import AuctionKind


class AuctionFigures(Struct, frozen=True, gc=False):
    """The five figures of an Auction Update. A price with no value is 0."""

    reference_price: int
    buy_shares: int
    sell_shares: int
    indicative_price: int
    auction_only_price: int


class BenchmarkSource(StrEnum):
    """Where a tie breaker came from."""

    ZBBO = auto()
    NBBO = auto()
    LAST_SALE = auto()
    ISSUE_PRICE = auto()


class Decider(StrEnum):
    """The rule that fixed the price."""

    GREATEST_VOLUME = auto()
    TIE_BREAKER = auto()
    COLLAR = auto()
    DEFAULT_PRICE = auto()
    NO_MATCH = auto()
    LEAST_IMBALANCE = auto()


class Benchmark(Struct, frozen=True):
    price: int
    source: BenchmarkSource


class Collars(Struct, frozen=True):
    """The collars of a Halt Auction, with its Reference Price and the number of times that one has widened."""

    reference: int
    lower: int
    upper: int
    extensions: int = 0


class Interest(Struct, gc=False, array_like=True):
    """Shares of one order that rank together. A reserve order has two."""

    order_id: int
    client_order_id: str
    price: int | None
    priority_class: int
    stamp: int
    shares: int
    on_feed: bool = False
    queued: bool = False
    filled: int = 0


class Excluded(Struct, gc=False, array_like=True):
    order_id: int
    client_order_id: str
    buy: bool
    shares: int
    kind: str


class Clearing(Struct):
    """The whole computation. The same record drives the executions and explains them."""

    kind: AuctionKind
    at: int
    tie_breaker: Benchmark
    default: Benchmark
    collar: tuple[int, int] | None
    levels: list[tuple[int, int, int]]  # a price, with B and S there
    decider: Decider
    price: int
    shares: int
    figures: AuctionFigures
    buys: list[Interest]  # in order of allocation
    sells: list[Interest]
    excluded: list[Excluded]
    last_stamp: int
    collars: Collars | None = None
