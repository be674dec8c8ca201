"""`decode` and `replay` read the 2026 wire without being told."""

import datetime
import struct

import pytest

from bzxsim.wire import WireError, ascii_pitch
from tests.gateway.testbench import traffic as t
from tests.gateway.testbench.test_decoding import decode, values  # noqa: F401
from tests.gateway.testbench.test_recordings import PLAYED, events, read  # noqa: F401

# ruff: noqa: F811

LAST = 4_294_967_295
MIDNIGHT = 1_781_496_000
ASCII = [
    "36000000T1781496000000003600020260615",
    "36000001d000000000001B000100LONGNAME0000018000Y     ",
    "360000021000000000002S000100TEST    00000010250000Y     ",
    "360000032000000000003B000100TEST    00000010250001000000000004",
    "360000043TEST    C00000010250000000007500000000200000000001025000000000010250000",
    "360000054TEST    M010000000000010000020000",
]


def reference(date=20260615):
    return struct.pack("<BBIIII", 18, 0xB1, MIDNIGHT, t.TEN, 0, date)


@pytest.mark.parametrize("shape", [str, str.rstrip, "S{}".format])
def test_the_ascii_forms(decode, read, shape):
    text = "".join(shape(line) + "\n" for line in ASCII)
    status, messages, remarks = decode(text)
    assert (status, remarks, values(messages, "extra_bytes")) == (0, "", [None] * 6)
    assert values(messages, "price") == [None, "1.80", "10.25", "10.250001", None, "1000000.000001"]
    assert values(messages, "date")[1:] == ["2026-06-15"] * 5
    recording = read(text, "day.txt")
    assert (recording.date, [change.price for change in recording]) == (datetime.date(2026, 6, 15), [18_000, 102_500])
    assert "left out, events whose price has more than four decimals: 1" in recording.account()


def test_a_file_of_extended_forms_alone_is_known(decode):
    assert [message["type"] for message in decode("\n".join(ASCII[2:4]))[1]] == ["AddOrder", "Trade"]


def test_a_time_reference_dates_a_capture(decode, read):
    time = struct.pack("<BBII", 10, 0x20, t.TEN, MIDNIGHT + t.TEN)
    capture = t.pcap(t.udp(t.block(1, reference(), time, t.add(1))))
    _, messages, remarks = decode(capture)
    assert (values(messages, "date")[2], values(messages, "epoch_seconds")[1]) == ("2026-06-15", "1781532000")
    assert (remarks, values(messages, "extra_bytes")) == ("", [None] * 3)
    assert (read(capture).date, read(capture).account()) == (datetime.date(2026, 6, 15), [])
    saturday = read(t.pcap(t.udp(t.block(1, reference(20260613), time, t.add(1)))))
    assert saturday.date is None
    assert "2026-06-13 is not a trading day" in saturday.account()[0]


@pytest.mark.parametrize("shape", [str, lambda text: t.pcap(t.tcp(1, text.encode()))])
def test_a_negative_timestamp_is_before_midnight(decode, read, shape):
    """TCP PITCH 1.15.15."""
    content = shape("S-3600001A000000000001B000100TEST  0000018000Y\nS-0000001X000000000001000100\n")
    status, messages, remarks = decode(content)
    assert (status, remarks, values(messages, "time")) == (0, "", ["-1:00:00.001000", "-0:00:00.001000"])
    recording = read(content, "day.txt")
    assert (recording.first, recording.last) == (-3_600_001_000, -1000)


@pytest.mark.parametrize("stamp", ["--000001", "0-000001", "+0000001", "- 000001"])
def test_a_sign_elsewhere_is_no_timestamp(stamp):
    with pytest.raises(WireError, match="is not a number"):
        ascii_pitch.decode(f"{stamp}X000000000001000100".encode())


@pytest.mark.parametrize("first", [0, 1])
def test_a_session_that_crosses_midnight_keeps_its_times(read, first):
    """Multicast PITCH 2.41.66, p28 and p29: a Time Reference comes at midnight, and the seconds start again."""
    evening = [struct.pack("<BBIIII", 18, 0xB1, MIDNIGHT - 86_400, 82_800, 0, 20260615), t.time(82_800), t.add(1)]
    morning = [struct.pack("<BBIIII", 18, 0xB1, MIDNIGHT, 0, 0, 20260615), t.time(t.TEN), t.add(2)]
    recording = read(t.pcap(t.udp(t.block(1 + first, *evening[first:], *morning))))
    assert [change.time for change in recording] == [-3_599_999_999, 36_000_000_001]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_the_wrap(decode, read, order):
    sent = [t.block(LAST - 1, t.time(t.TEN)), t.block(LAST, t.add(1), t.add(2)), t.block(2, t.delete(1))]
    capture = t.pcap(*(t.udp(sent[index]) for index in order))
    assert set(values(decode(capture)[1], "sequence")) == {str(LAST - 1), str(LAST), "1", "2"}
    assert (events(read(capture)), read(capture).account()) == (PLAYED, [])


def test_a_gap_over_the_wrap_leaves_out_0(read):
    recording = read(t.pcap(t.udp(t.block(LAST - 3, t.time(t.TEN), t.add(1))), t.udp(t.block(3, t.add(2)))))
    assert recording.account() == ["missing, messages in sequence gaps of unit 1: 4 (sequence 4294967294 to 2)"]


def test_purge_messages_in_a_capture(decode):
    def frame(code, body):
        return struct.pack("<2sHBBI", b"\xba\xba", 8 + len(body), code, 0, 0) + body

    purge = frame(0x47, struct.pack("<xBBBHH4s16s20s", 1, 1 + 4 + 16, 2, 7, 8, b"", b"ASN", b"P1"))
    done = frame(0x36, struct.pack("<Q20sIx", MIDNIGHT * 10**9, b"P1", 3))
    refused = frame(0x48, struct.pack("<Qc60sxB", MIDNIGHT * 10**9, b"A", b"No", 0))
    status, messages, remarks = decode(t.pcap(t.tcp(1, b"end of another" + purge + done + refused)))
    assert (status, values(messages, "extra_bytes")) == (0, [None] * 3), remarks
    assert values(messages, "MassCancelID") == ["P1", "P1", None]
    assert (values(messages, "ClearingFirm")[0], values(messages, "CancelledOrderCount")[1]) == ("", "3")
