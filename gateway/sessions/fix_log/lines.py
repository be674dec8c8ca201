"""A connection's bytes as the lines of a log. Bytes that are no FIX message get lines too."""

import re

from bzxsim.wire import fix

MASK = b"***"

_HEAD = re.compile(rb"(8=FIX[^\x01]{0,9}\x019=)([0-9]{1,12})\x01")
_TRAILER = re.compile(rb"\x0110=[0-9]{3}\x01")
_END_OF_GARBLED = re.compile(rb"\x0110=[^\x01]{0,8}\x01|(?<!\x015)(?=8=FIX)")
_MAY_HAVE_SECRET = re.compile(rb"554=|925=|96=")
# In a garbled message, anything may stand for SOH.
_SECRET, _SECRET_IN_GARBLED = (
    re.compile(before + rb"(554|925|96)=[^\x01]*") for before in (rb"(?<=\x01)", rb"(?<![0-9])")
)
_DATA_LENGTH = re.compile(rb"(?<=\x0195=)[0-9]{1,9}(?=\x01)")
_BREAKS_A_LINE = re.compile(rb"[\x00\x02-\x08\x0a-\x1f\x85]|\xe2\x80[\xa8\xa9]")
_ESCAPED = re.compile(rb"[^\x01 -\[\]-~]")
_ESCAPES = {b"\n": rb"\n", b"\r": rb"\r", b"\\": rb"\\"}


def cut(data: bytes, longest: int) -> tuple[list[bytes], bytes]:
    """The messages and garbled pieces in these bytes, and a rest of up to `longest` that more bytes may complete."""
    pieces, start = [], 0
    while start < len(data):
        head, may_wait = _HEAD.match(data, start), len(data) - start <= longest
        body_end = 0 if head is None else head.end() + int(head[2])
        if head is not None and (trailer := _TRAILER.match(data, body_end - 1)):
            end = trailer.end()
        elif may_wait and len(data) < body_end + 7:
            break
        elif ending := _END_OF_GARBLED.search(data, start + 1):
            end = ending.end()
        elif may_wait:  # or else a password might be cut off from its tag
            break
        else:
            end = len(data)
        pieces.append(data[start:end])
        start = end
    return pieces, data[start:]


def as_lines(pieces: list[bytes]) -> bytes:
    stamp = f"{fix.now()} : ".encode()
    return b"".join([b"%s%s\n" % (stamp, _on_one_line(_masked(piece))) for piece in pieces])


def _masked(piece: bytes) -> bytes:
    """A sound message gets the length and checksum of its masked form, so it can be read and tells nothing."""
    if not _MAY_HAVE_SECRET.search(piece):
        return piece
    head = _HEAD.match(piece)
    if head is None or piece != _framed(head[1], body := piece[head.end() : -7]):
        return _without_secrets(piece, _SECRET_IN_GARBLED)
    return _framed(head[1], _without_secrets(b"\x01" + body, _SECRET)[1:])


def _framed(beginning: bytes, body: bytes) -> bytes:
    data = b"%s%d\x01%s" % (beginning, len(body), body)
    return b"%s10=%03d\x01" % (data, fix.checksum(data))


def _without_secrets(data: bytes, secret: re.Pattern[bytes]) -> bytes:
    # RawData (96) may hold SOH, so it runs for as long as its RawDataLength (95) says.
    raw_data = max(map(int, _DATA_LENGTH.findall(data)), default=0)
    kept, start = list[bytes](), 0
    while found := secret.search(data, start):
        kept += data[start : found.end(1) + 1], MASK
        end = data.find(b"\x01", found.end(1) + 1 + raw_data) if found[1] == b"96" else found.end()
        start = end if end >= 0 else len(data) - data.endswith(b"\x01")
    if not kept:
        return data
    masked = b"".join(kept) + data[start:]
    return _DATA_LENGTH.sub(b"%d" % len(MASK), masked) if b"\x0196=" in masked else masked


def _on_one_line(piece: bytes) -> bytes:
    """A message that would break its line is written with backslash escapes, which our readers undo."""
    if not _BREAKS_A_LINE.search(piece):
        return piece
    return _ESCAPED.sub(lambda byte: _ESCAPES.get(byte[0]) or rb"\x%02x" % byte[0][0], piece)
