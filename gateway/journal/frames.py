"""A record as a file holds it: a marker, its length, its bytes (compressed if they are many) and a CRC-32.

The CRC of any bytes followed by their own CRC is a constant. Each record's CRC starts from that constant, so one pass
checks a whole file, with no need to find its records.
"""

import os
import struct
import time
from collections.abc import Iterator
from typing import BinaryIO
from zlib import crc32

import lz4.frame

_MARKER = b"\xc1BZX"  # MessagePack never uses this first byte
_HEADER = struct.Struct("<4sI")
_CRC_BYTES = 4
_RESIDUE = 0x2144DF1C
_LARGE_BYTES = 8192  # a lone order is quicker without compression
_LZ4_START = b"\x04\x22\x4d\x18"  # no record begins like an LZ4 frame
_CHUNK_BYTES = 8 << 20
_HOLE = bytes(512)


class Damaged(Exception):
    """A journal's bytes are not those that were written."""


class BadRecord(Damaged):
    def __init__(self, file: BinaryIO, offset: int) -> None:
        super().__init__(f"the record at byte {offset:,} of {_name(file)} fails its checksum")
        self.offset = offset


def frame(record: bytes | bytearray) -> bytes:
    try:
        data = record if len(record) < _LARGE_BYTES else lz4.frame.compress(record)
    except RuntimeError as error:  # its one way to fail
        raise MemoryError from error
    checked = _HEADER.pack(_MARKER, len(data)) + data
    return checked + crc32(checked, _RESIDUE).to_bytes(_CRC_BYTES, "little")


def expand(data: bytes) -> bytes:
    """A record, from stored bytes that have passed their checksum."""
    try:
        return lz4.frame.decompress(data) if data.startswith(_LZ4_START) else data
    except RuntimeError as error:
        raise MemoryError from error


def read_records(file: BinaryIO, offset: int = 0) -> Iterator[tuple[int, bytes]]:
    """Each record with its offset. The file stands just after the one that was last given."""
    size = _size(file)
    file.seek(offset)
    while offset < size:
        header = file.read(_HEADER.size)
        length = int.from_bytes(header[len(_MARKER) :], "little")
        end = offset + _HEADER.size + length + _CRC_BYTES
        if end > size:
            raise BadRecord(file, offset)
        data = file.read(length)
        if crc32(file.read(_CRC_BYTES), crc32(data, crc32(header, _RESIDUE))) != _RESIDUE:
            raise BadRecord(file, offset)
        yield offset, expand(data)
        offset = end


def verify(file: BinaryIO, size: int) -> None:
    """Check the records in a file's first `size` bytes. Other threads can run for nearly all of that time."""
    crc = _RESIDUE
    for done in range(0, size, _CHUNK_BYTES):
        crc = crc32(file.read(min(_CHUNK_BYTES, size - done)), crc)
    if crc != _RESIDUE:
        raise Damaged(f"{_name(file)} fails its checksum")


def is_torn(file: BinaryIO, offset: int) -> bool:
    """Whether the bad record here is a write that never finished, as opposed to one that was spoiled afterwards."""
    file.seek(offset)
    tail = file.read()
    last_written_s = os.fstat(file.fileno()).st_mtime
    following = _next_sound_record(tail)
    if following is not None:
        # A power loss can keep a later write and lose an earlier one, which then reads as zeros.
        before_this_boot = last_written_s < time.time() - time.monotonic()
        return before_this_boot and (not tail[0] or _HOLE in tail[:following])
    length = len(tail) - _HEADER.size - _CRC_BYTES
    if length < 0:
        return True
    header = _HEADER.pack(_MARKER, length)
    if tail.startswith(header):  # it has its full length, so only a part that never reached the disk excuses it
        return tail.endswith(bytes(_CRC_BYTES)) or _HOLE in tail
    return crc32(tail[_HEADER.size :], crc32(header, _RESIDUE)) != _RESIDUE  # or only its header is spoiled


def _next_sound_record(data: bytes) -> int | None:
    start, view = 0, memoryview(data)
    while 0 < (start := data.find(_MARKER, start + 1)) <= len(data) - _HEADER.size:
        end = start + _HEADER.size + _HEADER.unpack_from(data, start)[1] + _CRC_BYTES
        if end <= len(data) and crc32(view[start:end], _RESIDUE) == _RESIDUE:
            return start
    return None


def _size(file: BinaryIO) -> int:
    return os.fstat(file.fileno()).st_size


def _name(file: BinaryIO) -> str:
    return os.path.basename(file.name)  # noqa: PTH119
