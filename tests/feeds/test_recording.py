"""`--pcap`: nothing recorded is lost, and the file stays readable."""

import os
import sys

import dpkt
import pytest
import structlog
from structlog.testing import capture_logs

from bzxsim import Exchange
from feeds.publishers import recording
from feeds.publishers.recording import PcapRecorder

TO = ("127.0.0.1", 30001)
PACKET_BYTES = 16 + 14 + 20 + 8  # the pcap, Ethernet, IP and UDP headers


def record(path, *payloads, resume=True):
    recorder = PcapRecorder(path, "127.0.0.1", resume)
    for payload in payloads:
        recorder.record(TO, payload)
    recorder.close()


def payloads(path):
    with path.open("rb") as file:
        return [bytes(dpkt.ethernet.Ethernet(frame).data.data.data) for _, frame in dpkt.pcap.Reader(file)]


def test_a_resumed_day_adds_to_its_recording(tmp_path):
    path, recorded = tmp_path / "day.pcap", []
    for symbol in ("AAPL", "MSFT"):
        with Exchange(data_dir=tmp_path / "day", pcap=path) as bzx:
            bzx.enter_order(symbol, "buy", 100, "1.00")
        recorded.append(payloads(path))
    first, both = recorded
    assert both[: len(first)] == first
    assert b"AAPL" in b"".join(first)
    assert b"MSFT" in b"".join(both[len(first) :])


def test_a_new_day_replaces_the_recording(tmp_path):
    record(path := tmp_path / "day.pcap", b"old")
    record(path, b"new", resume=False)
    assert payloads(path) == [b"new"]


def test_a_kill_at_any_byte_costs_only_the_torn_packet(tmp_path):
    record(path := tmp_path / "day.pcap", b"one", b"two")
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size])
        record(path, b"new")
        assert payloads(path) == [*[b"one", b"two"][: max(0, size - 24) // (PACKET_BYTES + 3)], b"new"]


def test_the_zeros_that_a_power_loss_leaves_are_cut_off(tmp_path):
    record(path := tmp_path / "day.pcap", b"one")
    path.write_bytes(path.read_bytes() + bytes(5000))
    record(path, b"new")
    assert payloads(path) == [b"one", b"new"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda _: b"notes", "not a bzxsim recording"),
        (lambda data: b"\x0a\x0d\x0d\x0a" + data[4:], "not a bzxsim recording"),
        (lambda data: data[:24] + b"\xff" * 16 + data[40:], "what follows byte 24 is not a packet"),
        (lambda data: data[:24] + bytes(16) + data[40:], "what follows byte 24 is not a packet"),
    ],
)
def test_any_other_file_is_refused_and_left_untouched(tmp_path, spoil, cause):
    record(path := tmp_path / "day.pcap", b"one", b"two")
    path.write_bytes(before := spoil(path.read_bytes()))
    with pytest.raises(OSError, match=cause):
        record(path, b"new")
    assert path.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="it has no flock")
def test_a_second_exchange_cannot_wipe_a_recording_in_progress(tmp_path):
    first = PcapRecorder(path := tmp_path / "day.pcap", "127.0.0.1")
    first.record(TO, b"one")
    with pytest.raises(OSError, match="another program is recording"):
        record(path, resume=False)
    first.close()
    assert payloads(path) == [b"one"]


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a named pipe")
def test_a_pipe_gets_a_whole_capture_even_on_a_resumed_day(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    viewer = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    record(pipe, b"one")
    (tmp_path / "seen").write_bytes(os.read(viewer, 1000))
    os.close(viewer)
    assert payloads(tmp_path / "seen") == [b"one"]


def test_a_full_disk_leaves_whole_packets_and_the_recording_goes_on(tmp_path, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(recording, "log", structlog.wrap_logger(None, wrapper_class=structlog.BoundLogger))
    recorder, limits = (
        PcapRecorder(path := tmp_path / "day.pcap", "127.0.0.1"),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    with capture_logs() as logs:
        resource.setrlimit(resource.RLIMIT_FSIZE, (24 + PACKET_BYTES + 30, limits[1]))
        try:
            for payload in (b"one", b"two", b"three"):
                recorder.record(TO, payload)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        recorder.record(TO, b"four")
    recorder.close()
    assert payloads(path) == [b"one", b"four"]
    assert [(line.get("cause"), line.get("packets_left_out")) for line in logs] == [("File too large", None), (None, 2)]
