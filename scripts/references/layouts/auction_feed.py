"""The page of the Auction Feed: what its figures mean, and an annotated message in each form."""

import datetime
from collections.abc import Sequence

from bzxsim.prices import parse_price
from bzxsim.wire import ascii_pitch, pitch, soup
from bzxsim.wire import messages as m
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import AuctionFigures
from engine.values.schedule import HOUR, MINUTE
from feeds.encoders.binary import BinaryEncoder
from feeds.encoders.codes import MAX_AUCTION_SHARES
from feeds.encoders.text import TextEncoder
from scripts.references.layouts.feed_messages import FIGURES, code_of, fields_of
from scripts.references.layouts.markdown import GENERATED, Field, join, offsets, table
from scripts.references.layouts.multicast import HEADER

_OPEN = 9 * HOUR + 30 * MINUTE
_FIGURES = AuctionFigures(parse_price("10.02"), 5400, 4200, parse_price("10.03"), parse_price("10.05"))
_UPDATE = e.AuctionUpdate(_OPEN - 4_750_000, "ZVZZT", AuctionKind.OPENING, _FIGURES)
_SUMMARY = e.AuctionSummary(_OPEN, "ZVZZT", AuctionKind.OPENING, parse_price("10.03"), 4700)

_OPENING = f"""# Layouts: the Auction Feed

The Auction Feed has two messages. An Auction Update says how a coming auction stands, and an Auction Summary gives
its result. `auction_tcp` carries them in ASCII and `auction_udp` in binary, and so do the two depth feeds. They are
the same on both [wires](wires.md). [The feeds' page](feeds.md#auctions) says when each is sent.
{GENERATED}

## What the figures mean

The **auction's orders** are those that wait for it, such as on-open orders. The depth feeds do not show them. The
orders of the continuous book trade in the auction too, but count only in the Indicative Price."""
_MEANINGS = (
    (
        "reference_price",
        "It is the price within the quote at which the most shares of the auction's orders match. Ties go to the least "
        "imbalance, and then to the quote's middle. The quote is ours, or failing that the national one; the "
        "2026 rules use "
        "only the national one. With no usable quote, it is the last sale.",
        "only in Cboe Market Close",
    ),
    (
        "buy_shares, sell_shares",
        "They are the shares of the auction's orders that are willing to buy, and to sell, **at the Reference "
        "Price**. The "
        "lesser is the **paired shares**, and the difference is the **imbalance**.",
        "if that side has none at that price",
    ),
    (
        "indicative_price",
        "It is the price at which the most shares of all orders match. A "
        "[collar](glossary.md#collar-and-tie-breaker) does "
        "not limit it, so the auction's price may differ.",
        "if nothing would match",
    ),
    ("auction_only_price", "It is the same for the auction's orders alone.", "if they would not match"),
    (
        "price",
        "It is the auction's price. If nothing traded, it is the official price that stands in for one.",
        "never",
    ),
    ("shares", "They are the shares that traded, each counted once.", "if nothing traded, or there was no auction"),
)
_EXCEPTIONS = f"""\
- From the rules of 2012 on, a Halt, IPO or Volatility Closing Auction withholds its imbalance.
  Both sides give the paired shares.
- An Update of [Cboe Market Close](glossary.md#cboe-market-close) has the day's paired shares on both sides,
  and no prices.
- A count of shares stops at {MAX_AUCTION_SHARES:,}, in either form.

In the examples below, 4,200 shares are paired at 10.02, and there is a buy imbalance of 1,200. The auction then
trades 4,700 shares at 10.03."""
_ASCII = """## In ASCII

After [a SOUP login](layouts-ascii.md#soup), each message comes as a line: `S`, the message, and a line feed. Offsets
count from the byte after the `S`. Numbers are [filled with zeros, and prices have no point](layouts-ascii.md#types).
In the tables, `·` stands for a space. [A subscriber takes twenty lines](feed-tutorial.md#twenty-lines)."""
_BINARY = """## In binary

A packet is a header and its messages, whose [numbers are little-endian](layouts-multicast.md#types). Offsets count
from the start of each part. A Time message comes before the first message of each second, and has four more bytes on
the 2026 wire. The feed also has
[Trading Status, Unit Clear, End of Session and Time Reference](layouts-multicast.md#market-data)."""


