"""A symbol's market data as the entries of a snapshot (W), and its changes as those of an increment (X)."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from bzxsim.prices import format_price
from bzxsim.wire.fix import format_timestamp
from bzxsim.wire.ids import execution_id_text
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import LastSale, Sales, SymbolMarketData
from gateway.sessions.fix.texts import text_field
from gateway.sessions.fix.versions import Version
from gateway.sessions.subscription_requests import MarketDataScope

BID, OFFER, TRADE, OPEN, CLOSE, HIGH, LOW, VWAP, IMBALANCE, VOLUME, INDICATIVE = "01245789ABQ"
_FROM_SALES = frozenset({TRADE, HIGH, LOW, VWAP, VOLUME})
# The values of MDEntryType (269) that each version adds to the standard. We have data only for those above.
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
    """What a subscriber has seen. An entry is its fields from the price on, under its type and a level's price."""

    entries: dict[tuple[str, int], str]  # the bids, then the offers, each best first, and then the rest
    bids: int = 0
    volume: int = 0
    last: LastSale | None = None

    def place(self, kind: str, index: int) -> int:
        """The position on its own side of the level that has this index among the entries."""
        return index + 1 - (self.bids if kind == OFFER else 0)


def standard_kinds(version: Version) -> list[str]:
    return [kind for since, kinds in _ADDED_KINDS.items() if version.since(since) for kind in kinds]


def shown_entries(market_data: SymbolMarketData, scope: MarketDataScope) -> ShownEntries:
    kinds, entries = scope.kinds, {}
    bids = market_data.levels(1, scope.depth) if BID in kinds else []
    offers = market_data.levels(-1, scope.depth) if OFFER in kinds else []
    for kind, levels in ((BID, bids), (OFFER, offers)):
        for price, shares, orders in levels:
            entries[kind, price] = f"270={_price(price)}\x01271={shares}\x01346={orders}\x01"
    for kind, official in zip((OPEN, CLOSE), market_data.official_prices(), strict=True):
        if kind in kinds and official is not None:
            entries[kind, 0] = f"270={_price(official)}\x01"
    if (IMBALANCE in kinds or INDICATIVE in kinds) and (update := market_data.update()):
        figures = update.figures
        if IMBALANCE in kinds and figures.reference_price:
            more = figures.buy_shares - figures.sell_shares
            side = "277=P\x01" if more > 0 else "277=Q\x01" if more else ""
            entries[IMBALANCE, 0] = f"270={_price(figures.reference_price)}\x01271={abs(more)}\x01{side}"
        if INDICATIVE in kinds and figures.indicative_price:
            entries[INDICATIVE, 0] = f"270={_price(figures.indicative_price)}\x01"
    sales = Sales() if _FROM_SALES.isdisjoint(kinds) else market_data.sales()
    for kind, price in ((HIGH, sales.high), (LOW, sales.low), (VWAP, sales.vwap)):
        if kind in kinds and price:
            entries[kind, 0] = f"270={_price(price)}\x01"
    if VOLUME in kinds:
        entries[VOLUME, 0] = f"271={sales.volume}\x01"
    if TRADE in kinds:
        return ShownEntries(entries, len(bids), sales.volume, sales.last)
    return ShownEntries(entries, len(bids))


def snapshot(now: ShownEntries, naming: str, total: bool, fix_5: bool) -> str:
    """The body of a snapshot. With `total`, the volume goes in TotalVolumeTraded (387)."""
    entries = [
        f"269={kind}\x01{fields}{_position(kind, now.place(kind, index), fix_5)}"
        for index, ((kind, _), fields) in enumerate(now.entries.items())
    ]
    if now.last is not None:
        # It has no MDEntryID (278), which the engines' dictionaries of FIX 5.0 put in different places.
        entries.append(f"269={TRADE}\x01{_trade(now.last)}")
    volume = f"387={now.volume}\x01" if total else ""
    return f"{naming}{volume}268={len(entries)}\x01{''.join(entries)}"


def changes(before: ShownEntries, now: ShownEntries, naming: str, fix_5: bool) -> Iterator[str]:
    """The entries that differ. Deletes come first, so the book is never too deep, nor crossed by a stale level.

    A level's position is the one that it has once the entries before it are applied. Levels go best first, so a
    deleted one stands just behind the better ones that stay, and any other is already where it will end.
    """
    deleted = Counter[str]()
    for index, (key, fields) in enumerate(before.entries.items()):
        if key not in now.entries:
            kind, price = key[0], fields[: fields.index("\x01") + 1]
            position = _position(kind, before.place(kind, index) - deleted[kind], fix_5)
            deleted[kind] += 1
            yield f"279=2\x01269={kind}\x01{naming}{price}{position}"
    for index, (key, fields) in enumerate(now.entries.items()):
        if (old := before.entries.get(key)) != fields:
            position = _position(key[0], now.place(key[0], index), fix_5)
            yield f"279={0 if old is None else 1}\x01269={key[0]}\x01{naming}{fields}{position}"


def _position(kind: str, place: int, fix_5: bool) -> str:
    """A level's MDEntryPositionNo (290), and from FIX 5.0 its MDPriceLevel (1023). Other entries have neither."""
    if kind not in (BID, OFFER):
        return ""
    return f"290={place}\x011023={place}\x01" if fix_5 else f"290={place}\x01"


def trades(prints: list[LastSale], naming: str, volume: int | None, skipped: int) -> list[str]:
    """Trades as entries. The last has the `volume` after them all, and the first says how many were `skipped`."""
    entries = [
        f"279={2 if each.broken else 0}\x01269={TRADE}\x01278={execution_id_text(each.match_id)}\x01"
        f"{naming}{_trade(each)}"
        for each in prints
    ]
    if entries and volume is not None:
        entries[-1] += f"387={volume}\x01"
    if entries and skipped:
        entries[0] += text_field(f"{skipped} trades were skipped while you were not reading")
    return entries


def increments(entries: list[str]) -> list[str]:
    parts = (entries[at : at + ENTRIES_IN_AN_INCREMENT] for at in range(0, len(entries), ENTRIES_IN_AN_INCREMENT))
    return [f"268={len(part)}\x01{''.join(part)}" for part in parts]


def _trade(trade: LastSale) -> str:
    stamp = format_timestamp(trade.time)
    return f"270={_price(trade.price)}\x01271={trade.shares}\x01272={stamp[:8]}\x01273={stamp[9:]}\x01"
