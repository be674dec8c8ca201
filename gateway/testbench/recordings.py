"""LOBSTER and PITCH recordings as one run of changes to a displayed book."""

import sqlite3
from pathlib import Path

from gateway.errors import UserError
from gateway.testbench.captures import messages_of
from gateway.testbench.readers.changes import Recording
from gateway.testbench.readers.frames import is_capture
from gateway.testbench.readers.input_file import opened
from gateway.testbench.readers.lobster import read_lobster, separator_of
from gateway.testbench.readers.payloads import is_block
from gateway.testbench.readers.pitch_changes import read_pitch


def read_recording(path: Path, symbol: str | None) -> Recording:
    try:
        with opened(path) as source:
            if not (is_capture(source.head) or is_block(source.head)) and (separator := separator_of(source)):
                recording = read_lobster(path, source, separator, symbol)
            else:
                recording = read_pitch(messages_of(source), symbol)
    except (OSError, sqlite3.OperationalError) as error:
        raise UserError(f"cannot keep the recording's events in the temporary folder (TMPDIR): {error}") from None
    if not recording.orders:
        lacks = f"{source.name} holds no order" + (f" for {symbol}" if symbol else "")
        raise UserError("; ".join([lacks, *recording.account()[:5]]))
    return recording
