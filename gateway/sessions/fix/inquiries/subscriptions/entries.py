"""A symbol's market data as the entries of a snapshot (W), and its changes as those of an increment (X)."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from bzxsim.prices import format_price
from bzxsim.wire.fix import format_timestamp
from bzxsim.wire.ids import execution_id_text
from feeds.slices import Sliced, parts
from gateway.sessions.fix.inquiries.subscriptions.levels import Level, Page, Pages, Unshared, best, placed
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import (
    BID,
    CLOSE,
    HIGH,
    IMBALANCE,
    INDICATIVE,
    LOW,
    OFFER,
    OPEN,
    TRADE,
    VOLUME,
    VWAP,
    LastSale,
    Picture,
)
from gateway.sessions.fix.texts import text_field
from gateway.sessions.fix.versions import Version
from gateway.sessions.subscription_requests import MarketDataScope

# The values of MDEntryType (269) that each version adds to the standard. We have data for only a few.
_ADDED_KINDS = {
    "4.2": "0123456789",
    "4.3": "A",
    "4.4": "BC",
    "5.0": "DEFGHJKLMNOPQ",
    "5.0SP1": "RSTUV",
    "5.0SP2": "WXYZa",
}
ENTRIES_IN_AN_INCREMENT = 64  # which keeps it under 8 KB

_price = lru_cache(4096)(format_price)


class ShownEntries(NamedTuple):
    """What a subscription has seen."""

    sides: dict[str, Pages]  # the bids, then the offers
    others: dict[str, str]  # each entry's fields from the price on, under its type
    volume: int = 0
    last: LastSale | None = None


def standard_kinds(version: Version) -> list[str]:
    return [kind for since, kinds in _ADDED_KINDS.items() if version.since(since) for kind in kinds]


def shown_entries(picture: Picture, scope: MarketDataScope) -> ShownEntries:
    kinds, sales, others = scope.kinds, picture.sales, {}
    sides = {k: best(pages, scope.depth) for k, pages in ((BID, picture.bids), (OFFER, picture.offers)) if k in kinds}
    for kind, official in zip((OPEN, CLOSE), picture.official_prices, strict=True):
        if kind in kinds and official is not None:
            others[kind] = f"270={_price(official)}\x01"
    if picture.update is not None:
        figures = picture.update.figures
        if IMBALANCE in kinds and figures.reference_price:
            more = figures.buy_shares - figures.sell_shares
            side = "277=P\x01" if more > 0 else "277=Q\x01" if more else ""
            others[IMBALANCE] = f"270={_price(figures.reference_price)}\x01271={abs(more)}\x01{side}"
        if INDICATIVE in kinds and figures.indicative_price:
            others[INDICATIVE] = f"270={_price(figures.indicative_price)}\x01"
    for kind, price in ((HIGH, sales.high), (LOW, sales.low), (VWAP, sales.vwap)):
        if kind in kinds and price:
            others[kind] = f"270={_price(price)}\x01"
    if VOLUME in kinds:
        others[VOLUME] = f"271={sales.volume}\x01"
    return ShownEntries(sides, others, sales.volume, sales.last) if TRADE in kinds else ShownEntries(sides, others)


def snapshot(now: ShownEntries, naming: str, total: bool, fix_5: bool) -> Sliced[str]:
    """The body of a snapshot. With `total`, the volume goes in TotalVolumeTraded (387)."""
    texts, count = [], len(now.others) + (now.last is not None)
    for kind, pages in now.sides.items():
        for first, page in placed(pages):
            if page.text[0] != (first, fix_5):
                if first > 1:
                    yield
                page.text = (first, fix_5), _page_text(kind, first, page, fix_5)
            texts.append(page.text[1])
            count += len(page.levels)
    texts += (f"269={kind}\x01{fields}" for kind, fields in now.others.items())
    if now.last is not None:
        # It has no MDEntryID (278), which the engines' dictionaries of FIX 5.0 put in different places.
        texts.append(f"269={TRADE}\x01{_trade(now.last)[1]}")
    volume = f"387={now.volume}\x01" if total else ""
    return f"{naming}{volume}268={count}\x01{''.join(texts)}"


def _page_text(kind: str, first: int, page: Page, fix_5: bool) -> str:
    keys = enumerate(page.best_first(), first)
    return "".join([f"269={kind}\x01{_level(key, page.levels[key], place, fix_5)}" for place, key in keys])


def changes(before: ShownEntries, now: ShownEntries, naming: str, fix_5: bool) -> Iterator[list[str]]:
    """The entries that differ, a few at a time. Deletes come first, so the book is never too deep, nor crossed.

    A level's position is the one that it has once the entries before it are applied. Levels go best first, so a
    deleted one stands just behind the better ones that stay, and any other is already where it will end.
    """
    sides = [
        (kind, Unshared(before.sides[kind], pages), Unshared(pages, before.sides[kind]))
        for kind, pages in now.sides.items()
        if pages is not before.sides[kind]
    ]
    for kind, old, new in sides:
        deleted = 0
        for first, page in old.pages:
            gone = [(place, key) for place, key in enumerate(page.best_first(), first) if key not in new.levels]
            yield [
                f"279=2\x01269={kind}\x01{naming}270={_price(abs(key))}\x01{_position(place - ahead, fix_5)}"
                for ahead, (place, key) in enumerate(gone, deleted)
            ]
            deleted += len(gone)
    yield [
        f"279=2\x01269={kind}\x01{naming}{fields[: fields.index(chr(1)) + 1]}"
        for kind, fields in before.others.items()
        if kind not in now.others
    ]
    for kind, old, new in sides:
        for first, page in new.pages:
            yield [
                f"279={int(key in old.levels)}\x01269={kind}\x01{naming}{_level(key, level, place, fix_5)}"
                for place, key in enumerate(page.best_first(), first)
                if (level := page.levels[key]) != old.levels.get(key)
            ]
    yield [
        f"279={int(kind in before.others)}\x01269={kind}\x01{naming}{fields}"
        for kind, fields in now.others.items()
        if fields != before.others.get(kind)
    ]


def _level(key: int, level: Level, place: int, fix_5: bool) -> str:
    return f"270={_price(abs(key))}\x01271={level[0]}\x01346={level[1]}\x01{_position(place, fix_5)}"


def _position(place: int, fix_5: bool) -> str:
    """A level's MDEntryPositionNo (290), and from FIX 5.0 its MDPriceLevel (1023)."""
    return f"290={place}\x011023={place}\x01" if fix_5 else f"290={place}\x01"