def _annotated(fields: Sequence[Field], data: bytes, values: dict[str, object], binary: bool) -> str:
    rows = []
    starts = offsets(fields)
    for field, start, end in zip(fields, starts, starts[1:], strict=False):
        raw = data[start:end]
        shown = raw.hex(" ").upper() if binary else raw.decode().replace(" ", "·")
        value = values.get(field.name, "")
        meaning = "" if field.name in ("length", "type") and field not in HEADER else field.meaning
        meaning = meaning.replace(FIGURES, FIGURES[FIGURES.index("#") :])
        rows.append((start, field.length, field.name, field.type, f"`{shown}`", value, meaning))
    return table("offset|length|field|type|example|value|meaning", rows)


def _values(message: m.Message) -> dict[str, object]:
    values = {name: getattr(message, name) for name in message.__struct_fields__}
    values = {name: f"{value:,}" if isinstance(value, int) else value for name, value in values.items()}
    time = datetime.datetime.min + datetime.timedelta(microseconds=message.time_ns // 1000)
    clock = time.time().isoformat("milliseconds")
    return values | {"time": clock, "type": _name(message)}


def _name(message: m.Message) -> str:
    return type(message).__name__.replace("Auction", "Auction ")


def _encoded(encoder: type[TextEncoder | BinaryEncoder]) -> list[bytes]:
    out: list[bytes] = []
    writer = encoder(out, 0)
    writer.auction_update(_UPDATE)
    writer.auction_summary(_SUMMARY)
    return out


def _in_ascii(layout: ascii_pitch.Layout, data: bytes) -> list[str]:
    message = ascii_pitch.decode(data)
    return [
        f"### {_name(message)} ({code_of(layout)})",
        f"```text\n{soup.sequenced([data]).decode()}```",
        _annotated(fields_of(layout), data, _values(message), binary=False),
    ]


def _in_binary(layout: pitch.Layout, sequence: int, time: bytes, data: bytes, whole: bool) -> list[str]:
    (block,) = pitch.pack_blocks(1, sequence, [time, data])
    header, decoder = block[: pitch.HEADER.size], pitch.Decoder()

    def part(of: pitch.Layout, raw: bytes) -> str:
        return _annotated(fields_of(of), raw, _values(decoder.decode(raw)) | {"length": len(raw)}, binary=True)

    in_header: dict[str, object] = dict(zip(pitch.HEADER_FIELDS, pitch.HEADER.unpack(header), strict=True))
    before = ["The header:", _annotated(HEADER, header, in_header, True), "The Time:", part(pitch.TIME, time)]
    name = _name(decoder.decode(data))
    lines = (("header", header), ("Time", time), ("message", data[:24]), ("", data[24:]))
    dump = "\n".join(f"{label:<9}{raw.hex(' ').upper()}" for label, raw in lines)
    return [
        f"### {name} ({code_of(layout)})",
        f"```text\n{dump}\n```",
        *before * whole,
        f"The {name}:",
        part(layout, data),
    ]


def page() -> str:
    update, summary = _encoded(TextEncoder)
    binary = _encoded(BinaryEncoder)
    return join(
        _OPENING,
        table("figure|meaning|when it is 0", _MEANINGS),
        _EXCEPTIONS,
        _ASCII,
        *_in_ascii(ascii_pitch.AUCTION_UPDATE, update),
        *_in_ascii(ascii_pitch.AUCTION_SUMMARY, summary),
        _BINARY,
        *_in_binary(pitch.AUCTION_UPDATE, 1001, binary[0], binary[1], whole=True),
        *_in_binary(pitch.AUCTION_SUMMARY, 1003, binary[2], binary[3], whole=False),
    )
