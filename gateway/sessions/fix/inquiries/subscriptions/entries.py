"""A symbol's market data as the entries of a snapshot (W), and its changes as those of an increment (X)."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from bzxsim.prices import format_price
from bzxsim.wire.fix import format_timestamp
from bzxsim.wire.ids import execution_id_text
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import LastSale, SymbolMarketData
from gateway.sessions.fix.texts import text_field
from gateway.sessions.subscription_requests import MarketDataScope

BID, OFFER, TRADE, OPEN, CLOSE, IMBALANCE, VOLUME, INDICATIVE = "01245ABQ"
# MDEntryType (269), and the first version that has each.
KINDS = dict.fromkeys((BID, OFFER, TRADE, OPEN, CLOSE), "4.2") | {IMBALANCE: "4.3", VOLUME: "4.4", INDICATIVE: "5.0"}
ENTRIES_IN_AN_INCREMENT = 64  # which keeps it under 8 KB

_price = lru_cache(4096)(format_price)


class ShownEntries(NamedTuple):
    """What a subscriber has seen. An entry is its fields from the price on, under its type and a level's price."""

    entries: dict[tuple[str, int], str]
    volume: int = 0
    last: LastSale | None = None


def shown_entries(market_data: SymbolMarketData, scope: MarketDataScope) -> ShownEntries:
    kinds, entries = scope.kinds, {}
    for kind, sign in ((BID, 1), (OFFER, -1)):
        for price, shares, orders in market_data.levels(sign, scope.depth) if kind in kinds else ():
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
    volume, last = market_data.sales() if TRADE in kinds or VOLUME in kinds else (0, None)
    if VOLUME in kinds:
        entries[VOLUME, 0] = f"271={volume}\x01"
    return ShownEntries(entries, volume, last if TRADE in kinds else None)


def snapshot(now: ShownEntries, naming: str, total: bool) -> str:
    """The body of a snapshot. With `total`, the volume goes in TotalVolumeTraded (387)."""
    entries, places = [], {BID: 0, OFFER: 0}
    for (kind, _), fields in now.entries.items():
        if kind in places:
            places[kind] += 1
            fields += f"290={places[kind]}\x01"
        entries.append(f"269={kind}\x01{fields}")
    if now.last is not None:
        entries.append(f"269={TRADE}\x01{_trade(now.last)}")
    volume = f"387={now.volume}\x01" if total else ""
    return f"{naming}{volume}268={len(entries)}\x01{''.join(entries)}"


def changes(before: ShownEntries, now: ShownEntries, naming: str) -> Iterator[str]:
    """The entries that differ. Deletes come first, so the book is never too deep, nor crossed by a stale level."""
    for key, fields in before.entries.items():
        if key not in now.entries:
            price = fields[: fields.index("\x01") + 1]
            yield f"279=2\x01269={key[0]}\x01{naming}{price}"
    for key, fields in now.entries.items():
        if (old := before.entries.get(key)) != fields:
            yield f"279={0 if old is None else 1}\x01269={key[0]}\x01{naming}{fields}"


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
