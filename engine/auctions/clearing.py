"""The one auction algorithm: the collar, the price, the default price and the allocation."""

from collections.abc import Generator
from functools import cached_property
from itertools import chain
from typing import cast

from engine.auctions import interest, pricing
from engine.auctions.pricing import ANY_PRICE, Curves, Range
from engine.state import tape
from engine.state.ledger import Ledger
from engine.state.security import ScheduledAuction, Security
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.clearing import AuctionFigures, Benchmark, BenchmarkSource, Clearing, Decider
from engine.values.listing import SecurityType
from engine.values.prices import is_in_range


class AuctionBooks:
    """An auction's orders and benchmarks, as they stand now."""

    def __init__(self, ledger: Ledger, security: Security, auction: ScheduledAuction) -> None:
        self.edition, self.kind, self.profile = ledger.rules.edition, auction.kind, PROFILES[auction.kind]
        self.etp = security.listing.kind is SecurityType.ETP
        self.buys, self.sells, self.excluded = interest.gather(ledger, security, self.profile.places)
        self.security = security
        source = BenchmarkSource.ISSUE_PRICE if auction.kind is AuctionKind.IPO else BenchmarkSource.LAST_SALE
        self.last_sale = Benchmark(tape.final_last_sale_eligible_trade(security, auction.at), source)
        if self.edition.valid_nbbo:
            self.quote, source = pricing.valid_nbbo_range(security, self.last_sale.price)
        else:
            self.quote, source = pricing.reference_price_range(security, self.last_sale.price)
        self.volume_based = pricing.volume_based_tie_breaker(self.quote, source)
        self.tie_breaker = self.last_sale if self.profile.reopens else self.volume_based
        self.collars = auction.collars
        self.by_imbalance = self.edition.least_imbalance_step

    @cached_property
    def both_books(self) -> Curves:
        return Curves(self.buys, self.sells)

    @cached_property
    def auction_book(self) -> Curves:
        queued = [i for i in self.buys if i.queued], [i for i in self.sells if i.queued]
        nothing_rests = len(queued[0]) == len(self.buys) and len(queued[1]) == len(self.sells)
        return self.both_books if nothing_rests else Curves(*queued)

    def figures(self) -> AuctionFigures:
        """Rule 11.23(b)(2)(A), (c)(2)(A), (d)(2)(A) and (e)(2)(A)."""
        book, volume_based = self.auction_book, self.volume_based.price
        reference = book.best_price(self.quote, volume_based, by_imbalance=True)
        buys, sells = book.buy_shares(reference), book.sell_shares(reference)
        if self.profile.reopens and self.edition.publishes_lesser_shares:
            buys = sells = min(buys, sells)
        auction_only = indicative = book.matching_price(volume_based, self.by_imbalance)
        if self.both_books is not book or self.tie_breaker.price != volume_based:
            indicative = self.both_books.matching_price(self.tie_breaker.price, self.by_imbalance)
        return AuctionFigures(reference, buys, sells, indicative, auction_only)

    def collar(self) -> Range | None:
        if self.collars is not None:
            return self.collars.lower, self.collars.upper
        if self.kind is AuctionKind.IPO and self.etp and self.edition.tiered_collar:
            return pricing.collar_price_range(self.last_sale.price)
        if not self.profile.collared:
            return None
        if self.edition.tiered_collar:
            return pricing.collar_price_range(self.volume_based.price)
        return pricing.collar_price_range_2011(self.quote, self.volume_based.price)

    def default(self) -> Benchmark:
        if self.collars is not None:
            return Benchmark(
                min(self.collars.upper, max(self.collars.lower, self.last_sale.price)), BenchmarkSource.LAST_SALE
            )
        return self.tie_breaker if self.edition.needs_limit_orders_on_both_sides else self.last_sale

    def runs_at_default(self, price: int) -> bool:
        curves = self.both_books
        market_shares = max(curves.market_buys, curves.market_sells)
        if self.collars is not None and curves.volume(self.default().price) < market_shares <= curves.volume(price):
            return False  # or no widening of the collars could ever reopen it
        if self.edition.needs_limit_orders_on_both_sides:
            return not curves.limit_orders_on_both_sides(price)
        if self.profile.reopens:
            return not (self.auction_book.buy_prices or self.auction_book.sell_prices)
        return not pricing.any_limit_order(self.security)


def clear(ledger: Ledger, security: Security, auction: ScheduledAuction) -> Clearing:
    """Work out the auction as it would run now. Nothing is changed."""
    steps = clear_in_steps(ledger, security, auction)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return cast(Clearing, end.value)


def clear_in_steps(ledger: Ledger, security: Security, auction: ScheduledAuction) -> Generator[None, None, Clearing]:
    """The first step copies the orders, so commands may be applied between the later ones."""
    books, at, last_stamp = AuctionBooks(ledger, security, auction), auction.at, ledger.counters.stamp
    yield
    curves, collar, tie_breaker = books.both_books, books.collar(), books.tie_breaker
    yield
    price = curves.best_price(collar or ANY_PRICE, tie_breaker.price, books.by_imbalance)
    yield
    decider = yield from _decider(books, collar, price)
    if books.runs_at_default(price):
        price, decider = books.default().price, Decider.DEFAULT_PRICE
    shares = curves.volume(price)
    if not shares:
        price, decider = books.last_sale.price, Decider.NO_MATCH
    for sign, interests in ((1, books.buys), (-1, books.sells)):
        yield
        interest.allocate(interests, sign, shares, books.profile)
    yield
    figures = books.figures()
    yield
    shown = {*filter(is_in_range, chain(curves.buy_prices, curves.sell_prices, collar or ())), tie_breaker.price, price}
    return Clearing(
        kind=books.kind,
        at=at,
        tie_breaker=tie_breaker,
        default=books.default(),
        collar=collar,
        levels=[(level, curves.buy_shares(level), curves.sell_shares(level)) for level in sorted(shown)],
        decider=decider,
        price=price,
        shares=shares,
        figures=figures,
        buys=books.buys,
        sells=books.sells,
        excluded=sorted(books.excluded, key=lambda order: order.order_id),
        last_stamp=last_stamp,
        collars=books.collars,
    )


def _decider(books: AuctionBooks, collar: Range | None, price: int) -> Generator[None, None, Decider]:
    curves, tie_breaker = books.both_books, books.tie_breaker.price
    if curves.best_price(ANY_PRICE, tie_breaker, books.by_imbalance) != price:
        return Decider.COLLAR
    yield
    volume = curves.volume(price)
    equals = [level for level in curves.levels(collar or ANY_PRICE, tie_breaker) if curves.volume(level) == volume]
    if len(equals) <= 1:
        return Decider.GREATEST_VOLUME
    nearest = min(equals, key=lambda level: abs(level - tie_breaker))
    return Decider.TIE_BREAKER if price == nearest else Decider.LEAST_IMBALANCE
