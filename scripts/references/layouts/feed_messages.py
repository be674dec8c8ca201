"""The name and the fields of a feed's message, binary or ASCII, with what each field means."""

import inspect
import re
import struct
from collections.abc import Iterator
from types import ModuleType

from bzxsim.wire import ascii_layouts, ascii_pitch, pitch, top
from bzxsim.wire import messages as m
from engine.values.auction_kinds import PROFILES
from feeds.encoders.codes import AUCTION_TYPES
from scripts.references.layouts.markdown import Field, codes, layout, offsets

Layout = pitch.Layout | ascii_layouts.Layout

FIGURES = "layouts-auction.md#what-the-figures-mean"
_DECIMALS = {2: 2, 8: 4, 5: 2, 10: 4, 14: 6}  # of a price, by its length
_FORMS = "short", "long", "expanded", "extended"


def _auction_types() -> str:
    names: dict[str, list[str]] = {}
    for kind, code in AUCTION_TYPES.items():
        names.setdefault(code, []).append(PROFILES[kind].name if kind in PROFILES else "Cboe Market Close")
    return codes({code: " or ".join(each).replace(" Auction", "") for code, each in names.items()})


# What a field means wherever it is. A name that says it all has no entry.
_MEANINGS = {
    "side": "`B` buy; `S` sell",
    "participant": "the firm's MPID if the order is attributed, `RTAL` for retail, or spaces",
    "_customer": "a space in equities",
    "_reserved": "spaces",
    "_filler": "spaces",
    "execution_id": "Of its last nine base-36 digits, the first is `0` for a match, `C` for an auction, `M` for "
    "Cboe Market Close or `R` if routed.",
    "remaining": "the shares that the order has left, at its old price",
    "seconds": "since Eastern midnight",
    "epoch_seconds": "since 1970",
    "midnight": "Eastern midnight, in seconds since 1970",
    "reg_sho": "`1` under a short sale restriction; `0` otherwise",
    "auction_type": _auction_types(),
    "osi_symbol": "the root, the expiry as YYMMDD, `C` or `P`, and the strike in thousandths",
    "condition": "`N` normal; `C` closing only",
    "first": "the sequence number of the first message",
    "through": "a sequence number of the unit",
    "volume": "the day's shares",
    "last_time_ns": "of the last trade",
    "last_trade_day": "`0` today; `1` yesterday; a space on the 2016 wire",
}
_STATUS = "[`T`, `H`, `Q`, `A` or `S`](feeds.md#trading-status)"
_IN_ONE_MESSAGE: dict[type[m.Message], dict[str, str]] = {
    m.AddOrder: {"flags": "Bit 0 (value 1) is set if the order counts in the exchange's quote, as all of ours do."},
    m.OrderExecuted: {"shares": "the shares that traded, to be taken off the order", "price": "of the trade"},
    m.ReduceSize: {"shares": "to be taken off the order, which is gone at 0"},
    m.ModifyOrder: {
        "shares": "the new size",
        "price": "the new price",
        "flags": "Bit 0 (value 1) is as in an Add. Bit 1 (value 2) keeps the order's priority, and we never set it.",
    },
    m.Trade: {"order_id": "It is usually disguised, so do not look it up.", "side": "always `B`"},
    m.TradingStatus: {"status": _STATUS},
    m.TopSpin: {"status": _STATUS},
    m.RetailPriceImprovement: {"side": "`B` buy; `S` sell; `A` both; `N` neither"},
    m.AuctionUpdate: {
        "reference_price": f"the best price [within the quote]({FIGURES})",
        "buy_shares": "at the Reference Price",
        "sell_shares": "at the Reference Price",
        "indicative_price": "where all orders would match, or 0",
        "auction_only_price": "where the auction's own orders would match, or 0",
    },
    m.AuctionSummary: {"price": "the auction's price", "shares": "the shares that traded, or 0"},
    m.LoginResponse: {"status": "`A` accepted; `N` wrong name or password; `B` the session is in use"},
    m.GapResponse: {
        "status": "`A` accepted; `O` out of range; `C` count too large; `I` no such unit; `S`, `M` or `D` over "
        "[the limit](feeds.md#gap-requests) for the second, minute or day"
    },
    m.SpinResponse: {"orders": "how many Adds follow", "status": "`A` accepted; `O` out of range; `S` one is running"},
    m.InstrumentDefinitionRequest: {"through": "0"},
    m.InstrumentDefinitionResponse: {"through": "0", "status": "`A` accepted; `O` not 0; `S` one is running"},
}

