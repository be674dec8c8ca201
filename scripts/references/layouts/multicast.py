"""The page of Multicast PITCH, with the Gap Request Proxy and the Spin Server."""

import struct

from bzxsim.wire import pitch
from scripts.references.layouts.feed_messages import layouts_in, section
from scripts.references.layouts.markdown import GENERATED, Field, join, layout, table

_HEADER = {
    "length": "of the whole block, with this header",
    "count": "how many messages follow, or 0 in a heartbeat",
    "unit": "the [unit](feeds.md#units)",
    "sequence": "that of the first message, or of the next to come in a heartbeat; 0 if the block is unsequenced",
}
HEADER = [Field(name, struct.calcsize(code), "integer", _HEADER[name]) for name, code in pitch.HEADER_FIELDS.items()]

_OPENING = f"""# Layouts: Multicast PITCH

These are the binary messages of `depth_udp`, `auction_udp`, their B lines, `gap_udp`, `grp` and `spin`.
[The feeds' page](feeds.md#multicast-pitch) says when each is sent.
{GENERATED}

## Types

Offsets and lengths are in bytes. Nothing is aligned, and every number is unsigned and little-endian."""
_TYPES = {
    "integer": "It is a plain number.",
    "price": "It is dollars, with an implied point before the given count of decimals.",
    "text": "It is ASCII, filled on the right with spaces.",
    "id": "It is a number. FIX and the ASCII feeds write the same id in base 36.",
    "time offset": "It is nanoseconds since the `seconds` of the unit's latest Time or Time Reference.",
    "date": "It is a number whose decimal digits are YYYYMMDD.",
}
_BLOCKS = """## Sequenced Unit Header

Each UDP packet is one block: this header, and then its messages. Each message takes the next sequence number. Step
from one to the next by its first byte, skip the types that you do not know, and ignore any bytes after the last field
that you know."""
_MARKET = """## Market data

We send the short form where the values fit it. The expanded form is for a symbol of more than six characters, or an
attributed order. An order is gone when it has no shares left, and no Delete follows."""
_SESSIONS = """## Gap Request Proxy and Spin Server

Both directions of these TCP connections carry blocks, one after another, with unit 0 and sequence 0. The client sends
Login first, then heartbeats and requests. A spin's market data comes on its connection, and a gap's messages come on
`gap_udp`."""


def page() -> str:
    layouts = list(layouts_in(pitch))
    sessions = layouts.index(("LOGIN", pitch.LOGIN))
    return join(
        _OPENING,
        table("type|encoding", _TYPES.items()),
        _BLOCKS,
        layout(HEADER),
        _MARKET,
        *(section(*each) for each in layouts[:sessions]),
        _SESSIONS,
        *(section(*each) for each in layouts[sessions:]),
    )
