"""The messages in a file of recorded traffic. The format is found from the content."""

import re
from collections.abc import Iterator
from pathlib import Path

from bzxsim.wire import boe
from gateway.testbench.readers.fix_log import FixLog
from gateway.testbench.readers.frames import is_capture
from gateway.testbench.readers.input_file import InputFile, UnknownFormat, opened
from gateway.testbench.readers.packets import read_capture
from gateway.testbench.readers.payloads import ASCII_PITCH, PayloadDecoder, is_block
from gateway.testbench.readers.records import Recorded, Tally, error
from gateway.testbench.readers.top_lines import is_top

_FILE = "the file"


def recorded_messages(path: Path, data: bytes | None = None) -> Iterator[Recorded]:
    """Every message and error as it comes, and then the notes. `data`, if given, stands for the file's content."""
    with opened(path, data) as source:
        yield from messages_of(source)


def messages_of(source: InputFile) -> Iterator[Recorded]:
    tally = Tally()
    yield from read_capture(source, tally) if is_capture(source.head) else _read(source, tally)
    if source.fault:
        yield error("the end", source.fault)
    yield from (Recorded("note", "", line) for line in tally.lines())


def _read(source: InputFile, tally: Tally) -> Iterator[Recorded]:
    decoder, lines = PayloadDecoder(_FILE, tally), source.first_lines()
    is_fix = any("8=FIX" in line for line in lines)
    opening = [_bytes(line).strip() for line in lines[:100]]
    tops = [is_top(line, not number) for number, line in enumerate(opening)]
    has_pitch = any(ASCII_PITCH.fullmatch(line) and not top for line, top in zip(opening, tops, strict=True))
    if source.head.startswith(boe.START) or is_block(source.head):
        for chunk in source.chunks():
            yield from decoder.feed(_FILE, chunk)
    elif re.match(r"(?i)\s*ba ?ba[\s0-9a-f]{16}", " ".join(lines[:100])) and not is_fix:
        yield from _hex(source, decoder)
    elif not is_fix and (has_pitch or any(tops)):
        if not has_pitch:
            decoder.expect_top()
        for number, line in source.lines():
            yield from decoder.ascii_line(f"line {number}", _bytes(line))
    else:
        log = FixLog(source, tally)
        yield from log
        if not log.is_fix:
            formats = "FIX, BOE, PITCH, TOP, Last Sale, pcap or, to replay, LOBSTER"
            raise UnknownFormat(source.fault or f"{source.name} is not a format that we read: {formats}")
    yield from decoder.finish()


def _bytes(line: str) -> bytes:
    return line.encode("latin-1", "backslashreplace")


def _hex(source: InputFile, decoder: PayloadDecoder) -> Iterator[Recorded]:
    odd = where = ""
    for number, line in source.lines():
        digits, where = odd + "".join(line.split()), f"line {number}"
        if not re.fullmatch("[0-9A-Fa-f]*", digits):
            yield error(where, f"not hexadecimal: {line[:40]!r}")
            continue
        even = len(digits) // 2 * 2
        odd = digits[even:]
        yield from decoder.feed(where, bytes.fromhex(digits[:even]))
    if odd:
        yield error(where, "half a byte is left over")
