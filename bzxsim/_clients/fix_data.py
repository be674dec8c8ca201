"""Books, trades and securities, as the FIX client reads them from its messages."""

import datetime
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from bzxsim._clients.fix_session import FixMessage
from bzxsim._clients.orders import Report

_BID, _OFFER, _TRADE = "012"
_DELETE = "2"
_STATES = {"2": "halted", "3": "trading", "17": "trading", "18": "closed", "21": "quote_only"}


class PriceLevel(NamedTuple):
    """The displayed shares at one price."""

    price: Decimal
    shares: int


class MarketBook(Struct, frozen=True):
    """A symbol's book, best price first. `figures` has the latest entry of each other MDEntryType (269), by tag."""

    symbol: str
    bids: list[PriceLevel]
    asks: list[PriceLevel]
    figures: Mapping[str, Mapping[int, str]]


class MarketTrade(NamedTuple):
    """A trade, as FIX market data reports it."""

    symbol: str
    price: Decimal
    shares: int


class SecurityStatus(Struct, frozen=True):
    """A Security Status. `status` is its tag 326, and `state` a word for that, or empty for an auction or bands."""

    symbol: str
    status: str
    state: str
    fields: Mapping[int, str]


class Security(Struct, frozen=True, repr_omit_defaults=True):
    """`symbol` is the exchange's name for a security. Only an options series has the other fields."""

    symbol: str
    root: str | None = None
    expiry: datetime.date | None = None
    right: str | None = None
    strike: Decimal | None = None


class MassCancel(Struct, frozen=True):
    """A mass cancel's result: each ended order's report, and the Cancel Reject of each locked into an auction."""

    cancelled: list[Report]
    refused: list[Report]


def read_status(message: FixMessage) -> SecurityStatus:
    status = message.get(326, "")
    return SecurityStatus(message[55], status, _STATES.get(status, ""), dict(message))


def read_securities(message: FixMessage) -> list[Security]:
    """The securities of a Security List, or of FIX 4.2's Security Definition, which has the tags of underlyings."""
    if message[35] == "y":
        return [read_security(entry) for entry in message.entries(55)]
    tags = {311: 55, 309: 48, 313: 200, 314: 205, 315: 201, 316: 202}
    return [read_security({tags.get(tag, tag): x for tag, x in entry.items()}) for entry in message.entries(311)]


def read_security(fields: Mapping[int, str]) -> Security:
    if 202 not in fields:
        return Security(fields[55])
    expiry = datetime.date.fromisoformat(fields.get(541) or fields[200] + fields[205])
    call = fields[201] == "1" if 201 in fields else fields[461].startswith("OC")
    return Security(fields[48], fields[55], expiry, "call" if call else "put", Decimal(fields[202]))


class _SymbolData:
    def __init__(self) -> None:
        self.sides: dict[str, dict[Decimal, int]] = {_BID: {}, _OFFER: {}}
        self.figures: dict[str, Mapping[int, str]] = {}


class MarketBooks:
    """Each symbol's book, rebuilt from snapshots (W) and increments (X)."""

    def __init__(self) -> None:
        self.by_symbol: dict[str, _SymbolData] = {}
        self.trades: list[MarketTrade] = []

    def apply(self, message: FixMessage) -> None:
        snapshot, symbol = message[35] == "W", message.get(55, "")
        if snapshot:
            self.by_symbol[symbol] = _SymbolData()
        for entry in message.entries(269 if snapshot else 279):
            symbol, kind = entry.get(55, symbol), entry[269]
            data, deleted = self.by_symbol.setdefault(symbol, _SymbolData()), entry.get(279) == _DELETE
            if kind in data.sides and deleted:
                data.sides[kind].pop(Decimal(entry[270]), None)
            elif kind in data.sides:
                data.sides[kind][Decimal(entry[270])] = int(entry[271])
            elif deleted:
                data.figures.pop(kind, None)
            else:
                data.figures[kind] = entry
                if kind == _TRADE and not snapshot:
                    self.trades.append(MarketTrade(symbol, Decimal(entry[270]), int(entry[271])))

    def book(self, symbol: str) -> MarketBook:
        data = self.by_symbol[symbol]
        bids, asks = ([PriceLevel(*level) for level in sorted(data.sides[side].items())] for side in (_BID, _OFFER))
        return MarketBook(symbol, bids[::-1], asks, dict(data.figures))