def trades(prints: list[LastSale], naming: str, volume: int | None, skipped: int) -> Iterator[list[str]]:
    """Trades as entries. The last has the `volume` after them all, and the first says how many were `skipped`."""
    left = len(prints)
    for part in parts(prints):
        entries, left = [naming.join(_trade(each)) for each in part], left - len(part)
        if not left and volume is not None:
            entries[-1] += f"387={volume}\x01"
        if skipped:
            entries[0] += text_field(f"{skipped} trades were skipped while you were not reading")
        skipped = 0
        yield entries


def increments(found: Iterable[list[str]]) -> Iterator[str | None]:
    """The bodies that hold these entries, with None wherever others may be served."""
    entries: list[str] = []
    for more in found:
        entries += more
        while len(entries) >= ENTRIES_IN_AN_INCREMENT:
            yield f"268={ENTRIES_IN_AN_INCREMENT}\x01{''.join(entries[:ENTRIES_IN_AN_INCREMENT])}"
            del entries[:ENTRIES_IN_AN_INCREMENT]
        yield None
    if entries:
        yield f"268={len(entries)}\x01{''.join(entries)}"


@lru_cache(4096)  # every subscriber wants the same few
def _trade(trade: LastSale) -> tuple[str, str]:
    """A trade's fields in an increment: those before the instrument, and those after it."""
    stamp = format_timestamp(trade.time)
    return (
        f"279={2 if trade.broken else 0}\x01269={TRADE}\x01278={execution_id_text(trade.match_id)}\x01",
        f"270={_price(trade.price)}\x01271={trade.shares}\x01272={stamp[:8]}\x01273={stamp[9:]}\x01",
    )
