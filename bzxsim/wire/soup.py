"""SoupTCP 2.00: a packet is a type byte, a payload and a line feed."""

from typing import NamedTuple

from bzxsim.wire import WireError

SERVER_HEARTBEAT = b"H\n"
CLIENT_HEARTBEAT = b"R\n"
LOGOUT_REQUEST = b"O\n"
END_OF_SESSION = b"S\n"
NOT_AUTHORIZED = b"JA\n"
SESSION_UNAVAILABLE = b"JS\n"
MAX_PACKET_BYTES = 1024


class LoginRequest(NamedTuple):
    """A login. A blank session is the current one. Sequence 1 replays it all; 0 starts at the latest message."""

    username: str
    password: str
    session: str
    sequence: int

    def encode(self) -> bytes:
        return f"L{self.username:<6}{self.password:<10}{self.session:>10}{self.sequence:>10}\n".encode()

    @classmethod
    def decode(cls, packet: bytes) -> "LoginRequest":
        text = packet.decode("latin-1")
        if text[:1] != "L" or len(text) != 37:
            raise WireError(f"expected a Login Request, L and 36 characters, not {text[:40]!r}")
        return cls(text[1:7].strip(), text[7:17].strip(), text[17:27].strip(), _number(text[27:]))


class LoginAccepted(NamedTuple):
    session: str
    sequence: int

    def encode(self) -> bytes:
        return f"A{self.session:>10}{self.sequence:>10}\n".encode()

    @classmethod
    def decode(cls, packet: bytes) -> "LoginAccepted":
        text = packet.decode("latin-1")
        return cls(text[1:11].strip(), _number(text[11:21]))


def _number(text: str) -> int:
    digits = text.strip() or "0"
    if not (digits.isascii() and digits.isdigit()):
        raise WireError(f"the sequence number {text!r} is not a number")
    return int(digits)


def sequenced(messages: list[bytes]) -> bytes:
    return b"S" + b"\nS".join(messages) + b"\n"


def debug(text: str) -> bytes:
    return b"+" + text.encode("ascii", "replace").replace(b"\n", b" ") + b"\n"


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
