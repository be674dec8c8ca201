"""A pcap file of the UDP feeds, as they were sent."""

import contextlib
import errno
import os
import socket
import stat
import struct
import sys
import time
from functools import partial
from pathlib import Path

import dpkt
import structlog

from feeds.publishers.udp import Address

log = structlog.get_logger()

_SNAP_BYTES = 65_535
_FILE_HEADER = struct.pack("=IHHiIII", dpkt.pcap.TCPDUMP_MAGIC, 2, 4, 0, 0, _SNAP_BYTES, dpkt.pcap.DLT_EN10MB)
_PACKET_HEADER = struct.Struct("=IIII")  # seconds, microseconds, bytes kept, bytes sent


class PcapRecorder:
    """Writes a pcap file that always ends in a whole packet, unless the process is killed in the middle of one."""

    def __init__(self, path: Path, source: str, resume: bool = False) -> None:
        """With `resume`, recording goes on after what the file holds. An `OSError`'s `strerror` says why not."""
        self._source = socket.inet_aton(source)
        self._size = self._missed = 0
        self._file = path.open("ab", buffering=0)
        try:
            # A pipe to a live viewer has no past, and cannot be cut back.
            self._is_file = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
            if self._is_file:
                _lock(self._file.fileno())
                self._size = _whole_part(path) if resume else 0
                if resume and (torn := path.stat().st_size - self._size):
                    log.warning("the pcap recording ended in a torn packet, which was cut off", bytes=torn)
                self._file.truncate(self._size)
            if not self._size:
                self._write(_FILE_HEADER)
        except OSError:
            self._file.close()
            raise

    def record(self, address: Address, payload: bytes) -> None:
        if self._file.closed:
            return
        udp = dpkt.udp.UDP(sport=address[1], dport=address[1], ulen=8 + len(payload), data=payload)
        ip = dpkt.ip.IP(src=self._source, dst=socket.inet_aton(address[0]), p=dpkt.ip.IP_PROTO_UDP, data=udp)
        frame = bytes(dpkt.ethernet.Ethernet(data=ip))
        try:
            self._write(_PACKET_HEADER.pack(*divmod(time.time_ns() // 1000, 10**6), len(frame), len(frame)) + frame)
        except OSError as error:
            self._miss(error)
        else:
            self._report_missed("the pcap recording goes on")

    def _write(self, data: bytes) -> None:
        written = 0
        while written < len(data):  # a disk that fills takes a part, and complains only of the rest
            written += self._file.write(data[written:])
        self._size += written

    def _miss(self, error: OSError) -> None:
        """A file is cut back to its last whole packet, and tried again with the next."""
        if self._is_file:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)
                if not self._missed:
                    log.error("the pcap recording has stopped until it can be written", cause=error.strerror)
                self._missed += 1
                return
        log.error("the pcap recording has stopped", cause=error.strerror)
        self.close()

    def _report_missed(self, event: str) -> None:
        if self._missed:
            log.warning(event, packets_left_out=self._missed)
            self._missed = 0

    def close(self) -> None:
        self._report_missed("the pcap recording lacks its last packets")
        with contextlib.suppress(OSError):
            self._file.close()


def _lock(descriptor: int) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(errno.EBUSY, "another program is recording in it; choose another --pcap") from None
        except OSError:
            pass  # a file system with no locks can still be recorded on


def _whole_part(path: Path) -> int:
    """The size of a recording without the packet that a kill tore, or the zeros that a power loss left."""
    size, end = path.stat().st_size, 0
    with path.open("rb") as file:
        start = file.read(len(_FILE_HEADER))
        if start == _FILE_HEADER:
            end = len(start)
            while len(header := file.read(_PACKET_HEADER.size)) == _PACKET_HEADER.size:
                _, microseconds, kept, sent = _PACKET_HEADER.unpack(header)
                if not (0 < kept == sent <= _SNAP_BYTES and microseconds < 10**6):
                    break
                if end + len(header) + kept > size:
                    return end
                end = file.seek(kept, os.SEEK_CUR)
            else:
                return end
        elif _FILE_HEADER.startswith(start):
            return 0
        file.seek(end)
        if not any(block.strip(b"\0") for block in iter(partial(file.read, 65_536), b"")):
            return end
    fault = f"what follows byte {end:,} is not a packet" if end else "it is not a bzxsim recording"
    raise OSError(errno.EINVAL, f"{fault}, so it was left untouched; move it, or choose another --pcap")