_ONLY_2016, _ONLY_2026 = "Only the 2016 wire has this form.", "Only the 2026 wire has this form."
_NEW = "Only the 2026 wire has it."
_NOT_SENT = "We read it, but never send it."
_NOTES: dict[Layout, str] = {
    pitch.TIME: _ONLY_2016,
    pitch.TIME_WITH_EPOCH: _ONLY_2026,
    pitch.SYMBOL_MAPPING: f"It has no sequence number. {_ONLY_2016}",
    pitch.SYMBOL_MAPPING_WITH_UNDERLYING: f"It has no sequence number. {_ONLY_2026}",
    pitch.ADD_EXPANDED: "In captures from before 2016, it lacks the last field or the last two.",
    pitch.EXECUTED_AT_PRICE: "It loses its priority unless `shares` and `remaining` add up to its old size.",
    ascii_pitch.ADD_LONG: _ONLY_2016,
    ascii_pitch.ADD_LONG_WITH_CUSTOMER: _ONLY_2026,
}
_NOTES_OF_MESSAGES: dict[type[m.Message], str] = {
    m.TimeReference: _NEW,
    m.InstrumentDefinitionRequest: _NEW,
    m.InstrumentDefinitionResponse: _NEW,
    m.InstrumentDefinitionFinished: _NEW,
    m.RetailPriceImprovement: _NOT_SENT,
}
# The specifications' names, where they are not those of our classes.
_TITLES: dict[Layout, str] = {
    pitch.EXECUTED_AT_PRICE: "Order Executed at Price/Size",
    ascii_pitch.CANCEL: "Order Cancel",
    top.SECONDS: "Seconds",
}


def layouts_in(module: ModuleType) -> Iterator[tuple[str, Layout]]:
    """Each layout that a module declares, with the name of its constant."""
    for name, value in vars(module).items():
        for each in value if isinstance(value, top.Form) else [value]:
            if isinstance(each, Layout):
                yield name, each


def section(constant: str, message: Layout) -> str:
    words = re.sub(r"(?<=.)(?=[A-Z])", " ", message.message.__name__).removeprefix("Top ").replace(" Of ", " of ")
    form = next((each for each in _FORMS if each.upper() in constant.split("_")), None)
    wire = ", 2026" * _NOTES.get(message, "").endswith(_ONLY_2026)
    title = f"{_TITLES.get(message, words)}{f', {form}' if form else ''}{wire} ({code_of(message)})"
    fields = fields_of(message)
    length = f"Its length is {offsets(fields)[-1]}."
    notes = _NOTES.get(message), _NOTES_OF_MESSAGES.get(message.message), _NOT_SENT * (form == "extended")
    sentences = " ".join(filter(None, (inspect.getdoc(message.message), *notes, length)))
    return f"### {title}\n\n{sentences}\n\n{layout(fields)}"


def code_of(message: Layout) -> str:
    return f"0x{message.code:02X}" if isinstance(message, pitch.Layout) else f"`{message.code}`"


def fields_of(message: Layout) -> list[Field]:
    if isinstance(message, pitch.Layout):
        opening = [Field("length", 1, "integer", str(message.size)), Field("type", 1, "integer", code_of(message))]
        own = [(name, struct.calcsize(field.code), field.kind) for name, field in message.fields.items()]
    else:
        stamp = Field("time", ascii_layouts.TIMESTAMP.width, ascii_layouts.TIMESTAMP.kind)
        opening = [*[stamp] * message.stamp, Field("type", 1, "text", code_of(message))]
        own = [(name, field.width, field.kind) for name, field in message.fields.items()]
    meanings = _MEANINGS | _IN_ONE_MESSAGE.get(message.message, {})
    return opening + [_field(name, length, kind, meanings.get(name, "")) for name, length, kind in own]


def _field(name: str, length: int, kind: str, meaning: str) -> Field:
    if kind == "boolean" and name == "flags":
        meaning = "`Y` if the order counts in the exchange's quote, as all of ours do"
    kind = f"price, {_DECIMALS[length]} decimals" if kind == "price" else kind
    return Field(name.lstrip("_").removesuffix("_ns"), length, kind, meaning)
