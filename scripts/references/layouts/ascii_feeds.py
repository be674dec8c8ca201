"""The page of the ASCII feeds: SOUP, TCP PITCH, Last Sale and TOP."""

from types import ModuleType

from bzxsim.wire import ascii_pitch, last_sale, soup, top
from scripts.references.layouts.feed_messages import layouts_in, section
from scripts.references.layouts.markdown import GENERATED, Field, join, layout, table

_OPENING = f"""# Layouts: the ASCII feeds

These are the packets of [SOUP](#soup), and the messages of [TCP PITCH](#tcp-pitch), [Last Sale](#last-sale) and
[TOP](#top). [The feeds' page](feeds.md) says when each is sent.
{GENERATED}

## Types

Offsets and lengths are in bytes, and leave out the line feed that ends every line. Skip the types of message that you
do not know, and ignore any bytes after the last field that you know."""
_TYPES = {
    "number": "It is decimal digits, filled on the left with zeros.",
    "price": "It is a number of dollars, with an implied point before the given count of decimals.",
    "timestamp": "It is a number of milliseconds since Eastern midnight. Cboe's may start with `-`, before midnight.",
    "text": "It is filled on the right with spaces.",
    "right-aligned": "It is text or digits, filled on the left with spaces.",
    "id": "It is base 36 in digits and capitals, filled on the left with zeros.",
    "date": "It is YYYYMMDD.",
    "boolean": "It is `Y` or `N`.",
}
_SOUP = """## SOUP

A packet is one line. [SoupTCP 2.00](feeds.md#soup) carries `depth_tcp`, `auction_tcp` and `last_sale_tcp`."""
_PACKETS = {
    "Login Request": "The client sends this first.",
    "Client Heartbeat": "The client sends this while it is connected, to keep from being dropped.",
    "Logout Request": "The client sends this to have the connection closed.",
    "Login Accepted": "The server accepts a login.",
    "Login Rejected": "The server refuses a login, and closes the connection.",
    "Sequenced Data": "The server sends one message, which takes the next sequence number.",
    "Server Heartbeat": "The server has had nothing to send for a second.",
    "Debug": "The server sends a notice for people to read. It takes no sequence number.",
}
_SOUP_FIELDS = {
    ("Login Request", "session"): "blank for the current one",
    ("Login Request", "sequence"): "1 replays the day; 0 starts at the latest message",
    ("Login Accepted", "sequence"): "that of the next Sequenced Data",
    ("Login Rejected", "reason"): "`A` wrong name or password; `S` no such session",
    ("Sequenced Data", "message"): "An empty one ends the session.",
}
_IN_SOUP = "Each message is the `message` of a Sequenced Data packet, so add 1 for an offset in the line."
_FEEDS: dict[ModuleType, str] = {
    ascii_pitch: f"""## TCP PITCH

{_IN_SOUP} `depth_tcp` has them all, and [`auction_tcp`](layouts-auction.md) has the auction messages. The long form
is for a symbol of more than six characters, or an attributed order.""",
    last_sale: f"## Last Sale\n\n{_IN_SOUP}",
    top: """## TOP

`top_tcp` has no SOUP and no sequence numbers. Each line is one message, and an update comes in the shortest form that
it fits.""",
}


def _packet(title: str, packet: soup.Packet) -> str:
    fields = [Field("type", 1, "text", f"`{packet.code}`")]
    for (name, spec), width in zip(packet.fields.items(), packet.widths, strict=True):
        kind = "right-aligned" if spec.startswith(">") else "text"
        fields.append(Field(name, width or "the rest", kind, _SOUP_FIELDS.get((title, name), "")))
    return f"### {title} (`{packet.code}`)\n\n{_PACKETS[title]}\n\n{layout(fields)}"


def page() -> str:
    parts = [
        _OPENING,
        table("type|encoding", _TYPES.items()),
        _SOUP,
        *(_packet(*each) for each in soup.PACKETS.items()),
    ]
    for module, opening in _FEEDS.items():
        parts += [opening, *(section(*each) for each in layouts_in(module))]
    return join(*parts)
