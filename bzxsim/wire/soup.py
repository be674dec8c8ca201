"""SoupTCP 2.00: a packet is a type byte, a payload and a line feed."""

from itertools import accumulate, pairwise
from typing import NamedTuple

from bzxsim.wire import WireError

MAX_PACKET_BYTES = 1024


class Packet:
    """One type of packet. Each field is a format, such as `<6`; an empty one takes the rest of the line."""

    def __init__(self, code: str, **fields: str) -> None:
        self.code, self.fields = code, fields
        self.widths = [int(spec[1:] or 0) for spec in fields.values()]

    def encode(self, *values: object) -> bytes:
        return f"{self.code}{''.join(map(format, values, self.fields.values()))}\n".encode()

    def split(self, text: str) -> list[str]:
        """The fixed fields of a packet, with their spaces."""
        return [text[start:end] for start, end in pairwise(accumulate(self.widths, initial=1))]


_LOGIN_REQUEST = Packet("L", username="<6", password="<10", session=">10", sequence=">10")
_LOGIN_ACCEPTED = Packet("A", session=">10", sequence=">10")
PACKETS = {
    "Login Request": _LOGIN_REQUEST,
    "Client Heartbeat": Packet("R"),
    "Logout Request": Packet("O"),
    "Login Accepted": _LOGIN_ACCEPTED,
    "Login Rejected": Packet("J", reason="<1"),
    "Sequenced Data": Packet("S", message=""),
    "Server Heartbeat": Packet("H"),
    "Debug": Packet("+", text=""),
}
SERVER_HEARTBEAT = PACKETS["Server Heartbeat"].encode()
CLIENT_HEARTBEAT = PACKETS["Client Heartbeat"].encode()
LOGOUT_REQUEST = PACKETS["Logout Request"].encode()
END_OF_SESSION = PACKETS["Sequenced Data"].encode("")
NOT_AUTHORIZED, SESSION_UNAVAILABLE = map(PACKETS["Login Rejected"].encode, "AS")


class LoginRequest(NamedTuple):
    """A login. A blank session is the current one. Sequence 1 replays it all; 0 starts at the latest message."""

    username: str
    password: str
    session: str
    sequence: int

    def encode(self) -> bytes:
        return _LOGIN_REQUEST.encode(*self)

    @classmethod
    def decode(cls, packet: bytes) -> "LoginRequest":
        text, width = packet.decode("latin-1"), sum(_LOGIN_REQUEST.widths)
        if text[:1] != _LOGIN_REQUEST.code or len(text) != 1 + width:
            raise WireError(f"expected a Login Request, L and {width} characters, not {text[:40]!r}")
        username, password, session, sequence = _LOGIN_REQUEST.split(text)
        return cls(username.strip(), password.strip(), session.strip(), _number(sequence))


class LoginAccepted(NamedTuple):
    session: str
    sequence: int

    def encode(self) -> bytes:
        return _LOGIN_ACCEPTED.encode(*self)

    @classmethod
    def decode(cls, packet: bytes) -> "LoginAccepted":
        session, sequence = _LOGIN_ACCEPTED.split(packet.decode("latin-1"))
        return cls(session.strip(), _number(sequence))


def _number(text: str) -> int:
    digits = text.strip() or "0"
    if not (digits.isascii() and digits.isdigit()):
        raise WireError(f"the sequence number {text!r} is not a number")
    return int(digits)


def sequenced(messages: list[bytes]) -> bytes:
    return b"S" + b"\nS".join(messages) + b"\n"


def debug(text: str) -> bytes:
    return PACKETS["Debug"].encode(text.encode("ascii", "replace").decode().replace("\n", " "))


class Framer:
    """Cuts a TCP stream into packets."""

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The packets that are now whole, without their line ends."""
        *packets, self._buffer = (self._buffer + data).split(b"\n")
        if len(self._buffer) > MAX_PACKET_BYTES:
            raise WireError(f"no line feed in {MAX_PACKET_BYTES} bytes")
        return [packet.removesuffix(b"\r") for packet in packets]
