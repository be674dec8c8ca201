"""LOBSTER and PITCH recordings as one run of changes to a displayed book."""

import re
import sqlite3
from pathlib import Path

from gateway.errors import UserError
from gateway.testbench.captures import messages_of
from gateway.testbench.readers.changes import Recording
from gateway.testbench.readers.frames import is_capture
from gateway.testbench.readers.input_file import InputFile, UnknownFormat, opened
from gateway.testbench.readers.lobster import read_lobster, separator_of, why_not_lobster
from gateway.testbench.readers.payloads import is_block
from gateway.testbench.readers.pitch_changes import read_pitch

_FORMATS = "replay reads a LOBSTER message file, ASCII PITCH, a pcap of Multicast PITCH, or a stored day's data folder"
_FOR_FIX = "to turn a FIX log into a test of a client, use bzxsim from-log"


def read_recording(path: Path, symbol: str | None) -> Recording:
    try:
        with opened(path) as source:
            recording = _read(path, source, symbol)
    except (OSError, sqlite3.OperationalError) as error:
        raise UserError(f"cannot keep the recording's events in the temporary folder (TMPDIR): {error}") from None
    if not recording.orders:
        lacks = f"{source.name} holds no order" + (f" for {symbol}" if symbol else "")
        is_fix = any("8=FIX" in line for line in source.first_lines())
        raise UserError("; ".join([lacks, *recording.account()[:5], _FORMATS, *[_FOR_FIX] * is_fix]))
    return recording


def _read(path: Path, source: InputFile, symbol: str | None) -> Recording:
    if not (is_capture(source.head) or is_block(source.head)):
        if _is_databento(source):
            raise _refusal(source, "it is Databento's, which we do not read")
        if separator := separator_of(source):
            if (hint := why_not_lobster(path, source, separator)) is not None:
                raise _refusal(source, hint)
            return read_lobster(path, source, separator, symbol)
    try:
        return read_pitch(messages_of(source), symbol)
    except UnknownFormat:
        raise _refusal(source) from None


def _is_databento(source: InputFile) -> bool:
    """Databento's binary files start with DBN. Its CSV and JSON have these names in their first line."""
    words = set(re.findall(r"\w+", source.first_lines()[0][:2000]))
    return bool(re.match(rb"DBN[\x01-\x08]", source.head)) or {"ts_event", "rtype", "publisher_id"} <= words


def _refusal(source: InputFile, hint: str = "") -> UserError:
    parts = f"{source.name} is not a format that we can replay", hint, _FORMATS
    return UserError(source.fault or "; ".join(filter(None, parts)))
