"""The bodies of Security Status (f) and Trading Session Status (h)."""

from typing import NamedTuple

from bzxsim.prices import format_price
from bzxsim.wire.fix import format_timestamp
from engine.events import AuctionUpdate, BandsChanged, TradingState
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.bands import Bands
from engine.values.schedule import TradingDay
from gateway.sessions.fix.texts import text_field
from gateway.sessions.fix.versions import Version

SESSION_ID = "1"  # TradingSessionID (336): Day

# SecurityTradingStatus (326), and the words for it.
_STATES = {
    TradingState.TRADING: (17, "trading"),
    TradingState.HALTED: (2, "halted"),
    TradingState.QUOTE_ONLY: (21, "Quote-Only Period"),
    None: (18, "outside the trading day"),
}
_RESUME, _PRICE_INDICATION, _TRADING_RANGE, _NEW_PRICE_INDICATION = 3, 5, 6, 15
# To buy, to sell, and none.
_IMBALANCES = {AuctionKind.OPENING: (7, 8, 12), AuctionKind.CLOSING: (9, 10, 13), AuctionKind.MARKET_CLOSE: (9, 10, 13)}
_AUCTIONS = {kind: profile.name for kind, profile in PROFILES.items()} | {AuctionKind.MARKET_CLOSE: "Cboe Market Close"}
_LIMIT_STATES = {0: "", 1: "; Limit State, up", -1: "; Limit State, down"}
_OPEN, _CLOSED, _PRE_OPEN, _PRE_CLOSE = 2, 3, 4, 5  # TradSesStatus (340)


class SymbolStatus(NamedTuple):
    state: TradingState | None  # None outside the trading day
    restricted: bool
    time: int
    resumed: bool = False


StatusUpdate = SymbolStatus | AuctionUpdate | BandsChanged


class Stage(NamedTuple):
    """A part of the day, with its TradSesStatus (340) and TradingSessionSubID (625)."""

    start: int
    status: int
    sub_id: int
    text: str
    trading: bool = True

    @property
    def after_hours(self) -> bool:
        return self.status == _PRE_CLOSE


class Phase(NamedTuple):
    day: TradingDay
    stage: Stage
    halted: bool  # no symbol is trading


def stages(day: TradingDay) -> list[Stage]:
    """The parts of a day, in order of time."""
    morning = [Stage(day.start, _PRE_OPEN, 1, "Pre-Opening Session")]
    if day.pre_market is not None:
        morning = [
            Stage(day.first, _PRE_OPEN, 7, "orders are taken, and wait", trading=False),
            Stage(day.start, _PRE_OPEN, 1, "Early Trading Session"),
            Stage(day.pre_market, _PRE_OPEN, 1, "Pre-Market Session"),
        ]
    return [
        Stage(0, _CLOSED, 7, "the day has not started", trading=False),
        *morning,
        Stage(day.open, _OPEN, 3, "Regular Trading Hours"),
        Stage(day.close, _PRE_CLOSE, 5, "After Hours Trading Session"),
        Stage(day.end, _CLOSED, 7, "the day has ended", trading=False),
    ]


def security_status(version: Version, update: StatusUpdate) -> str:
    if isinstance(update, SymbolStatus):
        fields, text = _status_fields(version, update)
    else:
        fields, text = _bands(update.bands) if isinstance(update, BandsChanged) else _update(update)
    return f"{fields}60={format_timestamp(update.time)}\x01{text_field(text) if version.since('4.3') else ''}"


def _status_fields(version: Version, status: SymbolStatus) -> tuple[str, str]:
    code, text = _STATES[status.state]
    if status.resumed:
        code = _RESUME
    elif status.state is TradingState.QUOTE_ONLY and not version.since("4.3"):
        code = _PRICE_INDICATION
    return f"326={code}\x01", text + ("; short sales are restricted" if status.restricted else "")


def _bands(bands: Bands | None) -> tuple[str, str]:
    fields = f"326={_TRADING_RANGE}\x01"
    if bands is None:
        return fields, "no price bands"
    fields += f"332={format_price(bands.upper)}\x01" + (f"333={format_price(bands.lower)}\x01" if bands.lower else "")
    return fields, f"price bands around {format_price(bands.reference)}{_LIMIT_STATES[bands.limit]}"


def _update(update: AuctionUpdate) -> tuple[str, str]:
    figures, text = update.figures, _AUCTIONS[update.kind]
    buy, sell, even = _IMBALANCES.get(update.kind, (_NEW_PRICE_INDICATION,) * 3)
    more = figures.buy_shares - figures.sell_shares
    fields = f"326={buy if more > 0 else sell if more else even}\x01"
    fields += f"330={figures.buy_shares}\x01331={figures.sell_shares}\x01"
    for tag, price in ((332, figures.indicative_price), (333, figures.indicative_price), (31, figures.reference_price)):
        if price:
            fields += f"{tag}={format_price(price)}\x01"
    if figures.auction_only_price:
        text += f"; Auction Only Price {format_price(figures.auction_only_price)}"
    return fields, text


def session_status(version: Version, phase: Phase) -> str:
    day, (_, code, part, text, _) = phase.day, phase.stage
    if phase.halted:
        code, text = 1, f"{text}; no symbol is trading"
    times = (341, day.start), (342, day.open), (344, day.close), (345, day.end)
    fields = f"625={part}\x01" if version.since("4.3") else ""
    fields += f"340={code}\x01" + "".join(f"{tag}={format_timestamp(time)}\x01" for tag, time in times)
    return fields + text_field(text)
